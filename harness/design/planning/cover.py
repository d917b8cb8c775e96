"""How far the points of an area are from the sensors, exactly, and how to keep that short."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gmrfbench.contracts import Floats, Ints
from gmrfbench.design.area import Area
from gmrfbench.kernels.geometry import triangulation

REACH = 0.75  # in units of sqrt(area / n)

_MARGIN = 1 - 2e-4  # for a border on the sphere, which bends a little between its vertices
_TIED = 1e-9
_MOST_TIED = 6
_PULLS = 8
_REPAIRS, _ROUND = 60, 15  # steps in all, and before a stuck repair moves a sensor far
_SLACK = 0.95  # of the reach, which a repair aims for
_MOMENTUM = 0.8  # it carries a shortage across the area to where sensors can be spared


def reach_of(area: Area, n: int) -> float:
    """Return how far a point may be from the nearest of n sensors."""
    return _MARGIN * REACH * math.sqrt(area.size / n)


@dataclass(frozen=True, eq=False)
class Cells:
    """The corners of each sensor's own part of the area. No other point of it is farther.

    owners: the sensor of each corner. A corner that several share comes once for each.
    """

    points: Floats
    corners: Floats
    owners: Ints

    @classmethod
    def of(cls, points: Floats, area: Area) -> Cells:
        """Find them: the border's vertices, and where two or three sensors are equally near."""
        tree = KDTree(points)
        vertices = np.vstack(area.rings)
        nearest = tree.query(vertices)[1]  # only once, since a border may have very many
        last_of_rings = np.cumsum([len(ring) for ring in area.rings]) - 1
        starts = np.delete(np.arange(len(vertices)), last_of_rings)
        cut = starts[nearest[starts] != nearest[starts + 1]]
        centres = _circumcentres(points)
        shared = np.vstack(
            [*_crossings(tree, vertices[cut], vertices[cut + 1]), centres[area.contains(centres)]]
        )
        away, near = tree.query(shared, [*range(1, min(_MOST_TIED, len(points)) + 1)])
        corner, rank = np.nonzero(away <= away[:, :1] * (1 + 1000 * _TIED))
        corners = np.vstack([vertices[starts], shared[corner]])
        return cls(points, corners, np.append(nearest[starts], near[corner, rank]))

    @property
    def farthest(self) -> float:
        """The greatest distance of a point of the area from its nearest sensor."""
        return float(self._gaps(self.points)[1].max())

    def _gaps(self, points: Floats) -> tuple[Floats, Floats]:
        gaps = self.corners - points[self.owners]
        return gaps, np.hypot(gaps[:, 0], gaps[:, 1])

    def pulled(self, points: Floats, reach: float) -> Floats:
        """Draw each of the moved sensors towards its farthest corner, until that is in reach."""
        points = points.copy()
        for _ in range(_PULLS):
            gaps, away = self._gaps(points)
            beyond = np.flatnonzero(away > reach)
            if len(beyond) == 0:
                break
            beyond = beyond[np.argsort(-away[beyond])]
            worst = beyond[np.unique(self.owners[beyond], return_index=True)[1]]
            points[self.owners[worst]] += gaps[worst] * (1 - reach / away[worst])[:, None]
        return points

    def pulls(self, reach: float) -> Floats:
        """Return each sensor's mean way to its corners beyond reach. The farther weigh more."""
        gaps, away = self._gaps(self.points)
        beyond, n = 1 - reach / np.maximum(away, reach), len(self.points)
        weights = np.bincount(self.owners, beyond, n)[:, None]
        sums = np.column_stack([np.bincount(self.owners, beyond**2 * gap, n) for gap in gaps.T])
        return np.asarray(np.divide(sums, weights, out=np.zeros((n, 2)), where=weights > 0))

    def with_gap_filled(self) -> Floats:
        """Return the sensors, with the most crowded one moved to the farthest corner."""
        points = self.points.copy()
        crowded = KDTree(points).query(points, 3)[0].sum(axis=1).argmin()
        points[crowded] = self.corners[self._gaps(points)[1].argmax()]
        return points

    def kept_in_reach(self, moved: Floats, area: Area) -> Floats:
        """Return where sensors can go, near where they would, and still cover their cells."""
        reach = reach_of(area, len(moved))
        moved = self.pulled(moved, (1 - 1e-3) * reach)
        stays = ~area.contains(moved)
        stays[self.owners[self._gaps(moved)[1] > reach]] = True
        return np.where(stays[:, None], self.points, moved)


