"""Every built-in correlation, its complement and its order, against mpmath."""

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.registry import registry

from independent.exact import SHAPES, close, correlation, mp

# Rates are powers of two, so that rate * r is exact and both sides see the same argument.
SHAPED = [
    "exponential:M={},a=0.5",
    "gaussian:M={},a=0.03125",
    "spherical:M={},a=0.5",
    "rational:M={},a=2,p=0.3",
    "rational:M={},a=2,p=2",
    "rational:M={},a=1,p=7.5",
    "bessel:M={},alpha=1",
    *(f"matern:M={{}},alpha=1,nu={nu}" for nu in (0.05, 0.5, 0.999, 1, 2.5, 24.7)),
]
DISTANCES = [0, 1e-15, 1e-8, 1e-4, 0.01, 0.1, 0.4, 0.9, 1.999999, 2, 2.000001, 3.7, 11, 90, 600]


def assert_exact(selector, distances, rel):
    g, exact = gb.correlation(selector), correlation(selector)
    for r, value, complement in zip(distances, g(distances), g.complement(distances), strict=True):
        with mp.workdps(130 if 0 < r < 0.01 else 40):
            expected = exact(r)
            assert (value, complement) == (close(expected, rel), close(1 - expected, rel)), r


def test_every_built_in_is_covered():
    built_in = {
        name
        for name in registry().names("correlation")
        if gb.correlation(name).plugin.function.__module__.startswith("gmrfbench.")
    }
    assert built_in == set(SHAPES) == {"constant", *(each.split(":")[0] for each in SHAPED)}


@pytest.mark.parametrize("peak", [1, 0.3])
@pytest.mark.parametrize("selector", ["constant:M={}", *SHAPED])
def test_values_and_complements(selector, peak):
    assert_exact(selector.format(peak), DISTANCES, rel=1e-12)


def test_bessel_to_thirteen_digits():
    rng = np.random.default_rng(0)
    distances = [*np.geomspace(1e-20, 700, 60), *rng.uniform(1, 6, 30), *np.nextafter(2, [0, 3])]
    assert_exact("bessel:M=1,alpha=1", distances, rel=1e-13)


@pytest.mark.parametrize("selector", SHAPED)
def test_the_declared_order(selector):
    exact = correlation(selector.format(1))
    with mp.workdps(330 if "rational" in selector else 100):
        slope = mp.log((1 - exact(1e-39)) / (1 - exact(1e-40)), 10)
    # r^2 log r, at nu = 1, is still 0.01 short of 2 there.
    assert gb.correlation(selector.format(1)).order == pytest.approx(float(slope), abs=0.015)


@pytest.mark.parametrize("selector", SHAPED)
def test_extreme_distances(selector):
    g, distances = gb.correlation(selector.format(1)), [0, 5e-324, 1e-300, 1e150, 1e300]
    np.testing.assert_allclose(g(distances), [1, 1, 1, 0, 0], rtol=0, atol=1e-13)
    np.testing.assert_allclose(g.complement(distances), [0, 0, 0, 1, 1], rtol=0, atol=1e-13)


@pytest.mark.parametrize("selector", SHAPED)
def test_long_arrays_agree_with_short_ones(selector):
    """Long arrays take the vectorised and threaded paths."""
    g, distances = gb.correlation(selector.format(0.7)), np.linspace(0, 9, 150_003)
    singly = [float(g(r)) for r in distances[::5000]]
    np.testing.assert_allclose(g(distances.reshape(3, -1)).ravel()[::5000], singly, rtol=1e-14)
