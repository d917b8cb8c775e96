import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gmrfbench as gb

from independent import twins

NNG = {"graph": "nng", "correlation": "exponential:M=0.9,a=1"}


@pytest.mark.parametrize("process", ["poisson", "binomial:density=4"])
@pytest.mark.parametrize("name", ["kl", "reverse-kl"])
def test_the_simulated_exponent_agrees_with_theorem_4(process, name):
    model = NNG | {"process": process, "variance_ratio": 1}
    limit, simulated = gb.measure(name, **model), gb.measure(name, n=10**6, **model)
    assert (limit.method, simulated.method, simulated.window) == ("limit", "simulated", "torus")
    assert abs(simulated.value - limit.value) < 4 * simulated.stderr < 0.01 * limit.value


@pytest.mark.parametrize(("n", "replicates"), [(500, None), (1000, 4), (70_000, None)])
@pytest.mark.slow
def test_the_interval_covers_95_times_in_100(n, replicates):
    model = NNG | {"process": "poisson", "variance_ratio": 1}
    limit = gb.measure("kl", **model).value
    results = [gb.measure("kl", n=n, replicates=replicates, seed=s, **model) for s in range(200)]
    covered = sum(result.interval[0] < limit < result.interval[1] for result in results)
    assert stats.binomtest(covered, 200, 0.95).pvalue > 0.01


def test_the_standard_error_is_honest_for_hidden_observation():
    model = NNG | {"process": "thomas", "snr_db": 0, "n": 70_000}
    results = [gb.measure("mi", seed=seed, **model) for seed in range(60)]
    stated = np.sqrt(np.mean([result.stderr**2 for result in results]))
    assert np.std([result.value for result in results], ddof=1) == pytest.approx(stated, rel=0.25)


def test_a_limit_without_a_closed_form_is_simulated():
    result = gb.measure("chernoff", process="poisson", variance_ratio=2, **NNG)
    assert result.method == "simulated"
    assert result.stderr > 0
    assert "no closed form" in result.notes[-1]


@pytest.mark.parametrize("n", [None, 500])
@pytest.mark.parametrize("graph", ["nng", "delaunay"])
def test_an_infinite_kl_is_never_a_finite_number(graph, n):
    model = {"graph": graph, "correlation": "bessel", "variance_ratio": 2, "n": n}
    result = gb.measure("kl", process="thomas", **model)
    assert result.value == np.inf
    assert "nugget" in result.notes[0]


def test_a_separation_or_another_measure_is_finite_without_a_nugget():
    model = {"graph": "nng", "correlation": "bessel", "variance_ratio": 2, "n": 500}
    assert 0 < gb.measure("kl", process="hardcore", **model).stderr < 0.1
    assert 0 < gb.measure("chernoff", process="poisson", **model).stderr < 0.1


@pytest.mark.parametrize("graph", ["nng", "mst", "knn:k=3", "radius", "gabriel", "delaunay"])
@given(seed=st.integers(0, 99), unit=st.sampled_from([1e-3, 0.3048, 50]), tied=st.booleans())
def test_no_value_changes_with_row_order_unit_or_offset(graph, seed, unit, tied):
    points = np.unique(np.round(twins.uniform(25, seed), 0 if tied else 9), axis=0)
    moved = np.random.default_rng(seed).permutation(points) * unit + 77
    for plain, rescaled in (
        ("matern:M=0.9,alpha=2", f"matern:M=0.9,alpha={2 / unit}"),
        ("bessel",) * 2,
    ):
        expected = gb.measure("kl", points=points, graph=graph, correlation=plain, snr_db=0)
        found = gb.measure("kl", points=moved, graph=graph, correlation=rescaled, snr_db=0)
        assert found.value == pytest.approx(expected.value, rel=1e-8)


@pytest.mark.parametrize(("graph", "n"), [("nng", 200_000), ("mst", 200_000), ("gabriel", 5000)])
def test_the_same_seed_gives_the_same_bits_on_any_number_of_threads(graph, n):
    model = {"process": "thomas", "n": n, "graph": graph, "correlation": "exponential", "snr_db": 0}
    found = []
    for threads in (1, 2, 5):
        gb.set_threads(threads)
        found.append(
            (gb.measure("kl", replicates=2, **model), hash(gb.simulate(**model).values.tobytes()))
        )
    assert found[0] == found[1] == found[2]
    assert gb.measure("kl", replicates=2, seed=1, **model).value != found[0][0].value


def test_the_loss_is_the_divergence_from_the_full_field():
    points, correlation, losses = twins.clustered(50), "exponential:M=0.9,a=0.5", []
    full = gb.correlation(correlation)(gb.Layout(points).distance_matrix())
    np.fill_diagonal(full, 1)
    for graph in ("nng", "mst", "relative", "gabriel", "delaunay", "radius:r=99"):
        q = gb.build_field(gb.build_graph(graph, points), correlation, snr_db=0).precision()
        divergence = (np.trace(q @ full) - 50 - np.linalg.slogdet(q @ full)[1]) / 100
        losses.append(gb.measure("loss", points=points, graph=graph, correlation=correlation).value)
        assert losses[-1] == pytest.approx(divergence, abs=1e-9)
    assert all(sparser >= denser for sparser, denser in itertools.pairwise(losses))
    assert losses[-1] < 1e-9


@pytest.mark.parametrize(("rate", "words"), [(50, "near 0"), (1e-5, "near 0.5")])
def test_a_range_far_off_the_layout_gets_a_note(rate, words):
    model = {"points": 50 * twins.lattice(4), "graph": "grid", "snr_db": 0}
    assert words in gb.measure("kl", correlation=f"exponential:a={rate}", **model).notes[0]
    scaled = gb.measure("kl", correlation="exponential", **model)
    assert (scaled.notes, scaled.model["correlation"]) == ((), "exponential:M=0.5,a=0.01")


@pytest.mark.parametrize("n", [None, 1000])
def test_a_few_close_pairs_do_not_silence_that_note(n):
    model = {"graph": "nng", "correlation": "exponential:a=0.5", "variance_ratio": 2, "n": n}
    assert "near 0" in gb.measure("kl", process="poisson:density=0.0004", **model).notes[0]
