"""A graph's edges, indexed by sensor."""

from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Ints
from gmrfbench.kernels.runtime.jit import inline, kernel
from gmrfbench.kernels.sparse.marks import NONE


class Adjacency(NamedTuple):
    """For sensor i, `starts[i]:starts[i + 1]` of its neighbours and of the edges to them."""

    starts: Ints
    neighbours: Ints
    edges: Ints


@kernel
def adjacency(edges: Ints, n: int) -> Adjacency:
    """Index sorted edges by sensor. Each sensor's neighbours come out ascending."""
    starts = np.zeros(n + 2, np.int64)
    for edge in range(len(edges)):
        for end in range(2):
            starts[edges[edge, end] + 2] += 1
    for i in range(2, n + 2):
        starts[i] += starts[i - 1]
    neighbours, through = np.empty(2 * len(edges), np.int32), np.empty(2 * len(edges), np.int32)
    for edge in range(len(edges)):
        for end in range(2):
            at = starts[edges[edge, end] + 1]
            neighbours[at], through[at] = edges[edge, 1 - end], edge
            starts[edges[edge, end] + 1] += 1
    return Adjacency(starts[:-1], neighbours, through)


@inline
def edge_between(graph: Adjacency, i: int, j: int) -> int:
    """Return the edge that joins i and j, or NONE. The bisection takes no branch."""
    at, count = graph.starts[i], graph.starts[i + 1] - graph.starts[i]
    while count > 1:
        half = count // 2
        at += half * (graph.neighbours[at + half] <= j)
        count -= half
    return int(graph.edges[at]) if count and graph.neighbours[at] == j else NONE
