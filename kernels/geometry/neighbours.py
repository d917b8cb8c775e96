"""Searches in the k-d tree: the k nearest points, all within a radius, and empty regions."""

import math

import numpy as np

from gmrfbench.kernels.arrays import Bools, Floats, Ints
from gmrfbench.kernels.geometry import kdtree
from gmrfbench.kernels.geometry.kdtree import Tree
from gmrfbench.kernels.geometry.primitives import (
    CHILD,
    MAX_DEPTH,
    NONE,
    START,
    STOP,
    Periods,
    fill_lanes,
    lanes_to_box,
    lanes_to_point,
    next_node,
    precedes,
    push_children,
    rounding,
    rounding_in_box,
    scan_stop,
    slack,
    squared_distance,
    squared_to_box,
    tag_of,
    widened,
)
from gmrfbench.kernels.runtime import bulk, threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean
from gmrfbench.kernels.runtime.lanes import LANES, any_at_most, load, store, tagged, without

_LEAVES_PER_TASK = 1024
_POINTS_PER_TASK = 8192


def nearest(tree: Tree, k: int) -> tuple[Ints, int]:
    """Return each position's k < n nearest positions, and how many had a tie for the last place.

    A whole leaf climbs the tree at once, with a point in each lane.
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
    """Return the pairs of a row and one of its k nearest, each once, and the number of ties."""
    tree = kdtree.build(points, periods)
    found, ties = nearest(tree, k)
    edges = threads.blocks(lambda a, b: _as_rows(tree.rows, found, a, b), len(found))
    return bulk.concatenate(edges), ties


def kth_distance(points: Floats, periods: Periods, k: int) -> Floats:
    """Return the distances to the k-th nearest point, in no particular order."""
    return kth_distance_in(kdtree.build(points, periods), k)


def kth_distance_in(tree: Tree, k: int) -> Floats:
    """Return each position's distance to its k-th nearest."""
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
    leaf_of = kdtree.leaf_of(tree)

    def search(start: int, stop: int) -> None:
        _find_free(tree, leaf_of, ends[start:stop], disc, free[start:stop])

    threads.blocks(search, len(edges), _POINTS_PER_TASK)
    return free


@kernel
def _search_leaves(tree: Tree, leaves: Ints, found: Ints, doubtful: Bools) -> None:
    points, links, k = tree.points, tree.links, found.shape[1]
    queries, best = np.empty((len(tree.periods), LANES)), np.empty((k + 1, LANES))
    stack = np.empty(MAX_DEPTH, np.int32)
    for leaf in leaves:
        noise = rounding_in_box(tree.boxes, leaf, tree.periods)
        for start in range(links[leaf, START], links[leaf, STOP], LANES):
            stop = min(start + LANES, links[leaf, STOP])
            fill_lanes(queries, points, start, stop, tree.periods)
            _search_lanes(tree, leaf, start, noise, queries, best, stack)
            for lane in range(stop - start):
                for slot in range(k):
                    found[start + lane, slot] = tag_of(best[slot, lane])
                doubtful[start + lane] = best[k, lane] <= widened(best[k - 1, lane], noise)


@inline
def _search_lanes(
    tree: Tree, leaf: int, start: int, noise: float, queries: Floats, best: Floats, stack: Ints
) -> None:
    """Fill each column of `best` with a lane's nearest points, and one more to show up ties."""
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    for slot in range(len(best)):
        store(best, slot, math.inf)
    reach = load(best, 0)
    stack[0], top, climbed = leaf, 1, leaf
    while top or climbed:
        node, top, climbed = next_node(links, stack, top, climbed)
        if not any_at_most(lanes_to_box(queries, boxes, node, periods), reach):
            continue
        if links[node, CHILD] != NONE:
            top = push_children(tree, node, start, stack, top)
            continue
        for j in range(links[node, START], scan_stop(links, node, len(best) + 1)):
            key = tagged(lanes_to_point(queries, points, j, periods), j)
            if node == leaf:
                key = without(key, j - start)
            for slot in range(len(best)):  # an insertion sort without a branch
                held = load(best, slot)
                store(best, slot, min(held, key))
                key = max(held, key)
        reach = widened(load(best, len(best) - 2), noise)


@lean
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
    lengths, ties = np.empty(len(near)), 0
    for i in doubts:
        noise, roughly = rounding(points, i, periods), found[i, k - 1]
        reach = math.sqrt(widened(squared_distance(points, i, roughly, periods), noise))
        count = _collect(tree, i, reach, k + 2, stack, near)
        for at in range(count):
            lengths[at] = math.sqrt(squared_distance(points, i, near[at], periods))
        for slot in range(k):
            for at in range(slot + 1, count):
                if lengths[at] < lengths[slot]:
                    near[at], near[slot] = near[slot], near[at]
                    lengths[at], lengths[slot] = lengths[slot], lengths[at]
        last, clear, kept = lengths[k - 1], 0, 0
        for at in range(count):
            near[kept] = near[at]
            clear += lengths[at] < last - slack(last, noise)
            kept += lengths[at] <= last + slack(last, noise)
        count = kept
        for slot in range(k):
            if slot >= clear:
                for at in range(slot + 1, count):
                    if precedes(points, rows, near[at], near[slot], periods):
                        near[at], near[slot] = near[slot], near[at]
            found[i, slot] = near[slot]
        ties += count > k
    return ties


@kernel
def _as_rows(rows: Ints, found: Ints, start: int, stop: int) -> Ints:
    """Of two points that found each other, the first lists the pair."""
    k = found.shape[1]
    edges, count = np.empty(((stop - start) * k, 2), np.int32), 0
    for i in range(start, stop):
        for slot in range(k):
            j, is_mutual = found[i, slot], False
            for back in range(k):
                is_mutual |= found[j, back] == i
            edges[count, 0], edges[count, 1] = rows[i], rows[j]
            count += (i < j) | (not is_mutual)
    return edges[:count]


@kernel
def _farthest(tree: Tree, found: Ints) -> Floats:
    lengths = np.empty(len(found))
    for i in range(len(found)):
        lengths[i] = math.sqrt(squared_distance(tree.points, i, found[i][-1], tree.periods))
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
def _find_free(tree: Tree, leaf_of: Ints, edges: Ints, disc: bool, free: Bools) -> None:
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    stack = np.empty(MAX_DEPTH, np.int32)
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        square = squared_distance(points, a, b, periods)
        noise = max(rounding(points, a, periods), rounding(points, b, periods))
        tolerance = slack(math.sqrt(square), noise)
        shortest, longest = max(math.sqrt(square) - tolerance, 0.0), math.sqrt(square) + tolerance
        lune = shortest * shortest
        # Thales: a point is in the disc when its squared distances sum to at most the edge's.
        total = longest * longest if disc else math.inf
        stack[0], top, climbed, blocked = leaf_of[a], 1, leaf_of[a], False
        while (top or climbed) and not blocked:
            node, top, climbed = next_node(links, stack, top, climbed)
            to_a = squared_to_box(points, a, boxes, node, periods)
            if to_a >= lune:
                continue
            to_b = squared_to_box(points, b, boxes, node, periods)
            if to_b >= lune or to_a + to_b > total:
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
