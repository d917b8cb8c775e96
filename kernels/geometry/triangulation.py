"""The Delaunay triangulation of points in the plane, by Bowyer and Watson's insertion.

A new point removes the triangles whose circles hold it, and joins itself to the rim of that cavity.
Which side of a line a point lies on is decided exactly, and a cavity grows only while the point
sees all of its rim, so the result is a triangulation whatever the rounding. The circle test works
on local differences, so that offsets, outliers and tight clusters cost it no accuracy.

Regions of the plane are filled side by side. Each changes only triangles whose three corners are
its own, and leaves any other insertion to a last pass. So no two threads meet.
"""

from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry import kdtree
from gmrfbench.kernels.geometry.primitives import (
    GHOST,
    NONE,
    PARENT,
    START,
    STOP,
    next_edge,
    previous_edge,
)
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean

_GROWTH = 4  # of the mesh from one round to the next
_REGIONS = 6  # none holds more than this share of the points
_SHARED_ROUND = 8192  # points; a smaller round would lie mostly on the regions' borders
_MOST_MISSES = 128  # in a row; each walks from the last success, so more would turn quadratic
_TINY = 2.0**-480  # adding it rounds away the bits whose products would underflow
_PENDING, _CORNER, _OUTSIDE, _SLOT = range(4)  # the columns of a cavity's notes


class Mesh(NamedTuple):
    """Half-edge 4t + k, for k < 3, leaves corner k of triangle t, counter-clockwise.

    Outside each edge of the hull lies a triangle with a GHOST, a point at infinity, as its
    first or second corner.
    """

    points: Floats
    rows: Ints  # the caller's row of each point
    origins: Ints  # the point that each half-edge leaves
    twins: Ints  # the half-edge that runs the other way


def triangles(points: Floats) -> Ints:
    """Return the rows at the corners of each triangle, counter-clockwise."""
    mesh = triangulate(points)
    corners = mesh.origins.reshape(-1, 4)[:, :3]
    return np.asarray(mesh.rows[corners[(corners != GHOST).all(axis=1)]])


