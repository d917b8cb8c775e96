"""`detect` with a given model whose null is correlated, or whose sensors differ."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

import gmrfbench as gb

from independent import hypotheses

RNG = np.random.default_rng(0)
POINTS, SCALE = RNG.uniform(0, 5, (24, 2)), RNG.uniform(0.5, 3, 24)
VALUES = 20 + 0.5 * SCALE * RNG.standard_normal(24)
TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "ozone": VALUES, "sd": SCALE})
LEVELS = {"mean": 20, "noise_sd": 0.5}
FIELD = {"correlation": "exponential:M=1,a=1"}
BACKGROUND = {"background": "exponential:M=1,a=0.2"}
HIDDEN = FIELD | BACKGROUND | {"graph": "mst", "background_db": 6, "snr_db": 3}


def covariances(points, scale, model):
    """On a tree, correlations multiply along the path."""
    apart = cdist(points, points)
    if "field" not in model:
        apart = shortest_path(minimum_spanning_tree(apart), directed=False)
    powers = {k: v for k, v in model.items() if k in ("snr_db", "variance_ratio", "background_db")}
    usual = np.exp(-0.2 * apart) if "background" in model else None
    return [0.25 * each for each in hypotheses.covariances(np.exp(-apart), usual, scale, **powers)]


def llr(values, null, other):
    with_field, without = (stats.multivariate_normal(cov=each) for each in (other, null))
    return with_field.logpdf(values - 20) - without.logpdf(values - 20)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("known")
    TABLE.to_csv(folder / "readings.csv", index=False)
    gb.detect(TABLE, "ozone", noise_scale="sd", **HIDDEN, **LEVELS, out=folder / "out")
    return folder / "out"


@pytest.mark.parametrize("field", [{"graph": "mst"}, {"field": "full"}])
@pytest.mark.parametrize(
    ("model", "scale"),
    [
        (BACKGROUND | {"snr_db": 3}, None),
        (BACKGROUND | {"snr_db": 3, "background_db": 6}, SCALE),
        (BACKGROUND | {"variance_ratio": 2}, None),
        (BACKGROUND | {"variance_ratio": 2}, SCALE),
        ({"snr_db": 3}, SCALE),
    ],
)
def test_the_verdict_is_that_of_dense_algebra(model, scale, field):
    found = gb.detect(POINTS, VALUES, noise_scale=scale, **FIELD, **model, **field, **LEVELS)
    null, other = covariances(POINTS, scale, model | field)
    form, gap = hypotheses.form(null, other), hypotheses.log_det(other) - hypotheses.log_det(null)
    assert found.llr == pytest.approx(llr(VALUES, null, other), rel=1e-10)
    for statistic, tail in [(found.llr, found.p_value), (found.threshold, 0.05)]:
        exact = 1 - hypotheses.below(form, null, 2 * statistic + gap)
        assert tail == pytest.approx(exact, abs=1e-8)
    if "snr_db" in model:
        denoised = 20 + (other - null) @ np.linalg.solve(other, VALUES - 20)
        assert found.denoised == pytest.approx(denoised[found.field.graph.layout.rows], rel=1e-10)


def test_each_sensor_keeps_its_scale_through_gaps_and_shared_sites():
    table = pd.concat([TABLE, TABLE[5:6].assign(ozone=21.0, sd=9.0)], ignore_index=True)
    table.loc[2, "ozone"] = table.loc[7, "sd"] = np.nan
    found = gb.detect(table, "ozone", noise_scale="sd", **HIDDEN, **LEVELS)
    kept = np.delete(np.arange(24), [2, 7])
    expected = llr(VALUES[kept], *covariances(POINTS[kept], SCALE[kept], HIDDEN))
    assert found.llr == pytest.approx(expected, rel=1e-10)
    assert "dropped 1 row without sd: row 7" in found.notes


def test_a_log_takes_the_scale_from_its_stations():
    stations = TABLE.drop(columns="ozone").assign(station=[f"S{at}" for at in range(24)])
    day = pd.DataFrame({"station": stations["station"], "ozone": VALUES})
    log = pd.concat([day.assign(time="2024-01-01"), day[3:].assign(time="2024-01-02")])
    found = gb.detect(log, "ozone", stations=stations, noise_scale="sd", **HIDDEN, **LEVELS)
    for each, first in zip(found, (0, 3), strict=True):
        expected = llr(VALUES[first:], *covariances(POINTS[first:], SCALE[first:], HIDDEN))
        assert each.llr == pytest.approx(expected, rel=1e-10)
    assert "A new field is found in 0 of 2 snapshots" in found.verdict


@pytest.mark.slow
def test_false_alarms_over_a_background_are_as_chosen():
    null, _ = covariances(POINTS, SCALE, HIDDEN)
    readings = np.random.default_rng(1).multivariate_normal(np.full(24, 20), null, 1000)
    found = gb.detect(POINTS, readings, noise_scale=SCALE, **HIDDEN, **LEVELS)
    alarms = np.mean([each.detected for each in found])
    assert alarms == pytest.approx(0.05, abs=3 * math.sqrt(0.05 * 0.95 / 1000))
    assert stats.kstest([each.p_value for each in found], "uniform").pvalue > 0.001
    assert np.mean([any("warning" in note for note in each.notes) for each in found]) < 0.01
    blind = gb.detect(POINTS, readings[:200], graph="mst", snr_db=3, **FIELD, **LEVELS)
    assert np.mean([each.detected for each in blind]) > 0.8


def test_a_noisy_sensor_is_not_wild_for_being_noisy():
    values, scale = VALUES.copy(), SCALE.copy()
    values[4], scale[4] = 120, 200
    assert gb.detect(POINTS, values, noise_scale=scale, **HIDDEN, **LEVELS).wild_rows == ()
    assert gb.detect(POINTS, values, noise_scale=SCALE, **HIDDEN, **LEVELS).wild_rows == (4,)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (BACKGROUND, "cannot use `background`.* give a in `correlation`, `mean`.*`gb.monitor`"),
        ({"noise_scale": "sd"}, "cannot use `noise_scale`.*`gb.fit` takes it"),
        ({"field": "full"}, "cannot use `field`"),
        ({"background_db": 3}, "is the power of a `background`"),
        (HIDDEN | LEVELS | {"background": "exponential"}, "give a in `background`"),
        (HIDDEN | LEVELS | {"noise_scale": -SCALE}, "must lie from"),
        (HIDDEN | LEVELS | {"noise_scale": SCALE * np.nan}, "no sensor has a value"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(gb.InputError, match=message):
        gb.detect(TABLE, "ozone", **keywords)


def test_too_many_sensors_for_a_hidden_background_are_refused():
    points = np.random.default_rng(0).uniform(0, 70, (5001, 2))
    with pytest.raises(gb.Unsupported, match="at most 5,000 sensors"):
        gb.detect(points, points[:, 0], **HIDDEN, **LEVELS)


def test_the_folder_lends_its_whole_null(folder, cli):
    assert json.loads((folder / "detection.json").read_text())["format"] == 2
    null, other = covariances(POINTS, SCALE, HIDDEN)
    measured = cli("measure kl --json --model", folder).json["value"]
    assert measured == pytest.approx(hypotheses.measures(null, other)["kl"], rel=1e-9)
    promised = hypotheses.log10_miss(hypotheses.form(null, other), null, other, 0.05)
    power = cli("power --false-alarm 0.05 --json --model", folder).json
    assert power["log10_miss"] == pytest.approx(promised, abs=1e-6)
    again = cli("detect", folder.parent / "readings.csv", "--json --model", folder).json
    assert again["llr"] == pytest.approx(llr(VALUES, null, other), rel=1e-10)


def test_an_empty_background_takes_the_folders_away(folder, cli):
    plain = {key: HIDDEN[key] for key in ("correlation", "graph", "snr_db")}
    null, other = covariances(POINTS, SCALE, plain)
    measured = cli("measure kl --json --model", folder, "--background=").json["value"]
    assert measured == pytest.approx(hypotheses.measures(null, other)["kl"], rel=1e-9)
    again = cli("detect", folder.parent / "readings.csv", "--json --background= --model", folder)
    assert again.json["llr"] == pytest.approx(llr(VALUES, null, other), rel=1e-10)


def test_a_row_without_a_scale_is_not_said_to_lack_its_reading():
    table = TABLE.assign(sd=TABLE["sd"].mask(TABLE.index == 3))
    found = gb.detect(table, "ozone", noise_scale="sd", **HIDDEN, **LEVELS)
    assert [note for note in found.notes if "dropped" in note] == [
        "dropped 1 row without sd: row 3"
    ]


def test_a_scale_is_not_called_a_reading_and_a_number_is_doubted(folder, cli):
    model = "measure kl --graph mst --correlation exponential --snr-db 0 --points"
    by_name = cli(model, folder.parent / "readings.csv", "--noise-scale sd").err
    assert "; also read sd" in by_name
    assert "warning" not in by_name
    by_number = cli(model, folder.parent / "readings.csv", "--noise-scale 2").err
    assert "warning: --noise-scale 2 is a column, y;" in by_number


def test_other_sensors_get_the_noise_of_the_median_one(folder, cli, tmp_path):
    TABLE[:9].to_csv(tmp_path / "nine.csv", index=False)
    lent = cli("measure kl --json --model", folder, "--points", tmp_path / "nine.csv")
    median = np.full(9, np.sqrt(np.median(SCALE**2)))
    exact = hypotheses.measures(*covariances(POINTS[:9], median, HIDDEN))["kl"]
    assert lent.json["value"] == pytest.approx(exact, rel=1e-9)
    assert "median sensor" in lent.err
    found = gb.detect(TABLE[:9], model=folder, noise_scale=None)
    expected = llr(VALUES[:9], *covariances(POINTS[:9], median, HIDDEN))
    assert found.llr == pytest.approx(expected, rel=1e-10)


def test_a_fit_lends_its_common_noise_to_a_scale():
    fixed = {"field_variance": 0.25 * 10**0.3, "noise_variance": 0.25}
    fit = gb.fit(TABLE, "ozone", noise_scale="sd", **FIELD, **fixed)
    found = gb.detect(TABLE, model=fit, noise_scale="sd", **LEVELS)
    assert found.model["snr_db"] == pytest.approx(3, rel=1e-12)


def test_what_cannot_hold_a_background_says_so(folder, cli):
    readings, out = folder.parent / "readings.csv", folder.parent / "map.csv"
    assert "give it to `power` as --model" in cli("power --from", folder).refusal
    assert "has a background" in cli("fit", readings, "--model", folder).refusal
    assert "has a background" in cli("predict --grid 1 --out", out, "--model", folder).refusal
    unnamed = gb.detect(POINTS, VALUES, noise_scale=SCALE, **HIDDEN, **LEVELS)
    with pytest.raises(gb.InputError, match="give these sensors their `noise_scale`"):
        gb.detect(POINTS, VALUES, model=unnamed)
