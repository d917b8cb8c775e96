"""Orders points from coarse to fine, and finds each point's nearest among the earlier ones.

Max-min order takes next the point that is farthest from all that were taken. Here that holds to
within a band: all points whose gap is close to the widest are ranked once, and each is taken unless
one before it has closed its gap. So no heap is needed, and ties can follow the usual rule.
"""

import math

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry import kdtree, neighbours
from gmrfbench.kernels.geometry.kdtree import Tree
from gmrfbench.kernels.geometry.primitives import (
    CHILD,
    MAX_DEPTH,
    NONE,
    START,
    STOP,
    next_node,
    precedes,
    push_children,
    rounding,
    scan_stop,
    slack,
    squared_distance,
    squared_to_box,
    widened,
)
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel

# Of the widest squared gap. No ratio of a lattice's squared distances can tie with it.
_BAND = 2 / math.pi
_TAKEN = -1.0
_THINNED = (8, 2), (64, 3)  # one sensor in so many, for one in so many of a site's neighbours
_LEAVES_PER_TASK = 256


def coarse_to_fine(tree: Tree) -> Ints:
    """Return the rows in max-min order. The first is the one farthest from its nearest."""
    n = len(tree.rows)
    if n == 1:
        return tree.rows.copy()
    leaf_of = kdtree.leaf_of(tree)
    gaps, order = np.full(n, math.inf), np.empty(n, np.int32)
    isolation = neighbours.kth_distance_in(tree, 1) ** 2
    loneliest = np.flatnonzero(isolation >= _BAND * isolation.max())
    taken = _take(tree, leaf_of, _ranked(tree, loneliest, isolation)[:1], 0.0, gaps, order, 0)
    waiting = np.arange(n)
    while len(waiting := waiting[gaps[waiting] != _TAKEN]):
        least = _BAND * gaps[waiting].max()
        band = _ranked(tree, waiting[gaps[waiting] >= least], gaps)
        taken = _take(tree, leaf_of, band, least, gaps, order, taken)
    return order


def nearest_earlier(tree: Tree, order: Ints, m: int, first: int = 0) -> Ints:
    """Return each row's m nearest among the rows before it, and NONE where there are fewer.

    first: the rows above it get none.
    """
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    rank = rank[tree.rows]
    earliest, found = _earliest(tree.links, rank), np.full((len(order), m), NONE, np.int32)

    def search(start: int, stop: int) -> None:
        _search_earlier(tree, tree.leaves[start:stop], rank, earliest, first, found)

    if m > 0:
        threads.blocks(search, len(tree.leaves), _LEAVES_PER_TASK)
    return found


