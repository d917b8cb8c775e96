"""A background and unequal noise, on every solver."""

import numpy as np
import pytest
from scipy import stats

import gmrfbench as gb

from independent import exact, hypotheses, twins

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
        assert gb.measure(name, model).value == pytest.approx(value, rel=1e-8), name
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
