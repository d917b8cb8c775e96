"""Theorem 4 of Anandkumar, Tong and Swami, against stored values and mpmath."""

import math

import numpy as np
import pytest

import gmrfbench as gb

from independent.exact import close, correlation, mp, nng_measures, nng_measures_over, reference

OMEGA = 4 * math.pi / 3 + math.sqrt(3) / 2


def limit(g, density=1, ratio=2, name="kl", process="poisson", **more):
    process = f"{process}:density={density}"
    return gb.measure(
        name, process=process, graph="nng", correlation=g, variance_ratio=ratio, **more
    )


def assert_exact(g, exact, density, ratio, **hints):
    for name, expected in nng_measures(exact, density, ratio, **hints).items():
        assert limit(g, density, ratio, name).value == close(expected), name


@pytest.mark.parametrize("process", ["poisson", "binomial"])
@pytest.mark.parametrize("row", reference("nng_exponent"))
def test_reference_values(row, process):
    result = limit(row["correlation"], row["density"], row["variance_ratio"], process=process)
    assert (result.value, result.method, result.stderr) == (close(row["kl"]), "limit", 0)


@pytest.mark.parametrize(
    ("g", "density", "ratio", "kinks"),
    [
        ("exponential:M=1e-6,a=1", 1, 1, ()),
        ("exponential:M=0.999,a=0.01", 1, 1e-15, ()),
        ("exponential:M=0.5,a=0.5", 1, 1e15, ()),
        ("exponential:M=0.01,a=0.5", 1, 1 + 1e-9, ()),
        ("exponential:M=0.999999999999,a=1", 1, 2, (1e-12, 1e-6)),
        ("exponential:M=0.9,a=1e-12", 1, 1, ()),
        ("exponential:M=0.9,a=1e8", 1, 1, (1e-8, 1e-7, 1e-6)),
        ("exponential:M=0.9,a=1e50", 1, 1, (1e-50, 1e-49, 1e-48)),
        ("exponential:M=0.9,a=1", 1e-60, 1, (1, 10, 100)),
        ("exponential:M=0.9,a=1", 1e60, 1, ()),
        ("gaussian:M=0.999999,a=2", 3, 0.5, (1e-3,)),
        ("rational:M=0.9,a=2,p=50", 1, 1, (0.4, 0.5, 0.6)),
        ("rational:M=0.9,a=2,p=0.1", 1, 1, ()),
        ("spherical:M=0.9,a=0.7", 1, 1, (1 / 0.7,)),
        ("spherical:M=0.9,a=3", 1, 1, (1 / 3,)),
        ("spherical:M=0.5,a=1234.5", 0.01, 1, (1 / 1234.5,)),
        ("matern:M=0.95,alpha=2,nu=2.5", 1, 1, ()),
    ],
)
def test_other_parameters(g, density, ratio, kinks):
    assert_exact(g, correlation(g), density, ratio, kinks=kinks)


@pytest.mark.parametrize(
    ("g", "density", "order", "kinks"),
    [
        ("exponential:M=1,a=0.5", 1, 1, ()),
        ("exponential:M=1,a=1e-9", 1, 1, ()),
        ("exponential:M=1,a=1", 1e-60, 1, (1, 10, 100)),
        ("exponential:M=1,a=1e50", 1, 1, (1e-50, 1e-49, 1e-48)),
        ("spherical:M=1,a=2", 1, 1, (0.5,)),
        ("rational:M=1,a=1,p=0.2", 1, 0.2, ()),
        ("rational:M=1,a=1,p=1.5", 4, 1.5, ()),
        ("rational:M=1,a=1,p=1.9", 1, 1.9, ()),
        ("matern:M=1,alpha=1,nu=0.75", 1, 1.5, ()),
    ],
)
def test_no_nugget_below_order_two(g, density, order, kinks):
    assert_exact(g, correlation(g), density, 1, kinks=kinks, stretch=2 / (2 - mp.mpf(order)))


@pytest.mark.parametrize("nu", [0.95, 0.99, 0.9999])
def test_no_nugget_just_below_order_two(nu):
    """Here 1 - g is no pure power at any length that a double can hold."""
    nu = mp.mpf(nu)

    def complement(r):
        q = r**2 / 4
        rough = mp.gamma(1 - nu) / mp.gamma(1 + nu) * q**nu * mp.hyp0f1(1 + nu, q)
        return rough - q / (1 - nu) * mp.hyp1f2(1, 2, 2 - nu, q)

    hints = {"stretch": 1 / (1 - nu), "kinks": (1e-300, 1e-30, 1e-3), "complement": complement}
    assert_exact(f"matern:alpha=1,nu={float(nu)}", lambda r: 1 - complement(r), 1, 1, **hints)


@pytest.mark.parametrize("peak", [0.9, 1])
@pytest.mark.parametrize("power", [0.5, 1, 1.5])
def test_a_plugin_that_declares_no_complement_or_order(peak, power):
    @gb.correlation_plugin()
    def stable(r):
        return peak * np.exp(-(r**power))

    stretch = 2 / (2 - mp.mpf(power))
    assert_exact(stable, lambda r: peak * mp.exp(-(r**power)), 1, 1, stretch=stretch)


@pytest.mark.parametrize(
    ("numpy", "exact", "kinks"),
    [
        (lambda r: 0.8 * (r < 0.7), lambda r: mp.mpf(0.8) * (r < 0.7), (0.7,)),
        (lambda r: 0.9 * np.cos(3 * r), lambda r: 0.9 * mp.cos(3 * r), (1, 2, 3)),
    ],
    ids=["jump", "negative"],
)
def test_a_plugin_with_an_awkward_shape(numpy, exact, kinks):
    assert_exact(gb.correlation_plugin(name="awkward")(numpy), exact, 1, 1, kinks=kinks)


