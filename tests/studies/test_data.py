"""Studies on readings: their cases, their scores, and what is said of them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.execution.shipping import Shipment
from gmrfbench.readings.partition import assign_folds
from gmrfbench.results import folder
from gmrfbench.results.parts import Parts
from gmrfbench.results.rankings import rankings
from gmrfbench.results.schema import to_frame
from gmrfbench.studies.keys import Keys
from gmrfbench.studies.study import read_study

from study_tools import SMALL

PLUGIN = """
import gmrfbench as gb

@gb.correlation_plugin(a=gb.Param(low=0, default=1, length_power=-1))
def cauchy(r, a):
    return 1 / (1 + (a * r) ** 2)
"""
STUDY = """
seed = 3
plugins = ["mine.py"]
field = ["selection", { name = "vecchia", m = [1, 8] }]
graph = "grid"
correlation = ["exponential:a=0.4", "cauchy"]

[[data]]
name = "<b>soil</b>"
file = "soil.csv"
value = "lead"
log = true
covariates = ["depth"]
missing = -999
folds = 3
"""


def readings():
    rng = np.random.default_rng(0)
    points, depth = rng.uniform(0, 10, (48, 2)), rng.random(48)
    logs = rng.multivariate_normal(depth, np.exp(-0.4 * cdist(points, points)) + 0.05 * np.eye(48))
    return pd.DataFrame(
        {"x": points[:, 0], "y": points[:, 1], "depth": depth, "lead": np.exp(logs)}
    )


def data(**changes):
    return {"data": [{"file": readings(), "value": "lead"} | changes]}


def models(study):
    cells = [case.columns() for case in read_study(study).cases]
    return [(each.get("data"), each["field"], each["graph"], each["correlation"]) for each in cells]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    path = tmp_path_factory.mktemp("data")
    (path / "soil.csv").write_text(readings().to_csv(index=False) + "1,1,0.5,-999\n")
    (path / "mine.py").write_text(PLUGIN)
    (path / "study.toml").write_text(STUDY)
    gb.run(path / "study.toml", out=path / "out", workers=1)
    return path


def test_the_scores_are_those_of_fit_and_the_yardstick_that_of_least_squares(home):
    frame = folder.load(home / "out").frame
    assert list(frame["status"]) == ["skipped", "ok", "ok"] * 2
    assert "lattice" in frame["reason"][0] and "dropped 1 row without lead" in frame["notes"][1]
    assert list(frame["own_plugins"].iloc[[2, 5]]) == ["", "cauchy"]
    row, table = frame.iloc[2], readings()
    model = {"field": "vecchia:m=8", "correlation": "exponential:a=0.4"}
    fit = gb.fit(
        home / "soil.csv",
        "lead",
        log=True,
        covariates="depth",
        missing=-999,
        folds=3,
        seed=3,
        **model,
    )
    assert (row["rmse"], row["crps"]) == (fit.scores.rmse, fit.scores.crps)
    assert (row["coverage"], row["log_likelihood"]) == (fit.scores.coverage, fit.log_likelihood)
    assert row["fitted_correlation"] == "exponential:M=1,a=0.4"
    assert row["noise_variance"] == fit.parameters["noise_variance"]

    fold = assign_folds(gb.Layout(table[["x", "y"]].to_numpy()), 3, False, 3)
    logs, errors = np.log(table["lead"]), []
    for held in (fold == number for number in range(3)):
        line = np.polyfit(table["depth"][~held], logs[~held], 1)
        errors += list(logs[held] - np.polyval(line, table["depth"][held]))
    assert row["trend_rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    by_fold = np.array(row["fold_rmse"].split(), float)
    assert np.sqrt(np.mean(by_fold**2)) == pytest.approx(row["rmse"])


def test_the_report_of_data_alone_has_no_empty_section(home, cli):
    page = (home / "out" / "report.html").read_text()
    assert "<h2>Predicting &lt;b&gt;soil&lt;/b&gt;</h2>" in page and "<b>soil" not in page
    assert "your plugin <code>cauchy</code>" in page and "noise of the folds" in page
    assert 'id="figure-data-b-soil-b-rmse-against-field-m' in page
    assert "nats" not in page and "What the study varies" not in page
    written = cli("report", home / "out", "--x m --y coverage --by correlation --format md").out
    assert Path(written.strip()).read_text().count("cauchy") == 2
    assert "a value is the RMSE" in cli("compare", home / "out", home / "out").out


def test_compare_tells_other_folds_from_another_fit(home, tmp_path):
    def changed(**cells):
        record = json.loads((home / "out" / "run.json").read_text())
        record = {
            key: record[key]
            for key in ("format", "title", "command", "study", "rows", "layout", "edges")
        }
        record["rows"][1] |= {k: record["rows"][1][k] + step for k, step in cells.items()}
        (tmp_path / "run.json").write_text(json.dumps(record))
        return gb.compare(home / "out", tmp_path).iloc[1]

    assert changed()["change"] == "none"
    assert changed(rmse=0.01)[["change", "difference"]].tolist() == ["value", pytest.approx(0.01)]
    assert changed(rmse=0.01, seed=1)["change"] == "noise"
    assert changed(rmse=9, seed=1)["change"] == "value"
    assert changed(log_likelihood=1, seed=1)["change"] == "value"


def test_data_alone_simulate_nothing_and_take_in_the_users_plugins(home):
    assert models(data() | {"field": ["full", "selection"], "graph": ["nng", "mst"]}) == [
        ("lead", "full", None, "exponential"),
        ("lead", "selection", "nng", "exponential"),
        ("lead", "selection", "mst", "exponential"),
    ]
    assert [model[2] for model in models(data())] == ["mst", "delaunay", None, None]
    gb.register(home / "mine.py")
    assert [model[3] for model in models(data(graph="nng"))] == ["exponential", "cauchy"]


def test_a_study_of_both_kinds_runs_both_and_fits_an_anisotropy_only_to_data():
    study = read_study(SMALL | data() | {"anisotropy": ["none", "fit"]})
    cells = [case.columns() for case in study.cases]
    assert cells[0] == read_study(SMALL).cases[0].columns()
    assert [(each.get("data"), each["anisotropy"]) for each in cells[1:]] == [
        ("lead", None),
        ("lead", "fit"),
    ]
    with pytest.raises(gb.InputError, match="needs readings"):
        read_study(SMALL | {"anisotropy": "fit"})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"file": "absent.csv"}, "absent.csv"),
        ({"value": "zinc"}, "zinc"),
        ({"value": []}, "name the column"),
        ({"fold": 3}, "did you mean 'folds'"),
        ({"folds": 1}, "folds"),
        ({"folds": 49}, "at most the number of sites"),
        ({"log": "yes"}, "true or false"),
        ({"x": [1]}, "x must be a name"),
        ({"trend": "cubic"}, "unknown trend"),
        ({"covariates": "x", "trend": "linear"}, "leave out that covariate"),
        ({"file": readings().assign(lead=2)}, "constant"),
        ({"snr_db": 3}, "belongs at the top"),
        ({"graph": "knn:k=0"}, "graph: "),
    ],
)
def test_a_bad_table_is_refused_before_anything_runs(changes, words):
    with pytest.raises(gb.InputError, match=r"\[\[data\]\] number 1: .*" + words):
        read_study(data(**changes))


def test_whatever_changes_the_scores_changes_the_key_and_the_readings_travel_once():
    keys = Keys({}, None)

    def key(**changes):
        study = read_study(data(name="soil", field="full", **changes))
        shipment = Shipment.of(None, *study.data_sets)
        assert len(shipment.pack(study.cases[0])) < 1000
        return keys.of_case(study.cases[0])

    table = readings()
    others = [key(file=table.assign(**{c: table[c] + 1e-9}), covariates="depth") for c in table]
    options = {"log": True, "folds": 4, "blocks": True, "covariates": "depth", "drop_rows": 2}
    options |= {"trend": "linear", "noise_scale": "depth", "noise_variance": 1}
    others += [key(**{name: value}) for name, value in options.items()]
    assert key() == key() and len({key(), *others}) == 1 + len(others)


def scored(correlation, by_fold, seconds=1):
    cells = " ".join(map(str, by_fold))
    return {
        "data": "soil", "field": "full", "correlation": correlation, "status": "ok",
        "rmse": np.sqrt(np.mean(np.square(by_fold))), "crps": np.mean(by_fold), "coverage": 0.95,
        "trend_rmse": 9, "seconds": seconds, "fold_readings": "10 10 10 10", "fold_rmse": cells,
        "fold_crps": cells,
    }  # fmt: skip


def test_a_lead_is_judged_fold_by_fold():
    best, steady, erratic = [1, 2, 3, 4], [1.1, 2.05, 3.04, 4.03], [2, 1, 3.4, 3.9]
    clear = to_frame([scored("steady", steady), scored("best", best)])
    assert "`full` with `best` is the best" in Parts(clear).findings()[0]
    assert "lead is beyond the noise" in Parts(clear).findings()[0]
    unclear = to_frame([scored("erratic", erratic, seconds=0.1), scored("best", best)])
    assert "within the noise of the folds. That one takes 100 ms" in Parts(unclear).findings()[0]
    far = to_frame([scored("far", [2, 1, 5, 3.9], seconds=0.1), scored("best", best)])
    assert Parts(far).findings()[0].endswith("within the noise of the folds.")  # and not advised
    paired = stats.ttest_rel(erratic, best).confidence_interval()
    assert rankings(unclear)[0].margins("crps")[0] == pytest.approx((paired.high - paired.low) / 2)


def test_a_backtick_in_a_name_starts_no_code():
    rows = [scored(name, [1, 2, 3, 4]) | {"data": "Ben`s soil"} for name in "ab"]
    assert Parts(to_frame(rows)).findings()[0].startswith("On Ben's soil, `full` with `a` is")
