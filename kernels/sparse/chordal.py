"""Finds whether every cycle of a graph has a chord, and then lists its maximal cliques.

Tarjan and Yannakakis's search visits next the sensor with the most visited neighbours. The graph is
chordal exactly if those neighbours are always a clique.
"""

from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Ints
from gmrfbench.kernels.runtime.jit import kernel
from gmrfbench.kernels.sparse.adjacency import Adjacency, edge_between
from gmrfbench.kernels.sparse.marks import NONE


class Visits(NamedTuple):
    """The sensors in the order of their visits, and each sensor's place in it."""

    order: Ints
    rank: Ints
    earlier: Ints  # for each place, how many of that sensor's neighbours came before it


class Cliques(NamedTuple):
    """Cliques of one shape. Each adds `own` sensors to `shared` ones that earlier cliques hold."""

    shared: int
    own: int
    firsts: Ints  # the place in the order of each clique's first own sensor


def search(graph: Adjacency) -> Visits | None:
    """Return the visits, or None at the first sign of a cycle without a chord."""
    n = len(graph.starts) - 1
    visits = Visits(np.empty(n, np.int32), np.full(n, NONE, np.int32), np.empty(n, np.int32))
    return visits if _visit_all(graph, visits) else None


def by_shape(visits: Visits) -> list[Cliques]:
    """Group the maximal cliques. One goes on for as long as each sensor joins all before it."""
    firsts = np.flatnonzero(np.diff(visits.earlier, prepend=0) <= 0)
    n = len(visits.order)
    keys = visits.earlier[firsts].astype(np.int64) * (n + 1) + np.diff(firsts, append=n)
    ranked = keys.argsort(kind="stable")
    shapes, starts = np.unique(keys[ranked], return_index=True)
    groups = zip(shapes.tolist(), np.split(firsts[ranked], starts[1:]), strict=True)
    return [Cliques(shape // (n + 1), shape % (n + 1), group) for shape, group in groups]


@kernel
def entries_of(graph: Adjacency, visits: Visits, firsts: Ints, size: int) -> Ints:
    """Return each clique's square block of indices into a matrix's values, shared sensors first."""
    n, members = len(visits.order), np.empty(size, np.int32)
    entries = np.empty((len(firsts), size, size), np.int32)
    for clique in range(len(firsts)):
        first, shared = firsts[clique], 0
        for at in range(graph.starts[visits.order[first]], graph.starts[visits.order[first] + 1]):
            if visits.rank[graph.neighbours[at]] < first:
                members[shared] = graph.neighbours[at]
                shared += 1
        for i in range(shared, size):
            members[i] = visits.order[first + i - shared]
        for i in range(size):
            entries[clique, i, i] = members[i]
            for j in range(i):
                edge = edge_between(graph, members[i], members[j])
                entries[clique, i, j] = entries[clique, j, i] = n + edge
    return entries


@kernel
def _visit_all(graph: Adjacency, visits: Visits) -> bool:
    """Sensors wait in one stack for each count. An entry whose count has since risen is stale."""
    n = len(visits.order)
    counts, latest = np.zeros(n, np.int32), np.empty(n, np.int32)
    tops, waiting = np.full(n + 1, NONE, np.int32), np.empty((len(graph.edges) // 2, 2), np.int32)
    used = most = unreached = 0
    for place in range(n):
        sensor = NONE
        while sensor == NONE or visits.rank[sensor] != NONE:
            if most == 0:
                sensor = unreached
                unreached += 1
            elif tops[most] == NONE:
                most -= 1
            else:
                sensor, tops[most] = waiting[tops[most], 0], waiting[tops[most], 1]
        visits.order[place], visits.rank[sensor], visits.earlier[place] = sensor, place, most
        for at in range(graph.starts[sensor], graph.starts[sensor + 1]):
            other = graph.neighbours[at]
            if visits.rank[other] == NONE:
                counts[other] += 1
                waiting[used, 0], waiting[used, 1] = other, tops[counts[other]]
                tops[counts[other]], latest[other] = used, sensor
                used += 1
                most = max(most, counts[other])
            elif other != latest[sensor] and edge_between(graph, latest[sensor], other) == NONE:
                return False
    return True
