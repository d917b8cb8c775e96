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
    next_edge,
    precedes,
    previous_edge,
    rounding,
    slack,
    squared_distance,
)
from gmrfbench.kernels.geometry.triangulation import Mesh, triangulate
from gmrfbench.kernels.runtime import bulk, threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean

_PLANE = (math.inf, math.inf)
_SPACE = (math.inf, math.inf, math.inf)
_MOST_DOUBT = 1e-3  # in an angle
_TRIANGLES_PER_TASK = 16384


def edges(points: Floats, periods: Periods) -> tuple[Ints, int]:
    """Return pairs of rows, and the number of edges that only the tie rule decided."""
    if len(periods) == 3:
        return _on_sphere(points)
    if periods[0] < math.inf:
        return _on_torus(points, periods[0])
    mesh = triangulate(points)
    if len(mesh.origins) == 0:
        order = np.lexsort(points.T)
        return np.column_stack([order[:-1], order[1:]]), 0
    return _cut_cells(mesh, _PLANE, _finite(mesh))


def _finite(mesh: Mesh) -> Bools:
    return np.asarray(np.minimum(mesh.origins[0::4], mesh.origins[1::4]) != GHOST)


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
        mesh = triangulate(padded)
        # No empty circle on a torus is wider than sqrt(2) periods.
        if margin >= 1.5 * period or (len(mesh.origins) and _widest_circle(mesh, n) < margin):
            break
        margin = min(2 * margin, 1.5 * period)
    pairs, ties = _cut_cells(mesh, _PLANE, _finite(mesh))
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
    _, order, origins, twins = triangulate(flat)
    rows = np.append(others[order], np.int32(pole))
    mesh = Mesh(points[rows], rows, np.where(origins == GHOST, len(order), origins), twins)
    a, b, c = (mesh.points[mesh.origins[corner::4]] for corner in range(3))
    # The faces that do not look outwards only close the hull behind a regional layout.
    outward = (np.cross(b - a, c - a) * a).sum(axis=1) / radius
    doubt = ROUNDING * radius * (np.linalg.norm(b - a, axis=1) + np.linalg.norm(c - a, axis=1))
    return _cut_cells(mesh, _SPACE, outward > doubt)


def _on_circle(points: Floats, plane: Floats, is_great: bool) -> Ints:
    """Join points on one circle of the sphere in turn. An arc, like a transect, stays a path."""
    angles = np.arctan2(*(plane @ points.T))
    order = np.argsort(angles)
    ring = np.column_stack([order, np.roll(order, -1)])
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    is_triangle = len(points) == 3 and not is_great
    return ring if is_triangle else ring[gaps < np.pi + 1e-9]


def _cut_cells(mesh: Mesh, periods: Periods, real: Bools) -> tuple[Ints, int]:
    """Return the edges of the real triangles. Only the few that are in doubt need their angles."""

    def sort_out(start: int, stop: int) -> tuple[Ints, Ints]:
        plain, doubtful = _plain_edges(mesh, real, start, stop)
        kept, tied = _doubtful_edges(mesh, periods, real, doubtful)
        return np.concatenate([plain, kept]), tied

    pairs, tied = zip(*threads.blocks(sort_out, len(real), _TRIANGLES_PER_TASK), strict=True)
    inner = np.concatenate(tied)
    fans = [_fans(mesh, periods, inner)] if len(inner) else []
    return bulk.concatenate([*pairs, *fans]), len(inner)


@inline
def _corner(mesh: Mesh, edge: int) -> tuple[float, float]:
    """Return the sine and cosine of the angle that faces a half-edge, times its legs' lengths."""
    points, origins = mesh.points, mesh.origins
    a, b, at = origins[edge], origins[next_edge(edge)], origins[previous_edge(edge)]
    ux, uy = points[a, 0] - points[at, 0], points[a, 1] - points[at, 1]
    vx, vy = points[b, 0] - points[at, 0], points[b, 1] - points[at, 1]
    z = ux * vy - uy * vx
    if points.shape[1] == 2:
        return abs(z), ux * vx + uy * vy
    uz, vz = points[a, 2] - points[at, 2], points[b, 2] - points[at, 2]
    x, y = uy * vz - uz * vy, uz * vx - ux * vz
    return math.sqrt(x * x + y * y + z * z), ux * vx + uy * vy + uz * vz


@lean
def _widest_circle(mesh: Mesh, n: int) -> float:
    """Return the largest diameter among the triangles that touch the first n rows."""
    widest = 0.0
    for edge in range(0, len(mesh.origins), 4):
        a, b, c = mesh.origins[edge], mesh.origins[edge + 1], mesh.origins[edge + 2]
        if min(a, b) == GHOST:
            if min(mesh.rows[max(a, b)], mesh.rows[c]) < n:
                return math.inf
        elif min(mesh.rows[a], mesh.rows[b], mesh.rows[c]) < n:
            sine, cosine = _corner(mesh, edge)
            chord = math.sqrt(squared_distance(mesh.points, a, b, _PLANE))
            widest = max(widest, chord * np.hypot(sine, cosine) / sine)
    return widest


