"""Distances, ties and boxes: the few lines that all geometric kernels share.

`periods` has one entry for each axis: the length after which it wraps, or infinity. Being a
tuple, it also tells the compiler the number of axes.
"""

import math
from typing import TypeAlias

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.jit import inline

Periods: TypeAlias = tuple[float, ...]

# Two lengths are tied if they differ by less than RESOLUTION of their size plus ROUNDING of the
# coordinates' size. Both are local, so one far outlier does not blur the rest of the layout.
RESOLUTION = 1e-11
ROUNDING = 64 * 2.0**-52

# The columns of a k-d tree's `links`. A leaf has no child; a second child follows the first.
START, STOP, CHILD, PARENT = range(4)
NONE = -1
LEAF = 24
MAX_DEPTH = 8192  # each level halves a side, and a double can be halved about 2100 times


@inline
def squared_distance(points: Floats, i: int, j: int, periods: Periods) -> float:
    total = 0.0
    for axis in range(len(periods)):
        gap = abs(points[i, axis] - points[j, axis])
        gap = min(gap, periods[axis] - gap)
        total += gap * gap
    return total


@inline
def _gap(low: float, high: float, other_low: float, other_high: float, period: float) -> float:
    """Return the distance between two intervals of one axis."""
    direct = max(max(other_low - high, low - other_high), 0.0)
    return min(direct, period - max(other_high - low, high - other_low))


@inline
def squared_to_box(points: Floats, i: int, boxes: Floats, node: int, periods: Periods) -> float:
    total = 0.0
    for axis in range(len(periods)):
        x = points[i, axis]
        total += _gap(x, x, boxes[node, axis, 0], boxes[node, axis, 1], periods[axis]) ** 2
    return total


@inline
def squared_between_boxes(boxes: Floats, a: int, b: int, periods: Periods) -> float:
    total = 0.0
    for axis in range(len(periods)):
        low, high = boxes[a, axis, 0], boxes[a, axis, 1]
        total += _gap(low, high, boxes[b, axis, 0], boxes[b, axis, 1], periods[axis]) ** 2
    return total


@inline
def rounding(points: Floats, i: int, periods: Periods) -> float:
    """Return how far rounding may have moved point i."""
    size = 0.0 if periods[0] == math.inf else periods[0]
    for axis in range(len(periods)):
        size = max(size, abs(points[i, axis]))
    return ROUNDING * size


@inline
def slack(length: float, noise: float) -> float:
    """Return by how much another length may differ from this one and still be tied with it."""
    return RESOLUTION * length + noise


@inline
def widened(squared: float, noise: float) -> float:
    """Bound the square of any length tied with sqrt(squared), without taking a root."""
    return squared * (1 + 1e-6) + 4e6 * noise * noise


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
def find(parents: Ints, i: int) -> int:
    """Return the root of i in a union-find forest, halving the path to it."""
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i
