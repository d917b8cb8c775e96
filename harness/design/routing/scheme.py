"""The messages of in-network fusion: one for each edge, and a sum up the spanning tree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from gmrfbench.contracts import Ints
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
        cls, graph: Graph, spanning: Graph, links: Callable[[], Graph], radio: Radio, sink: int
    ) -> Scheme:
        """Lay the scheme out. `links` gives the hops that a message may be relayed over."""
        tree = Tree.rooted(spanning.edges, graph.nodes, np.array([sink]))
        first, second = graph.edges.T
        away = lengths_between(graph.layout, slice(None), sink)
        forest = None
        if graph.is_forest:
            _, part = connected_components(adjacency(graph.edges, graph.nodes), directed=False)
            least = np.full(part.max() + 1, np.inf)
            np.minimum.at(least, part, away)
            nearest = np.flatnonzero(away == least[part])
            roots = nearest[np.unique(part[nearest], return_index=True)[1]]
            forest = Tree.rooted(graph.edges, graph.nodes, roots)
            first_sends = forest.parents[first] == second
        else:
            first_sends = away[first] > away[second]
        hops = _hops_to_first(graph, tree, links, radio)
        is_turned = first_sends[hops[:, 0]]
        hops[is_turned, 1:] = hops[is_turned, :0:-1]
        senders = np.where(first_sends, first, second)
        return cls(graph, sink, senders, first + second - senders, hops, tree, forest)

    def traffic(self, radio: Radio) -> Traffic:
        """Return the hops of both stages."""
        summing = self.spanning.senders
        sources = np.append(self.hops[:, 1], summing)
        targets = np.append(self.hops[:, 2], self.spanning.parents[summing])
        return Traffic(self.graph.layout, radio, sources, targets, np.ones(len(sources)))


def _hops_to_first(graph: Graph, tree: Tree, links: Callable[[], Graph], radio: Radio) -> Ints:
    """Lead each edge's second sensor to its first. No path beats an edge of the spanning tree."""
    first, second = graph.edges.T
    is_straight = (tree.parents[first] == second) | (tree.parents[second] == first)
    straight, sought = np.flatnonzero(is_straight), np.flatnonzero(~is_straight)
    hops = [np.column_stack([straight, second[straight], first[straight]])]
    if len(sought) == 0:
        return hops[0]
    # Numbered along a k-d tree, the sensors of one search lie together in memory.
    relays = links()
    rows = kdtree.build(graph.layout.cartesian, graph.layout.periods).rows.astype(np.int64)
    place = np.empty(graph.nodes, np.int64)
    place[rows] = np.arange(graph.nodes)
    renamed = replace(relays, edges=place[relays.edges])
    matrix = sparse_matrix(renamed, radio.weight(relays.lengths))
    starts, others = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    sought = sought[np.argsort(place[first[sought]], kind="stable")]
    bounds = radio.weight(graph.lengths) * (1 - TIED)

    def search(start: int, stop: int) -> Ints:
        edges = sought[start:stop]
        pairs = place[graph.edges[edges]]
        found = relaying.cheapest_hops(starts, others, matrix.data, pairs, bounds[edges])
        return np.column_stack([edges[found[:, 0]], rows[found[:, 1:]]])

    return np.vstack(hops + threads.blocks(search, len(sought)))
