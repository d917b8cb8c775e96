"""The ground that a network is planned for: a square or a region, on a plane to work in."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout, Unsupported
from gmrfbench.contracts.azimuthal import Azimuthal
from gmrfbench.files.coverage import Coverage
from gmrfbench.files.regions import Region
from gmrfbench.kernels.arrays import Bools

# From the region's centre. The plane then lengthens no distance by more than 3.8%.
MAX_EXTENT_KM = 3000
_INSET = 1e-4  # of the extent; between its vertices, a border is not quite straight on the plane
_PAST_THE_BORDER = 1e-3  # of the way back; a point on a slanted edge may round to outside


@dataclass(frozen=True, eq=False)
class Area:
    """Points are on the plane, which on the sphere shortens no distance.

    size: the true area.
    rings: the vertices of each border.
    region: as the user gave it; None for a square.
    inside: the same on the plane.
    """

    size: float
    rings: list[Floats]
    region: Region | None = None
    inside: Region | None = None
    projection: Azimuthal | None = None

    @classmethod
    def square(cls, size: float) -> Area:
        """Return the square with a corner at the origin."""
        return cls(size, [math.sqrt(size) * np.array([(0.0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])])

    @classmethod
    def of(cls, region: Region) -> Area:
        """Return that of a region."""
        chart = region.chart
        if not chart.is_on_sphere:
            return cls(region.area, region.outlines(), region, region)
        cells = Coverage.filling(region, 1000).every_cell()
        projection = Azimuthal.around(cells.cartesian)

        def flat(points: Floats) -> Floats:
            return projection.flat(chart.layout(points).cartesian)

        every = np.vstack([*region.outlines(), chart.points_of(cells)])
        extent = float(np.linalg.norm(flat(every), axis=1).max())
        if not extent <= MAX_EXTENT_KM:
            raise Unsupported(
                f"on the sphere, a region may reach {MAX_EXTENT_KM:,} km from its centre, and "
                f"this one reaches {extent:,.0f} km; plan its parts one at a time"
            )
        inside = region.redrawn(flat, _INSET * extent * extent / MAX_EXTENT_KM)
        return cls(region.area, region.redrawn(flat).outlines(), region, inside, projection)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The lower left corner, and the width and the height."""
        vertices = np.vstack(self.rings)
        return vertices.min(axis=0), np.ptp(vertices, axis=0)

    def contains(self, points: Floats) -> Bools:
        """Tell where a sensor may stand."""
        if self.inside is not None:
            return self.inside.contains(points)
        return np.asarray(((points >= 0) & (points <= self.box[1])).all(axis=1))

    def drawn_in(self, moved: Floats, before: Floats) -> Floats:
        """Bring sensors that left it back to its border, or failing that to where they were."""
        if self.inside is None:
            return np.clip(moved, 0, self.box[1])
        points, outside = moved.copy(), ~self.contains(moved)
        border = self.inside.nearest(moved[outside])
        points[outside] = border + _PAST_THE_BORDER * (border - moved[outside])
        return np.where(self.contains(points)[:, None], points, before)

    def sample(self, count: int) -> Floats:
        """Return about so many points on a grid, and at least one."""
        if self.inside is None:
            side = math.ceil(math.sqrt(count))
            cells = np.indices((side, side)).reshape(2, -1).T
            return np.asarray((cells + 0.5) * self.box[1] / side)
        corner, sides = self.box
        steps = sides / np.maximum(1, np.round(sides / math.sqrt(self.size / count)))
        rings = self.inside.outlines()
        whole = _whole_points_in([(ring - corner) / steps - 0.5 for ring in rings])
        points = corner + steps * (whole + 0.5)
        points = points[self.contains(points)]
        return points if len(points) else np.unique(np.vstack(rings), axis=0)

    def layout(self, points: Floats, lattice: Ints | None = None) -> Layout:
        """Return points as sensors, in the user's own coordinates."""
        if self.region is None:
            return Layout(points, lattice=lattice)
        chart = self.region.chart
        if self.projection is not None:
            points = chart.near(
                chart.points_at(self.projection.degrees(points)), self.region.bounds
            )
        return replace(chart.layout(points), lattice=lattice)


def _whole_points_in(rings: list[Floats]) -> Floats:
    """Go along each row from border to border, so that a box that is mostly empty costs nothing."""
    starts = np.vstack([ring[:-1] for ring in rings])
    ends = np.vstack([ring[1:] for ring in rings])
    edges, rows = _whole_between(*np.sort([starts[:, 1], ends[:, 1]], axis=0))
    (x, y), (across, up) = starts[edges].T, (ends - starts)[edges].T
    crossings = x + across * (rows - y) / up
    order = np.lexsort((crossings, rows))
    entries, exits = order[::2], order[1::2]
    runs, columns = _whole_between(crossings[entries], crossings[exits])
    return np.column_stack([columns, rows[entries][runs]])


def _whole_between(lows: Floats, highs: Floats) -> tuple[Ints, Floats]:
    """Return the whole numbers from each low to below its high, after the index of their pair."""
    counts = (np.ceil(highs) - np.ceil(lows)).astype(np.int64)
    pairs = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(pairs)) - (np.cumsum(counts) - counts)[pairs]
    return pairs, np.ceil(lows)[pairs] + places
