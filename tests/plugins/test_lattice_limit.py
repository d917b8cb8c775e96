"""Sung, Poor and Yu's Theorems 1 and 2, against stored values, mpmath and a plain double sum."""

import math
import subprocess
import sys

import numpy as np
import pytest

import gmrfbench as gb

from independent.exact import close, correlation, lattice, mp, reference

RHOS = [1e-6, 0.05, 0.5, 0.93, 0.94, 0.999, 1 - 1e-12]


def limit(name, g, spacing=1, **observation):
    process = f"lattice:spacing={spacing}"
    result = gb.measure(name, process=process, graph="grid", correlation=g, **observation)
    assert result.method == "limit"
    return result.value


def assert_exact(g, rho, spacing=1, **observation):
    for name, expected in lattice(rho).measures(**observation).items():
        assert limit(name, g, spacing, **observation) == close(expected), name


@pytest.mark.parametrize("row", reference("sfcar"))
def test_reference_values(row):
    rates = gb.sfcar.rates(row["rho"], row["snr_db"])
    for name in ("kl", "mi"):
        assert getattr(rates, name) == close(row[name])
        assert limit(name, f"constant:M={row['rho']}", snr_db=row["snr_db"]) == close(row[name])
    assert math.exp(gb.sfcar.log_gap_of_rho(row["rho"])) == close(row["one_minus_4zeta"])


@pytest.mark.parametrize("snr_db", [-150, -3, 150])
@pytest.mark.parametrize("rho", RHOS)
def test_hidden_observation(rho, snr_db):
    assert_exact(f"constant:M={rho}", rho, snr_db=snr_db)


@pytest.mark.parametrize(
    ("rho", "ratio"),
    [(rho, 1) for rho in RHOS] + [(1e-6, 1 + 1e-7), (0.1, 1e-15), (0.999, 1e-15), (0.7, 1e15)],
)
def test_direct_observation(rho, ratio):
    assert_exact(f"constant:M={rho}", rho, variance_ratio=ratio)


@pytest.mark.parametrize("observation", [{"snr_db": 10}, {"variance_ratio": 2}], ids=str)
@pytest.mark.parametrize("spacing", [1e-10, 0.3])
def test_a_correlation_that_rounds_to_one(spacing, observation):
    g = "bessel:M=1,alpha=1"
    assert_exact(g, correlation(g)(spacing), spacing, **observation)


@pytest.mark.parametrize("zeta", [-0.24, 0.01, 0.2])
def test_the_papers_double_integrals(zeta):
    cosines = np.cos(2 * np.pi * np.arange(128) / 128)
    c = 1 / (1 - 2 * zeta * np.add.outer(cosines, cosines))
    c /= c.mean()
    g = gb.correlation_plugin(name="signed")(lambda r: (c * cosines).mean())
    assert limit("mi", g, snr_db=0) == close(np.log1p(c).mean() / 2)
    assert limit("kl", g, snr_db=0) == close((np.log1p(c) - c / (1 + c)).mean() / 2)


def test_independent_sensors_of_equal_variance_tell_nothing():
    for name in ("kl", "reverse-kl", "bhattacharyya", "chernoff"):
        assert limit(name, "constant:M=0", variance_ratio=1) == 0


def test_perfect_correlation_is_refused():
    with pytest.raises(gb.NoField, match="nugget"):
        limit("kl", "constant:M=1", snr_db=0)


@pytest.mark.parametrize("zeta", [1e-14, 2e-10, 3e-10, 1e-6, 0.1, 0.24, 0.25 - 1e-15])
def test_zeta_and_rho(zeta):
    power = 2 / mp.pi * mp.ellipk((4 * mp.mpf(zeta)) ** 2)
    rho = (power - 1) / (4 * zeta * power)
    assert gb.sfcar.rho_of_zeta(zeta) == close(rho, rel=1e-13)
    assert gb.sfcar.zeta_of_rho(float(rho)) == close(zeta, rel=1e-13)


