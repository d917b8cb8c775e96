"""A graph on a layout: from a plugin, or from the user's own edges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import (
    Floats,
    InputError,
    Ints,
    Layout,
    PluginError,
    as_layout,
    lazy,
)
from gmrfbench.contracts.anisotropy import Anisotropy, stretched
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.kinds.graph import Edges
from gmrfbench.contracts.notes import collect_notes
from gmrfbench.field.own_edges import own_pairs, sensors_by_id
from gmrfbench.kernels.geometry import edge_list
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.sparse import peeling
from gmrfbench.registry import Selector, choose_graph, is_selector

if TYPE_CHECKING:
    from gmrfbench.field.pattern import Pattern

OWN_EDGES = "own edges"
NO_GRAPH = "no graph"


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Sensors and the edges between them.

    Attributes:
        layout: The sensors.
        edges: Pairs of 0-based sensors in shape (m, 2): sorted, and each with its lower end first.
        chords: The straight length of each edge in shape (m,). Its correlation is taken at that.
        name: The selector that built it, with every parameter spelt out; "own edges"; or for a
            field that uses none, "no graph".
    """

    layout: Layout
    edges: Ints
    chords: Floats
    name: str
    _remarks: tuple[str, ...] = ()
    _unstretched: Graph | None = None

    def __repr__(self) -> str:
        return f"<Graph {self.name}: {self.nodes:,} sensors, {len(self.edges):,} edges>"

    @property
    def nodes(self) -> int:
        """The number of sensors."""
        return len(self.layout)

    @property
    def lengths(self) -> Floats:
        """The length of each edge in shape (m,). On the sphere it follows the surface, in km."""
        return self.layout.arcs(self.chords).copy()

    @property
    def is_forest(self) -> bool:
        """Whether the graph has no cycle."""
        return self._peeled is not None

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a user should know: ties, and sensors without a neighbour."""
        if self.name == NO_GRAPH:
            return ()
        alone = np.ones(self.nodes, np.bool_)
        threads.blocks(lambda a, b: alone.put(self.edges[a:b], False), len(self.edges))
        if not (count := np.count_nonzero(alone)):
            return self._remarks
        subject = "1 sensor has" if count == 1 else f"{count:,} sensors have"
        return (*self._remarks, f"{subject} no neighbour; kept as independent")

    def to_sparse(self, weights: Literal["binary", "length"] = "binary") -> lazy.csr_array:
        """Return the symmetric adjacency matrix in shape (n, n), as libpysal and NetworkX take it.

        Args:
            weights: "binary" for ones, or "length". An edge between sensors at one site is then a
                stored 0, which most readers drop.
        """
        binary = one_of("weights", weights, ("binary", "length")) == "binary"
        return sparse_matrix(self, np.ones(len(self.edges)) if binary else self.lengths)

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the sensors and their edges, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.plots.maps import draw_graph
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax, 6.4, 5.6) as axes:
            draw_graph(axes, self)
        return axes

    # The symbolic work is kept with the graph, so that every field on it shares it.

    @cached_property
    def _peeled(self) -> peeling.Peeling | None:
        if self._unstretched is not None:
            return self._unstretched._peeled
        return peeling.peel(self.edges, self.nodes)

    @cached_property
    def _pattern(self) -> Pattern:
        from gmrfbench.field.pattern import Pattern

        if self._unstretched is not None:
            return self._unstretched._pattern.with_lengths(self.chords)
        return Pattern(self.layout, self.edges, self.chords)


@checks_keywords
def build_graph(graph: Selector | Graph | Edges, points: Layout | ArrayLike) -> Graph:
    """Join sensors by a graph plugin, or by edges of your own.

    Args:
        graph: A selector such as "knn:k=4". Or your own edges: pairs of 0-based sensors in shape
            (m, 2), a SciPy sparse matrix, a libpysal `W` or `Graph`, or a NetworkX graph on the
            nodes 0 to n - 1. Direction and weights are ignored, except that a weight of 0 is no
            edge. Weights and nodes with the ids of the layout's sensors are matched by them.
        points: A `Layout`, or planar coordinates in shape (n, 2).

    Returns:
        The graph.
    """
    layout = as_layout(points)
    if not is_selector(graph):
        return own_graph(graph, layout)
    rule = choose_graph(graph)
    if rule.needs_spacing:
        rule = rule.at_spacing(layout.spacing)
    with collect_notes() as notes:
        pairs = rule(layout)
    try:
        return _assemble(pairs, layout, rule.resolved, tuple(notes))
    except InputError as error:
        raise PluginError(f"{rule.plugin}: {error}") from None


def own_graph(edges: object, layout: Layout) -> Graph:
    """Return the graph of the user's own edges."""
    may_have_ids = not isinstance(edges, Graph | np.ndarray)
    return _own_graph(edges, layout, sensors_by_id(layout) if may_have_ids else {})


