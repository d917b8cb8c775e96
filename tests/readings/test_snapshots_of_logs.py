"""`detect`, `fit` and `predict` on a log, which has a snapshot for each time."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.readings.timeline import during

RNG = np.random.default_rng(0)
POINTS = RNG.uniform(0, 5, (20, 2))
IDS = [f"S{at:02}" for at in range(20)]
DAYS = [str(day.date()) for day in pd.date_range("2024-01-29", periods=6)]
CORRELATION = np.exp(-0.5 * cdist(POINTS, POINTS))
STATIONS = pd.DataFrame({"station": IDS, "x": POINTS[:, 0], "y": POINTS[:, 1]})
STATIONS["height"] = RNG.uniform(0, 1, 20)

# A field on the third day. The first station comes late, and the last leaves early.
READINGS = 20 + RNG.standard_normal((6, 20))
READINGS[2] += 3 * (POINTS[:, 0] - 2.5)
READINGS[:2, 0] = READINGS[4:, -1] = np.nan

QUICK = {"graph": "mst", "correlation": "exponential:M=1,a=0.5", "snr_db": 0, "permutations": 199}
QUICK_FLAGS = "--graph mst --correlation exponential:M=1,a=0.5 --snr-db 0 --permutations 199"
FIXED = {"correlation": "exponential:a=0.5", "field_variance": 2, "noise_variance": 1, "mean": 20}


def long(readings=READINGS):
    wide = pd.DataFrame(readings, pd.Index(DAYS, name="time"), pd.Index(IDS, name="station"))
    rows = wide.stack().dropna().rename("ozone").reset_index()
    return rows.sample(frac=1, random_state=0, ignore_index=True)


def detect(readings=READINGS, **keywords):
    return gb.detect(long(readings), "ozone", stations=STATIONS, **QUICK | keywords)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long().to_csv("log.csv", index=False)
    STATIONS.to_csv("stations.csv", index=False)
    return "log.csv --stations stations.csv --value ozone"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log") / "out"
    return detect(out=folder), folder


def test_each_time_is_tested_as_its_own_survey_would_be(stored):
    found, surveys = stored[0], gb.detect(POINTS, READINGS, **QUICK)
    assert [each.value for each in found] == DAYS
    assert [each.nodes for each in found] == [19, 19, 20, 20, 19, 19]
    for each, survey in zip(found, surveys, strict=True):
        assert (each.p_value, each.adjusted_p_value) == (survey.p_value, survey.adjusted_p_value)
        assert each.intervals == survey.intervals
    assert (found.value, found.detected, found.time) == ("ozone", True, DAYS[2])
    assert found.p_value == found[DAYS[2]].adjusted_p_value
    assert f"there is a field in {DAYS[2]}" in found.verdict


def test_every_way_to_give_a_log_agrees(stored):
    with_positions = long().merge(STATIONS)
    for data in (with_positions, gb.read_log(long(), value="ozone", stations=STATIONS)):
        pd.testing.assert_frame_equal(gb.detect(data, "ozone", **QUICK).table, stored[0].table)
    mixed = gb.detect(with_positions, "ozone", mix_times=True, **QUICK)
    assert not isinstance(mixed, gb.LogDetection)
    assert sorted(mixed.readings) == pytest.approx(sorted(np.nanmean(READINGS, axis=0)))


def test_a_survey_that_took_several_days_stays_a_survey():
    visits = STATIONS.assign(date=np.repeat(DAYS[:4], 5), ozone=READINGS[2])
    assert gb.detect(visits, "ozone", **QUICK).nodes == 20


def test_it_passes_between_processes():
    found = detect(during=DAYS[2])
    assert pickle.loads(pickle.dumps(found))[0].intervals == found.intervals != {}


HOURS = ["2024-03-30T23:00:00+01:00", "2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00"]


@pytest.mark.parametrize(
    ("labels", "span", "steps"),
    [
        (DAYS, "2024-01-30", [1]),
        (DAYS, "2024-02", [3, 4, 5]),
        (DAYS, "..2024-01", [0, 1, 2]),
        (DAYS, "2024-01-31..2024-02-01", [2, 3]),
        (DAYS, (pd.Timestamp("2024-02-02"), None), [4, 5]),
        (HOURS, "2024-03-31", [1, 2]),
        (HOURS, "2024-03-31 03:00", [2]),
        (HOURS, "2024-03-31T00:00Z..", [1, 2]),
        (["1", "2", "10"], "2..10", [1, 2]),
    ],
)
def test_a_span_includes_both_its_ends(labels, span, steps):
    assert during(labels, span).tolist() == steps


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"during": "2023"}, "no snapshot at 2023; the times run from 2024-01-29 to 2024-02-03"),
        ({"during": "3/2/2024"}, "write it like 2024-01-29"),
        ({"during": "2024-13"}, "is no time of this log"),
        ({"mix_times": True}, "does not apply to a log"),
        ({"readings": np.ones((6, 20))}, "none of the 6 times can be tested"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(gb.InputError, match=message):
        detect(**keywords)


def test_a_time_that_cannot_be_used_is_left_out_and_named():
    readings = READINGS.copy()
    readings[1], readings[3, 1:] = 0, np.nan
    found = detect(readings)
    fit = gb.fit(long(readings), "ozone", stations=STATIONS, **FIXED)
    assert sorted(found.left_out) == [DAYS[1], DAYS[3]]
    for result in (found, fit):
        assert result.table["sensors"].isna().tolist() == [False, True, False, True, False, False]
        assert any(note.startswith(f"left out {DAYS[1]}: ") for note in result.notes)
    with pytest.raises(gb.InputError, match=f"{DAYS[1]} was left out"):
        fit.predict([(1, 1)], value=DAYS[1])


def test_a_few_readings_without_a_log_become_gaps():
    readings = READINGS.copy()
    readings[2, 5] = 0
    found = detect(readings, log=True, during=(DAYS[2], DAYS[3]))
    assert [each.nodes for each in found] == [19, 20]
    assert any(f"with no log: S05 at {DAYS[2]}" in note for note in found.notes)


def test_a_pooled_fit_has_the_likelihood_and_the_predictions_of_dense_algebra():
    fit = gb.fit(long(), "ozone", stations=STATIONS, **FIXED)
    total, misfits, means = 0, [], []
    for values in READINGS:
        here = ~np.isnan(values)
        covariance = 2 * CORRELATION[np.ix_(here, here)] + np.eye(here.sum())
        total += stats.multivariate_normal(cov=covariance).logpdf(values[here] - 20)
        precision = np.linalg.inv(covariance)
        weights = precision @ (values[here] - 20)
        misfits.append(np.sqrt(np.mean(weights**2 / np.diag(precision))))
        means.append(20 + 2 * np.exp(-0.5 * cdist([(1, 1)], POINTS[here])[0]) @ weights)
    assert fit.log_likelihood == pytest.approx(total, rel=1e-12)
    assert fit.table["misfit"].tolist() == pytest.approx(misfits, rel=1e-10)
    assert fit.predict([(1, 1)], value=DAYS[1])["mean"][0] == pytest.approx(means[1], rel=1e-12)
    assert fit.predict([(1, 1)])["mean"][0] == pytest.approx(means[-1], rel=1e-12)


def test_a_covariate_comes_from_the_stations_in_any_order():
    fit = gb.fit(long(), "ozone", stations=STATIONS[::-1], covariates="height", **FIXED)
    same = gb.fit(POINTS, READINGS, covariates={"height": STATIONS["height"]}, **FIXED)
    assert fit.coefficients == pytest.approx(same.coefficients, rel=1e-10)
    with pytest.raises(gb.InputError, match="wind changes over time"):
        windy = long().assign(wind=lambda rows: rows.index)
        gb.fit(windy, "ozone", stations=STATIONS, covariates="wind", **FIXED)


def test_given_values_follow_the_rows_of_the_stations():
    stations = STATIONS.sample(frac=1, random_state=0).assign(scale=np.linspace(0.5, 2, 20))
    named = gb.fit(long(), stations=stations, covariates="height", noise_scale="scale", **FIXED)
    own = {"covariates": {"height": stations["height"]}, "noise_scale": stations["scale"]}
    assert gb.fit(long(), stations=stations, **own, **FIXED).log_likelihood == named.log_likelihood


def test_a_wide_log_does_not_hide_a_misspelt_covariate():
    wide = pd.DataFrame(READINGS, pd.Index(DAYS, name="time"), IDS)
    with pytest.raises(gb.InputError, match="did you mean 'height'"):
        gb.fit(wide, stations=STATIONS, covariates="heigth", **FIXED)


def test_the_folder_has_the_table_and_lends_any_time(stored):
    found, folder = stored
    table = pd.read_csv(folder / "snapshots.csv")
    assert table["time"].tolist() == DAYS
    assert table["p_value"].tolist() == [each.p_value for each in found]
    assert json.loads((folder / "detection.json").read_text())["format"] == 2
    assert (folder / "detection.html").read_text().count("<h2>2024-") == 3
    assert gb.load_fit(folder, value=DAYS[0]).nodes == 19
    strongest = gb.load_fit(folder)
    assert strongest.values == (DAYS[2],)
    assert any("each of the 6 times has a model of its own" in note for note in strongest.notes)
    assert gb.detection_power(folder, value=DAYS[2], n=12).model == found.model


def test_the_commands_sum_a_log_up(cli, files):
    printed = cli("detect", files, QUICK_FLAGS).out
    assert printed.startswith("Tested ozone at 6 times from 2024-01-29 to 2024-02-03.\n")
    assert len(printed.splitlines()) < 22
    one = cli("detect", files, QUICK_FLAGS, "--during", DAYS[2]).out
    assert one.startswith(f"There is a field in ozone at {DAYS[2]}")
    february = cli("detect", files, QUICK_FLAGS, "--during 2024-02 --json").json
    assert [each["value"] for each in february["snapshots"]] == DAYS[3:]


def test_a_stored_fit_of_a_log_predicts_a_chosen_time(cli, files):
    fixed = "--correlation exponential:a=0.5 --field-variance 2 --noise-variance 1 --mean 20"
    assert "The largest misfits" in cli("fit", files, fixed, "--out fit").out
    where = f"--at stations.csv --no-plot --snapshot {DAYS[1]} --out"
    assert cli("predict --model fit", where, "a.csv").status == 0
    assert cli("predict", files, fixed, where, "b.csv").status == 0
    expected = gb.fit(POINTS, READINGS[1], **FIXED).predict(POINTS)["mean"].tolist()
    for name in ("a.csv", "b.csv"):
        assert pd.read_csv(name)["mean"].tolist() == pytest.approx(expected, rel=1e-10)
    assert "stations.csv" in cli("predict", files, fixed, "--grid 1 --out stations.csv").refusal