@kernel
def _plain_edges(mesh: Mesh, real: Bools, start: int, stop: int) -> tuple[Ints, Ints]:
    """Return the edges whose two facing angles sum to clearly less than pi, and the others."""
    halves, count = np.empty(3 * (stop - start), np.int32), 0
    for triangle in range(start, stop):
        for edge in range(4 * triangle, 4 * triangle + 3):
            halves[count] = edge
            count += edge < mesh.twins[edge]
    pairs, kept, doubtful = np.empty((count, 2), np.int32), 0, 0
    for at in range(count):
        edge, twin = halves[at], mesh.twins[halves[at]]
        if real[edge >> 2] and real[twin >> 2]:
            sine, cosine = _corner(mesh, edge)
            other_sine, other_cosine = _corner(mesh, twin)
            size = (sine + abs(cosine)) * (other_sine + abs(other_cosine))
            if sine * other_cosine + cosine * other_sine > 3 * _MOST_DOUBT * size:
                pairs[kept, 0] = mesh.rows[mesh.origins[edge]]
                pairs[kept, 1] = mesh.rows[mesh.origins[twin]]
                kept += 1
                continue
        halves[doubtful] = edge
        doubtful += 1
    return pairs[:kept], halves[:doubtful]


@lean
def _widest_angle(mesh: Mesh, periods: Periods, edge: int) -> float:
    """Return the angle that faces a half-edge, widened by as much as rounding could change it."""
    points, origins = mesh.points, mesh.origins
    a, b, c = origins[edge], origins[next_edge(edge)], origins[previous_edge(edge)]
    leg = min(squared_distance(points, c, a, periods), squared_distance(points, c, b, periods))
    leg = math.sqrt(leg)
    sine, cosine = _corner(mesh, edge)
    return math.atan2(sine, cosine) + min(
        slack(leg, rounding(points, c, periods)) / leg, _MOST_DOUBT
    )


@kernel
def _doubtful_edges(mesh: Mesh, periods: Periods, real: Bools, halves: Ints) -> tuple[Ints, Ints]:
    """Return the edges that stand after all, and the half-edges that lie inside a cell."""
    pairs, kept, tied = np.empty((len(halves), 2), np.int32), 0, 0
    for edge in halves:
        twin = mesh.twins[edge]
        here = _widest_angle(mesh, periods, edge) if real[edge >> 2] else 0.0
        there = _widest_angle(mesh, periods, twin) if real[twin >> 2] else 0.0
        if not 0 < max(here, there) < math.pi:
            continue  # it borders no triangle, or passes through a third point
        is_inner = here + there >= math.pi
        for other in (next_edge(edge), previous_edge(edge), next_edge(twin), previous_edge(twin)):
            is_inner = is_inner and _widest_angle(mesh, periods, other) < math.pi  # no sliver
        if is_inner:
            halves[tied] = edge
            tied += 1
        else:
            pairs[kept, 0] = mesh.rows[mesh.origins[edge]]
            pairs[kept, 1] = mesh.rows[mesh.origins[twin]]
            kept += 1
    return pairs[:kept], halves[:tied]


@kernel
def _fans(mesh: Mesh, periods: Periods, inner: Ints) -> Ints:
    """Merge the triangles on both sides of the inner edges, and cut each cell from its first."""
    points, rows, origins, twins = mesh
    cells, first = np.empty(len(origins) // 4, np.int32), np.empty(len(origins) // 4, np.int32)
    for edge in inner:
        for triangle in (edge >> 2, twins[edge] >> 2):
            cells[triangle], first[triangle] = triangle, origins[4 * triangle]
    for edge in inner:
        cells[find(cells, edge >> 2)] = find(cells, twins[edge] >> 2)
    for edge in inner:
        cell = find(cells, edge >> 2)
        for corner in _quadrilateral(mesh, edge):
            if precedes(points, rows, corner, first[cell], periods):
                first[cell] = corner
    pairs, count = np.empty((4 * len(inner), 2), np.int32), 0
    for edge in inner:
        hub = first[find(cells, edge >> 2)]
        for corner in _quadrilateral(mesh, edge):
            pairs[count, 0], pairs[count, 1] = rows[hub], rows[corner]
            count += corner != hub
    return pairs[:count]


@inline
def _quadrilateral(mesh: Mesh, edge: int) -> tuple[int, int, int, int]:
    origins, twin = mesh.origins, mesh.twins[edge]
    return origins[edge], origins[twin], origins[previous_edge(edge)], origins[previous_edge(twin)]
