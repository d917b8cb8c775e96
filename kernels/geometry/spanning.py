"""The minimum spanning tree, by Borůvka's rounds over lists of nearest neighbours.

In each round every component takes its shortest edge out. A point's few nearest neighbours
nearly always supply that edge. The tree is searched only from a point whose list lies wholly in
its own component and which could still beat that component's best edge.
"""

import math
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Bools, Floats, Ints
from gmrfbench.kernels.geometry import kdtree, neighbours
from gmrfbench.kernels.geometry.kdtree import Tree
from gmrfbench.kernels.geometry.primitives import (
    CHILD,
    MAX_DEPTH,
    NONE,
    PARENT,
    START,
    STOP,
    Periods,
    fill_lanes,
    find,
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
    widened,
)
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean
from gmrfbench.kernels.runtime.lanes import AHEAD, LANES, any_at_most, load, prefetch, store

_LISTED = 6
_FARTHER = 3  # times the squared bound, for a search that spares the next rounds
_LEAVES_PER_TASK = 1024


class _Best(NamedTuple):
    """Each component's shortest edge out so far."""

    square: Floats
    ends: Ints
    tied: Bools  # one flag


def minimum_spanning_tree(points: Floats, periods: Periods) -> tuple[Ints, bool]:
    """Return the tree's pairs of rows, and whether a tie had to be broken."""
    n = len(points)
    tree = kdtree.build(points, periods)
    lists, _ = neighbours.nearest(tree, min(_LISTED, n - 1))
    component, owners = np.arange(n, dtype=np.int32), np.empty(len(tree.links), np.int32)
    listed: list[Ints] = threads.blocks(lambda a, b: np.arange(a, b, dtype=np.int32), n)
    floor = np.full(n, math.inf)  # for a spent list: no foreign point is nearer than this, squared
    edges, tied = np.empty((n - 1, 2), np.int32), np.zeros(1, np.bool_)
    count = n
    while count > 1:
        best = _Best(np.full(count, math.inf), np.empty((count, 2), np.int32), tied)
        listed = _offer_lists(tree, lists, listed, component, floor, best)
        if count < n:
            _offer_unlisted(tree, owners, component, floor, best)
        numbers = np.arange(count, dtype=np.int32)
        count = _merge(tree.rows, component, best, numbers, edges[n - count :])
        _renumber(tree, numbers, component, owners)
    return edges, bool(tied[0])


def without_cycles(edges: Ints, n: int) -> Ints:
    """Drop each edge that repeats another or closes a cycle."""
    return edges[_spanning_subset(edges, np.arange(n, dtype=np.int32))]


@inline
def _offer(tree: Tree, best: _Best, own: int, i: int, j: int, square: float, noise: float) -> None:
    """Keep the edge ij if it comes first: by length, then by its ends."""
    if square <= widened(best.square[own], noise) and (
        widened(square, noise) < best.square[own] or _wins_narrowly(tree, best, own, i, j, noise)
    ):
        best.square[own], best.ends[own, 0], best.ends[own, 1] = square, i, j


@lean
def _wins_narrowly(tree: Tree, best: _Best, own: int, i: int, j: int, noise: float) -> bool:
    points, rows, periods = tree.points, tree.rows, tree.periods
    a, b = best.ends[own, 0], best.ends[own, 1]
    length, rival = math.sqrt(squared_distance(points, i, j, periods)), math.sqrt(best.square[own])
    if abs(length - rival) > slack(length, noise):
        return length < rival
    if a == i and b == j:
        return False
    best.tied[0] = True
    i, j = (i, j) if precedes(points, rows, i, j, periods) else (j, i)
    a, b = (a, b) if precedes(points, rows, a, b, periods) else (b, a)
    if i != a:
        return precedes(points, rows, i, a, periods)
    return precedes(points, rows, j, b, periods)


