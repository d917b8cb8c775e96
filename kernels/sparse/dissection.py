"""The symbolic half of a sparse factorisation: nested dissection along straight cuts.

Sensors have coordinates and edges are short, so the sensors beside a cut through the median
separate the two halves. Each separator, and each small part that is left, becomes one dense
front. The tree of cuts is the elimination tree; nothing else has to be computed.
"""

import math
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Bools, Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean
from gmrfbench.kernels.sparse.adjacency import Adjacency
from gmrfbench.kernels.sparse.marks import NONE

_PART = 16  # a part this small is not cut
_CHOOSY = 400  # a part this large also tries the diagonal cuts
_SAMPLE = 255
_TASK = 4000  # a part this small is left to one thread


class Fronts(NamedTuple):
    """The fronts, children before parents. Unknowns are numbered in the order of elimination."""

    order: Ints  # the sensor of each unknown
    pivots: Ints  # front f eliminates the unknowns pivots[f]:pivots[f + 1]
    children: Ints  # two for each front, or NONE
    border_starts: Ints
    border: Ints  # the later unknowns that a front touches, ascending
    in_parent: Ints  # where each of those stands in the parent's front
    panels: Ints  # where a front's rows start in the factor
    entry_starts: Ints
    entries: Ints  # which of the matrix's values, diagonal then edges, a front takes
    places: Ints  # and where in its panel


