"""`power`, `simulate` and stored fits, with a background or unequal noise."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.analyses import deployments
from gmrfbench.field import limits

from independent import fields, hypotheses, twins

POINTS = twins.uniform(30, 1)
SCALE = np.random.default_rng(0).lognormal(0, 0.5, len(POINTS))
FIELD, USUAL = "bessel:M=0.9,alpha=0.5", "bessel:M=0.7,alpha=1.2"
FULL, FULL_USUAL = (
    fields.full(cdist(POINTS, POINTS), fields.bessel(*each)) for each in ((0.9, 0.5), (0.7, 1.2))
)
SEEN = {
    "unequal": {"snr_db": -1, "noise_scale": SCALE},
    "hidden": {"snr_db": 3, "background": USUAL, "background_db": 2, "noise_scale": SCALE},
    "direct": {"variance_ratio": 1.2, "background": USUAL},
}
FURTHER = [{"graph": "gabriel"}, {"field": "vecchia:m=2"}]
DETECTORS = [{"graph": "mst"}, *(pytest.param(each, marks=pytest.mark.slow) for each in FURTHER)]


def assumed(detector, correlation):
    plain = gb.Scenario(points=POINTS, correlation=correlation, snr_db=0, **detector)
    return np.linalg.inv(plain.build_field().precision().toarray())


def covariances(c, c0, seen):
    numbers = {key: seen[key] for key in seen if key not in ("background", "noise_scale")}
    usual = c0 if "background" in seen else None
    return hypotheses.covariances(c, usual, seen.get("noise_scale"), **numbers)


@pytest.mark.parametrize("seen", SEEN.values(), ids=SEEN)
@pytest.mark.parametrize("detector", DETECTORS, ids=str)
def test_misses_in_the_full_field_are_those_of_dense_algebra(detector, seen):
    own = covariances(assumed(detector, FIELD), assumed(detector, USUAL), seen)
    true, form = covariances(FULL, FULL_USUAL, seen), hypotheses.form(*own)
    model = gb.Scenario(points=POINTS, correlation=FIELD, **detector, **seen)
    found = gb.power(model, false_alarm=0.02, truth="full")

    bound, own_bound = (hypotheses.bound(form, each[0], 0.02) for each in (true, own))
    log_det = hypotheses.log_det(own[1]) - hypotheses.log_det(own[0])
    assert found.threshold == pytest.approx((bound - log_det) / 2, rel=1e-6)
    assert found.miss == pytest.approx(hypotheses.below(form, true[1], bound), rel=1e-6)
    promised = hypotheses.below(form, own[1], own_bound)
    assert 10**found.log10_miss_promised == pytest.approx(promised, rel=1e-6)
    assert 0 < found.efficiency < 1
    real = 1 - hypotheses.below(form, true[0], own_bound)
    assert any(f"would be {real:.3g}" in note for note in found.notes) == ("background" in seen)


def test_another_true_correlation_leaves_the_background_and_the_threshold():
    model = gb.Scenario(points=POINTS, correlation=FIELD, graph="mst", **SEEN["direct"])
    found = gb.power(model, false_alarm=0.02, truth_correlation="bessel:M=0.6,alpha=0.5")
    assert found.threshold == gb.power(model, false_alarm=0.02).threshold
    assert found.log10_miss > found.log10_miss_promised


@pytest.mark.parametrize("seen", SEEN.values(), ids=SEEN)
def test_the_delay_and_the_run_are_those_of_a_simulated_detector(seen):
    model = gb.Scenario(points=POINTS, correlation=FIELD, graph="mst", **seen)
    found, field = gb.power(model, run_length=30).cusum, model.build_field()
    rng = np.random.default_rng(0)
    for absent, expected in ((True, 30), (False, found.delay)):
        sums, times, step = np.zeros(1000), [], 0
        while len(sums):
            readings, step = field.sample(len(sums), seed=rng, absent=absent), step + 1
            sums = np.maximum(sums, 0) + field.llr(readings)
            times += [step] * int((sums > found.threshold).sum())
            sums = sums[sums <= found.threshold]
        assert np.mean(times) == pytest.approx(expected, abs=4 * np.std(times) / 1000**0.5)


def test_independent_sensors_owe_all_to_their_variance():
    model = {"points": POINTS, "graph": "nng", "correlation": "constant:M=1e-9", "snr_db": 2}
    found = gb.power(**model, background="constant:M=2e-9", noise_scale=SCALE, false_alarm=0.1)
    assert found.variance_share == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("n", [12, 45])
def test_in_a_resized_layout_each_sensor_keeps_its_noise(n):
    layout, rng = gb.Layout(POINTS), np.random.default_rng
    points = deployments.resized(layout, n, rng(3)).points
    scale = deployments.resized_scale(SCALE, layout, n, rng(3))
    assert len(scale) == n and set(scale) <= set(SCALE)
    assert np.array_equal(scale[:30], SCALE[cdist(points, POINTS).argmin(axis=1)][:30])


def test_noisier_sensors_are_needed_in_the_number_of_a_weaker_field():
    model = {"points": POINTS, "graph": "nng", "correlation": FIELD, "replicates": 2}
    target = {"false_alarm": 0.1, "miss": 0.05}
    noisy = gb.power(**model, **target, snr_db=17, noise_scale=np.full(30, 10))
    assert noisy.sensors == gb.power(**model, **target, snr_db=-3).sensors > 30


def test_power_refuses_a_large_hidden_background():
    model = {"process": "poisson", "n": 50_000, "graph": "nng", "correlation": FIELD}
    with pytest.raises(gb.Unsupported, match="at most 5,000 sensors, not 50,000"):
        gb.power(**model, background=USUAL, snr_db=0, false_alarm=0.1)


@pytest.mark.parametrize("max_sensors", [None, 1000])
def test_the_search_goes_right_up_to_the_limit_of_a_hidden_background(monkeypatch, max_sensors):
    model = gb.Scenario(
        process="poisson", graph="nng", correlation=FIELD, background=USUAL, snr_db=-1
    )
    target = {"false_alarm": 0.1, "miss": 0.1, "replicates": 4, "max_sensors": max_sensors}
    needed = gb.power(model, **target).sensors
    monkeypatch.setattr(limits, "MAX_HIDDEN_BACKGROUND", needed)  # some layouts have more
    assert gb.power(model, **target).sensors == pytest.approx(needed, rel=0.05)
    monkeypatch.setattr(limits, "MAX_HIDDEN_BACKGROUND", 40)
    short = gb.power(model, **target)
    assert short.sensors is None
    assert "up to 40 (the most over a hidden background)" in short.notes[-1]


@pytest.mark.slow
def test_the_noise_scale_goes_from_a_file_through_simulate_and_fit_to_measure(cli, tmp_path):
    sites, drawn, out = (tmp_path / name for name in ("sites.csv", "drawn.csv", "fit"))
    pd.DataFrame(POINTS, columns=["x", "y"]).assign(quality=3 * SCALE).to_csv(sites, index=False)
    model = f"--field full --correlation {FIELD} --snr-db 10"
    assert (
        cli("simulate", model, "--noise-scale quality --points", sites, "--out", drawn).status == 0
    )
    assert pd.read_csv(drawn)["noise_scale"].tolist() == pytest.approx(3 * SCALE)

    known = {"correlation": FIELD, "field_variance": 10, "noise_variance": 1}
    gb.fit(drawn, "value", noise_scale="noise_scale", **known, out=out)
    expected = hypotheses.measures(*hypotheses.covariances(FULL, None, 3 * SCALE, snr_db=10))["kl"]
    for options in (
        [model, "--noise-scale quality --points", sites],
        ["--noise-scale noise_scale --model", out],
        ["--noise-scale quality --points", sites, "--model", out],
    ):
        assert cli("measure kl --json", *options).json["value"] == pytest.approx(expected, rel=1e-8)
    assert "only the noise scale" in cli("measure kl --noise-scale q --model", out).refusal
    assert "--points" in cli("measure kl --process poisson --noise-scale q", model).refusal
