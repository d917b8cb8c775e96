"""The order in which a forest's leaves can be stripped, or the finding that there is none."""

from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean
from gmrfbench.kernels.sparse.marks import CHILD, EDGE, PARENT

_DEGREE, _NEIGHBOUR, _VIA = range(3)
_STRIPPED = 2**32 - 1
_BLOCK = 1 << 17  # sensors


class Peeling(NamedTuple):
    """`steps` has a row (CHILD, PARENT, EDGE) for each edge, children before their parents.

    The runs of steps between `ends` share no sensor, so they can go side by side. The steps after
    the last end join the runs: few, if neighbours have nearby indices or the trees are small.
    """

    steps: Ints
    roots: Ints
    ends: Ints


def peel(edges: Ints, n: int) -> Peeling | None:
    """Strip the leaves of a graph with sorted edges. Return None if a cycle is left."""
    if len(edges) >= n:
        return None
    links, queue = np.empty((n, 3), np.uint32), np.empty(n, np.uint32)
    leaving = threads.blocks(lambda a, b: _link_block(edges, a, b, links), n, _BLOCK)
    _link_far_ends(edges, np.concatenate(leaving), links)

    def strip(start: int, stop: int) -> tuple[Ints, Ints]:
        return _strip(
            links, start, stop, queue[start:stop], _find_leaves(links, start, stop, queue)
        )

    runs, held = zip(*threads.blocks(strip, n, _BLOCK), strict=True)
    waiting = np.concatenate(held)
    queue[: len(waiting)] = waiting
    steps = np.concatenate([*runs, _strip(links, 0, n, queue, len(waiting))[0]])
    if len(steps) < len(edges):
        return None
    roots = threads.blocks(lambda a, b: a + np.flatnonzero(links[a:b, _DEGREE] == 0), n, _BLOCK)
    peeled = Peeling(steps, np.concatenate(roots), np.cumsum([0, *map(len, runs)]))
    joining = len(steps) - peeled.ends[-1]
    if joining > _BLOCK and len(peeled.roots) > 1:
        by_trees = Peeling(np.empty_like(steps), peeled.roots, np.zeros(len(runs) + 1, np.int64))
        _group_trees(peeled, by_trees, np.empty(n, np.uint8))
        if np.diff(by_trees.ends).max() < joining:
            return by_trees
    return peeled


@lean
def _group_trees(peeled: Peeling, grouped: Peeling, runs: Ints) -> None:
    """Give each tree whole to the run of its root's block, with its steps in the same order."""
    steps, ends = peeled.steps, grouped.ends
    for root in peeled.roots:
        runs[root] = root // _BLOCK
    for step in range(len(steps) - 1, -1, -1):
        run = runs[steps[step, CHILD]] = runs[steps[step, PARENT]]
        ends[run] += 1
    for run in range(1, len(ends)):
        ends[run] += ends[run - 1]
    for step in range(len(steps) - 1, -1, -1):  # which moves each end back to its run's start
        run = runs[steps[step, CHILD]]
        ends[run] -= 1
        for column in range(3):
            grouped.steps[ends[run], column] = steps[step, column]


@inline
def _link(links: Ints, i: int, neighbour: int, edge: int, change: int) -> None:
    """A sensor keeps the XOR of its neighbours and edges, which for a leaf are the ones left."""
    links[i, _DEGREE] = np.int64(links[i, _DEGREE]) + change
    links[i, _NEIGHBOUR] ^= neighbour
    links[i, _VIA] ^= edge


@kernel
def _link_block(edges: Ints, start: int, stop: int, links: Ints) -> Ints:
    """Enter the edges that begin in a block, and return those whose far end is outside it."""
    for i in range(start, stop):
        links[i, _DEGREE] = links[i, _NEIGHBOUR] = links[i, _VIA] = 0
    first, last = _edges_before(edges, start), _edges_before(edges, stop)
    leaving, count = np.empty(last - first, np.uint32), 0
    for edge in range(first, last):
        near, far = edges[edge, 0], edges[edge, 1]
        _link(links, near, far, edge, 1)
        if far < stop:
            _link(links, far, near, edge, 1)
        else:
            leaving[count] = edge
            count += 1
    return leaving[:count]


@inline
def _edges_before(edges: Ints, sensor: int) -> int:
    low, high = 0, len(edges)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if edges[middle, 0] < sensor else (low, middle)
    return low


@lean
def _link_far_ends(edges: Ints, leaving: Ints, links: Ints) -> None:
    for edge in leaving:
        _link(links, edges[edge, 1], edges[edge, 0], edge, 1)


@lean
def _find_leaves(links: Ints, start: int, stop: int, queue: Ints) -> int:
    count = 0
    for i in range(start, stop):
        queue[start + count] = i
        count += links[i, _DEGREE] == 1
    return count


@kernel
def _strip(links: Ints, start: int, stop: int, queue: Ints, queued: int) -> tuple[Ints, Ints]:
    """Strip the queued leaves and those that follow. Hold back any that hang outside the block."""
    steps, held = np.empty((stop - start, 3), np.uint32), np.empty(stop - start, np.uint32)
    done = kept = at = 0
    while at < queued:
        child = queue[at]
        at += 1
        parent, edge = links[child, _NEIGHBOUR], links[child, _VIA]
        if links[child, _DEGREE] == 0:  # a root: its last neighbour was a leaf too, and went first
            continue
        if not start <= parent < stop:
            held[kept] = child
            kept += 1
            continue
        steps[done, CHILD], steps[done, PARENT], steps[done, EDGE] = child, parent, edge
        done += 1
        links[child, _DEGREE] = _STRIPPED
        _link(links, parent, child, edge, -1)
        if queued < len(queue):
            queue[queued] = parent
            queued += links[parent, _DEGREE] == 1
    return steps[:done], held[:kept]
