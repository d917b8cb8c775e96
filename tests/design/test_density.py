"""The optimal density, against stored values and a search that tries every array."""

import numpy as np
import pytest
from scipy.special import k1

import gmrfbench as gb

from independent.exact import close, reference


@pytest.mark.parametrize("row", reference("optimal_density"))
def test_reference_values(row, cli):
    command = "density --energy {energy} --alpha {alpha} --measure {measure} --json".format(**row)
    best = cli(command).json
    assert (best["n"], best["density"]) == (row["n"], row["density"])
    assert best["total"] == close(row["total"], rel=1e-9)


def every_total(energy, alpha, measure, L=1, beta=1, E0=0.1, nu=2, most=3000):
    """Return the affordable n and their totals. Hops are counted ring by ring."""
    n = np.arange(1, most + 1)
    hops = np.cumsum([4 * (2 * np.arange(k, 2 * k).sum() + k) for k in n])
    sensors, x = (2 * n + 1) ** 2, alpha * L / n
    snr = beta * (energy - hops * E0 * (L / n) ** nu) / sensors
    kept = snr > 0
    rates = gb.sfcar.rates((x * k1(x))[kept], 10 * np.log10(snr[kept]))
    return n[kept], sensors[kept] * getattr(rates, measure)


@pytest.mark.parametrize("measure", ["kl", "mi"])
@pytest.mark.parametrize(
    "budget",
    [
        {"energy": 80, "alpha": 3, "L": 2.5, "beta": 4, "E0": 0.02},
        {"energy": 5, "alpha": 40, "L": 0.1, "beta": 0.05, "E0": 1},
        {"energy": 1000, "alpha": 600, "beta": 2000},  # the best n is in the hundreds
        {"energy": 300, "alpha": 200, "L": 3, "beta": 30, "nu": 2.5},
        {"energy": 20, "alpha": 5, "L": 10, "nu": 4},  # only dense arrays are affordable
        {"energy": 9, "alpha": 300, "E0": 0},
        {"energy": 1.21, "alpha": 10},  # only n = 1 is affordable
    ],
    ids=str,
)
def test_against_an_exhaustive_search(budget, measure):
    n, totals = every_total(measure=measure, **budget)
    best = gb.density(measure=measure, **budget)
    assert (best.n, best.total) == (n[totals.argmax()], close(totals.max(), rel=1e-9))
    assert best.notes == ()
    assert best.density == close((2 * best.n + 1) ** 2 / (2 * budget.get("L", 1)) ** 2)
    assert best.sensing_energy + best.communication_energy == close(budget["energy"])
    snr = budget.get("beta", 1) * best.sensing_energy / best.sensors
    assert 10 ** (best.snr_db / 10) == close(snr)
    shared, in_curve, in_search = np.intersect1d(best.curve.n, n, return_indices=True)
    assert shared[0] == n[0]
    np.testing.assert_allclose(best.curve.total[in_curve], totals[in_search], rtol=1e-7)


def test_any_correlation_and_measure():
    best = gb.density(energy=50, correlation="exponential:M=0.9,a=4", measure="chernoff")

    def total(n):
        snr = (50 - 0.2 * (n + 1) * (2 * n + 1) / n) / (2 * n + 1) ** 2
        model = {"graph": "grid", "correlation": best.correlation, "snr_db": 10 * np.log10(snr)}
        each = gb.measure("chernoff", process=f"lattice:spacing={1 / n}", **model)
        return (2 * n + 1) ** 2 * each.value

    totals = [total(n) for n in range(1, 30)]
    assert (best.n, best.total) == (1 + np.argmax(totals), close(max(totals)))