def no_graph(layout: Layout) -> Graph:
    """Return the sensors alone, for a field that uses no graph."""
    return Graph(layout, np.empty((0, 2), np.int64), np.empty(0), NO_GRAPH)


def stretched_graph(
    graph: Graph, anisotropy: Anisotropy | None, around: Layout | None = None
) -> Graph:
    """Return the same edges on the layout on which the field is the same in all directions.

    around: on the sphere, the sensors whose centre is that of the projection, if not the graph's.
    """
    layout = stretched(graph.layout, anisotropy, around)
    if layout is graph.layout:
        return graph
    return replace(_assemble(graph.edges, layout, graph.name, graph._remarks), _unstretched=graph)


def sum_at_ends(graph: Graph, on_edges: Floats) -> Floats:
    """Sum, for each sensor, the values of its edges."""
    sums = np.bincount(graph.edges.ravel(), on_edges.repeat(2), graph.nodes)
    return sums.astype(np.float64, copy=False)


def sparse_matrix(graph: Graph, on_edges: Floats, diagonal: Floats | None = None) -> lazy.csr_array:
    """Return the symmetric matrix with these values."""
    from scipy.sparse import csr_array

    diagonal = np.empty(0) if diagonal is None else diagonal
    own = np.arange(len(diagonal), dtype=np.int32)
    first, second = graph.edges.T.astype(np.int32)
    values = np.concatenate([diagonal, on_edges, on_edges])
    places = np.concatenate([own, first, second]), np.concatenate([own, second, first])
    return csr_array((values, places), shape=(graph.nodes, graph.nodes))


def edges_by_row(graph: object, layout: Layout, rows: int) -> Graph:
    """Translate own edges between a table's rows into the sensors that were kept from them."""
    kept = layout.data_rows(np.arange(len(layout)))
    rows_by_id = {each: int(kept[sensor]) for each, sensor in sensors_by_id(layout).items()}
    between_rows = _own_graph(graph, Layout(np.zeros((rows, 2))), rows_by_id)
    sensor = np.full(rows, -1)
    sensor[kept] = np.arange(len(layout))
    return renumbered(between_rows, sensor, layout)


def renumbered(own: Graph, sensor: Ints, layout: Layout) -> Graph:
    """Move own edges to a layout in which each old sensor is the given one, or with -1 is gone."""
    pairs = sensor[own.edges]
    return _assemble(pairs[(pairs >= 0).all(axis=1)], layout, OWN_EDGES, own._remarks)


def _own_graph(edges: object, layout: Layout, by_id: Mapping[str, int]) -> Graph:
    if isinstance(edges, Graph):
        remarks = edges._remarks if edges.name == OWN_EDGES else ()
        if edges.layout is layout:
            return Graph(layout, edges.edges, edges.chords, OWN_EDGES, remarks)
        return _assemble(edges.edges, layout, OWN_EDGES, remarks)
    with collect_notes() as notes:
        pairs = own_pairs(edges, len(layout), by_id)
    return _assemble(pairs, layout, OWN_EDGES, tuple(notes))


def _assemble(pairs: Any, layout: Layout, name: str, notes: tuple[str, ...] = ()) -> Graph:
    try:
        array = np.asarray(list(pairs) if isinstance(pairs, set | zip) else pairs)
    except ValueError:
        raise InputError("edges must be pairs of sensors, in shape (m, 2)") from None
    if array.size == 0:
        array = np.empty((0, 2), np.int64)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"edges must have shape (m, 2), not {array.shape}")
    if array.dtype.kind == "f" and np.all((np.abs(array) < 2**53) & (array == np.rint(array))):
        array = array.astype(np.int64)
    if array.dtype.kind not in "iu":
        raise InputError(f"edges must be whole numbers, not {array.dtype}")
    array = np.require(array, np.int32 if array.dtype == np.int32 else np.int64, ["C", "W"])
    measured = edge_list.canonical(array, layout.cartesian, layout.periods)
    if measured is None:
        wrong = array[(array < 0) | (array >= len(layout))][0]
        raise InputError(f"edges must join sensors from 0 to {len(layout) - 1}, not {wrong}")
    return Graph(layout, *measured, name, notes)
