"""The Delaunay triangulation of distinct points in the plane, by insertion and flips.

Which side of a line a point lies on is decided exactly, and only convex quadrilaterals are
flipped, so the result is a triangulation whatever the rounding. The circle test works on local
differences, so that offsets, outliers and tight clusters cost it no accuracy.

Half-edge 3t + k leaves corner k of triangle t, counter-clockwise. Outside each edge of the hull
lies a triangle whose third corner is GHOST, a point at infinity.
"""

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry import kdtree
from gmrfbench.kernels.geometry.primitives import GHOST
from gmrfbench.kernels.runtime.jit import inline, kernel


def triangulate(points: Floats) -> tuple[Ints, Ints]:
    """Return each half-edge's origin and twin. Points on one line give no half-edges."""
    n = len(points)
    # Random rounds of growing size bound the flips; the tree's order within each keeps walks short.
    rounds = np.random.default_rng(0).geometric(7 / 8, n).astype(np.int8)
    order = kdtree.build(points, (np.inf, np.inf)).rows[np.argsort(-rounds, kind="stable")]
    placed = points[order]
    third = _first_off_line(placed)
    if third == n:
        return np.empty(0, np.int32), np.empty(0, np.int32)
    order[[2, third]], placed[[2, third]] = order[[third, 2]], placed[[third, 2]]
    origins, twins = np.empty((2, 6 * n - 6), np.int32)
    _insert_all(placed, origins, twins)
    return np.where(origins == GHOST, GHOST, order[origins]), twins


@inline
def _next(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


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
def _should_flip(points: Floats, a: int, b: int, p: int, q: int) -> bool:
    """Tell whether edge ab, with the new point p on its left and q on its right, must go."""
    if q == GHOST:
        return False
    if a == GHOST:
        return _turn(points, p, q, b) > 0
    if b == GHOST:
        return _turn(points, p, a, q) > 0
    sine_p, cosine_p = _angle(points, p, a, b)
    sine_q, cosine_q = _angle(points, q, b, a)
    # q is inside the circle abp when the angles opposite ab sum to more than two right angles.
    if sine_p * cosine_q + cosine_p * sine_q >= 0:
        return False
    return _turn(points, p, a, q) > 0 and _turn(points, p, q, b) > 0


@inline
def _angle(points: Floats, at: int, a: int, b: int) -> tuple[float, float]:
    """Return the sine and cosine of the angle from a to b, both times the lengths of its legs."""
    ax, ay = points[a, 0] - points[at, 0], points[a, 1] - points[at, 1]
    bx, by = points[b, 0] - points[at, 0], points[b, 1] - points[at, 1]
    return _turn(points, at, a, b), ax * bx + ay * by


@kernel
def _first_off_line(points: Floats) -> int:
    for i in range(2, len(points)):
        if _turn(points, 0, 1, i) != 0:
            return i
    return len(points)


@inline
def _locate(points: Floats, origins: Ints, twins: Ints, triangle: int, p: int) -> tuple[int, bool]:
    """Walk to p from a finite triangle. Return an edge of p's triangle, and if p lies on it."""
    state = p
    while True:
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF  # a fixed order of edges could circle
        edge, on_edge = 3 * triangle + (state >> 16) % 3, -1
        for _ in range(3):
            side = _turn(points, origins[edge], origins[_next(edge)], p)
            if side < 0:
                break
            on_edge = edge if side == 0 else on_edge
            edge = _next(edge)
        else:
            return (edge, False) if on_edge < 0 else (on_edge, True)
        edge = twins[edge]
        if origins[_next(_next(edge))] == GHOST:
            return edge, False
        triangle = edge // 3


@inline
def _pair(twins: Ints, edge: int, other: int) -> None:
    twins[edge], twins[other] = other, edge


@inline
def _set(origins: Ints, twins: Ints, edge: int, a: int, b: int, p: int, outside: int) -> None:
    """Write the triangle abp at `edge`, a multiple of 3, with `outside` across ab."""
    origins[edge], origins[edge + 1], origins[edge + 2] = a, b, p
    _pair(twins, edge, outside)


@kernel
def _insert_all(points: Floats, origins: Ints, twins: Ints) -> None:
    # Start from the edge 01 with a ghost triangle on each side.
    origins[0], origins[1], origins[2] = 0, 1, GHOST
    _set(origins, twins, 3, 1, 0, GHOST, 0)
    _pair(twins, 1, 5)
    _pair(twins, 2, 4)
    pending = np.empty(len(origins) // 3, np.int64)  # edges opposite p that may have to flip
    free, start = 6, 0
    for p in range(2, len(points)):
        if p == 2:
            edge, on_edge = (0 if _turn(points, 0, 1, 2) > 0 else 3), False
        else:
            edge, on_edge = _locate(points, origins, twins, start, p)

        # Split the triangle in three. If p is on an edge, one part is flat and flips first.
        second, third = _next(edge), _next(_next(edge))
        a, b, c = origins[edge], origins[second], origins[third]
        outside_ab, outside_bc, outside_ca = twins[edge], twins[second], twins[third]
        edge -= edge % 3
        _set(origins, twins, edge, a, b, p, outside_ab)
        _set(origins, twins, free, b, c, p, outside_bc)
        _set(origins, twins, free + 3, c, a, p, outside_ca)
        _pair(twins, edge + 1, free + 2)
        _pair(twins, free + 1, free + 5)
        _pair(twins, free + 4, edge + 2)
        pending[0], pending[1], pending[2], top = free, free + 3, edge, 3
        free += 6

        while top:
            top -= 1
            edge = pending[top]
            across = twins[edge]
            a, b, q = origins[edge], origins[edge + 1], origins[_next(_next(across))]
            if not (on_edge or _should_flip(points, a, b, p, q)):
                start = edge // 3 if a != GHOST and b != GHOST else start
                continue
            on_edge = False
            outside_aq, outside_qb = twins[_next(across)], twins[_next(_next(across))]
            outside_bp, other = twins[edge + 1], across - across % 3
            _set(origins, twins, edge, a, q, p, outside_aq)
            _set(origins, twins, other, q, b, p, outside_qb)
            _pair(twins, other + 1, outside_bp)
            _pair(twins, edge + 1, other + 2)
            pending[top], pending[top + 1] = edge, other
            top += 2
