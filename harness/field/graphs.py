"""A graph on a layout: from a plugin, or from the user's own edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import (
    Floats,
    GraphRule,
    InputError,
    Ints,
    Layout,
    PluginError,
    as_layout,
)
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.notes import collect_notes
from gmrfbench.kernels.geometry import edge_list
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.sparse import peeling
from gmrfbench.registry import choose_graph, is_selector

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from gmrfbench.field.pattern import Pattern

OWN_EDGES = "own edges"


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Sensors and the edges between them.

    edges: shape (m, 2), each with its lower end first, sorted and without repeats.
    chords: the straight length of each edge, at which its correlation is taken.
    name: the selector that built it, with every parameter spelt out.
    """

    layout: Layout
    edges: Ints
    chords: Floats
    name: str
    _remarks: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Graph {self.name}: {self.nodes:,} sensors, {len(self.edges):,} edges>"

    @property
    def nodes(self) -> int:
        """The number of sensors."""
        return len(self.layout)

    @property
    def lengths(self) -> Floats:
        """The length of each edge. On the sphere it follows the surface, in km."""
        return self.layout.arcs(self.chords)

    @property
    def is_forest(self) -> bool:
        """Whether the graph has no cycle."""
        return self._peeled is not None

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a user should know: ties, and sensors without a neighbour."""
        alone = np.ones(self.nodes, np.bool_)
        threads.blocks(lambda a, b: alone.put(self.edges[a:b], False), len(self.edges))
        if not (count := np.count_nonzero(alone)):
            return self._remarks
        subject = "1 sensor has" if count == 1 else f"{count:,} sensors have"
        return (*self._remarks, f"{subject} no neighbour; kept as independent")

    def to_sparse(self, weights: Literal["binary", "length"] = "binary") -> "csr_array":
        """Return the symmetric adjacency matrix, as libpysal and NetworkX take it.

        With "length", an edge between sensors at one site is a stored 0, which most readers drop.
        """
        binary = one_of("weights", weights, ("binary", "length")) == "binary"
        return self._matrix(None, np.ones(len(self.edges)) if binary else self.lengths)

    def _at_ends(self, on_edges: Floats) -> Floats:
        """Sum, for each sensor, the values of its edges."""
        sums = np.bincount(self.edges.ravel(), on_edges.repeat(2), self.nodes)
        return sums.astype(np.float64, copy=False)

    def _matrix(self, diagonal: Floats | None, on_edges: Floats) -> "csr_array":
        from scipy.sparse import csr_array

        own = np.arange(0 if diagonal is None else self.nodes, dtype=np.int32)
        first, second = self.edges.T.astype(np.int32)
        values = np.concatenate([[] if diagonal is None else diagonal, on_edges, on_edges])
        places = np.concatenate([own, first, second]), np.concatenate([own, second, first])
        return csr_array((values, places), shape=(self.nodes, self.nodes))

    # The symbolic work is kept with the graph, so that every field on it shares it.

    @cached_property
    def _peeled(self) -> peeling.Peeling | None:
        return peeling.peel(self.edges, self.nodes)

    @cached_property
    def _pattern(self) -> "Pattern":
        from gmrfbench.field.pattern import Pattern

        return Pattern(self.layout, self.edges, self.chords)


def build_graph(graph: Any, points: Layout | ArrayLike) -> Graph:
    """Join sensors by a graph plugin, such as `"knn:k=4"`, or by edges of your own.

    Your own are pairs of 0-based sensors, a SciPy sparse matrix, a libpysal `W` or `Graph`, or a
    NetworkX graph on the nodes 0 to n - 1. Direction and weights are ignored.
    """
    layout = as_layout(points)
    if not is_selector(graph):
        return _assemble(_own_pairs(graph, len(layout)), layout, OWN_EDGES)
    rule = graph if isinstance(graph, GraphRule) else choose_graph(graph)
    if rule.needs_spacing:
        rule = rule.at_spacing(layout.spacing)
    with collect_notes() as notes:
        pairs = rule.raw_edges(layout)
    try:
        return _assemble(pairs, layout, rule.resolved, tuple(notes))
    except InputError as error:
        raise PluginError(f"{rule.plugin}: {error}") from None


def edges_by_row(graph: Any, layout: Layout, rows: int) -> Ints:
    """Translate own edges between a table's rows into the sensors that were kept from them."""
    pairs = build_graph(graph, np.zeros((rows, 2))).edges
    sensor = np.full(rows, -1)
    sensor[layout.data_rows(np.arange(len(layout)))] = np.arange(len(layout))
    return np.compress((sensor[pairs] >= 0).all(axis=1), sensor[pairs], axis=0)


def _own_pairs(graph: Any, n: int) -> Any:
    if isinstance(graph, Graph):
        return graph.edges
    if hasattr(graph, "is_multigraph"):
        return list(graph.edges())
    matrix = graph if hasattr(graph, "tocoo") else getattr(graph, "sparse", None)
    if matrix is None or not hasattr(matrix, "tocoo"):
        return graph
    if matrix.shape != (n, n):
        raise InputError(f"the matrix has shape {matrix.shape}, but there are {n:,} sensors")
    ids = list(getattr(graph, "id_order", getattr(graph, "unique_ids", ())))
    if ids != list(range(n)) and set(ids) == set(range(n)):
        raise InputError(
            "these weights list the ids 0 to n - 1 out of order; give their `.sparse` if the "
            "points are in that order, or else the pairs of ids"
        )
    return np.column_stack(matrix.nonzero())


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
