"""`--model` gives what typing the stored model out would, and yields to every other option."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.readings.loading import model_of
from gmrfbench.readings.model_for_scenario import for_scenario
from gmrfbench.studies.study import read_study

OLD_DETECTION = Path(__file__).parents[1] / "stored" / "detection-format-1"
CORRELATION = "exponential:M=1,a=0.5"
SHAPE = f"--correlation {CORRELATION} --anisotropy 0.5,30"
FIXED = {"correlation": CORRELATION, "anisotropy": (0.5, 30), "field_variance": 0.1}
FIXED |= {"noise_variance": 0.01}


@pytest.fixture(autouse=True)
def quick_pages(monkeypatch):
    monkeypatch.setattr("gmrfbench.readings.fit_page.fit_page", lambda fit: "a page")
    monkeypatch.setattr("gmrfbench.readings.figures.detection_page", lambda *found: "a page")


@pytest.fixture
def file(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(1).uniform(1, 7, (30, 4)), columns=list("xyuw"))
    frame.assign(v=np.exp(frame["u"] / 3 + np.sin(frame["x"]))).to_csv(
        tmp_path / "in.csv", index=False
    )
    return tmp_path / "in.csv"


@pytest.fixture
def folder(file):
    gb.fit(file, "v", log=True, covariates="u", out=file.with_name("fit"), **FIXED)
    return file.with_name("fit")


def without_notes(outcome):
    return outcome.json | {"notes": None}


@pytest.mark.parametrize(
    ("others", "typed"),
    [
        ("", "--field full --snr-db 10"),
        ("--graph mst", "--graph mst --snr-db 10"),
        ("--field vecchia:m=3 --variance-ratio 2", "--field vecchia:m=3 --variance-ratio 2"),
    ],
)
@pytest.mark.parametrize("command", ["measure kl", "power --false-alarm 0.1"])
def test_it_gives_what_the_options_leave_out(cli, file, folder, command, others, typed):
    lent = cli(command, "--json --model", folder, others)
    assert without_notes(lent) == without_notes(cli(command, "--json --points", file, SHAPE, typed))
    assert f"took from {folder}: its 30 sensors; " in lent.json["notes"][0]


def test_other_sensors_replace_its_own_and_a_note_says_in_which_unit(cli, file, folder):
    process = "measure kl --json --process poisson --n 20 --replicates 2"
    lent = cli(process, "--model", folder)
    assert without_notes(lent) == without_notes(cli(process, SHAPE, "--field full --snr-db 10"))
    assert "as at a density of" in lent.err
    on_sphere = cli("measure kl --lon x --lat y --points", file, "--model", folder)
    assert "warning: the lengths of" in on_sphere.err and "taken as km" in on_sphere.err
    assert "go with --process" in cli("measure kl --n 20 --model", folder).refusal
    assert "does not go with --from" in cli("power --from", folder, "--model", folder).refusal


def test_a_stored_field_gives_way_to_one_that_so_many_sensors_allow(folder):
    many = {"process": "poisson", "n": 100_000}
    fields = [for_scenario(model_of(folder, None), many, factorises=f) for f in (False, True)]
    assert [loan.taken["field"].params["m"] for loan in fields] == [30, 10]
    assert "too many for its field full" in fields[0].remarks[0]


def test_simulated_readings_have_its_trend_and_variances_in_their_own_unit(cli, file, folder):
    out, fitted = file.with_name("out.csv"), gb.load_fit(folder).coefficients
    assert cli("simulate --snapshots 1000 --model", folder, "--out", out).status == 0
    logs = np.log(pd.read_csv(out).filter(like="value"))
    trend = fitted["intercept"] + fitted["u"] * pd.read_csv(file)["u"]
    np.testing.assert_allclose(logs.mean(axis=1), trend, atol=0.04)
    assert logs.var(axis=1).mean() == pytest.approx(0.11, rel=0.05)
    assert "input" in cli("simulate --model", folder, "--out", folder / "sensors.csv").refusal


def test_a_fit_without_noise_and_with_repeated_sites_is_still_a_scenario(cli, file):
    out, drawn = file.with_name("fit"), file.with_name("out.csv")
    gb.fit(file, "v", out=out, **FIXED | {"noise_variance": 0})
    assert "no noise" in cli("simulate --snapshots 300 --model", out, "--out", drawn).err
    assert pd.read_csv(drawn).filter(like="value").var(axis=1).mean() == pytest.approx(0.1, rel=0.1)
    twice = pd.read_csv(file).iloc[[0, *range(30)]].assign(v=range(31))
    found = gb.fit(twice, "v", noise_scale="w", graph="mst", out=out, **FIXED)
    lent = cli("measure kl --json --model", out)
    assert lent.json["value"] == gb.measure("kl", found.scenario).value
    median = np.median(twice["w"] ** 2)
    assert found.scenario.snr_db == pytest.approx(10 * np.log10(0.1 / (0.01 * median)))
    assert "into 30 sites" in lent.err and "noise differs" in lent.err


def test_an_snr_at_the_bound_of_its_search_comes_with_a_warning(cli, file, folder):
    out, smooth = file.with_name("smooth"), pd.read_csv(file).eval("v = x + y")
    assert "snr_db" in gb.fit(smooth, "v", correlation=CORRELATION, out=out).at_bound
    for stored in (out, OLD_DETECTION):
        assert "where its search stopped" in cli("measure kl --model", stored).err
    assert "search stopped" not in cli("measure kl --snr-db 0 --model", out).err
    assert "search stopped" not in cli("measure kl --model", folder).err


def test_merged_sites_are_still_its_own_sensors(cli, file):
    out, drawn = file.with_name("fit"), file.with_name("out.csv")
    twice = pd.read_csv(file).iloc[[*range(30), 0]]
    twice = twice.assign(v=100 * twice["u"] + np.arange(31) / 30)
    found = gb.fit(twice, "v", covariates="u", graph=[[1, 30], [1, 2]], out=out, **FIXED)
    assert "into 30 sites" in cli("simulate --merge-sites --model", out, "--out", drawn).err
    trend = found.coefficients["intercept"] + found.coefficients["u"] * twice["u"][:30]
    np.testing.assert_allclose(pd.read_csv(drawn)["value"], trend, atol=2)
    assert cli("graph --json --merge-sites --model", out).json["edges"] == [[0, 1], [1, 2]]


def test_merging_sites_leaves_a_study_its_own_sensors(cli, folder, monkeypatch):
    def refuse(study, *others):
        raise gb.InputError(f"layout: {study.layout}")

    monkeypatch.setattr("gmrfbench.studies.run.execute", refuse)
    (study := folder.with_name("study.toml")).write_text('process = "poisson"')
    lent = cli("run", study, "--merge-sites --model", folder, "--out", folder.with_name("out"))
    assert lent.refusal == "error: layout: None"


def test_own_edges_stay_with_their_sensors(cli, file):
    out, chain = file.with_name("fit"), [[row, row + 1] for row in range(2, 29)]
    gb.fit(file, "v", graph=chain, drop_rows=[0], out=out, **FIXED)
    assert cli("graph --json --model", out).json["edges"] == chain
    assert cli("measure kl --json --model", out).json["edges"] == len(chain)
    assert "your own" in cli("measure kl --process poisson --model", out).refusal
    assert cli("graph --json --graph mst --model", out).json["nodes"] == 29
    assert cli("fit", file, "--model", out, "--edges", out / "fit-edges.csv").status == 0


def test_fit_holds_its_parameters_on_new_readings(cli, file, folder):
    first = gb.load_fit(folder)
    again = cli("fit", file, "--json --model", folder).json
    assert (again["parameters"], again["intervals"]) == (first.parameters, {})
    assert again["log_likelihood"] == first.log_likelihood
    other = gb.fit(file, "w", model=first, covariates=())
    assert other.log_likelihood == gb.fit(file, "w", log=True, **FIXED).log_likelihood
    unlogged = cli("fit", file, "--json --no-log --model", folder).json
    assert set(unlogged["intervals"]) == {"field_variance", "noise_variance", "snr_db"}
    with pytest.raises(gb.InputError, match="took from the earlier fit: log; covariates u"):
        gb.fit(pd.read_csv(file).drop(columns="u"), "v", model=first)


def test_a_mean_of_logs_is_not_taken_for_the_readings_themselves(file):
    first = gb.fit(file, "v", log=True, mean=1, **FIXED)
    shape = {"correlation": CORRELATION, "anisotropy": (0.5, 30)}
    lent, typed = gb.fit(file, model=first, log=False), gb.fit(file, "v", **shape)
    assert lent.log_likelihood == typed.log_likelihood
    known = gb.detect(file, "v", log=True, graph="mst", snr_db=0, mean=1, noise_sd=2, **shape)
    assert gb.detect(file, model=known, log=False).method == "permutation"


def test_detect_fixes_its_correlation_and_its_snr(cli, file, folder):
    lent = cli("detect", file, "--json --model", folder)
    typed = cli("detect", file, "--json --value v --log --snr-db 10", SHAPE)
    assert without_notes(lent) == without_notes(typed)
    assert "has covariates" in lent.err


def test_a_detection_is_a_model_too(cli, file):
    out = file.with_name("found")
    found = gb.detect(file, ["v", "w"], correlation=CORRELATION, anisotropy=(0.5, 30), out=out)
    assert "choose one with --value" in cli("measure kl --model", out).refusal
    lent = cli("measure kl --json --value v --model", out).json
    assert lent["model"]["field"] == "full" and lent["model"]["anisotropy"] == "0.5,30"
    assert lent["value"] == pytest.approx(gb.measure("kl", found[0].scenario).value, rel=1e-12)
    assert cli("graph --json --value v --model", out).json["graph"] == "delaunay"
    loaded, held = gb.load_fit(out, value="v"), gb.fit(file, model=found[0])
    assert loaded.intervals == found[0].intervals
    assert loaded.log_likelihood == pytest.approx(held.log_likelihood, rel=1e-12)
    assert gb.detection_power(out, value="v", n=8, miss=None).model == found[0].model


def test_a_known_model_is_known_again(file):
    known = {"correlation": CORRELATION, "graph": "mst", "mean": 4, "noise_sd": 2}
    first = gb.detect(file, "w", variance_ratio=3, out=file.with_name("found"), **known)
    again = gb.detect(file, model=file.with_name("found"))
    assert (again.method, again.statistic) == ("neyman-pearson", first.statistic)


def test_the_folder_of_an_older_release_is_a_model(cli):
    lent = cli("measure kl --json --model", OLD_DETECTION)
    typed = "--graph mst --correlation exponential:M=1,a=1.48419 --snr-db 60"
    points = OLD_DETECTION / "sensors.csv"
    assert without_notes(lent) == without_notes(cli("measure kl --json --points", points, typed))
    assert "no field was found" in lent.err


def test_a_smooth_field_that_needs_its_noise_gets_the_nugget_of_its_scenario(cli, file):
    out = file.with_name("fit")
    found = gb.fit(
        file, "v", out=out, **FIXED | {"correlation": "gaussian:a=0.01"}, field="vecchia"
    )
    lent = cli("measure kl --json --model", out)
    assert lent.json["value"] == gb.measure("kl", found.scenario).value
    assert "tiny nugget" in lent.err


def test_a_study_takes_what_it_leaves_out_and_keeps_its_graphs(file, folder):
    model, fitted = model_of(folder, None), gb.load_fit(folder).scenario
    usual = read_study(None, model=model)
    assert {case.scenario.replace(field="full", graph=None) for case in usual.cases} == {fitted}
    assert {case.truth.name for case in usual.cases} == {"full"} and len(usual.cases) > 8
    assert "its 30 sensors" in usual.notes[0]
    study = {"graph": "mst", "measure": "kl", "process": "poisson"}
    own = read_study(study | {"cases": [{"n": 9}, {"variance_ratio": 2}]}, model=model)
    seen = [(case.scenario.snr_db, case.scenario.anisotropy) for case in own.cases]
    assert own.layout is None and seen == [(10, fitted.anisotropy), (None, fitted.anisotropy)]
    with pytest.raises(gb.InputError, match="rules out"):
        read_study({"data": [{"file": file, "value": "v"}]}, model=model)
