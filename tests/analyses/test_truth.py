"""A detector in a field that it does not assume."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import gmrfbench as gb

from independent import exact, fields, twins

BESSEL, G = "bessel:M=0.9,alpha=0.8", fields.bessel(0.9, 0.8)
DETECTORS = [
    {"graph": "nng"},
    {"graph": "mst"},
    {"graph": "delaunay"},
    {"field": "vecchia:m=2"},
    {"field": "full"},
]
OBSERVATIONS = [{"variance_ratio": 1.2}, {"variance_ratio": 0.8}, {"snr_db": -2}]
MODEL = "--process poisson --graph nng --correlation exponential:M=0.9,a=0.5 --snr-db -3"


def assumed_field(points, detector, seen, correlation=BESSEL):
    layout = gb.Layout(points)
    sensors = gb.build_graph(detector["graph"], layout) if "graph" in detector else layout
    return gb.build_field(sensors, correlation, field=detector.get("field"), **seen)


@pytest.mark.parametrize("row", exact.reference("fields60"))
def test_the_reference_values_of_60_sensors(row):
    given = ("field", "graph", "correlation", "variance_ratio", "snr_db")
    points = np.loadtxt(exact.REFERENCE / "layout60.csv", delimiter=",", skiprows=1)
    model = gb.Scenario(points=points, **{key: row[key] for key in given if key in row})
    for name in ("kl", "reverse-kl", "bhattacharyya", "chernoff", "loss"):
        assert gb.measure(name, model).value == pytest.approx(row[name], rel=1e-9, abs=1e-13)
    result = gb.power(model, false_alarm=row["false_alarm"], truth="full")
    assert result.log10_miss_promised == pytest.approx(row["log10_miss"], rel=1e-9)
    assert result.log10_miss == pytest.approx(row["log10_miss_if_truth_is_full"], rel=1e-9)


@pytest.mark.parametrize("seen", OBSERVATIONS)
@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("points", [twins.uniform(30, 1), twins.clustered(24, 2, spread=0.3)])
def test_the_three_misses_agree_with_imhofs_integral(points, detector, seen):
    c = np.linalg.inv(assumed_field(points, detector, seen).precision().toarray())
    assumed = fields.under_h1(c, **seen)
    true = fields.under_h1(fields.full(cdist(points, points), lambda r: 0.7 * np.exp(-r)), **seen)
    result = gb.power(
        points=points,
        correlation=BESSEL,
        **detector,
        **seen,
        false_alarm=0.05,
        truth="full",
        truth_correlation="exponential:M=0.7,a=1",
    )
    found = result.log10_miss, result.log10_miss_promised, result.log10_miss_best
    pairs = (assumed, true), (assumed, assumed), (true, true)
    expected = [fields.log10_miss(*pair, 0.05) for pair in pairs]
    assert found == pytest.approx(expected, abs=1e-6)
    assert result.efficiency == pytest.approx(found[0] / found[2])


@pytest.mark.parametrize("seen", OBSERVATIONS)
@pytest.mark.parametrize("detector", [*DETECTORS, {"field": "spde:fineness=1"}])
def test_the_truth_may_be_the_detectors_own_field_with_another_range(detector, seen):
    if "spde" in str(detector) and "snr_db" not in seen:
        pytest.skip("spde is only seen in noise")
    points, other = twins.uniform(30, 1), "bessel:M=0.7,alpha=0.5"
    made = (assumed_field(points, detector, seen, g) for g in (BESSEL, other))
    assumed, true = (fields.under_h1(np.linalg.inv(f.precision().toarray()), **seen) for f in made)
    model = gb.Scenario(points=points, correlation=BESSEL, **detector, **seen)
    result = gb.power(model, false_alarm=0.05, truth_correlation=other)
    assert result.log10_miss == pytest.approx(fields.log10_miss(assumed, true, 0.05), abs=1e-6)


@pytest.mark.parametrize("detector", [*DETECTORS, {"field": "spde"}])
def test_detectors_run_on_simulated_full_fields_miss_as_computed(detector):
    points, seen, trials = twins.uniform(50, 4), {"snr_db": -2}, 40_000
    model = {"points": points, "correlation": BESSEL, **detector, **seen}
    result = gb.power(**model, false_alarm=0.05, truth="full")
    rng, field = np.random.default_rng(0), assumed_field(points, detector, seen)
    true = fields.under_h1(fields.full(cdist(points, points), G), **seen)
    present = rng.multivariate_normal(np.zeros(50), true, trials)
    misses = np.count_nonzero(field.llr(present) <= result.threshold)
    alarms = np.count_nonzero(field.llr(rng.normal(size=(trials, 50))) > result.threshold)
    assert stats.binomtest(misses, trials, result.miss).pvalue > 0.001
    assert stats.binomtest(alarms, trials, 0.05).pvalue > 0.001
    if detector == {"graph": "mst"}:  # the trials are enough to tell the promise from the truth
        assert stats.binomtest(misses, trials, 10**result.log10_miss_promised).pvalue < 1e-6


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(2, 50),
    make=st.sampled_from([twins.uniform, twins.clustered]),
    detector=st.sampled_from(DETECTORS),
    seen=st.sampled_from([*OBSERVATIONS, {"snr_db": -25}, {"snr_db": 20}]),
    truth=st.sampled_from(["full", "vecchia:m=1"]),
    correlation=st.sampled_from([None, "exponential:M=0.3", "gaussian:M=0.9"]),
    false_alarm=st.sampled_from([1e-9, 0.01, 0.5]),
)
def test_no_efficiency_exceeds_1(seed, n, make, detector, seen, truth, correlation, false_alarm):
    model = gb.Scenario(points=make(n, seed), correlation=BESSEL, **detector, **seen)
    result = gb.power(model, false_alarm=false_alarm, truth=truth, truth_correlation=correlation)
    assert 0 <= result.efficiency <= 1
    assert result.log10_miss >= result.log10_miss_best * (1 + 1e-9)


def test_a_target_gives_the_sensors_that_are_really_needed(cli):
    def ask(more):
        return cli("power --json --false-alarm 0.01 --replicates 4", MODEL, more).json

    promised, real = ask("--miss 0.05"), ask("--miss 0.05 --truth full")
    assert promised["sensors"] < real["sensors"] and real["miss"] <= 0.05
    assert ask(f"--n {promised['sensors']} --truth full")["miss"] > 0.05


def test_without_a_truth_the_answer_says_how_to_check(cli):
    plain, checked = (
        cli("power --n 50 --false-alarm 0.01", MODEL, m) for m in ("", "--truth full")
    )
    assert "own field as true; to try it in another, give --truth full" in plain.err
    assert "efficiency" not in plain.out and "--truth" not in checked.err
    assert all(word in checked.out for word in ("promised miss", "best miss", "more sensors"))


def test_near_a_guess_the_efficiency_is_not_turned_into_sensors(cli):
    said = cli("power --n 50 --false-alarm 0.01 --truth full", MODEL, "--snr-db -30").out
    assert "nearly guess" in said and "more sensors" not in said


def test_too_many_sensors_for_a_truth_are_refused(cli):
    asked = cli("power --n 5001 --false-alarm 0.01 --truth full", MODEL)
    assert "at most 5,000 sensors" in asked.refusal