@pytest.mark.parametrize("rho", RHOS)
def test_log_gap(rho):
    assert gb.sfcar.log_gap_of_rho(rho) == close(-lattice(rho).depth, rel=1e-13)


def test_sfcar_can_be_the_first_name_that_a_script_uses():
    subprocess.run([sys.executable, "-c", "import gmrfbench; gmrfbench.sfcar.rates"], check=True)


def test_the_maps_keep_their_ends():
    assert gb.sfcar.rho_of_zeta([0, 0.25]).tolist() == [0, 1]
    assert gb.sfcar.zeta_of_rho([0, 1]).tolist() == [0, 0.25]
    assert gb.sfcar.log_gap_of_rho([0, 1]).tolist() == [0, -math.inf]
    assert gb.sfcar.rho_of_spacing(0, 3) == 1
    assert gb.sfcar.spacing_of_rho(1, 3) == 0


@pytest.mark.parametrize("rho", [1e-300, *RHOS])
def test_spacing_and_rho(rho):
    spacing = float(gb.sfcar.spacing_of_rho(rho, 7))
    reached = correlation("bessel:M=1,alpha=7")(spacing)
    assert float(reached) == close(rho, rel=1e-12)
    assert float(1 - reached) == close(1 - rho, rel=1e-12)
    assert gb.sfcar.rho_of_spacing(spacing, 7) == close(rho, rel=1e-12)


@pytest.mark.parametrize("rho", [1e-6, 0.5, 0.999])
def test_high_snr_law(rho):
    law, exact = gb.sfcar.high_snr_rates(rho, 150), lattice(rho).measures(snr_db=150)
    assert (law.kl, law.mi) == (close(exact["kl"]), close(exact["mi"]))


@pytest.mark.parametrize("rho", [1e-6, 0.5, 0.94, 0.995])
def test_low_snr_law(rho):
    field = lattice(rho)
    step = field.gap * 1e-20
    mean_square = (field.green(0) - field.green(step)) / step / field.power**2
    law = gb.sfcar.low_snr_rates(rho, -100)
    assert (law.kl, law.mi) == (close(mean_square / 4 * 1e-20), close(1e-10 / 2))


def test_the_low_snr_law_is_approached():
    ratios = np.divide(gb.sfcar.rates(0.5, [-100, -150]), gb.sfcar.low_snr_rates(0.5, [-100, -150]))
    assert np.abs(ratios - 1).max() < 1e-8


def test_a_low_snr_constant_beyond_doubles_is_infinite():
    assert gb.sfcar.low_snr_rates(0.999, -150).kl == math.inf


@pytest.mark.parametrize("name", ["rates", "high_snr_rates", "low_snr_rates"])
def test_arrays_broadcast(name):
    function = getattr(gb.sfcar, name)
    grid = function([[0.1], [0.7]], [-10, 0, 10])
    assert grid.kl.shape == grid.mi.shape == (2, 3)
    assert (grid.kl[1, 2], grid.mi[1, 2]) == tuple(map(close, function(0.7, 10)))
    assert function([], 0).kl.shape == (0,)
    with pytest.raises(gb.InputError, match="broadcast"):
        function([0.1, 0.7], [-10, 0, 10])


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("rates", (1, 0), "rho"),
        ("rates", ([0.5, math.nan], 0), "rho"),
        ("rates", ("strong", 0), "rho"),
        ("rates", (0.5, 151), "snr_db"),
        ("rho_of_zeta", (0.26,), "zeta"),
        ("zeta_of_rho", (-0.1,), "rho"),
        ("rho_of_spacing", (-1, 1), "distances"),
        ("rho_of_spacing", (1, -1), "alpha"),
        ("spacing_of_rho", (0, 1), "rho"),
        ("spacing_of_rho", (0.5, 0), "alpha"),
    ],
)
def test_refusals(name, arguments, cause):
    with pytest.raises(gb.InputError, match=cause):
        getattr(gb.sfcar, name)(*arguments)
