"""The patches that guide covariance selection, against their definition in dense algebra."""

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.field import selection

from independent import twins


def target_of(graph, correlation):
    return np.append(np.ones(graph.nodes), gb.correlation(correlation)(graph.chords))


@pytest.mark.parametrize(
    ("graph", "n"), [("radius:r=100", 7), ("delaunay", 40), ("knn:k=9", 25), ("relative", 30)]
)
def test_each_row_whitens_its_product_among_those_of_its_patch(graph, n):
    graph = gb.build_graph(graph, twins.uniform(n))
    target = target_of(graph, "exponential:M=0.9")
    patches = graph._pattern.patches(target)
    whitening, guess = twins.patches(graph, target)
    assert patches.guess == pytest.approx(guess, rel=1e-10)
    gradient = np.random.default_rng(0).standard_normal(len(target))
    step = whitening.T @ whitening @ gradient * np.where(np.arange(len(target)) < n, 2, 1)
    assert patches.precondition(gradient) == pytest.approx(step, rel=1e-9)


def test_on_a_triangle_they_give_the_field_and_newtons_step():
    graph = gb.build_graph("delaunay", twins.uniform(3))
    target, nudge = target_of(graph, "exponential"), np.random.default_rng(0).standard_normal(6)
    patches = graph._pattern.patches(target)
    q, moved = (selection.as_dense(3, graph.edges, values) for values in (patches.guess, nudge))
    assert q == pytest.approx(np.linalg.inv(selection.as_dense(3, graph.edges, target)))
    step = selection.as_dense(3, graph.edges, patches.precondition(nudge))
    assert step == pytest.approx(q @ moved @ q)


@pytest.mark.parametrize(
    ("correlation", "most"), [("exponential:M=0.5", 15), ("exponential:M=1", 40)]
)
def test_they_leave_a_triangulation_few_steps(correlation, most, monkeypatch):
    steps, direction = [], selection._two_loops
    monkeypatch.setattr(selection, "_two_loops", lambda *a: steps.append(1) or direction(*a))
    graph = gb.build_graph("delaunay", twins.uniform(2500))
    field = gb.build_field(graph, f"{correlation},a=0.5", snr_db=0)
    c = np.linalg.inv(field.precision().toarray())
    assert c[tuple(graph.edges.T)] == pytest.approx(field.correlation(graph.chords), abs=1e-9)
    assert len(steps) <= most
