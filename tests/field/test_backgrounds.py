"""A background and unequal noise, on every solver."""

import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gmrfbench as gb
from gmrfbench.registry import choose_measure

from independent import exact, extremes, hypotheses, twins

POINTS = twins.uniform(30, 1)
SCALE = np.random.default_rng(0).lognormal(0, 0.7, len(POINTS))
FIELD, USUAL = "bessel:M=0.95,alpha=0.5", "bessel:M=0.7,alpha=1.2"
SOLVERS = {
    "forest": {"graph": "mst"},
    "sparse": {"graph": "delaunay"},
    "regression": {"field": "vecchia:m=3"},
    "covariance": {"field": "full"},
    "mesh": {"field": "spde:fineness=1"},
}
SEEN = {
    "unequal": {"snr_db": 2, "noise_scale": SCALE},
    "hidden": {"snr_db": 2, "background": USUAL, "background_db": 4},
    "both": {"snr_db": -3, "background": USUAL, "noise_scale": SCALE},
    "direct": {"variance_ratio": 1.3, "background": USUAL},
    "units": {"variance_ratio": 0.7, "background": USUAL, "noise_scale": SCALE},
}
CASES = [
    pytest.param(SOLVERS[solver], SEEN[seen], id=f"{solver}-{seen}")
    for solver in SOLVERS
    for seen in SEEN
    if solver != "mesh" or "snr_db" in SEEN[seen]
]


def covariance(field, correlation, points=POINTS):
    """That of a plain field, which other tests hold against its definition."""
    plain = gb.Scenario(points=points, correlation=correlation, snr_db=0, **field)
    return np.linalg.inv(plain.build_field().precision().toarray())


def dense(field, seen, correlation=FIELD, points=POINTS):
    numbers = dict(seen)
    usual, scale = numbers.pop("background", None), numbers.pop("noise_scale", None)
    c0 = None if usual is None else covariance(field, usual, points)
    return hypotheses.covariances(covariance(field, correlation, points), c0, scale, **numbers)


@pytest.mark.parametrize("row", [row for row in exact.reference("background60") if "field" in row])
def test_the_reference_values_of_60_sensors(row):
    points = np.loadtxt(exact.REFERENCE / "layout60.csv", delimiter=",", skiprows=1)
    options = {key: row[key] for key in row if key in gb.ModelOptions.__annotations__}
    if "noise" in row:
        assert row["noise"] == "0.5 + (row mod 4) / 2"
        options["noise_scale"] = 0.5 + np.arange(60) % 4 / 2
    model = gb.Scenario(points=points, **options)
    for name in ("kl", "reverse-kl", "bhattacharyya", "chernoff"):
        assert gb.measure(name, model).value == pytest.approx(row[name], rel=1e-9)
    result = gb.power(model, false_alarm=row["false_alarm"])
    assert result.log10_miss == pytest.approx(row["log10_miss"], rel=1e-9)


@pytest.mark.parametrize(("field", "seen"), CASES)
def test_measures_likelihoods_and_posteriors_agree_with_dense_algebra(field, seen):
    model = gb.Scenario(points=POINTS, correlation=FIELD, **field, **seen)
    null, other = dense(field, seen)
    built = model.build_field()
    for name, value in hypotheses.measures(null, other).items():
        assert choose_measure(name)(built.spectrum) == pytest.approx(value, rel=1e-8), name
    readings = 3 * np.random.default_rng(1).normal(size=(4, len(POINTS)))
    p0, p1 = (stats.multivariate_normal(cov=9 * h).logpdf(readings) for h in (null, other))
    assert built.llr(readings, noise_sd=3) == pytest.approx(p1 - p0, rel=1e-8)
    if "snr_db" in seen:
        signal = other - null
        mean, variance = built.posterior(readings, noise_sd=3)
        left = signal - signal @ np.linalg.solve(other, signal)
        assert mean == pytest.approx(readings @ np.linalg.solve(other, signal), abs=1e-8)
        assert variance == pytest.approx(9 * left.diagonal(), rel=1e-8)
        # What the readings tell of the field is what they take from its entropy.
        mi = (hypotheses.log_det(signal) - hypotheses.log_det(left)) / (2 * len(POINTS))
        assert gb.measure("mi", model).value == pytest.approx(mi, rel=1e-8)