def analyse(points: Floats, graph: Adjacency, most_entries: int) -> Fronts | None:
    """Return the fronts, or None if the factor would have more than `most_entries`."""
    n = len(points)
    if points.shape[1] == 3:  # view the sphere along its thinnest axis
        points = points @ np.linalg.eigh(np.cov(points.T, bias=True))[1][:, 1:]
    points, order = np.ascontiguousarray(points), np.arange(n, dtype=np.int32)
    reach, taken = np.empty(n), np.zeros(n, np.bool_)
    threads.blocks(lambda a, b: _measure_reach(points, graph, a, b, reach), n)

    def cut(span: Ints) -> tuple[Ints, Ints]:
        once = span[1] - span[0] > max(_TASK, n // 16)
        return _dissect(points, graph, reach, taken, order, span[0], span[1], once)

    done: list[Ints] = []
    spans = np.array([[0, n]])
    while len(spans):
        fronts, parts = zip(*threads.each(cut, spans), strict=True)
        done, spans = [*done, *fronts], np.concatenate(parts)
    starts, firsts, stops = np.concatenate(done).T
    ranked = np.lexsort((-starts, stops))  # children before their parents
    pivots, children = np.append(firsts[ranked], n), _adopt(starts[ranked])
    rank = np.empty(n, np.int32)
    rank[order] = np.arange(n, dtype=np.int32)
    found = _connect(graph, order, rank, pivots, children, most_entries)
    return found if found.panels[-1] <= most_entries else None


@inline
def _along(points: Floats, i: int, direction: int) -> float:
    """Project on x, y or a diagonal."""
    x = 0.0 if direction == 1 else points[i, 0]
    y = 0.0 if direction == 0 else points[i, 1]
    return float(x - y if direction == 3 else x + y)


@lean
def _measure_reach(points: Floats, graph: Adjacency, start: int, stop: int, reach: Floats) -> None:
    """Bound how far a sensor's neighbours lie from it along any of the directions."""
    for i in range(start, stop):
        longest = 0.0
        for at in range(graph.starts[i], graph.starts[i + 1]):
            j = graph.neighbours[at]
            longest = max(
                longest, abs(points[i, 0] - points[j, 0]) + abs(points[i, 1] - points[j, 1])
            )
        reach[i] = longest * (1 + 1e-9) + 1e-15 * (abs(points[i, 0]) + abs(points[i, 1]))


@kernel
def _adopt(starts: Ints) -> Ints:
    """Return each front's children: the earlier fronts in its part that still lack a parent."""
    children, orphans, count = np.full((len(starts), 2), NONE), np.empty(len(starts), np.int64), 0
    for front in range(len(starts)):
        for side in range(2):
            if count and starts[orphans[count - 1]] >= starts[front]:
                count -= 1
                children[front, side] = orphans[count]
        orphans[count] = front
        count += 1
    return children


@kernel
def _dissect(
    points: Floats,
    graph: Adjacency,
    reach: Floats,
    taken: Bools,
    order: Ints,
    start: int,
    stop: int,
    once: bool,
) -> tuple[Ints, Ints]:
    """Reorder a part. Return its fronts as (start, first pivot, stop), and the parts left uncut."""
    spare, sample = np.empty((2, stop - start + 1), np.int32), np.empty(_SAMPLE)
    cuts, count = np.empty((1 if once else 2 * (stop - start), 3), np.int64), 0
    pending, waiting = np.empty((stop - start + 1, 2), np.int64), 1
    pending[0, 0], pending[0, 1] = start, stop
    while waiting and count < len(cuts):
        waiting -= 1
        start, stop = pending[waiting, 0], pending[waiting, 1]
        part = order[start:stop]
        cuts[count, 0], cuts[count, 1], cuts[count, 2] = start, start, stop
        count += 1
        if len(part) <= _PART:
            continue

        fewest, direction, cut, from_below = len(part), NONE, 0.0, True
        for tried in range(4 if len(part) > _CHOOSY else 2):
            median = _median(points, part, tried, sample)
            if median < math.inf:
                below, above = _beside_cut(points, graph, reach, taken, part, tried, median, spare)
                if min(below, above) < fewest:
                    fewest, direction, cut, from_below = (
                        min(below, above),
                        tried,
                        median,
                        below <= above,
                    )
        if direction == NONE:  # all at one site
            continue
        _beside_cut(points, graph, reach, taken, part, direction, cut, spare)
        for i in spare[0 if from_below else 1, :fewest]:
            taken[i] = True

        lower = upper = separated = 0
        for i in part:
            is_upper = _along(points, i, direction) > cut
            part[lower], spare[0, upper], spare[1, separated] = i, i, i
            lower += (not taken[i]) & (not is_upper)
            upper += (not taken[i]) & is_upper
            separated += taken[i]
        for at in range(upper):
            part[lower + at] = spare[0, at]
        for at in range(separated):
            part[lower + upper + at] = spare[1, at]
        cuts[count - 1, 1] = start + lower + upper
        for first, size in ((start, lower), (start + lower, upper)):
            pending[waiting, 0], pending[waiting, 1] = first, first + size
            waiting += size > 0
    return cuts[:count], pending[:waiting]


@lean
def _median(points: Floats, part: Ints, direction: int, sample: Floats) -> float:
    """Return a cut near the median that leaves a sensor on both sides, or infinity."""
    size = min(len(sample), 3 + 2 * int(math.sqrt(len(part))))
    for count in range(size):
        # Steps of the golden ratio cannot fall into step with the rows of a lattice.
        value = _along(points, part[int(count * 0.6180339887498949 % 1 * len(part))], direction)
        at = count
        while at and sample[at - 1] > value:
            sample[at] = sample[at - 1]
            at -= 1
        sample[at] = value
    median = sample[size // 2]
    if median < sample[size - 1]:
        return float(median)
    below = -math.inf
    for i in part:
        if _along(points, i, direction) > median:
            return float(median)
        if _along(points, i, direction) < median:
            below = max(below, _along(points, i, direction))
    return below if below > -math.inf else math.inf


@lean
def _beside_cut(
    points: Floats,
    graph: Adjacency,
    reach: Floats,
    taken: Bools,
    part: Ints,
    direction: int,
    cut: float,
    found: Ints,
) -> tuple[int, int]:
    """List the sensors with a neighbour across the cut: those below it, and those above."""
    below = above = 0
    for i in part:
        offset = _along(points, i, direction) - cut
        if abs(offset) > reach[i]:
            continue
        crosses = False
        for at in range(graph.starts[i], graph.starts[i + 1]):
            j = graph.neighbours[at]
            crosses |= (not taken[j]) & ((_along(points, j, direction) > cut) != (offset > 0))
        found[0, below], found[1, above] = i, i
        below += crosses & (offset <= 0)
        above += crosses & (offset > 0)
    return below, above


@kernel
def _connect(
    graph: Adjacency, order: Ints, rank: Ints, pivots: Ints, children: Ints, most_entries: int
) -> Fronts:
    """A front's border is its pivots' later neighbours, with what its children's borders leave."""
    n, count = len(order), len(children)
    border_starts, panels = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    entry_starts = np.zeros(count + 1, np.int64)
    entries = np.empty(n + len(graph.edges) // 2, np.int32)
    places = np.empty(len(entries), np.int64)
    border, in_parent = np.empty(4 * n, np.int32), np.empty(4 * n, np.int32)
    seen, position = np.full(n, NONE, np.int32), np.empty(n, np.int32)
    for front in range(count):
        first, last, start = pivots[front], pivots[front + 1], border_starts[front]
        if start + n > len(border):
            border, in_parent = np.append(border, border), np.append(in_parent, in_parent)
        stop = start
        for unknown in range(first, last):
            position[unknown], i = unknown - first, order[unknown]
            for at in range(graph.starts[i], graph.starts[i + 1]):
                other = rank[graph.neighbours[at]]
                if other >= last and seen[other] != front:
                    seen[other], border[stop] = front, other
                    stop += 1
        for child in children[front]:
            if child != NONE:
                for other in border[border_starts[child] : border_starts[child + 1]]:
                    if other >= last and seen[other] != front:
                        seen[other], border[stop] = front, other
                        stop += 1
        _shell_sort(border[start:stop])
        border_starts[front + 1], size = stop, last - first + stop - start
        panels[front + 1] = panels[front] + (last - first) * size
        if panels[front + 1] > most_entries or size * size > most_entries:
            panels[count] = most_entries + 1
            break

        for at in range(start, stop):
            position[border[at]] = last - first + at - start
        for child in children[front]:
            if child != NONE:
                for at in range(border_starts[child], border_starts[child + 1]):
                    in_parent[at] = position[border[at]]
        filled = entry_starts[front]
        for unknown in range(first, last):
            row, i = (unknown - first) * size, order[unknown]
            entries[filled], places[filled] = i, row + position[unknown]
            filled += 1
            for at in range(graph.starts[i], graph.starts[i + 1]):
                other = rank[graph.neighbours[at]]
                if other > unknown:
                    entries[filled], places[filled] = n + graph.edges[at], row + position[other]
                    filled += 1
        entry_starts[front + 1] = filled
    return Fronts(
        order,
        pivots,
        children,
        border_starts,
        border,
        in_parent,
        panels,
        entry_starts,
        entries,
        places,
    )


@inline
def _shell_sort(values: Ints) -> None:
    gap = len(values)
    while gap > 1:
        gap = max(1, gap * 2 // 7)
        for i in range(gap, len(values)):
            value, at = values[i], i
            while at >= gap and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value