@gb.correlation_plugin()
def undeclared_cauchy(r):
    return 1 / (1 + r**2)


@gb.correlation_plugin()
def undeclared_bessel(r):
    return gb.correlation("bessel:alpha=1")(r)


SMOOTH = ["bessel:alpha=1", "gaussian:M=1", "rational:M=1,p=3", "matern:nu=1.5"]


@pytest.mark.parametrize("n", [None, 300])
@pytest.mark.parametrize("g", [*SMOOTH, undeclared_cauchy, undeclared_bessel], ids=str)
def test_no_nugget_makes_a_smooth_fields_kl_infinite(g, n):
    result = limit(g, n=n)
    assert result.value == math.inf
    assert "nugget" in result.notes[0]


@pytest.mark.parametrize(
    ("g", "square"),
    [
        ("gaussian:M=1,a=1", lambda r: -mp.expm1(-2 * r**2)),
        (undeclared_cauchy, lambda r: r**2 * (2 + r**2) / (1 + r**2) ** 2),
        ("rational:M=1,a=1,p=50", lambda r: r**50 * (2 + r**50) / (1 + r**50) ** 2),
    ],
    ids=["gaussian", "undeclared", "steep"],
)
def test_but_its_reverse_kl_is_finite(g, square):
    def term(r):
        edges = mp.pi * r * (2 * mp.exp(-mp.pi * r**2) - mp.exp(-OMEGA * r**2))
        return -mp.log(square(r)) * edges / 2

    with mp.workdps(20):
        expected = mp.quad(term, [0, 0.8, 1, 1.2, 5])
    assert limit(g, ratio=1, name="reverse-kl").value == close(expected)


def test_no_nugget_withholds_a_rough_fields_standard_error():
    simulated = limit("exponential:M=1,a=1", n=2000)
    assert (simulated.stderr, simulated.interval) == (None, None)
    assert "infinite variance" in simulated.notes[-1]
    assert simulated.value == close(limit("exponential:M=1,a=1").value, rel=0.1)
    assert limit("exponential:M=1,a=1", n=2000, name="reverse-kl").stderr > 0


def test_perfect_correlation_is_refused():
    with pytest.raises(gb.NoField, match="nugget"):
        limit("constant:M=1")


@pytest.mark.parametrize("density", [1e-60, 1, 1e60])
@pytest.mark.parametrize("ratio", [0.1, 1, 50])
@pytest.mark.parametrize("peak", [0, 1e-6, 0.5, 0.999])
def test_corollary_of_constant_correlation(peak, ratio, density):
    square, k = mp.mpf(peak) ** 2, mp.mpf(ratio)
    f = mp.log(1 - square) + 2 * square / (k * (1 - square))
    expected = (mp.log(k) + 1 / k - 1 + (1 - mp.pi / (2 * OMEGA)) * f) / 2
    assert limit(f"constant:M={peak}", density, ratio).value == close(expected)


@pytest.mark.parametrize("density", [1e-20, 0.3, 1e20])
def test_density_only_rescales_the_decay(density):
    scaled = limit(f"exponential:M=0.7,a={2 * math.sqrt(density)}", density)
    assert scaled.value == close(limit("exponential:M=0.7,a=2").value, rel=1e-13)


def test_a_measure_that_is_no_sum_over_edges_is_simulated():
    assert limit("exponential", name="bhattacharyya", replicates=2).method == "simulated"


@pytest.mark.parametrize("row", [row for row in reference("background60") if "process" in row])
def test_reference_values_over_a_background(row):
    result = gb.measure("kl", **{key: row[key] for key in row if key != "kl"})
    assert (result.value, result.method) == (close(row["kl"]), "limit")


NUGGET, ROUGH, SMOOTH = "exponential:M=0.6,a=1", "exponential:M=1,a=0.7", "gaussian:M=1,a=1.5"


@pytest.mark.parametrize(
    ("g", "usual", "infinite"),
    [
        ("rational:M=0.9,a=2,p=2", NUGGET, None),
        (ROUGH, NUGGET, None),
        (NUGGET, ROUGH, None),
        (SMOOTH, ROUGH, None),
        (ROUGH, SMOOTH, None),
        (SMOOTH, "gaussian:M=1,a=0.5", None),
        (SMOOTH, NUGGET, "kl"),
        (NUGGET, SMOOTH, "reverse-kl"),
    ],
)
def test_only_the_difference_in_smoothness_from_a_background_can_diverge(g, usual, infinite):
    exact = nng_measures_over(correlation(g), correlation(usual), 2, 1.5, stretch=2)
    for name, integral in exact.items():
        value = limit(g, 2, 1.5, name, background=usual).value
        assert value == (math.inf if name == infinite else close(integral())), name
        if name == infinite:
            assert limit(g, 2, 1.5, name, background=usual, n=100).value == math.inf


@pytest.mark.parametrize("name", ["kl", "reverse-kl"])
@pytest.mark.parametrize(
    ("g", "usual"), [("exponential:M=0.9,a=0.3", NUGGET), (SMOOTH, "gaussian:M=1,a=2")]
)
def test_the_limit_over_a_background_agrees_with_simulation(g, usual, name):
    simulated = limit(g, 2, 1.5, name, background=usual, n=20_000, replicates=16)
    exact = limit(g, 2, 1.5, name, background=usual).value
    assert abs(simulated.value - exact) < 4 * simulated.stderr < 0.02 * exact


def test_a_limit_that_knows_no_background_is_not_asked():
    model = {"process": "lattice", "graph": "grid", "correlation": "exponential", "replicates": 1}
    assert gb.measure("kl", **model, variance_ratio=2).method == "limit"
    assert gb.measure("kl", **model, variance_ratio=2, background=NUGGET).method == "simulated"
