"""Distances, ties and boxes: the few lines that all geometric kernels share.

`periods` has one entry for each axis: the length after which it wraps, or infinity for all.
Being a tuple, it also tells the compiler the number of axes.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime.jit import inline
from gmrfbench.kernels.runtime.lanes import LANES, TAG_BITS, load

Periods: TypeAlias = tuple[float, ...]
Lanes: TypeAlias = Any

# Two lengths are tied if they differ by less than RESOLUTION of their size plus ROUNDING of the
# coordinates' size. Both are local, so one far outlier does not blur the rest of the layout.
RESOLUTION = 1e-11
ROUNDING = 64 * 2.0**-52

# The columns of a k-d tree's `links`. A leaf has no child; a second child follows the first.
START, STOP, CHILD, PARENT = range(4)
NONE = -1
LEAF = LANES
MAX_DEPTH = 8192  # each level halves a side, and a double can be halved about 2100 times

GHOST = -1  # in a triangulation, the corner at infinity


@inline
def squared_distance(points: Floats, i: int, j: int, periods: Periods) -> float:
    total = 0.0
    for axis in range(len(periods)):
        gap = abs(points[i, axis] - points[j, axis])
        gap = min(gap, periods[axis] - gap)
        total += gap * gap
    return total


@inline
def _squared_gap(x: Lanes, boxes: Floats, node: int, axis: int, periods: Periods) -> Lanes:
    """Return the squared distance on one axis from x, a number or lanes, to a node's box."""
    low, high = boxes[node, axis, 0], boxes[node, axis, 1]
    gap = x - min(max(x, low), high)
    if periods[0] < math.inf:
        gap = min(max(gap, 0.0 - gap), periods[axis] - max(high - x, x - low))
    return gap * gap


@inline
def squared_to_box(points: Floats, i: int, boxes: Floats, node: int, periods: Periods) -> float:
    total = 0.0
    for axis in range(len(periods)):
        total += _squared_gap(points[i, axis], boxes, node, axis, periods)
    return total


@inline
def fill_lanes(queries: Floats, points: Floats, start: int, stop: int, periods: Periods) -> None:
    """Lay up to LANES points out with a row for each axis. Spare lanes repeat the last."""
    for lane in range(LANES):
        for axis in range(len(periods)):
            queries[axis, lane] = points[min(start + lane, stop - 1), axis]


@inline
def lanes_to_box(queries: Floats, boxes: Floats, node: int, periods: Periods) -> Lanes:
    total = _squared_gap(load(queries, 0), boxes, node, 0, periods)
    for axis in range(1, len(periods)):
        total = total + _squared_gap(load(queries, axis), boxes, node, axis, periods)
    return total


@inline
def push_children(tree: Any, node: int, i: int, stack: Ints, top: int) -> int:
    """Stack a node's children with the nearer to point i on top, and return the new height."""
    child = tree.links[node, CHILD]
    first = squared_to_box(tree.points, i, tree.boxes, child, tree.periods)
    nearer = squared_to_box(tree.points, i, tree.boxes, child + 1, tree.periods) < first
    stack[top], stack[top + 1] = child + 1 - nearer, child + nearer
    return top + 2


@inline
def next_node(links: Ints, stack: Ints, top: int, climbed: int) -> tuple[Any, int, Any]:
    """Take a node off the stack, or else climb a level and take the sibling left behind.

    A walk starts with its own leaf stacked, and ends when the stack is empty at the root.
    Returns the node with the new `top` and `climbed`.
    """
    if top:
        return np.int64(stack[top - 1]), top - 1, climbed
    return climbed + 1 if climbed & 1 else climbed - 1, 0, np.int64(links[climbed, PARENT])


@inline
def _squared_offset(offset: Lanes, axis: int, periods: Periods) -> Lanes:
    if periods[0] < math.inf:
        offset = max(offset, 0.0 - offset)
        offset = min(offset, periods[axis] - offset)
    return offset * offset


@inline
def lanes_to_point(queries: Floats, points: Floats, j: int, periods: Periods) -> Lanes:
    total = _squared_offset(load(queries, 0) - points[j, 0], 0, periods)
    for axis in range(1, len(periods)):
        total = total + _squared_offset(load(queries, axis) - points[j, axis], axis, periods)
    return total


@inline
def tag_of(key: float) -> int:
    """Return the index that `lanes.tagged` put into a squared distance."""
    return int(np.float64(key).view(np.int64) & (1 << TAG_BITS) - 1)


@inline
def rounding(points: Floats, i: int, periods: Periods) -> float:
    """Return how far rounding may have moved point i."""
    size = 0.0 if periods[0] == math.inf else periods[0]
    for axis in range(len(periods)):
        size = max(size, abs(points[i, axis]))
    return ROUNDING * size


@inline
def rounding_in_box(boxes: Floats, node: int, periods: Periods) -> float:
    """Return how far rounding may have moved any point of a node."""
    size = 0.0 if periods[0] == math.inf else periods[0]
    for axis in range(len(periods)):
        size = max(size, -boxes[node, axis, 0], boxes[node, axis, 1])
    return ROUNDING * size


@inline
def slack(length: float, noise: float) -> float:
    """Return by how much another length may differ from this one and still be tied with it."""
    return RESOLUTION * length + noise


@inline
def widened(squared: Lanes, noise: float) -> Lanes:
    """Bound the square of any length tied with sqrt(squared), without taking a root.

    The bound also covers the digits that a tag overwrites.
    """
    return squared * (1 + 1e-6) + (4e6 * noise * noise + 1e-300)


@inline
def precedes(points: Floats, rows: Ints, i: int, j: int, periods: Periods) -> bool:
    """Order points by their coordinates, and points at one site by their rows."""
    noise = slack(
        math.sqrt(squared_distance(points, i, j, periods)),
        max(rounding(points, i, periods), rounding(points, j, periods)),
    )
    for tolerance in (noise, 0.0):
        for axis in range(len(periods)):
            if abs(points[i, axis] - points[j, axis]) > tolerance:
                return bool(points[i, axis] < points[j, axis])
    return bool(rows[i] < rows[j])


@inline
def scan_stop(links: Ints, leaf: int, wanted: int) -> int:
    """Return where a scan of a leaf may stop: an overfull leaf is one site, sorted by row."""
    return int(min(links[leaf, STOP], links[leaf, START] + max(LEAF, wanted)))


@inline
def next_edge(edge: int) -> int:
    """Return the half-edge that follows in the same triangle of a mesh."""
    return edge - 2 if edge & 3 == 2 else edge + 1


@inline
def previous_edge(edge: int) -> int:
    return edge + 2 if edge & 3 == 0 else edge - 1


@inline
def find(parents: Ints, i: int) -> int:
    """Return the root of i in a union-find forest, halving the path to it."""
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i
