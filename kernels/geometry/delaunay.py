"""The Delaunay graph of distinct points in the plane, on the torus and on the sphere.

A triangulation is not unique where four points share a circle, and rounding leaves slivers
along a straight border. Here such cells are made whole again, and each is cut as a fan from its
first corner in the order of coordinates. The graph then depends on no row order, unit or offset.
"""

import math

import numpy as np

from gmrfbench.kernels.arrays import Bools, Floats, Ints
from gmrfbench.kernels.geometry.primitives import (
    GHOST,
    ROUNDING,
    Periods,
    find,
    precedes,
    rounding,
    slack,
    squared_distance,
)
from gmrfbench.kernels.geometry.triangulation import triangulate
from gmrfbench.kernels.runtime.jit import inline, kernel

_PLANE = (math.inf, math.inf)
_SPACE = (math.inf, math.inf, math.inf)


def edges(points: Floats, periods: Periods) -> tuple[Ints, int]:
    """Return pairs of rows, and the number of edges that only the tie rule decided."""
    if len(periods) == 3:
        return _on_sphere(points)
    if periods[0] < math.inf:
        return _on_torus(points, periods[0])
    origins, twins = triangulate(points)
    if len(origins) == 0:
        order = np.lexsort(points.T)
        return np.column_stack([order[:-1], order[1:]]), 0
    return _cut_cells(points, _PLANE, origins, twins, _finite(origins))


def _finite(origins: Ints) -> Bools:
    return np.asarray(
        (origins[0::3] != GHOST) & (origins[1::3] != GHOST) & (origins[2::3] != GHOST)
    )


def _on_torus(points: Floats, period: float) -> tuple[Ints, int]:
    """Surround the points by copies, in a margin as wide as the largest circle that matters."""
    n = len(points)
    margin = min(6 / math.sqrt(n), 1.5) * period
    while True:
        laps = sorted(range(-math.ceil(margin / period), math.ceil(margin / period) + 1), key=abs)
        near = [
            {lap: np.abs(axis + (lap - 0.5) * period) <= period / 2 + margin for lap in laps}
            for axis in points.T
        ]
        copies = {(x, y): np.flatnonzero(near[0][x] & near[1][y]) for x in laps for y in laps}
        padded = np.vstack(
            [points[rows] + np.multiply(lap, period) for lap, rows in copies.items()]
        )
        origins, twins = triangulate(padded)
        # No empty circle on a torus is wider than sqrt(2) periods.
        if margin >= 1.5 * period or (len(origins) and _widest_circle(padded, origins, n) < margin):
            break
        margin = min(2 * margin, 1.5 * period)
    pairs, ties = _cut_cells(padded, _PLANE, origins, twins, _finite(origins))
    return np.concatenate([*copies.values()])[pairs[pairs.min(axis=1) < n]], ties


def _on_sphere(points: Floats) -> tuple[Ints, int]:
    """Project from one of the points: circles stay circles, and that point becomes the ghost."""
    radius, centred = np.linalg.norm(points[0]), points - points.mean(axis=0)
    *plane, normal = np.linalg.svd(np.vstack([centred, np.zeros(3)]), full_matrices=False)[2]
    if np.abs(centred @ normal).max() <= ROUNDING * radius:
        return _on_circle(points, np.array(plane), abs(points[0] @ normal) < 1e-6 * radius), 0
    pole = int(np.lexsort(points.T)[0])
    others = np.delete(np.arange(len(points), dtype=np.int32), pole)
    chords = points[others] - points[pole]
    east = np.linalg.svd(points[pole][None])[2][1]
    north = np.cross(east, points[pole] / radius)
    flat = np.column_stack([chords @ east, chords @ north]) / (chords**2).sum(axis=1)[:, None]
    origins, twins = triangulate(flat)
    origins = np.where(origins == GHOST, pole, others[origins])
    a, b, c = (points[origins[corner::3]] for corner in range(3))
    # The faces that do not look outwards only close the hull behind a regional layout.
    outward = (np.cross(b - a, c - a) * a).sum(axis=1) / radius
    doubt = ROUNDING * radius * (np.linalg.norm(b - a, axis=1) + np.linalg.norm(c - a, axis=1))
    return _cut_cells(points, _SPACE, origins, twins, outward > doubt)


