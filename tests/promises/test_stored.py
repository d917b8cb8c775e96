"""What users stored with any release opens, whole. The samples are never written again."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.design.planning import store
from gmrfbench.files.writer import read_own_csv
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest, score_statistics
from gmrfbench.results import folder
from gmrfbench.results.schema import COLUMNS, FORMAT

from independent import hypotheses

STORED = Path(__file__).parents[1] / "stored"


def test_every_sample_has_its_test_here():
    assert sorted(path.name for path in STORED.iterdir()) == [
        "baseline-format-1",  # opened in tests/gate
        "detection-format-1",
        "detection-format-2",
        "fit-format-1",
        "fit-format-2",
        "monitor-format-1",  # opened in tests/readings/monitoring
        "papers-format-1",
        "plan-format-1",
        "study-format-1",
        "study-format-2",
        "study-format-3",
        "study-format-4",
        "study-format-5",
        "written-format-1",  # opened in tests/files
    ]


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_a_study_gives_back_every_cell(version):
    sample = STORED / f"study-format-{version}"
    record = folder.load(sample)
    written = pd.read_csv(sample / "results.csv", dtype=str, na_filter=False)
    assert list(written) == list(record.frame)[: written.shape[1]]
    for column in written:
        cells = ["" if pd.isna(cell) else str(cell) for cell in record.frame[column]]
        assert cells == list(written[column]), column
    assert (record.title, record.command) == ("Six sensors", "gmrfbench run six.toml --out out")
    assert record.study.endswith("snr_db = 10\n")
    assert record.layout.points[[0, 5]].tolist() == [[0, 0], [2.2, 1.9]]
    assert record.edges["nng"] == [[0, 1], [1, 2], [3, 4], [4, 5]]


@pytest.mark.usefixtures("no_workers")
def test_a_study_in_format_1_is_drawn_compared_and_run_again(cli, tmp_path):
    old = shutil.copytree(STORED / "study-format-1", tmp_path / "old")
    assert cli("report", old).out.strip() == str(old / "report.html")
    assert "your own layout of 6 sensors" in (old / "report.html").read_text()
    figures = gb.report(old, "pdf")
    assert [path.read_bytes()[:4] for path in figures] == [b"%PDF"] * 2

    record = folder.load(old)
    pd.DataFrame(record.layout.points, columns=["x", "y"]).to_csv(old / "sites.csv", index=False)
    (old / "six.toml").write_text(record.study)
    gb.run(old / "six.toml", out=tmp_path / "new", workers=1)
    assert list(gb.compare(old, tmp_path / "new")["change"]) == ["none"] * 3


def test_a_study_in_format_1_is_one_of_selection():
    frame = folder.load(STORED / "study-format-1").frame
    assert set(frame["field"]) == {"selection"} and frame["efficiency"].isna().all()


def test_a_study_in_format_2_keeps_its_recommendation_and_drawings(tmp_path):
    old = shutil.copytree(STORED / "study-format-2", tmp_path / "old")
    assert "more sensors than the best detector" in gb.report(old)[0].read_text()
    drawn = {path.stem for path in gb.report(old, "svg")}
    assert drawn >= {"efficiency", "layout", "correlations"}


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_study_is_simulated_and_isotropic_and_meets_a_newer_one(version):
    sample = STORED / f"study-format-{version}"
    frame = folder.load(sample).frame
    assert set(frame["data"]) == set(frame["anisotropy"]) == {""} and frame["rmse"].isna().all()
    if version == 2:
        changes = gb.compare(sample, STORED / "study-format-3")
        assert list(changes["change"]) == ["none", "only in a", "only in b"]


def test_a_study_in_format_3_keeps_its_scores(tmp_path):
    old = shutil.copytree(STORED / "study-format-3", tmp_path / "old")
    written = {path.name: path.read_text() for path in gb.report(old, "markdown")}
    assert "the trend alone" in written["data-twenty.md"]


def test_an_older_study_has_no_background_and_equal_noise_and_meets_a_newer_one():
    frame = folder.load(STORED / "study-format-3").frame
    assert set(frame["background"]) == set(frame["noise_scale"]) == {""}
    assert frame["background_db"].isna().all()
    changes = gb.compare(STORED / "study-format-3", STORED / "study-format-4")
    assert list(changes["change"]) == ["none", "only in a", *["only in b"] * 3]


def test_a_study_in_format_4_draws_its_backgrounds_beside_none(tmp_path):
    old = shutil.copytree(STORED / "study-format-4", tmp_path / "old")
    (drawn,) = gb.report(old, "svg", x="background", y="value", by="noise_scale")
    text = drawn.read_text().replace("\N{NO-BREAK SPACE}", " ")
    assert all(words in text for words in ("none", "M = 0.8, a = 0.1", "quality"))


def test_only_a_study_in_format_5_has_energies(tmp_path):
    assert folder.load(STORED / "study-format-4").frame["fusion_energy"].isna().all()
    old = shutil.copytree(STORED / "study-format-5", tmp_path / "old")
    assert "at 0.5 d^3 for a hop" in gb.report(old)[0].read_text()


def test_a_plan_in_format_1_is_whole_and_its_sensors_give_its_routes_and_its_miss():
    sample = STORED / "plan-format-1"
    plan, layout = store.RECORD.read(sample), gb.read_sensors(sample / "sensors.csv").layout
    assert layout.points.tolist() == plan["points"]
    routes = gb.route(points=layout, sink=plan["sink"], E0=plan["E0"], nu=plan["nu"])
    pd.testing.assert_frame_equal(routes.table, read_own_csv(sample / "routes.csv"))
    model = {"points": layout, "snr_db": plan["snr_db"], **plan["model"]}
    assert gb.power(false_alarm=plan["false_alarm"], **model).miss == pytest.approx(plan["target"])


def test_other_columns_make_another_format():
    sample = STORED / f"study-format-{FORMAT}" / "results.csv"
    assert list(COLUMNS) == list(pd.read_csv(sample)), "raise FORMAT, and store a sample of it"


def test_a_detection_in_format_1_gives_the_miss_rate_of_its_field():
    result = gb.detection_power(STORED / "detection-format-1", n=16)
    assert result.model == {
        "graph": "mst",
        "correlation": "exponential:M=1,a=1.48419",
        "snr_db": 60,
    }
    assert (result.false_alarm, result.nodes) == (0.05, 16)

    # On a tree, correlations multiply along the path. The noise is 60 dB down, and left out.
    points = pd.read_csv(STORED / "detection-format-1" / "sensors.csv")[["x", "y"]].to_numpy()
    along = shortest_path(minimum_spanning_tree(cdist(points, points)), directed=False)
    rng = np.random.default_rng(0)
    fields = rng.multivariate_normal(np.zeros(16), np.exp(-1.48419 * along), 4000)
    graph = gb.build_graph("mst", points)
    scores = score_statistics(graph, gb.correlation("exponential:M=1"))
    missed = [
        ScoreTest.of(scores, Residuals.of(values, graph.layout, "mean"), 999, seed).p_value > 0.05
        for seed, values in enumerate(fields)
    ]
    # Three standard errors: 0.015 for the stored model's 1,000 fields, and 0.008 for these.
    assert result.miss == pytest.approx(np.mean(missed), abs=0.05)


def test_a_fit_in_format_1_predicts_as_dense_algebra_does(cli):
    sample = STORED / "fit-format-1"
    fit, table = gb.load_fit(sample), pd.read_csv(sample / "sensors.csv")
    assert (fit.values, fit.nodes, fit.scores.folds) == (("zinc",), 24, 2)
    assert fit.intervals["range"][0] < fit.parameters["range"] < fit.intervals["range"][1]

    points = np.vstack([table[["x", "y"]], [(2, 3)]]) * [1, 2]  # the anisotropy is 0.5,90
    field = fit.parameters["field_variance"] * np.exp(-fit.parameters["a"] * cdist(points, points))
    covariance = field[:-1, :-1] + np.diag(0.01 * table["noise_scale"] ** 2)
    trend = fit.coefficients["intercept"] + fit.coefficients["depth"] * 1.5
    expected = trend + field[-1, :-1] @ np.linalg.solve(covariance, table["residual:zinc"])
    assert fit.predict([(2, 3)], {"depth": [1.5]})["mean"][0] == pytest.approx(expected, rel=1e-10)
    assert cli("measure kl --json --model", sample).json["model"]["anisotropy"] == "0.5,90"


def test_a_detection_in_format_2_keeps_its_times_its_background_and_its_noise_scale(cli):
    sample = STORED / "detection-format-2"
    table = pd.read_csv(sample / "sensors.csv").query("snapshot == 1")
    apart = cdist(table[["x", "y"]], table[["x", "y"]])
    null = np.diag(table["noise_scale"] ** 2) + 10**0.6 * np.exp(-0.2 * apart)
    exact = hypotheses.measures(null, null + 10**0.3 * np.exp(-apart))["kl"]
    measured = cli("measure kl --json --value 2024-01-03 --model", sample).json
    assert (len(table), measured["value"]) == (7, pytest.approx(exact, rel=1e-9))
    assert (
        "no station has a reading" in cli("measure kl --value 2024-01-02 --model", sample).refusal
    )


def test_a_fit_in_format_2_predicts_any_of_its_times():
    sample = STORED / "fit-format-2"
    fit, table = gb.load_fit(sample), pd.read_csv(sample / "sensors.csv")
    assert fit.table["time"].tolist() == ["2024-01-01", "2024-01-02", "2024-01-03"]
    for time in ("2024-01-01", "2024-01-03"):
        rows = table.dropna(subset=f"reading:{time}")
        points = np.vstack([rows[["x", "y"]], [(2, 3)]])
        field = np.exp(-0.5 * cdist(points, points))
        weights = np.linalg.solve(field[:-1, :-1] + 0.25 * np.eye(len(rows)), field[-1, :-1])
        expected = 20 + weights @ (rows[f"reading:{time}"] - 20)
        assert fit.predict([(2, 3)], value=time)["mean"][0] == pytest.approx(expected, rel=1e-10)


def test_the_papers_tables_in_format_1_open_and_are_still_written(reproduced):
    written, _ = reproduced
    samples = sorted((STORED / "papers-format-1").iterdir())
    assert len(samples) == 4
    for sample in samples:
        old, new = read_own_csv(sample), read_own_csv(written / sample.name)
        # The evidence quotes rounding errors, which follow the processor.
        old = old.drop(columns="evidence", errors="ignore")
        pd.testing.assert_frame_equal(
            old, new.head(len(old))[old.columns], check_dtype=False, rtol=1e-9, atol=0
        )