def around_sites(tree: Tree, order: Ints, sensors: int, m: int) -> Ints:
    """Return m earlier neighbours for the rows past the sensors, which also come last in the order.

    Far from the sensors, the nearest all crowd on one side. So the farthest of them give way to the
    nearest among the first few sensors of the order, which reach all around.
    """
    found = nearest_earlier(tree, order, m, sensors)
    for thinning, share in _THINNED:
        coarse, fine, sites = np.split(order, [1 + sensors // thinning, sensors])
        others = nearest_earlier(tree, np.concatenate([coarse, sites, fine]), m // share, sensors)
        _mix(found[sensors:], others[sensors:])
    return found


@kernel
def _mix(nearest: Ints, others: Ints) -> None:
    """Put the others into each row. Those that it lacks replace its last that are not wanted."""
    for i in range(len(nearest)):
        row, last = nearest[i], nearest.shape[1] - 1
        for other in others[i]:
            if other != NONE and other not in row:
                while row[last] != NONE and row[last] in others[i]:
                    last -= 1
                row[last] = other
                last -= 1


def _ranked(tree: Tree, members: Ints, squared_gaps: Floats) -> Ints:
    """Sort positions by falling gap, and those with tied gaps by their coordinates."""
    ranked = members[np.argsort(-squared_gaps[members])]
    _sort_ties(tree, ranked, np.sqrt(squared_gaps[ranked]))
    return ranked


@kernel
def _sort_ties(tree: Tree, ranked: Ints, gaps: Floats) -> None:
    points, rows, periods, start = tree.points, tree.rows, tree.periods, 0
    for stop in range(1, len(ranked) + 1):
        if stop < len(ranked):
            noise = max(
                rounding(points, ranked[stop - 1], periods), rounding(points, ranked[stop], periods)
            )
            if gaps[stop - 1] - gaps[stop] <= slack(gaps[stop], noise):
                continue
        step = stop - start  # Shell's sort: on a lattice, most of a band is one tie
        while step > 1:
            step = max(1, step * 2 // 5)
            for at in range(start + step, stop):
                moved, to = ranked[at], at
                while to - step >= start and precedes(
                    points, rows, moved, ranked[to - step], periods
                ):
                    ranked[to] = ranked[to - step]
                    to -= step
                ranked[to] = moved
        start = stop


@kernel
def _take(
    tree: Tree, leaf_of: Ints, band: Ints, least: float, gaps: Floats, order: Ints, taken: int
) -> int:
    """Take each position whose squared gap is still `least` or more, and narrow those around it."""
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    stack, widest = np.empty(MAX_DEPTH, np.int32), gaps[band].max()
    for i in band:
        if gaps[i] < least:
            continue
        order[taken], gaps[i] = tree.rows[i], _TAKEN
        taken += 1
        stack[0], top, climbed = leaf_of[i], 1, leaf_of[i]
        while top or climbed:
            node, top, climbed = next_node(links, stack, top, climbed)
            if squared_to_box(points, i, boxes, node, periods) >= widest:
                continue
            if links[node, CHILD] != NONE:
                stack[top], stack[top + 1] = links[node, CHILD], links[node, CHILD] + 1
                top += 2
                continue
            for j in range(links[node, START], links[node, STOP]):
                gaps[j] = min(gaps[j], squared_distance(points, i, j, periods))
    return taken


@kernel
def _earliest(links: Ints, rank: Ints) -> Ints:
    """Return the least rank under each node, so that a search can skip what comes later."""
    earliest = np.empty(len(links), np.int32)
    for node in range(len(links) - 1, -1, -1):
        child = links[node, CHILD]
        if child == NONE:
            earliest[node] = rank[links[node, START] : links[node, STOP]].min()
        else:
            earliest[node] = min(earliest[child], earliest[child + 1])
    return earliest


@kernel
def _search_earlier(
    tree: Tree, leaves: Ints, rank: Ints, earliest: Ints, first: int, found: Ints
) -> None:
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    m = found.shape[1]
    stack, near, squares = np.empty(MAX_DEPTH, np.int32), np.empty(m + 1, np.int64), np.empty(m + 1)
    for leaf in leaves:
        for i in range(links[leaf, START], links[leaf, STOP]):
            if tree.rows[i] < first:
                continue
            noise, reach, count = rounding(points, i, periods), math.inf, 0
            stack[0], top, climbed = leaf, 1, leaf
            while top or climbed:
                node, top, climbed = next_node(links, stack, top, climbed)
                if earliest[node] >= rank[i]:
                    continue
                if squared_to_box(points, i, boxes, node, periods) > reach:
                    continue
                if links[node, CHILD] != NONE:
                    top = push_children(tree, node, i, stack, top)
                    continue
                for j in range(links[node, START], scan_stop(links, node, m)):
                    square = squared_distance(points, i, j, periods)
                    if (rank[j] < rank[i]) & (square <= reach):
                        _insert(tree, j, square, noise, near, squares, count)
                        count = min(count + 1, m)
                        if count == m:
                            reach = widened(squares[m - 1], noise)
            for slot in range(count):
                found[tree.rows[i], slot] = tree.rows[near[slot]]


@inline
def _insert(
    tree: Tree, j: int, square: float, noise: float, near: Ints, squares: Floats, count: int
) -> None:
    """Put j among the first `count`, which are sorted by distance and then by coordinates."""
    at, clearly_farther = count, widened(square, noise)
    while at > 0 and squares[at - 1] > clearly_farther:
        near[at], squares[at] = near[at - 1], squares[at - 1]
        at -= 1
    while at > 0 and widened(squares[at - 1], noise) >= square:
        length, other = math.sqrt(square), math.sqrt(squares[at - 1])
        if abs(length - other) <= slack(length, noise):
            if not precedes(tree.points, tree.rows, j, near[at - 1], tree.periods):
                break
        elif other < length:
            break
        near[at], squares[at] = near[at - 1], squares[at - 1]
        at -= 1
    near[at], squares[at] = j, square