def _offer_lists(
    tree: Tree, lists: Ints, listed: list[Ints], component: Ints, floor: Floats, best: _Best
) -> list[Ints]:
    """Offer the foreign points in the lists, and return the blocks' points whose lists live on.

    Components are numbered in the order of the points. So each block serves a range of them on its
    own, and leaves the few points of any other component to one last pass.
    """
    count = len(best.square)
    starts = range(threads.BLOCK, len(component), threads.BLOCK)
    latest = [component[start - 1000 : start].max() for start in starts]
    cuts = [*np.maximum.accumulate([0, *latest]).tolist(), count]

    def offer(points: Ints, first: int, last: int) -> tuple[Ints, Ints]:
        left = np.empty_like(points)
        kept, passed = _offer_listed(tree, lists, points, first, last, component, floor, best, left)
        return points[:kept], left[:passed]

    offered = threads.each(lambda at: offer(listed[at], *cuts[at : at + 2]), range(len(listed)))
    alive, left = zip(*offered, strict=True)
    offer(np.concatenate(left), 0, count)
    return list(alive)


@lean
def _offer_listed(
    tree: Tree,
    lists: Ints,
    listed: Ints,
    first: int,
    last: int,
    component: Ints,
    floor: Floats,
    best: _Best,
    left: Ints,
) -> tuple[int, int]:
    """Keep in `listed` those whose list is not spent, and copy to `left` those of other ranges."""
    points, periods, k = tree.points, tree.periods, lists.shape[1]
    kept = passed = 0
    for at in range(len(listed)):
        i, soon = listed[at], listed[min(at + AHEAD, len(listed) - 1)]
        prefetch(lists, soon)
        prefetch(points, soon)
        prefetch(component, soon)
        own, nearest = component[i], k
        for slot in range(k - 1, -1, -1):
            nearest = slot if component[lists[i, slot]] != own else nearest
        if nearest == k:
            floor[i] = squared_distance(points, i, lists[i, k - 1], periods)
            continue
        listed[kept] = i
        kept += 1
        if not first <= own < last:
            left[passed] = i
            passed += 1
            continue
        noise = rounding(points, i, periods)
        for slot in range(nearest, k):
            j = lists[i, slot]
            square = squared_distance(points, i, j, periods)
            if square > widened(best.square[own], noise):
                break
            if component[j] != own:
                _offer(tree, best, own, i, j, square, noise)
    return kept, passed


def _offer_unlisted(tree: Tree, owners: Ints, component: Ints, floor: Floats, best: _Best) -> None:
    """Search from the points whose lists are spent. Most are ruled out first, a leaf at a time."""

    def rule_out(first: int, last: int) -> Ints:
        return _raise_floors(tree, tree.leaves[first:last], owners, component, floor, best.square)

    hopeful = np.concatenate(threads.blocks(rule_out, len(tree.leaves), _LEAVES_PER_TASK))
    _search_foreign(tree, hopeful[np.argsort(floor[hopeful])], owners, component, floor, best)


@kernel
def _raise_floors(
    tree: Tree, leaves: Ints, owners: Ints, component: Ints, floor: Floats, bounds: Floats
) -> Ints:
    """Return the points that may have a foreign point within their component's bound."""
    points, links, periods = tree.points, tree.links, tree.periods
    queries, nearest = np.empty((len(periods), LANES)), np.empty((1, LANES))
    stack = np.empty(MAX_DEPTH, np.int32)
    hopeful, count = np.empty(links[leaves[-1], STOP] - links[leaves[0], START], np.int32), 0
    for leaf in leaves:
        # In an overfull leaf, all stand at one site, and the first row wins every tie.
        start, stop, searched = links[leaf, START], scan_stop(links, leaf, 1), NONE
        noise = rounding_in_box(tree.boxes, leaf, periods)
        for i in range(start, stop):
            own = component[i]
            limit = widened(bounds[own], noise)
            if floor[i] >= limit:
                continue
            if own != searched:
                store(nearest, 0, -1.0)
                for other in range(i, stop):
                    nearest[0, other - start] = (
                        _FARTHER * limit if component[other] == own else -1.0
                    )
                fill_lanes(queries, points, start, stop, periods)
                _nearest_foreign(tree, leaf, owners, component, own, queries, nearest, stack)
                searched = own
                for other in range(i + 1, stop):
                    if component[other] == own and floor[other] >= limit:
                        floor[other] = max(floor[other], nearest[0, other - start])
            floor[i], hopeful[count] = nearest[0, i - start], i
            count += floor[i] < limit
    return hopeful[:count]