def covers(points: Floats, area: Area) -> bool:
    """Whether no point of the area is out of reach."""
    return Cells.of(points, area).farthest <= reach_of(area, len(points))


def fewest_to_cover(area: Area) -> int:
    """Return a bound: the discs of n sensors, side by side, must span each piece of the area."""
    angles = np.radians(np.arange(0, 180, 15))
    directions = np.array([np.cos(angles), np.sin(angles)])
    longest = max(float(np.ptp(ring @ directions, axis=0).max()) for ring in area.rings)
    return math.ceil(longest**2 / ((2 * REACH) ** 2 * area.size))


def repaired(points: Floats, area: Area) -> Floats | None:
    """Move sensors towards the gaps until they cover the area; None if they do not come to."""
    reach, moves = reach_of(area, len(points)), np.zeros(points.shape)
    history = []
    for step in range(1, _REPAIRS + 1):
        cells = Cells.of(points, area)
        history.append(cells.farthest)
        if history[-1] <= reach:  # two that were drawn in at a corner may have met
            return points if len(np.unique(points, axis=0)) == len(points) else None
        is_due = step % _ROUND == 0 and len(points) > 2
        if is_due and history[-1] > max(_SLACK * history[-_ROUND // 2], reach / _SLACK):
            # No small move takes a sensor to an island, or round a bend.
            points, moves = area.drawn_in(cells.with_gap_filled(), points), 0 * moves
        else:
            moved = area.drawn_in(points + _MOMENTUM * moves + cells.pulls(_SLACK * reach), points)
            points, moves = moved, moved - points
    return None


def _crossings(tree: KDTree, starts: Floats, ends: Floats) -> list[Floats]:
    """Return where segments pass from one sensor's cell into another's.

    Where the ends' sensors are equally near, either no third is nearer, or the segment is cut.
    """
    found = []
    first, last = tree.query(starts)[1], tree.query(ends)[1]
    while (differ := first != last).any():
        starts, ends, first, last = starts[differ], ends[differ], first[differ], last[differ]
        one, across = tree.data[first], tree.data[last] - tree.data[first]
        rise = np.einsum("ij,ij->i", ends - starts, across)
        height = np.einsum("ij,ij->i", one - starts + across / 2, across)
        share = np.divide(height, rise, out=np.zeros(len(rise)), where=rise > 0).clip(0, 1)
        cuts = starts + share[:, None] * (ends - starts)
        away, third = tree.query(cuts)
        own = np.minimum(*(np.linalg.norm(cuts - tree.data[end], axis=1) for end in (first, last)))
        is_cut = away < own * (1 - _TIED)
        found.append(cuts[~is_cut])
        starts = np.vstack([starts[is_cut], cuts[is_cut]])
        ends = np.vstack([cuts[is_cut], ends[is_cut]])
        first = np.append(first[is_cut], third[is_cut])
        last = np.append(third[is_cut], last[is_cut])
    return found


def _circumcentres(points: Floats) -> Floats:
    """Return the centre of each Delaunay triangle's circle."""
    points = np.unique(points, axis=0)
    if len(points) < 3:
        return np.empty((0, 2))
    a, b, c = points[triangulation.triangles(points).T]
    u, v = b - a, c - a
    twice = 2 * (u[:, :1] * v[:, 1:] - u[:, 1:] * v[:, :1])
    turned = (v**2).sum(axis=1)[:, None] * u - (u**2).sum(axis=1)[:, None] * v
    with np.errstate(divide="ignore", invalid="ignore"):
        centres = a + turned[:, ::-1] * (-1, 1) / twice
    return np.asarray(centres[np.isfinite(centres).all(axis=1)])
