"""Refuses a model that is too large before any of its work, by trying its plugins on a few sensors.

A plugin does not declare whether its graph has cycles, or in which form it gives its field. A small
layout shows both. Whatever goes wrong on that layout is left for the real one to report.
"""

from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import (
    Covariance,
    EdgeCorrelations,
    Form,
    GmrfError,
    Ints,
    Layout,
    Precision,
    Regression,
    Unsupported,
)
from gmrfbench.contracts.kinds.graph import MAX_EDGES
from gmrfbench.contracts.progress import working
from gmrfbench.field import limits
from gmrfbench.field.building import join, size_of
from gmrfbench.field.fields import Field, algebra_of, make_field
from gmrfbench.field.graphs import Graph, stretched_graph
from gmrfbench.field.regression_solver import RegressionSolver
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.kernels.runtime import threads

_FOR_THE_FORM = 64
_FOR_THE_GRAPH = (256, 1024, 4096, 16_384, 65_536)
_ENOUGH_SENSORS, _ENOUGH_EDGES = 10_000, 200_000
_PATCHES = 12
_SAMPLED = 50_000  # of the user's sensors, to see how wide a patch must be

Use = Callable[[Field], object]


def rehearse(scenario: Scenario, use: Use | None) -> None:
    """Refuse the scenario if small layouts show that its own are past a limit."""
    try:
        with working("checking the size"):
            refusal = _Rehearsal(scenario, size_of(scenario) // 2).refusal(use)
    except GmrfError:
        return
    if refusal is not None:
        raise refusal


class _Rehearsal:
    """centre: the row of the user's own sensors around which patches are taken."""

    def __init__(self, scenario: Scenario, centre: int) -> None:
        self._scenario, self._n, self._centre = scenario, size_of(scenario), centre

    def refusal(self, use: Use | None) -> Unsupported | None:
        if not self._scenario.field.plugin.uses_graph:
            return self._by_form(use)
        if isinstance(self._scenario.graph, Graph):
            return None
        if self._n > limits.MAX_SPARSE_SENSORS:
            return self._by_cycles()
        if self._scenario.points is None:
            return self._by_factor(limits.MAX_FACTOR_ENTRIES)
        # The first rows cost nothing to find, and spare a forest the search for a patch.
        first = self._scenario.points.take(np.arange(_FOR_THE_GRAPH[0]))
        if join(settled(self._scenario.replace(points=first, noise_scale=None)), first).is_forest:
            return None
        # A patch may be denser than the rest, so all must be far past the limit.
        refusal = None
        for centre in np.linspace(0, self._n - 1, _PATCHES).astype(int).tolist():
            refusal = _Rehearsal(self._scenario, centre)._by_factor(2 * limits.MAX_FACTOR_ENTRIES)
            if refusal is None:
                break
        return refusal

    def _by_cycles(self) -> Unsupported | None:
        """A graph that has cycles at each small size is taken to have them at any."""
        for size in _FOR_THE_GRAPH:
            graph = self._with_cycles(size)
            if graph is None:
                return None
            if _is_enough(graph):
                break
        return limits.too_many_with_cycles(self._n)

    def _by_factor(self, most: int) -> Unsupported | None:
        """A factor's entries per sensor grow with the sensors, so a small one bounds them below."""
        previous = np.inf
        for size in _FOR_THE_GRAPH:
            graph = self._with_cycles(size)
            if graph is None:
                return None
            entries = graph._pattern.factor_entries / graph.nodes * self._n
            if entries >= previous and entries > most:
                return limits.factor_too_large()
            if _is_enough(graph) and entries < most / 4:
                break
            if 16 * size > self._n:
                break
            previous = entries
        return None

    def _with_cycles(self, size: int) -> Graph | None:
        """Return a small graph, if its field is found by factorising."""
        small, graph = self._small(size)
        if graph.is_forest or not isinstance(_form(small, graph), EdgeCorrelations):
            return None
        return graph

    def _by_form(self, use: Use | None) -> Unsupported | None:
        small, graph = self._small(_FOR_THE_FORM)
        form, n, name = _form(small, graph), self._n, small.field.name
        if isinstance(form, Covariance) and n >= limits.REHEARSED_FROM:
            return Unsupported(
                f"the field {name} is dense, and takes at most {limits.MAX_DENSE_SENSORS:,} "
                f"sensors, not {n:,}; the field vecchia stays close to the full one"
            )
        is_sparse = isinstance(form, Precision) and form.matrix.shape[0] >= graph.nodes
        if is_sparse and n > limits.MAX_SPARSE_SENSORS:
            return Unsupported(
                f"the field {name} takes at most {limits.MAX_SPARSE_SENSORS:,} sensors, not {n:,}"
            )
        if not isinstance(form, Regression):
            return None
        width = form.neighbours.shape[1]
        if width * n > MAX_EDGES:
            return Unsupported(
                f"the field {name} takes at most {MAX_EDGES:,} neighbours in all, not "
                f"{width * n:,} or more; use fewer sensors or neighbours"
            )
        return None if use is None else self._by_neighbours(small, graph, width, use)

    def _by_neighbours(
        self, small: Scenario, graph: Graph, width: int, use: Use
    ) -> Unsupported | None:
        """A small layout may cap the neighbours, so it grows until that cannot matter."""

        def in_all(width: int) -> int:
            return width * self._n - width * (width + 1) // 2

        if in_all(width) <= limits.MAX_FACTORISED and width < graph.nodes - 1:
            return None
        if not _factorises(make_field(small, graph), use):
            return None
        size = _FOR_THE_FORM
        while in_all(width) <= limits.MAX_FACTORISED:
            size = size * 3 // 2
            if width < graph.nodes - 1 or 4 * size > self._n:
                return None
            small, graph = self._small(size)
            form = _form(small, graph)
            width = form.neighbours.shape[1] if isinstance(form, Regression) else 0
        return limits.too_many_neighbours(in_all(width))

    def _small(self, size: int) -> tuple[Scenario, Graph]:
        """Return the settled scenario on about this many sensors, and its graph."""
        if self._scenario.points is None:
            small = settled(self._scenario.replace(n=size))
        else:
            graph = self._scenario.graph if self._scenario.field.plugin.uses_graph else None
            patch = _patch(self._scenario.points, self._centre, size)
            small = settled(self._scenario.replace(points=patch, graph=graph, noise_scale=None))
        layout = small.draw_layout()
        if len(layout) > 4 * size:
            raise Unsupported("this process has no small layouts")
        return small, join(small, layout)


def _is_enough(graph: Graph) -> bool:
    return graph.nodes > _ENOUGH_SENSORS or len(graph.edges) > _ENOUGH_EDGES


def _form(scenario: Scenario, graph: Graph) -> Form:
    graph = stretched_graph(graph, scenario.anisotropy)
    return scenario.field(graph.layout, graph.edges, graph.chords)(scenario.correlation)


def _factorises(field: Field, use: Use) -> bool:
    use(field)
    algebra = algebra_of(field)
    return isinstance(algebra, RegressionSolver) and algebra.is_factorised


def _patch(layout: Layout, row: int, size: int) -> Layout:
    """Return the sensors nearest to one of them, in a single pass over a layout of any size."""
    points = layout.points
    centre = points[row]
    sample = points[:: 1 + len(points) // _SAMPLED]
    rank = min(len(sample) - 1, 8 + 2 * size * len(sample) // len(points))
    reach = np.partition(np.abs(sample - centre).max(axis=1), rank)[rank]

    def in_band(start: int, stop: int) -> Ints:
        return start + np.flatnonzero(np.abs(points[start:stop, 0] - centre[0]) <= reach)

    band = np.concatenate(threads.blocks(in_band, len(points)))
    distances = np.abs(points[band] - centre).max(axis=1)
    return layout.take(np.sort(band[distances.argpartition(min(size, len(band)) - 1)[:size]]))