@pytest.mark.parametrize("energy", [50, 0.01, 1e-9])
def test_a_total_that_never_falls_is_no_optimum(energy):
    """With less energy the total is flat to rounding, and then the SNR too low to compute."""
    best = gb.density(energy=energy, correlation="constant:M=0", measure="mi", E0=0)
    assert "no optimum" in best.notes[0]
    assert best.total == close(energy / 2, rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--energy 1 --alpha 10", "must exceed 1.2"),
        ("--energy 0 --alpha 10", "energy"),
        ("--energy nan --alpha 10", "energy"),
        ("--energy 1e15 --beta 1e15 --alpha 10", "at most"),
        ("--energy 50", "exactly one"),
        ("--energy 50 --alpha 10 --correlation bessel", "exactly one"),
        ("--energy 50 --alpha -1", "alpha"),
        ("--energy 50 --alpha 0", "perfectly"),
        ("--energy 50 --alpha 10 --L 0", "L must"),
        ("--energy 50 --alpha 10 --beta -2", "beta"),
        ("--energy 50 --alpha 10 --E0 -1", "E0"),
        ("--energy 50 --alpha 10 --nu 1.9", "nu"),
        ("--energy 50 --alpha 10 --measure chernof", "chernoff"),
    ],
)
def test_refusals(arguments, cause, cli):
    assert cause in cli("density", arguments).refusal


def test_the_summary_names_the_lattice_and_its_spacing(cli):
    lines = cli("density --energy 200 --alpha 10").out.splitlines()
    assert lines[0] == "best: 9 x 9 sensors, 20.25 per unit area"
    assert lines[2].split()[:2] == ["spacing", "0.25"]
    spelt_out = "--process lattice --graph grid --routing shortest-path"
    assert cli("density --energy 200 --alpha 10", spelt_out).out.splitlines() == lines


def test_another_routing_on_the_lattice_against_every_array():
    best = gb.density(energy=100, alpha=10, routing="direct", measure="mi")

    def total(rings):
        points = (np.indices((2 * rings + 1,) * 2).reshape(2, -1).T - rings) / rings
        snr = (100 - 0.1 * (points**2).sum()) / len(points)
        model = {"graph": "grid", "correlation": "bessel:alpha=10", "snr_db": 10 * np.log10(snr)}
        return len(points) * gb.measure("mi", points=points, **model).value

    totals = [total(rings) for rings in range(1, 10)]
    assert (best.n, best.total) == (1 + np.argmax(totals), close(max(totals)))
    assert best.spacing == close(1 / best.n) and 1 < best.n < 9


def test_independent_random_sensors_against_the_closed_form():
    """With direct routing from the middle of a square, a sensor's mean d^2 is about 2 L^2 / 3."""
    best = gb.density(
        energy=400, correlation="constant:M=0", process="poisson", routing="direct", E0=1.5
    )
    sensors = np.arange(2, 399)
    snr = (400 - sensors) / sensors
    totals = sensors * (np.log1p(snr) - snr / (1 + snr)) / 2
    assert best.total == close(totals.max(), 0.02)
    assert best.sensors == pytest.approx(sensors[totals.argmax()], rel=0.25)
    assert best.n is None and best.density == close(best.sensors / 4)
    assert best.sensing_energy + best.communication_energy == close(400)


@pytest.mark.parametrize(
    ("process", "graph", "routing"),
    [("poisson", "nng", "fusion"), ("thomas", "mst", "shortest-path")],
)
def test_a_random_networks_total_is_that_of_fresh_layouts(process, graph, routing):
    model = {"graph": graph, "correlation": "bessel:alpha=10"}
    best = gb.density(energy=150, process=process, routing=routing, replicates=16, **model)
    fresh = gb.Scenario(n=best.sensors, window="square", snr_db=best.snr_db, seed=9, **best.model)
    assert best.total == close(best.sensors * gb.measure("kl", fresh, replicates=64).value, 0.03)
    assert best.curve.total[-1] < 0.9 * best.total and best.stderr > 0


def test_a_simulated_search_says_where_it_stopped_and_refuses_what_it_cannot_fuse(cli):
    words = "density --energy 50 --alpha 10 --process poisson --replicates 2"
    assert "no optimum" in cli(words, "--max-sensors 5").err
    assert "fusion needs a graph" in cli(words, "--routing fusion").refusal
    assert "without cycles" in cli(words, "--routing fusion --graph delaunay").refusal


def test_notes_on_what_was_left_unused(cli):
    assert "no effect" in cli("density --energy 50 --alpha 10 --max-sensors 9").err
    rich = "density --energy 1e15 --beta 1e15 --alpha 10 --routing direct --max-sensors 9"
    assert "some of the budget is left" in cli(rich).err