def _on_circle(points: Floats, plane: Floats, is_great: bool) -> Ints:
    """Join points on one circle of the sphere in turn. An arc, like a transect, stays a path."""
    angles = np.arctan2(*(plane @ points.T))
    order = np.argsort(angles)
    ring = np.column_stack([order, np.roll(order, -1)])
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    is_triangle = len(points) == 3 and not is_great
    return ring if is_triangle else ring[gaps < np.pi + 1e-9]


@inline
def _corner(points: Floats, at: int, a: int, b: int) -> tuple[float, float]:
    """Return the sine and cosine of the angle at a corner, both times the lengths of its legs."""
    ux, uy = points[a, 0] - points[at, 0], points[a, 1] - points[at, 1]
    vx, vy = points[b, 0] - points[at, 0], points[b, 1] - points[at, 1]
    uz = points[a, 2] - points[at, 2] if points.shape[1] == 3 else 0.0
    vz = points[b, 2] - points[at, 2] if points.shape[1] == 3 else 0.0
    cross = (uy * vz - uz * vy) ** 2 + (uz * vx - ux * vz) ** 2 + (ux * vy - uy * vx) ** 2
    return math.sqrt(cross), ux * vx + uy * vy + uz * vz


@kernel
def _widest_circle(points: Floats, origins: Ints, n: int) -> float:
    """Return the largest diameter among the triangles that touch the first n points."""
    widest = 0.0
    for edge in range(0, len(origins), 3):
        a, b, c = origins[edge], origins[edge + 1], origins[edge + 2]
        if 0 <= a < n or 0 <= b < n or 0 <= c < n:
            if min(a, b, c) == GHOST:
                return math.inf
            sine, cosine = _corner(points, c, a, b)
            chord = math.sqrt(squared_distance(points, a, b, _PLANE))
            widest = max(widest, chord * math.hypot(sine, cosine) / sine)
    return widest


@inline
def _facing(points: Floats, periods: Periods, origins: Ints, edge: int) -> tuple[float, float]:
    """Return the angle that faces a half-edge, and how far rounding could change it."""
    base = edge - edge % 3
    a, b, c = origins[edge], origins[base + (edge + 1) % 3], origins[base + (edge + 2) % 3]
    sine, cosine = _corner(points, c, a, b)
    leg = min(squared_distance(points, c, a, periods), squared_distance(points, c, b, periods))
    leg = math.sqrt(leg)
    return math.atan2(sine, cosine), min(slack(leg, rounding(points, c, periods)) / leg, 1e-3)


@kernel
def _cut_cells(
    points: Floats, periods: Periods, origins: Ints, twins: Ints, real: Bools
) -> tuple[Ints, int]:
    count = len(real)
    angles, doubts = np.zeros(3 * count), np.zeros(3 * count)
    solid, cells = real.copy(), np.empty(count, np.int32)
    for triangle in range(count):
        cells[triangle] = triangle
        if real[triangle]:
            for edge in range(3 * triangle, 3 * triangle + 3):
                angles[edge], doubts[edge] = _facing(points, periods, origins, edge)
                solid[triangle] &= angles[edge] < math.pi - doubts[edge]

    pairs, kept, ties = np.empty((5 * count, 2), np.int32), 0, 0
    for edge in range(3 * count):
        twin = twins[edge]
        here, there = edge // 3, twin // 3
        if twin < edge or not (real[here] or real[there]):
            continue
        if max(angles[edge] + doubts[edge], angles[twin] + doubts[twin]) >= math.pi:
            continue  # it passes through a third point
        doubt = doubts[edge] + doubts[twin]
        if solid[here] and solid[there] and angles[edge] + angles[twin] >= math.pi - doubt:
            cells[find(cells, here)] = find(cells, there)
            ties += 1
        else:
            pairs[kept, 0], pairs[kept, 1] = origins[edge], origins[twin]
            kept += 1
    if ties == 0:
        return pairs[:kept], 0

    first = np.full(count, GHOST, np.int32)
    rows = np.arange(len(points))
    for edge in range(3 * count):
        cell, corner = find(cells, edge // 3), origins[edge]
        if solid[cell] and (
            first[cell] == GHOST or precedes(points, rows, corner, first[cell], periods)
        ):
            first[cell] = corner
    for edge in range(3 * count):
        cell = find(cells, edge // 3)
        if solid[cell] and origins[edge] != first[cell]:
            pairs[kept, 0], pairs[kept, 1] = first[cell], origins[edge]
            kept += 1
    return pairs[:kept], ties