def triangulate(points: Floats) -> Mesh:
    """Return the mesh, which has no triangle if all points lie on one line. Repeats are left out.

    Each round takes every so-manyth point in the tree's order. Being spread out keeps the cavities
    small, and being in order keeps the walks short.
    """
    points = points + _TINY - _TINY
    n, tree = len(points), kdtree.build(points, (np.inf, np.inf))
    third = _first_off_line(tree.points)
    origins, twins = halves = np.empty((2, 0 if third == NONE else 8 * (n - 1)), np.int32)
    mesh = Mesh(tree.points, tree.rows, origins, twins)
    if third == NONE:
        return mesh
    # The first rounds would touch every page of this fresh memory, on one thread.
    threads.blocks(lambda a, b: halves[:, a:b].fill(NONE), halves.shape[1], 16 * threads.BLOCK)
    # Point p brings the triangles 2p and 2p + 1. The first and the last share two: their edge
    # has a ghost on each side.
    origins[:8] = GHOST, 0, n - 1, NONE, GHOST, n - 1, 0, NONE
    twins[:8] = 6, 5, 4, NONE, 2, 1, 0, NONE
    _, start = _insert_within(mesh, np.array([third]), GHOST, n, NONE)
    step = _GROWTH ** (n.bit_length() // (_GROWTH.bit_length() - 1))
    while step:
        waiting = np.arange(step, n - 1, step)
        is_new = waiting != third
        is_new[_GROWTH - 1 :: _GROWTH] = False
        waiting = waiting[is_new]
        if len(waiting) > _SHARED_ROUND:
            waiting = _insert_by_regions(mesh, waiting, _regions(tree), start)
        repeats, start = _insert_within(mesh, waiting, GHOST, n, start)
        if len(repeats):  # rounding can merge the copies or projections of distinct points
            _, firsts = np.unique(points, axis=0, return_index=True)
            mesh = triangulate(points[firsts])
            return Mesh(mesh.points, firsts[mesh.rows].astype(np.int32), mesh.origins, mesh.twins)
        step //= _GROWTH
    return mesh


def _regions(tree: kdtree.Tree) -> Ints:
    """Return the positions that part the points into a few rectangles."""
    n, links = len(tree.rows), tree.links
    large = np.flatnonzero(links[:, STOP] - links[:, START] > n // _REGIONS)
    return np.union1d(links[np.isin(links[:, PARENT], large, kind="table"), START], [0, n])


def _insert_by_regions(mesh: Mesh, waiting: Ints, cuts: Ints, start: int) -> Ints:
    """Insert the points that disturb only their own region, and return the others."""
    parts = np.split(waiting, np.searchsorted(waiting, cuts[1:-1]))
    tasks = [  # two fifths along its curve lies well inside a rectangle
        (part, first, last, _foothold(mesh, start, part[2 * len(part) // 5], first, last))
        for part, first, last in zip(parts, cuts[:-1].tolist(), cuts[1:].tolist(), strict=True)
        if len(part)
    ]

    def fill(task: tuple[Ints, int, int, int]) -> Ints:
        return task[0] if task[3] == NONE else _insert_within(mesh, *task)[0]

    return np.concatenate(threads.each(fill, tasks))


def _insert_within(
    mesh: Mesh, waiting: Ints, first: int, last: int, start: int
) -> tuple[Ints, int]:
    """Return the points that repeat a corner or would change a triangle with a corner outside
    `first:last`, and a half-edge from which to walk on. A long run of them ends the attempt."""
    notes = np.empty((last - first + 4, 4), np.int32)
    left, start = _insert(mesh, waiting, first, last, start, notes)
    return waiting[:left], start


@inline
def _turn(points: Floats, a: int, b: int, c: int) -> float:
    """Return a number that is positive if abc turns left, and zero only if it is straight."""
    left = (points[b, 0] - points[a, 0]) * (points[c, 1] - points[a, 1])
    right = (points[b, 1] - points[a, 1]) * (points[c, 0] - points[a, 0])
    if abs(left - right) > 1e-15 * (abs(left) + abs(right)):
        return float(left - right)
    return _exact_turn(points, (np.int64(a), np.int64(b), np.int64(c)))


@kernel
def _exact_turn(points: Floats, corners: tuple[np.int64, ...]) -> float:
    """Sum the determinant's six products as doubles that do not overlap; the largest decides."""
    parts, count = np.empty(25), 0
    for side in range(3):
        i, j = corners[side], corners[(side + 1) % 3]
        for x, y in ((points[i, 0], points[j, 1]), (-points[j, 0], points[i, 1])):
            x_high, y_high = _high_half(x), _high_half(y)
            x_low, y_low = x - x_high, y - y_high
            for term in (x_high * y_high, x_high * y_low, x_low * y_high, x_low * y_low):
                kept = 0
                for at in range(count):
                    total = term + parts[at]
                    absorbed = total - term
                    parts[kept] = (term - (total - absorbed)) + (parts[at] - absorbed)
                    kept += parts[kept] != 0
                    term = total
                parts[kept] = term
                count = kept + (term != 0)
    return float(parts[count - 1]) if count else 0.0


@inline
def _high_half(x: float) -> float:
    """Keep 26 bits, so that products of halves are exact."""
    scaled = x * (2.0**27 + 1)
    return scaled - (scaled - x)


@inline
def _angle(points: Floats, at: int, a: int, b: int) -> tuple[float, float]:
    """Return the sine and cosine of the angle from a to b, both times the lengths of its legs."""
    ax, ay = points[a, 0] - points[at, 0], points[a, 1] - points[at, 1]
    bx, by = points[b, 0] - points[at, 0], points[b, 1] - points[at, 1]
    return ax * by - ay * bx, ax * bx + ay * by


@inline
def _must_go(points: Floats, a: int, b: int, p: int, q: int) -> bool:
    """Tell whether edge ab, with the new point p on its left and q on its right, must go."""
    if min(a, b, q) != GHOST:
        sine_p, cosine_p = _angle(points, p, a, b)
        sine_q, cosine_q = _angle(points, q, b, a)
        # q is inside the circle abp when the angles opposite ab sum to more than two right angles.
        sine = sine_p * cosine_q + cosine_p * sine_q
        if abs(sine) > 1e-14 * (abs(sine_p) + abs(cosine_p)) * (abs(sine_q) + abs(cosine_q)):
            return sine < 0
    return _must_go_narrowly(points, a, b, p, q)


@lean
def _must_go_narrowly(points: Floats, a: int, b: int, p: int, q: int) -> bool:
    """The same on the hull, and where rounding could tip the answer."""
    if q == GHOST:
        return False
    if a == GHOST or b == GHOST:
        return _turn(points, p, q, b) > 0 if a == GHOST else _turn(points, p, a, q) > 0
    cosine_p, cosine_q = _angle(points, p, a, b)[1], _angle(points, q, b, a)[1]
    sine = _turn(points, p, a, b) * cosine_q + cosine_p * _turn(points, q, b, a)
    return sine < 0 and _turn(points, p, a, q) > 0 and _turn(points, p, q, b) > 0


@lean
def _first_off_line(points: Floats) -> int:
    for i in range(1, len(points) - 1):
        if _turn(points, 0, len(points) - 1, i) != 0:
            return i
    return NONE


@inline
def _locate(mesh: Mesh, edge: int, p: int, first: int, last: int) -> tuple[int, float]:
    """Walk to p from a finite triangle, across edges that have an end in `first:last`.

    Return the last edge, and p's side of it: 0 on it, and negative if the walk was stopped there.
    """
    points, origins, state = mesh.points, mesh.origins, p
    while True:
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF  # a fixed order of edges could circle
        edge, on_edge = (edge & ~3) + (3 * state >> 31), NONE
        for _ in range(3):
            a, b = origins[edge], origins[next_edge(edge)]
            side = _turn(points, a, b, p)
            if side < 0:
                break
            on_edge = edge if side == 0 else on_edge
            edge = next_edge(edge)
        else:
            return (edge, 1.0) if on_edge == NONE else (on_edge, 0.0)
        if not (first <= a < last or first <= b < last):
            return edge, side
        edge = mesh.twins[edge]
        if origins[previous_edge(edge)] == GHOST:
            return edge, 1.0


@inline
def _corners_within(origins: Ints, edge: int, first: int, last: int) -> int:
    count = 0
    for corner in range(edge & ~3, (edge & ~3) + 3):
        count += (first <= origins[corner]) & (origins[corner] < last)
    return count


@inline
def _is_an_end(mesh: Mesh, edge: int, p: int) -> bool:
    points = mesh.points
    for end in (mesh.origins[edge], mesh.origins[next_edge(edge)]):
        if points[end, 0] == points[p, 0] and points[end, 1] == points[p, 1]:
            return True
    return False


@lean
def _foothold(mesh: Mesh, start: int, p: int, first: int, last: int) -> int:
    """Return an edge of the triangle that holds p, or NONE if that is not wholly in the region."""
    edge, _ = _locate(mesh, start, p, GHOST, len(mesh.points))
    return edge if _corners_within(mesh.origins, edge, first, last) == 3 else NONE


@lean
def _insert(
    mesh: Mesh, waiting: Ints, first: int, last: int, start: int, notes: Ints
) -> tuple[int, int]:
    left = misses = 0
    for p in waiting:
        if misses > _MOST_MISSES:
            edge, side = start, -1.0
        elif start == NONE:
            edge, side = (1 if _turn(mesh.points, 0, last - 1, p) > 0 else 5), 1.0
        else:
            edge, side = _locate(mesh, start, p, first, last)
        count, is_new = 0, side > 0 or (side == 0 and not _is_an_end(mesh, edge, p))
        if is_new and _corners_within(mesh.origins, edge, first, last) == 3:
            count = _cavity(mesh, edge, side == 0, p, first, last, notes)
        if count:
            start, misses = _fan(mesh, p, count, notes), 0
        else:
            waiting[left] = p
            left, misses = left + 1, misses + 1
    return left, start


@inline
def _cavity(
    mesh: Mesh, edge: int, on_edge: bool, p: int, first: int, last: int, notes: Ints
) -> int:
    """Note the rim in turn and the triangles inside it. Return its length, or 0 if it strays."""
    origins, top, count, freed = mesh.origins, 3, 0, 1
    notes[0, _PENDING], notes[1, _PENDING] = previous_edge(edge), next_edge(edge)
    notes[2, _PENDING], notes[0, _SLOT] = edge, edge & ~3
    while top:
        top -= 1
        across = mesh.twins[notes[top, _PENDING]]
        b, a, q = origins[across], origins[next_edge(across)], origins[previous_edge(across)]
        if on_edge or _must_go(mesh.points, a, b, p, q):
            if not first <= q < last:
                return 0
            notes[top, _PENDING], notes[top + 1, _PENDING] = (
                previous_edge(across),
                next_edge(across),
            )
            notes[freed, _SLOT] = across & ~3
            top, freed, on_edge = top + 2, freed + 1, False
        else:
            notes[count, _CORNER], notes[count, _OUTSIDE] = a, across
            count += 1
    return count


@inline
def _fan(mesh: Mesh, p: int, count: int, notes: Ints) -> int:
    """Join p to the rim, and return an edge of a finite one among the new triangles."""
    origins, twins, finite = mesh.origins, mesh.twins, NONE
    notes[count - 2, _SLOT], notes[count - 1, _SLOT] = 8 * p, 8 * p + 4
    b, following = notes[0, _CORNER], notes[0, _SLOT]
    for at in range(count - 1, -1, -1):
        a, edge, outside = notes[at, _CORNER], notes[at, _SLOT], notes[at, _OUTSIDE]
        origins[edge], origins[edge + 1], origins[edge + 2] = a, b, p
        twins[edge], twins[outside] = outside, edge
        twins[edge + 1], twins[following + 2] = following + 2, edge + 1
        finite = edge if min(a, b) != GHOST else finite
        b, following = a, edge
    return finite