@pytest.mark.parametrize(("field", "seen"), CASES)
def test_samples_have_the_covariance_of_their_hypothesis(field, seen):
    built = gb.Scenario(points=POINTS, correlation=FIELD, **field, **seen).build_field()
    for absent, expected in zip((True, False), dense(field, seen), strict=True):
        rows = built.sample(4000, seed=2, noise_sd=2, absent=absent)
        white = np.linalg.solve(np.linalg.cholesky(4 * expected), rows.T)
        assert np.abs(white @ white.T / 4000 - np.eye(len(POINTS))).max() < 0.09


@pytest.mark.parametrize(("field", "seen"), CASES)
def test_a_field_that_was_used_can_be_sent_to_another_process(field, seen):
    built = gb.Scenario(points=POINTS, correlation=FIELD, **field, **seen).build_field()
    readings = built.sample()
    llr, overlap = built.llr(readings), built.spectrum.cumulant(0.5)
    copy = pickle.loads(pickle.dumps(built))
    assert (copy.llr(readings), copy.spectrum.cumulant(0.5)) == pytest.approx((llr, overlap))


@pytest.mark.parametrize("seen", SEEN)
@pytest.mark.parametrize("solver", ["sparse", "dense"])
def test_another_solver_and_a_users_measure_give_the_same(solver, seen):
    @gb.measure_plugin()
    def jeffreys(spectrum):
        return spectrum.slope(1) - spectrum.slope(0)

    expected = hypotheses.measures(*dense(SOLVERS["forest"], SEEN[seen]))
    model = gb.Scenario(points=POINTS, correlation=FIELD, graph="mst", **SEEN[seen])
    if solver == "sparse" and seen in ("hidden", "both"):
        with pytest.raises(gb.Unsupported, match="cannot take a background under hidden"):
            gb.measure(jeffreys, model, solver=solver)
        return
    value = gb.measure(jeffreys, model, solver=solver).value
    assert value == pytest.approx(expected["kl"] + expected["reverse-kl"], rel=1e-8)


@pytest.mark.parametrize(
    ("field", "usual", "ratio"),
    [
        ("exponential:M=1,a=1e-14", "exponential:M=1,a=3e-14", 1),
        ("exponential:M=1,a=1e-12", "exponential:M=0.5,a=1", 1e9),
        ("exponential:M=0.5,a=1", "exponential:M=1,a=1e-12", 1e-9),
        ("exponential:M=0.9,a=0.5", "exponential:M=0.9,a=0.50001", 1),
    ],
)
def test_a_forest_keeps_its_digits_over_an_extreme_background(field, usual, ratio):
    points = POINTS[:8]
    graph = gb.build_graph("mst", points)
    c, c0 = (extremes.forest(extremes.full(points, g), graph.edges) for g in (field, usual))
    white = extremes.mp.cholesky(c0) ** -1
    expected = extremes.measures(extremes.eigenvalues(white * c * white.T), variance_ratio=ratio)
    built = gb.build_field(graph, field, background=usual, variance_ratio=ratio)
    for name, value in expected.items():
        assert choose_measure(name)(built.spectrum) == exact.close(value, rel=1e-7), name


@pytest.mark.parametrize("solver", ["forest", "sparse", "regression", "covariance"])
@pytest.mark.parametrize("peak", [0.9, 1])
def test_a_field_that_is_almost_its_background_says_what_it_lost(solver, peak):
    def over(gap):
        field, usual = (f"exponential:M={peak},a={a!r}" for a in (0.25, 0.25 * (1 + gap)))
        model = {"correlation": field, "background": usual, "variance_ratio": 1}
        return gb.measure("kl", points=POINTS, **model, **SOLVERS[solver])

    # The value goes as the square of the gap, with a factor that wider gaps give.
    gaps = 2.0 ** -np.arange(5, 9)
    wide = [over(gap) for gap in gaps.tolist()]
    factor = np.polynomial.Polynomial.fit(gaps, [each.value for each in wide] / gaps**2, 3)
    assert not any("almost its background" in note for note in wide[0].notes)
    for gap in (2.0**-16, 2.0**-23, 2.0**-30, 2.0**-37):
        found = over(gap)
        stated = re.search(r"this value by (a relative (\S+)|any factor):", str(found.notes))
        allowed = 1e-7 if stated is None else float(stated[2] or "inf")
        assert found.value / gap**2 == pytest.approx(factor(gap), rel=allowed), gap


