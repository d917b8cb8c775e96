"""The messages of in-network fusion: one for each edge, and a sum up the spanning tree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from gmrfbench.contracts import Bools, Floats, Ints, Layout, Unsupported
from gmrfbench.design.routing.paths import TIED
from gmrfbench.design.routing.radio import Radio, lengths_between
from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.design.routing.trees import Tree, adjacency
from gmrfbench.field.graphs import Graph, sparse_matrix
from gmrfbench.kernels.geometry import kdtree
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.sparse import relaying


@dataclass(frozen=True, eq=False)
class Scheme:
    """Which way each message goes.

    senders, receivers: the two ends of each edge of the graph.
    hops: rows (edge, from, to), which carry each edge's message from its sender to its receiver.
    spanning: the minimum spanning tree, directed towards the sink.
    forest: the graph directed from its leaves, if it has no cycle.
    """

    graph: Graph
    sink: int
    senders: Ints
    receivers: Ints
    hops: Ints
    spanning: Tree
    forest: Tree | None

    @classmethod
    def of(
        cls,
        graph: Graph,
        spanning: Graph,
        links: Callable[[], Graph],
        radio: Radio,
        sink: int,
        most_steps: float,
    ) -> Scheme:
        """Lay the scheme out. Ties follow the coordinates, and not the order of the rows.

        links: gives the hops that a message may be relayed over.
        most_steps: how many of them the searches for one block of edges may try.
        """
        tree = Tree.rooted(spanning.edges, graph.nodes, np.array([sink]))
        first, second = graph.edges.T
        away = lengths_between(graph.layout, slice(None), sink)
        if graph.is_forest:
            forest = Tree.rooted(graph.edges, graph.nodes, _nearest_of_each_tree(graph, away))
            first_sends = forest.parents[first] == second
        else:
            forest, first_sends = None, _is_first_farther(graph, away)
        senders = np.where(first_sends, first, second)
        receivers = np.where(first_sends, second, first)

        # No path beats an edge of the spanning tree.
        is_straight = (tree.parents[first] == second) | (tree.parents[second] == first)
        straight, sought = np.flatnonzero(is_straight), np.flatnonzero(~is_straight)
        hops = [np.column_stack([straight, senders[straight], receivers[straight]])]
        if len(sought):
            ends = np.column_stack([receivers, senders])
            hops += _cheapest_hops(graph, ends, sought, links(), radio, most_steps)
        return cls(graph, sink, senders, receivers, np.vstack(hops), tree, forest)

    def traffic(self, radio: Radio) -> Traffic:
        """Return the hops of both stages."""
        summing = self.spanning.senders
        sources = np.append(self.hops[:, 1], summing)
        targets = np.append(self.hops[:, 2], self.spanning.parents[summing])
        return Traffic(self.graph.layout, radio, sources, targets, np.ones(len(sources)))


def _nearest_of_each_tree(forest: Graph, away: Floats) -> Ints:
    _, part = connected_components(adjacency(forest.edges, forest.nodes), directed=False)
    least = np.full(part.max() + 1, np.inf)
    np.minimum.at(least, part, away)
    nearest = np.flatnonzero(away == least[part])
    nearest = nearest[np.argsort(_in_order(forest.layout)[nearest], kind="stable")]
    return nearest[np.unique(part[nearest], return_index=True)[1]]


def _is_first_farther(graph: Graph, away: Floats) -> Bools:
    first, second = graph.edges.T
    is_farther: Bools = away[first] > away[second]
    tied = np.flatnonzero(away[first] == away[second])
    keys = _in_order(graph.layout)
    is_farther[tied] = keys[first[tied]] > keys[second[tied]]
    return is_farther


def _in_order(layout: Layout) -> NDArray[np.complex128]:
    """Return a key for each sensor that sorts by x and then by y, as complex numbers do."""
    return np.asarray(layout.points[:, 0] + 1j * layout.points[:, 1])


def _cheapest_hops(
    graph: Graph, ends: Ints, sought: Ints, relays: Graph, radio: Radio, most_steps: float
) -> list[Ints]:
    """Lead the message of each `sought` edge from the second of its `ends` to the first."""
    # Numbered along a k-d tree, the sensors of one search lie together in memory.
    layout = graph.layout
    rows = np.argsort(_in_order(layout), kind="stable")
    rows = rows[kdtree.build(layout.cartesian[rows], layout.periods).rows]
    place = np.empty(graph.nodes, np.int64)
    place[rows] = np.arange(graph.nodes)
    renamed = replace(relays, edges=place[relays.edges])
    matrix = sparse_matrix(renamed, radio.weight(relays.lengths))
    starts, others = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    ends = place[ends]
    sought = sought[np.argsort(ends[sought, 0] * graph.nodes + ends[sought, 1])]
    bounds = radio.weight(graph.lengths) * (1 - TIED)

    def search(start: int, stop: int) -> Ints:
        edges = sought[start:stop]
        found = relaying.cheapest_hops(
            starts, others, matrix.data, ends[edges], bounds[edges], float(most_steps)
        )
        if len(found) == 0:
            raise Unsupported("so many edges are long that their cheapest paths take long to find")
        return np.column_stack([edges[found[:, 0]], rows[found[:, 1:]]])

    return threads.blocks(search, len(sought))
