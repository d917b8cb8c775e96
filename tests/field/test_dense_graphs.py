"""Graphs whose field needs no iteration, or next to none."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmrfbench as gb
from gmrfbench.field import selection

from independent import twins


@pytest.fixture
def steps(monkeypatch):
    """The directions that the iteration has asked for."""
    asked, direction = [], selection._two_loops
    monkeypatch.setattr(selection, "_two_loops", lambda *a: asked.append(1) or direction(*a))
    return asked


def assert_is_selected(graph, correlation, tolerance=1e-11):
    field = gb.build_field(graph, correlation, snr_db=0)
    q, (i, j) = field.precision().toarray(), graph.edges.T
    c = np.linalg.inv(q)
    assert np.count_nonzero(q) <= len(q) + 2 * len(i)
    assert np.abs(c.diagonal() - 1).max() < tolerance
    assert np.abs(c[i, j] - field.correlation(graph.chords)).max(initial=0) < tolerance
    log_det = np.linalg.slogdet(np.eye(len(c)) + c)[1]
    assert field.spectrum.mean_log() == pytest.approx(log_det / len(c), rel=1e-10)


def is_chordal(n, edges):
    """Dirac: a chordal graph can be taken apart by sensors whose neighbours are a clique."""
    joined, left = {frozenset(edge) for edge in edges}, set(range(n))
    while left:
        for i in sorted(left):
            near = [j for j in left if frozenset((i, j)) in joined]
            if all(frozenset(pair) in joined for pair in itertools.combinations(near, 2)):
                left.remove(i)
                break
        else:
            return False
    return True


@given(seed=st.integers(0, 10**6), n=st.integers(3, 10))
def test_chordal_graphs_are_told_from_all_others(seed, n):
    rng, pairs = np.random.default_rng(seed), np.array(list(itertools.combinations(range(n), 2)))
    for share in (0.2, 0.4, 0.6, 0.8, 0.9):
        graph = gb.build_graph(pairs[rng.random(len(pairs)) < share], twins.uniform(n, seed))
        assert graph._pattern.is_chordal == is_chordal(n, graph.edges.tolist())
        assert_is_selected(graph, "exponential:M=0.95,a=0.3", tolerance=1e-9)


def clusters():
    rng = np.random.default_rng(0)
    sizes = [1, 2, 3, 3, 7, 20, 20, 70]
    return np.vstack([10 * at + rng.random((size, 2)) for at, size in enumerate(sizes)])


@pytest.mark.parametrize("correlation", ["exponential", "exponential:M=1,a=0.2", "constant:M=0"])
@pytest.mark.parametrize(
    ("graph", "points"),
    [
        ("radius:r=1e9", twins.uniform(300)),
        ("radius:r=2", clusters()),
        ("radius:r=30", np.c_[np.random.default_rng(0).permutation(200), np.zeros(200)]),
    ],
    ids=["complete", "cliques", "transect"],
)
def test_a_chordal_graph_takes_no_step(graph, points, correlation, steps):
    assert_is_selected(gb.build_graph(graph, points), correlation)
    assert steps == []


def test_negative_correlations_work_on_a_complete_graph():
    wave = gb.correlation_plugin(name="wave")(lambda r: 0.9 * np.sinc(r))
    assert_is_selected(gb.build_graph("radius:r=99", twins.uniform(30)), wave)


@pytest.mark.parametrize("correlation", ["exponential", "exponential:M=1,a=0.1"])
def test_a_nearly_complete_graph_needs_only_the_check_of_its_start(correlation, steps):
    graph = gb.build_graph("radius:r=10.5", twins.uniform(100))
    assert 20 < 4950 - len(graph.edges) < 500
    assert not graph._pattern.is_chordal
    assert_is_selected(graph, correlation, tolerance=1e-9)
    assert len(steps) == 1


def test_a_function_that_is_no_covariance_between_the_missing_pairs_still_has_its_field():
    graph = gb.build_graph("radius:r=4.5", twins.uniform(30))
    wild = gb.correlation_plugin(name="wild")(lambda r: np.where(r > 4.6, -1, 0.8 * np.exp(-r / 3)))
    assert_is_selected(graph, wild, tolerance=1e-9)


def test_large_cliques_in_any_other_graph_give_its_field():
    graph = gb.build_graph("radius:r=4", twins.uniform(120))
    assert_is_selected(graph, "exponential", tolerance=1e-9)


def test_a_singular_clique_is_named_only_as_far_as_it_is_singular():
    points = np.vstack([[(0, 0), (1e-4, 0), (2e-4, 0)], 5 + twins.uniform(40)])
    edges = np.argwhere(np.tri(43, k=-1))
    with pytest.raises(gb.NoField, match=r"numerically singular: rows [\d, ]*2.* determine each"):
        gb.build_field(gb.build_graph(edges, points), "gaussian:M=1,a=1", snr_db=0)