@inline
def _nearest_foreign(
    tree: Tree,
    leaf: int,
    owners: Ints,
    component: Ints,
    own: int,
    queries: Floats,
    nearest: Floats,
    stack: Ints,
) -> None:
    """Lower each lane of `nearest` to its squared distance from the other components."""
    links, reach = tree.links, load(nearest, 0)
    stack[0], top, climbed = leaf, 1, leaf
    while top or climbed:
        node, top, climbed = next_node(links, stack, top, climbed)
        if owners[node] == own:
            continue
        if not any_at_most(lanes_to_box(queries, tree.boxes, node, tree.periods), reach):
            continue
        if links[node, CHILD] != NONE:
            top = push_children(tree, node, links[leaf, START], stack, top)
            continue
        for j in range(links[node, START], scan_stop(links, node, 1)):
            if component[j] != own:
                reach = min(reach, lanes_to_point(queries, tree.points, j, tree.periods))
    store(nearest, 0, reach)


@kernel
def _search_foreign(
    tree: Tree, hopeful: Ints, owners: Ints, component: Ints, floor: Floats, best: _Best
) -> None:
    points, boxes, links, periods = tree.points, tree.boxes, tree.links, tree.periods
    stack = np.empty(MAX_DEPTH, np.int32)
    for i in hopeful:
        own, noise = component[i], rounding(points, i, periods)
        stack[0], top = 0, int(floor[i] <= widened(best.square[own], noise))
        while top:
            top -= 1
            node = stack[top]
            limit = widened(best.square[own], noise)
            if owners[node] == own or squared_to_box(points, i, boxes, node, periods) > limit:
                continue
            if links[node, CHILD] != NONE:
                top = push_children(tree, node, i, stack, top)
                continue
            for j in range(links[node, START], scan_stop(links, node, 1)):
                if component[j] != own:
                    _offer(tree, best, own, i, j, squared_distance(points, i, j, periods), noise)


def _renumber(tree: Tree, numbers: Ints, component: Ints, owners: Ints) -> None:
    """Give each point its new component, and each node the one that holds all of it, or NONE."""
    threads.blocks(
        lambda a, b: _renumber_leaves(tree.links, tree.leaves[a:b], numbers, component, owners),
        len(tree.leaves),
        8 * _LEAVES_PER_TASK,
    )
    _own_parents(tree.links, owners)


@lean
def _renumber_leaves(
    links: Ints, leaves: Ints, numbers: Ints, component: Ints, owners: Ints
) -> None:
    for leaf in leaves:
        owner, same = numbers[component[links[leaf, START]]], True
        for i in range(links[leaf, START], links[leaf, STOP]):
            component[i] = numbers[component[i]]
            same &= component[i] == owner
        owners[leaf] = owner if same else NONE


@lean
def _own_parents(links: Ints, owners: Ints) -> None:
    for child in range(len(links) - 2, 0, -2):
        owners[links[child, PARENT]] = owners[child] if owners[child] == owners[child + 1] else NONE


@lean
def _merge(rows: Ints, component: Ints, best: _Best, parents: Ints, edges: Ints) -> int:
    """Add each component's best edge. Leave their new numbers in `parents`, and count those."""
    count, added = len(parents), 0
    for own in range(count):
        i, j = best.ends[own, 0], best.ends[own, 1]
        a, b = find(parents, own), find(parents, component[j])
        if a != b:
            parents[max(a, b)] = min(a, b)
            edges[added, 0], edges[added, 1] = rows[i], rows[j]
            added += 1
    left = 0
    for own in range(count):  # a parent is always lower, so it has its new number already
        is_root = parents[own] == own
        parents[own] = left if is_root else parents[parents[own]]
        left += is_root
    return left


@kernel
def _spanning_subset(edges: Ints, parents: Ints) -> Ints:
    kept, count = np.empty(len(edges), np.int64), 0
    for edge in range(len(edges)):
        a, b = find(parents, edges[edge, 0]), find(parents, edges[edge, 1])
        if a != b:
            parents[max(a, b)] = min(a, b)
            kept[count] = edge
            count += 1
    return kept[:count]
