"""A k-d tree whose cuts halve the cells of a Z-order curve, and whose boxes are tight.

One sort along the curve makes all those cuts at once. Points that crowd into one of its finest
cells are parted at the middle of their own box, again and again. Tight boxes skip empty space, so
clusters, lines and outliers cost no more than uniform points. Points at one site share a leaf.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry.primitives import CHILD, LEAF, NONE, PARENT, START, STOP, Periods
from gmrfbench.kernels.runtime import bulk, threads
from gmrfbench.kernels.runtime.jit import inline, lean
from gmrfbench.kernels.runtime.lanes import AHEAD, prefetch

_ROW_BITS = 27  # a key is a cell above a row
_CELL_BITS = 36
_DIGIT_BITS = 9  # an axis's share of the cell is spread out in two such digits
_LEAVES_PER_TASK = 8192


class Tree(NamedTuple):
    """Searches speak of positions in `points`; `rows` leads back to the caller's order."""

    points: Floats
    rows: Ints
    boxes: Floats  # node, axis, (low, high)
    links: Ints  # node, (START, STOP, CHILD, PARENT); a parent comes before its children
    leaves: Ints  # in the order of their points
    periods: Periods


def build(points: Floats, periods: Periods) -> Tree:
    """Sort the points along the curve, cut them into nodes, and fit the boxes from the leaves."""
    n, axes = points.shape
    points = np.require(points, requirements=["C", "W"])
    box, keys = bounding_box(points, periods), np.empty(n, np.int64)
    threads.blocks(lambda a, b: _keys(points, a, b, box, _spread(axes), keys, periods), n)
    bulk.sort(keys)
    placed, rows = np.empty((n, axes)), np.empty(n, np.int32)
    threads.blocks(lambda a, b: _gather(points, keys[a:b], placed[a:b], rows[a:b], periods), n)

    # Room for the worst case costs nothing until it is written.
    links, leaves = np.empty((2 * n, 4), np.int32), np.empty(n, np.int64)
    count = _grow(placed, rows, keys, links, leaves, np.empty((1, axes, 2)), periods)
    links, leaves = links[: 2 * count - 1].copy(), leaves[:count].copy()
    tree = Tree(placed, rows, np.empty((len(links), axes, 2)), links, leaves, periods)
    threads.blocks(lambda a, b: _fit_leaves(tree, leaves[a:b]), count, _LEAVES_PER_TASK)
    _fit_parents(links, tree.boxes)
    for leaf in leaves[links[leaves, STOP] - links[leaves, START] > LEAF]:
        rows[links[leaf, START] : links[leaf, STOP]].sort()
    return tree


def leaf_of(tree: Tree) -> Ints:
    """Return the leaf that holds each position."""
    return np.repeat(tree.leaves, tree.links[tree.leaves, STOP] - tree.links[tree.leaves, START])


