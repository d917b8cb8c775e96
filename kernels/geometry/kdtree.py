"""A k-d tree that halves the longest side of each node's tight box.

Midpoint splits need no selection, and tight boxes skip empty space, so clusters, lines and
outliers cost no more than uniform points. Points at one site always share a leaf.
"""

from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry.primitives import CHILD, LEAF, NONE, PARENT, START, STOP, Periods
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel


class Tree(NamedTuple):
    """Searches speak of positions in `points`; `rows` leads back to the caller's order."""

    points: Floats
    rows: Ints
    boxes: Floats  # node, axis, (low, high)
    links: Ints  # node, (START, STOP, CHILD, PARENT); a parent comes before its children
    leaves: Ints  # in the order of their points
    periods: Periods


def build(points: Floats, periods: Periods) -> Tree:
    """Build the top of the tree level by level, and then each subtree as one task."""
    n, axes = points.shape
    points, rows = points.copy(), np.arange(n, dtype=np.int32)

    def grow(span: tuple[int, int], most_splits: int) -> tuple[Floats, Ints]:
        # Room for the worst case costs nothing until it is written.
        room = 2 * min(most_splits, span[1] - span[0]) + 1
        boxes, links = np.empty((room, axes, 2)), np.empty((room, 4), np.int32)
        used = _grow(points, rows, *span, boxes, links, periods)
        return boxes[:used].copy(), links[:used].copy()

    def task(span: tuple[int, int]) -> tuple[Floats, Ints]:
        return grow(span, 1 if span[1] - span[0] > threads.BLOCK else n)

    pieces: list[tuple[int, Floats, Ints]] = []
    frontier, size = {0: (0, n)}, 1
    while frontier:
        grown = zip(frontier.items(), threads.each(task, frontier.values()), strict=True)
        frontier = {}
        for (root, (start, stop)), (boxes, links) in grown:
            pieces.append((root, boxes, links))
            if stop - start > threads.BLOCK:
                frontier |= {size + i: tuple(row[:2].tolist()) for i, row in enumerate(links[1:])}
            size += len(links) - 1

    boxes, links = np.empty((size, axes, 2)), np.full((size, 4), NONE, np.int32)
    free = 1
    for piece in pieces:
        free = _graft(*piece, boxes, links, free)
    leaves = np.flatnonzero(links[:, CHILD] == NONE)
    leaves = leaves[np.argsort(links[leaves, START])]
    for leaf in leaves[links[leaves, STOP] - links[leaves, START] > LEAF]:
        rows[links[leaf, START] : links[leaf, STOP]].sort()
    return Tree(points, rows, boxes, links, leaves, periods)


@kernel
def _grow(
    points: Floats, rows: Ints, start: int, stop: int, boxes: Floats, links: Ints, periods: Periods
) -> int:
    """Split depth first until the leaves are small or `links` is full; return the nodes used."""
    links[0, START], links[0, STOP], links[0, CHILD] = start, stop, NONE
    pending, used = [0], 1
    while pending:
        node = pending.pop()
        start, stop = links[node, START], links[node, STOP]
        axis = _fit_box(points[start:stop], boxes, node, periods)
        low, high = boxes[node, axis, 0], boxes[node, axis, 1]
        if stop - start <= LEAF or low == high:
            continue
        cut = 0.5 * (low + high)
        cut = cut if cut < high else low  # adjacent doubles
        middle = start + _partition(points[start:stop], rows[start:stop], axis, cut, periods)
        links[node, CHILD] = used
        links[used, START], links[used, STOP], links[used, CHILD] = start, middle, NONE
        links[used + 1, START], links[used + 1, STOP], links[used + 1, CHILD] = middle, stop, NONE
        used += 2
        if used < len(links):
            pending.append(used - 1)
            pending.append(used - 2)
    return used


@inline
def _fit_box(points: Floats, boxes: Floats, node: int, periods: Periods) -> int:
    """Store the points' box, and return its longest axis."""
    last = len(periods) - 1  # in the plane, z repeats y and is compiled away
    x0 = x1 = points[0, 0]
    y0 = y1 = points[0, 1]
    z0 = z1 = points[0, last]
    for i in range(len(points)):
        x0, y0, z0 = min(x0, points[i, 0]), min(y0, points[i, 1]), min(z0, points[i, last])
        x1, y1, z1 = max(x1, points[i, 0]), max(y1, points[i, 1]), max(z1, points[i, last])
    boxes[node, 0, 0], boxes[node, 1, 0], boxes[node, last, 0] = x0, y0, z0
    boxes[node, 0, 1], boxes[node, 1, 1], boxes[node, last, 1] = x1, y1, z1
    if x1 - x0 >= max(y1 - y0, z1 - z0):
        return 0
    return 1 if y1 - y0 >= z1 - z0 else last


@inline
def _partition(points: Floats, rows: Ints, axis: int, cut: float, periods: Periods) -> int:
    """Move the points up to the cut to the front. Swapping every time avoids a branch."""
    front = np.uint64(0)
    for i in range(len(rows)):
        below = points[i, axis] <= cut
        for a in range(len(periods)):
            points[i, a], points[front, a] = points[front, a], points[i, a]
        rows[i], rows[front] = rows[front], rows[i]
        front += np.uint64(below)
    return int(np.int64(front))


@kernel
def _graft(
    root: int, own_boxes: Floats, own_links: Ints, boxes: Floats, links: Ints, free: int
) -> int:
    """Copy a piece into the tree: its root to `root`, and the rest from `free` on."""
    for own in range(len(own_links)):
        node = root if own == 0 else free + own - 1
        for axis in range(boxes.shape[1]):
            for end in range(2):
                boxes[node, axis, end] = own_boxes[own, axis, end]
        links[node, START], links[node, STOP] = own_links[own, START], own_links[own, STOP]
        if own_links[own, CHILD] != NONE:
            child = links[node, CHILD] = free + own_links[own, CHILD] - 1
            links[child, PARENT] = links[child + 1, PARENT] = node
    return free + len(own_links) - 1
