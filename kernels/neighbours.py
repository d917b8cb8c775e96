"""Searches in the k-d tree: the k nearest points, all within a radius, and empty regions."""

import math

import numpy as np

from gmrfbench.kernels import kdtree, threads
from gmrfbench.kernels.arrays import Bools, Floats, Ints
from gmrfbench.kernels.geometry import (
    CHILD,
    LEAF,
    MAX_DEPTH,
    NONE,
    PARENT,
    START,
    STOP,
    Periods,
    precedes,
    rounding,
    scan_stop,
    slack,
    squared_between_boxes,
    squared_distance,
    squared_to_box,
    widened,
)
from gmrfbench.kernels.jit import inline, kernel
from gmrfbench.kernels.kdtree import Tree

_LEAVES_PER_TASK = 1024
_POINTS_PER_TASK = 8192


def nearest(tree: Tree, k: int) -> tuple[Ints, int]:
    """Return each position's k < n nearest positions, and how many had a tie for the last place.

    A whole leaf climbs the tree at once, which shares the cost of the walk among its points.
    The few points with a near tie are then settled one by one, by the order of coordinates.
    """
    found = np.empty((len(tree.rows), k), np.int32)
    doubtful = np.empty(len(tree.rows), np.bool_)

    def search(first: int, last: int) -> int:
        leaves = tree.leaves[first:last]
        _search_leaves(tree, leaves, found, doubtful)
        start, stop = tree.links[leaves[0], START], tree.links[leaves[-1], STOP]
        doubts = start + np.flatnonzero(doubtful[start:stop])
        return _settle_ties(tree, doubts, found) if len(doubts) else 0

    return found, sum(threads.blocks(search, len(tree.leaves), _LEAVES_PER_TASK))


def nearest_edges(points: Floats, periods: Periods, k: int) -> tuple[Ints, int]:
    """Return the pairs (row, one of its k nearest rows), and the number of ties."""
    tree = kdtree.build(points, periods)
    found, ties = nearest(tree, k)
    edges = np.empty((found.size, 2), np.int32)
    threads.blocks(lambda a, b: _as_rows(tree.rows, found, a, b, edges), len(found))
    return edges, ties


def kth_distance(points: Floats, periods: Periods, k: int) -> Floats:
    """Return the distances to the k-th nearest point, in no particular order."""
    tree = kdtree.build(points, periods)
    return _farthest(tree, nearest(tree, k)[0])