@settings(max_examples=12)
@given(
    graph=st.sampled_from(["nng", "gabriel"]),
    peaks=st.tuples(st.floats(0.1, 0.9), st.floats(0.1, 0.9)),
    ratio=st.floats(0.2, 5),
)
def test_swapping_a_direct_field_and_its_background_swaps_the_divergences(graph, peaks, ratio):
    first, second = (f"exponential:M={peak},a={a}" for peak, a in zip(peaks, (1, 2), strict=True))
    built = gb.build_graph(graph, POINTS[:12])
    one = gb.build_field(built, first, background=second, variance_ratio=ratio).spectrum
    other = gb.build_field(built, second, background=first, variance_ratio=1 / ratio).spectrum
    assert one.slope(0) == pytest.approx(-other.slope(1), rel=1e-8)
    assert one.cumulant(0.3).real == pytest.approx(other.cumulant(0.7).real, rel=1e-8)


@pytest.mark.parametrize("field", SOLVERS.values(), ids=SOLVERS)
@pytest.mark.parametrize("scale", [1e-2, 1e6])
def test_one_scale_for_all_sensors_is_another_snr(field, scale):
    model = gb.Scenario(points=POINTS, correlation=FIELD, **field)
    scaled = gb.measure("kl", model, snr_db=0, noise_scale=np.full(len(POINTS), scale))
    plain = gb.measure("kl", model, snr_db=-20 * np.log10(scale))
    assert scaled.value == exact.close(plain.value, rel=1e-7)


def test_the_loss_is_that_of_the_field_alone():
    model = gb.Scenario(points=POINTS, correlation=FIELD, graph="mst")
    assert gb.measure("loss", model, **SEEN["both"]).value == gb.measure("loss", model).value


PROCESS = {"points": None, "process": "poisson", "n": 40}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"snr_db": 0, "background_db": 3}, "is the power of a `background`"),
        ({"variance_ratio": 2, "background": USUAL, "background_db": 3}, "needs hidden"),
        ({"snr_db": 0, "noise_scale": SCALE, **PROCESS}, "needs `points`"),
        ({"snr_db": 0, "noise_scale": SCALE[:5]}, "has 5 values, and `points` has 30"),
        ({"snr_db": 0, "noise_scale": "quality"}, "a number for each sensor"),
        ({"snr_db": 0, "noise_scale": np.append(SCALE[1:], 0)}, "not 0; see rows 29"),
        ({"snr_db": 0, "noise_scale": np.append(np.nan, SCALE[1:])}, "not nan; see rows 0"),
        ({"snr_db": 0, "background": USUAL, **PROCESS, "n": 10**7}, "at most 5,000 sensors"),
        ({"snr_db": 0, "background": "exponential", "field": "spde"}, "in the background, "),
    ],
)
def test_senseless_models_are_refused(options, words):
    with pytest.raises(gb.InputError, match=words):
        gb.measure("kl", **{"points": POINTS, "graph": "mst", "correlation": FIELD} | options)


def test_a_scenario_keeps_its_own_copy_of_the_scales():
    scale = SCALE.copy()
    model = gb.Scenario(points=POINTS, graph="mst", correlation=FIELD, noise_scale=scale)
    scale[:] = 1
    assert np.array_equal(model.noise_scale, SCALE)


def test_samples_over_a_hidden_background_have_no_dense_limit():
    model = {"process": "binomial", "n": 6000, "graph": "nng", "correlation": "exponential"}
    drawn = gb.simulate(**model, background="constant", background_db=10, snr_db=0)
    assert drawn.values.var() == pytest.approx(12, rel=0.1)