def bounding_box(points: Floats, periods: Periods) -> Floats:
    """Return a row (low, high) for each axis."""
    boxes = np.empty((-(-len(points) // threads.BLOCK), len(periods), 2))
    threads.blocks(
        lambda a, b: _fit_box(points, a, b, boxes, a // threads.BLOCK, periods), len(points)
    )
    return np.column_stack([boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)])


@cache
def _spread(axes: int) -> Ints:
    """Return each digit with its bits moved apart, so that those of the other axes fit between."""
    bits = np.arange(_DIGIT_BITS)
    return np.asarray((np.arange(1 << _DIGIT_BITS)[:, None] >> bits & 1) @ (1 << axes * bits))


@lean
def _keys(
    points: Floats, start: int, stop: int, box: Floats, spread: Ints, keys: Ints, periods: Periods
) -> None:
    axes, side = len(periods), 1e-300
    for axis in range(axes):
        side = max(side, box[axis, 1] - box[axis, 0])
    scale = ((1 << _CELL_BITS // axes) - 1) / side
    for i in range(start, stop):
        cell = 0
        for axis in range(axes):
            step = int((points[i, axis] - box[axis, 0]) * scale)
            high, low = spread[step >> _DIGIT_BITS], spread[step & (1 << _DIGIT_BITS) - 1]
            cell |= (high << axes * _DIGIT_BITS | low) << axis
        keys[i] = cell << _ROW_BITS | i


@lean
def _gather(points: Floats, keys: Ints, placed: Floats, rows: Ints, periods: Periods) -> None:
    for i in range(len(keys)):
        prefetch(points, keys[min(i + AHEAD, len(keys) - 1)] & (1 << _ROW_BITS) - 1)
        row = rows[i] = keys[i] & (1 << _ROW_BITS) - 1
        for axis in range(len(periods)):
            placed[i, axis] = points[row, axis]


@lean
def _grow(
    points: Floats, rows: Ints, keys: Ints, links: Ints, leaves: Ints, box: Floats, periods: Periods
) -> int:
    """Split depth first until the leaves are small, and return their number."""
    links[0, START], links[0, STOP], links[0, PARENT] = 0, len(rows), NONE
    node, used, count = 0, 1, 0
    while True:
        start, stop = int(links[node, START]), int(links[node, STOP])
        middle = start
        if stop - start > LEAF:
            if keys[start] >> _ROW_BITS != keys[stop - 1] >> _ROW_BITS:
                middle = _second_half(keys, start, stop)
            else:
                middle = _halve_box(points, rows, start, stop, box, periods)
        if middle > start:
            links[node, CHILD] = used
            links[used, START], links[used, STOP], links[used, PARENT] = start, middle, node
            links[used + 1, START], links[used + 1, STOP] = middle, stop
            links[used + 1, PARENT] = node
            node, used = used, used + 2
            continue
        links[node, CHILD], leaves[count] = NONE, node
        count += 1
        if stop == len(rows):
            return count
        while node % 2 == 0:  # a second child
            node = links[node, PARENT]
        node += 1


@inline
def _second_half(keys: Ints, start: int, stop: int) -> int:
    """Find where the highest bit in which the keys differ turns to 1, by a branchless bisection."""
    first, last, count = keys[start], keys[stop - 1], stop - start
    while count > 1:
        half = count // 2
        start += half * (keys[start + half] ^ first < keys[start + half] ^ last)
        count -= half
    return start + 1


@inline
def _halve_box(
    points: Floats, rows: Ints, start: int, stop: int, box: Floats, periods: Periods
) -> int:
    """Part the points across their longest side. Return where, or `start` if they are one site."""
    axis = _fit_box(points, start, stop, box, 0, periods)
    low, high = box[0, axis, 0], box[0, axis, 1]
    if low == high:
        return start
    cut, front = 0.5 * (low + high), start
    cut = cut if cut < high else low  # adjacent doubles
    for i in range(start, stop):  # swapping every time avoids a branch
        below = points[i, axis] <= cut
        for a in range(len(periods)):
            points[i, a], points[front, a] = points[front, a], points[i, a]
        rows[i], rows[front] = rows[front], rows[i]
        front += below
    return front


@lean
def _fit_box(
    points: Floats, start: int, stop: int, boxes: Floats, node: int, periods: Periods
) -> int:
    """Store the points' box, and return its longest axis."""
    last = len(periods) - 1  # in the plane, z repeats y and is compiled away
    x0 = x1 = points[start, 0]
    y0 = y1 = points[start, 1]
    z0 = z1 = points[start, last]
    for i in range(start, stop):
        x0, y0, z0 = min(x0, points[i, 0]), min(y0, points[i, 1]), min(z0, points[i, last])
        x1, y1, z1 = max(x1, points[i, 0]), max(y1, points[i, 1]), max(z1, points[i, last])
    boxes[node, 0, 0], boxes[node, 1, 0], boxes[node, last, 0] = x0, y0, z0
    boxes[node, 0, 1], boxes[node, 1, 1], boxes[node, last, 1] = x1, y1, z1
    if x1 - x0 >= max(y1 - y0, z1 - z0):
        return 0
    return 1 if y1 - y0 >= z1 - z0 else last


@lean
def _fit_leaves(tree: Tree, leaves: Ints) -> None:
    for leaf in leaves:
        start, stop = tree.links[leaf, START], tree.links[leaf, STOP]
        _fit_box(tree.points, start, stop, tree.boxes, leaf, tree.periods)


@lean
def _fit_parents(links: Ints, boxes: Floats) -> None:
    for child in range(len(links) - 2, 0, -2):
        node = links[child, PARENT]
        for axis in range(boxes.shape[1]):
            boxes[node, axis, 0] = min(boxes[child, axis, 0], boxes[child + 1, axis, 0])
            boxes[node, axis, 1] = max(boxes[child, axis, 1], boxes[child + 1, axis, 1])