def pairs_within(points: Floats, periods: Periods, radius: float, most: int) -> Ints | None:
    """Return the pairs of rows no farther apart than `radius`; None if there are over `most`."""
    tree = kdtree.build(points, periods)
    n, total = len(points), [0]

    def count(start: int, stop: int) -> int:
        nowhere = np.empty((0, 2), np.int32)
        pairs = _list_pairs(tree, radius, start, stop, most - sum(total), nowhere)
        total.append(pairs)
        return pairs

    ends = np.cumsum([0, *threads.blocks(count, n, _POINTS_PER_TASK)])
    if ends[-1] > most:
        return None
    edges = np.empty((ends[-1], 2), np.int32)

    def fill(start: int, stop: int) -> None:
        _list_pairs(tree, radius, start, stop, most, edges[ends[start // _POINTS_PER_TASK] :])

    threads.blocks(fill, n, _POINTS_PER_TASK)
    return edges


def unobstructed(points: Floats, periods: Periods, edges: Ints, disc: bool) -> Bools:
    """Tell which edges have no point in their open lune, or with `disc` in their closed disc."""
    tree = kdtree.build(points, periods)
    position = np.empty(len(points), np.int64)
    position[tree.rows] = np.arange(len(points))
    ends, free = position[edges], np.empty(len(edges), np.bool_)
    threads.blocks(
        lambda a, b: _find_free(tree, ends[a:b], disc, free[a:b]), len(edges), _POINTS_PER_TASK
    )
    return free


@kernel
def _search_leaves(tree: Tree, leaves: Ints, found: Ints, doubtful: Bools) -> None:
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    k = found.shape[1]
    squares, reach, runner_up = np.empty((LEAF, k)), np.empty(LEAF), np.empty(LEAF)
    stack = np.empty(MAX_DEPTH, np.int32)
    for leaf in leaves:
        for start in range(links[leaf, START], links[leaf, STOP], LEAF):
            count = min(LEAF, links[leaf, STOP] - start)
            noise = 0.0
            for q in range(count):
                noise = max(noise, rounding(points, start + q, periods))
                reach[q] = runner_up[q] = math.inf
                for slot in range(k):
                    squares[q, slot] = math.inf

            # The leaf itself comes first, then the sibling of each ancestor in turn.
            height, node = 0, leaf
            while node != 0:
                height, node = height + 1, links[node, PARENT]
            stack[height], node = leaf, leaf
            for level in range(height):
                stack[height - 1 - level] = node + 1 if node & 1 else node - 1
                node = links[node, PARENT]

            top, widest = height + 1, math.inf
            while top:
                top -= 1
                node = stack[top]
                if squared_between_boxes(boxes, leaf, node, periods) > widest:
                    continue
                child = links[node, CHILD]
                if child != NONE:
                    first = squared_between_boxes(boxes, leaf, child, periods)
                    nearer = squared_between_boxes(boxes, leaf, child + 1, periods) < first
                    stack[top], stack[top + 1] = child + 1 - nearer, child + nearer
                    top += 2
                    continue
                widest, stop = 0.0, scan_stop(links, node, k + 2)
                for q in range(count):
                    i, limit = start + q, reach[q]
                    if squared_to_box(points, i, boxes, node, periods) <= limit:
                        for j in range(links[node, START], stop):
                            square = squared_distance(points, i, j, periods)
                            if square <= limit and j != i:
                                lost = _insert(squares, q, found, i, square, j)
                                runner_up[q] = min(runner_up[q], lost)
                                limit = widened(squares[q, k - 1], noise)
                        reach[q] = limit
                    widest = max(widest, limit)
            for q in range(count):
                doubtful[start + q] = runner_up[q] <= reach[q]


@inline
def _insert(squares: Floats, q: int, found: Ints, i: int, square: float, j: int) -> float:
    """Offer j to the sorted neighbours of i; return the squared distance that lost its place."""
    slot = found.shape[1] - 1
    lost = float(squares[q, slot])
    if square >= lost:
        return square
    while slot > 0 and squares[q, slot - 1] > square:
        squares[q, slot], found[i, slot] = squares[q, slot - 1], found[i, slot - 1]
        slot -= 1
    squares[q, slot], found[i, slot] = square, j
    return lost


@kernel
def _collect(tree: Tree, i: int, radius: float, twins: int, stack: Ints, near: Ints) -> int:
    """List in `near` the other points within the radius, at most `twins` from a crowded site."""
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    stack[0], top, count = 0, 1, 0
    while top:
        top -= 1
        node = stack[top]
        if squared_to_box(points, i, boxes, node, periods) > radius * radius:
            continue
        if links[node, CHILD] != NONE:
            stack[top], stack[top + 1] = links[node, CHILD] + 1, links[node, CHILD]
            top += 2
            continue
        for j in range(links[node, START], scan_stop(links, node, twins)):
            near[count] = j
            count += (squared_distance(points, i, j, periods) <= radius * radius) & (j != i)
    return count


@kernel
def _settle_ties(tree: Tree, doubts: Ints, found: Ints) -> int:
    """Keep the neighbours that are clearly nearer, and fill up with the first of the tied."""
    points, rows, periods, k = tree.points, tree.rows, tree.periods, found.shape[1]
    stack, near = np.empty(MAX_DEPTH, np.int32), np.empty(len(rows) + 1, np.int32)
    ties = 0
    for i in doubts:
        last = math.sqrt(squared_distance(points, i, found[i, k - 1], periods))
        tolerance = slack(last, rounding(points, i, periods))
        count = _collect(tree, i, last + tolerance, k + 2, stack, near)
        clear = 0
        for at in range(count):
            if math.sqrt(squared_distance(points, i, near[at], periods)) < last - tolerance:
                near[at], near[clear] = near[clear], near[at]
                clear += 1
        for slot in range(k):
            if slot >= clear:
                for at in range(slot + 1, count):
                    if precedes(points, rows, near[at], near[slot], periods):
                        near[at], near[slot] = near[slot], near[at]
            found[i, slot] = near[slot]
        ties += count > k
    return ties


@kernel
def _as_rows(rows: Ints, found: Ints, start: int, stop: int, edges: Ints) -> None:
    k = found.shape[1]
    for i in range(start, stop):
        for slot in range(k):
            edges[i * k + slot, 0], edges[i * k + slot, 1] = rows[i], rows[found[i, slot]]


@kernel
def _farthest(tree: Tree, found: Ints) -> Floats:
    lengths = np.empty(len(found))
    for i in range(len(found)):
        lengths[i] = math.sqrt(squared_distance(tree.points, i, found[i, -1], tree.periods))
    return lengths


@kernel
def _list_pairs(tree: Tree, radius: float, start: int, stop: int, most: int, edges: Ints) -> int:
    """Count the pairs that begin in a range of positions, and store them if there is room."""
    n, total = len(tree.rows), 0
    stack, near = np.empty(MAX_DEPTH, np.int32), np.empty(n + 1, np.int32)
    for i in range(start, stop):
        if total > most:
            break
        reach = radius + slack(radius, rounding(tree.points, i, tree.periods))
        for j in near[: _collect(tree, i, reach, n, stack, near)]:
            if j > i:
                if total < len(edges):
                    edges[total, 0], edges[total, 1] = tree.rows[i], tree.rows[j]
                total += 1
    return total


@kernel
def _find_free(tree: Tree, edges: Ints, disc: bool, free: Bools) -> None:
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    stack = np.empty(MAX_DEPTH, np.int32)
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        square = squared_distance(points, a, b, periods)
        noise = max(rounding(points, a, periods), rounding(points, b, periods))
        tolerance = slack(math.sqrt(square), noise)
        lune = max(math.sqrt(square) - tolerance, 0.0) ** 2
        # Thales: a point is in the disc when its squared distances sum to at most the edge's.
        total = (math.sqrt(square) + tolerance) ** 2 if disc else math.inf
        stack[0], top, blocked = 0, 1, False
        while top and not blocked:
            top -= 1
            node = stack[top]
            to_a = squared_to_box(points, a, boxes, node, periods)
            to_b = squared_to_box(points, b, boxes, node, periods)
            if max(to_a, to_b) >= lune or to_a + to_b > total:
                continue
            if links[node, CHILD] != NONE:
                stack[top], stack[top + 1] = links[node, CHILD] + 1, links[node, CHILD]
                top += 2
                continue
            for j in range(links[node, START], scan_stop(links, node, 1)):
                to_a = squared_distance(points, a, j, periods)
                to_b = squared_distance(points, b, j, periods)
                blocked |= (max(to_a, to_b) < lune) & (to_a + to_b <= total)
        free[edge] = not blocked
