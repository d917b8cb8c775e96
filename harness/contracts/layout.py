"""Where the sensors stand."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, Unsupported, listed, one_of
from gmrfbench.contracts.params import MAX_SENSORS, POSITIVE, Param
from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import bulk

Space = Literal["plane", "torus", "sphere"]
SPACES: tuple[Space, ...] = get_args(Space)

EARTH_RADIUS_KM = 6371.0088
MAX_COORDINATE = 1e70  # the Delaunay test takes fourth powers
MAX_DISTANCE_MATRIX = 10_000
MAX_LONGITUDE = 540  # maps of the oceans run from 20 to 380, so as to cut none in two

# How far rounding may move a sensor, as a share of its largest coordinate. On the sphere, the last
# digit of a longitude weighs more than that of a cartesian coordinate.
_ROUNDING = 4 * 2.0**-52
_ROUNDING_ON_SPHERE = 8 * _ROUNDING


@dataclass(frozen=True, eq=False, init=False)
class Layout:
    """Sensor positions and the space that they lie in.

    Attributes:
        points: Coordinates in shape (n, 2). On the sphere they are longitude and latitude in
            degrees, and lengths are in km.
        space: "plane", "torus" or "sphere".
        period: The side of the torus, whose coordinates run from 0 to it.
        lattice: The whole-number column and row of each sensor in shape (n, 2), or None.
        rows: The 0-based data row that each sensor came from in shape (n,), or None.
        ids: What the user calls each sensor, as whole numbers or as text in shape (n,), or None.
        crs: The coordinate system of the source, as a code such as "EPSG:2180" or as WKT, or None.
            It labels the files that are written, and changes no distance.
        source_points: The coordinates in that system in shape (n, 2) or (n, 3), or None if they
            are `points`.
        new_sites: How many of the last rows are no sensors, but sites to predict at. Only a field
            plugin meets such a layout.
    """

    points: Floats
    space: Space
    period: float | None
    lattice: Ints | None
    rows: Ints | None
    ids: NDArray[np.int64 | np.object_] | None = None
    crs: str | None = None
    source_points: Floats | None = None
    new_sites: int = 0

    def __init__(
        self,
        points: ArrayLike,
        space: Space = "plane",
        *,
        period: float | None = None,
        lattice: ArrayLike | None = None,
        rows: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        crs: str | None = None,
        source_points: ArrayLike | None = None,
        new_sites: int = 0,
    ) -> None:
        one_of("space", space, SPACES)
        if (space == "torus") != (period is not None):
            raise InputError("a torus needs a period, and no other space takes one")
        if period is not None:
            period = POSITIVE.check(named("period"), period)
        if not isinstance(crs, str | None):
            raise InputError(f'crs must be text such as "EPSG:2180", not {type(crs).__name__}')
        checked = _checked_points(points, space, period)
        n = len(checked)
        vars(self).update(
            points=checked,
            space=space,
            period=period,
            lattice=_checked_indices("lattice", lattice, (n, 2)),
            rows=_checked_indices("rows", rows, (n,)),
            ids=_checked_ids(ids, n),
            crs=crs,
            source_points=_checked_source_points(source_points, n),
            new_sites=Param(default=0, low=0, high=n - 1).whole("new_sites", new_sites),
        )

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<Layout of {len(self):,} sensors on the {self.space}>"

    @cached_property
    def cartesian(self) -> Floats:
        """Coordinates in which distance is straight: on the sphere, three of them, in km."""
        if self.space != "sphere":
            return self.points
        from scipy.special import cosdg, sindg  # exact at the poles and the date line

        lon, lat = self.points[:, 0] % 360, self.points[:, 1]
        unit = np.column_stack([cosdg(lat) * cosdg(lon), cosdg(lat) * sindg(lon), sindg(lat)])
        return np.asarray(EARTH_RADIUS_KM * unit)

    @property
    def periods(self) -> tuple[float, ...]:
        """For each cartesian axis, the length after which it wraps, or infinity."""
        return (self.period or math.inf,) * (3 if self.space == "sphere" else 2)

    def chord(self, length: float) -> float:
        """Return the straight distance that spans a length along the surface.

        Args:
            length: In km on the sphere. In other spaces it comes back as it is.
        """
        if self.space != "sphere":
            return float(length)
        return 2 * EARTH_RADIUS_KM * math.sin(min(length / (2 * EARTH_RADIUS_KM), math.pi / 2))

    def arcs(self, chords: Floats) -> Floats:
        """Return the lengths along the surface that straight distances span, in the same shape.

        Args:
            chords: In km on the sphere. In other spaces they come back as they are.
        """
        if self.space != "sphere":
            return chords
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1))

    def distance_matrix(self) -> Floats:
        """Return all distances in shape (n, n): wrapped on the torus, and chords on the sphere.

        It takes at most 10,000 sensors.
        """
        if len(self) > MAX_DISTANCE_MATRIX:
            raise Unsupported(
                f"a distance matrix takes at most {MAX_DISTANCE_MATRIX:,} sensors, "
                f"not {len(self):,}"
            )
        if self.period is None:
            from scipy.spatial.distance import cdist

            return np.asarray(cdist(self.cartesian, self.cartesian))
        squared = np.zeros((len(self), len(self)))
        for axis, period in zip(self.cartesian.T, self.periods, strict=True):
            gap = np.abs(axis[:, None] - axis)
            squared += np.minimum(gap, period - gap) ** 2
        return np.sqrt(squared)

    @cached_property
    def spacing(self) -> float:
        """The typical neighbour distance: the median distance to the third nearest site.

        That is a square lattice's own spacing, and within 8% of 1/sqrt(density) for random points.
        """
        from gmrfbench.kernels.geometry import neighbours

        first, _ = self.sites()
        if len(first) < 2:
            return 1.0
        rank = min(3, len(first) - 1)
        return float(np.median(neighbours.kth_distance(self.cartesian[first], self.periods, rank)))

    def sites(self) -> tuple[Ints, Ints]:
        """Return the first sensor of each distinct site, and the site of every sensor.

        Sensors whose coordinates differ only by rounding, in the 16th digit, share a site.
        """
        from gmrfbench.kernels.geometry.sites import first_at_site

        rounding = _ROUNDING_ON_SPHERE if self.space == "sphere" else _ROUNDING
        leader = first_at_site(self.cartesian, self.period, rounding)
        leads = leader == np.arange(len(self))
        return np.flatnonzero(leads), (np.cumsum(leads) - 1)[leader]

    def merge_sites(self) -> Layout:
        """Return the layout with only the first sensor of each site."""
        return self.take(self.sites()[0])

    def take(self, sensors: Ints) -> Layout:
        """Return the layout of these sensors alone. It remembers their data rows and ids.

        Args:
            sensors: 0-based indices in shape (k,).
        """
        return replace(
            self,
            points=self.points[sensors],
            lattice=None if self.lattice is None else self.lattice[sensors],
            rows=self.data_rows(sensors),
            ids=None if self.ids is None else self.ids[sensors],
            source_points=None if self.source_points is None else self.source_points[sensors],
            new_sites=0,
        )

    def data_rows(self, sensors: Ints) -> Ints:
        """Return the data rows by which the user knows some sensors, in the same shape.

        Args:
            sensors: 0-based indices, in any shape.
        """
        return sensors if self.rows is None else self.rows[sensors]


def as_layout(points: Layout | ArrayLike) -> Layout:
    """Accept a layout, or bare planar coordinates."""
    if isinstance(points, Layout):
        return points
    if isinstance(points, str | os.PathLike) or hasattr(points, "layout"):
        raise InputError(
            "points must be coordinates or a layout; for a file, give `gb.read_sensors(...).layout`"
        )
    names = {str(name).lower() for name in getattr(points, "columns", ())}
    if hasattr(points, "geometry") or names & {"lat", "latitude"}:
        raise InputError("these may be degrees; give `gb.read_sensors(frame).layout` as the points")
    return Layout(points)


def with_exact_sites(layout: Layout) -> tuple[Layout, Ints]:
    """Move the sensors that only rounding parts onto one spot. Return the sensors there, too."""
    first, site = layout.sites()
    if len(first) == len(layout):
        return layout, first[:0]
    leader = first[site]
    moved = (layout.cartesian != layout.cartesian[leader]).any(axis=1)
    if moved.any():
        points = np.where(moved[:, None], layout.points[leader], layout.points)
        layout = replace(layout, points=points)
    return layout, np.flatnonzero(np.isin(site, site[moved]))


def require_space(plugin: object, spaces: tuple[Space, ...], space: str) -> None:
    """Refuse a space that a plugin does not declare."""
    if space not in spaces:
        raise Unsupported(f"{plugin} works on the {' or '.join(spaces)}, not on the {space}")


def off_the_globe(points: Floats) -> Ints:
    """Return the rows that cannot be a longitude and a latitude in degrees."""
    return np.flatnonzero((np.abs(points) > (MAX_LONGITUDE, 90)).any(axis=1))


def _checked_points(points: Any, space: Space, period: float | None) -> Floats:
    try:
        if isinstance(points, np.ma.MaskedArray):
            points = np.ma.filled(points.astype(float), np.nan)
        # A copy, since the caller may edit theirs.
        array: Floats = np.array(points, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"points must be an array of numbers with shape (n, 2): {error}") from None
    if array.ndim != 2 or array.shape[1] != 2 or len(array) == 0:
        raise InputError(f"points must have shape (n, 2) with n >= 1, not {array.shape}")
    if len(array) > MAX_SENSORS * 1.01:  # a Poisson count may pass its mean
        raise Unsupported(f"a layout holds at most {MAX_SENSORS:,} sensors, not {len(array):,}")
    low, high = bulk.extremes(array.reshape(-1))
    if not -MAX_COORDINATE <= low <= high <= MAX_COORDINATE:
        bad = np.flatnonzero(~(np.abs(array) <= MAX_COORDINATE).all(axis=1))
        raise InputError(
            f"coordinates must be finite and within {MAX_COORDINATE:g}; see rows {listed(bad)}"
        )
    if 0 < max(-low, high) < 1 / MAX_COORDINATE:
        raise InputError(f"all coordinates are below {1 / MAX_COORDINATE:g}; use a smaller unit")
    if space == "sphere" and len(outside := off_the_globe(array)):
        raise InputError(
            f"longitude must lie in [-{MAX_LONGITUDE}, {MAX_LONGITUDE}] and latitude in [-90, 90] "
            f"degrees; see rows {listed(outside)}"
        )
    if period is not None and (low < 0 or high >= period):
        array = array % period
        array[array == period] = 0.0  # a tiny negative number rounds up to the period
    return array


def _checked_indices(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Ints | None:
    if values is None:
        return None
    array = np.asarray(values)
    if array.shape != shape or array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold whole numbers in shape {shape}")
    return array.astype(np.int64)


def _checked_ids(ids: ArrayLike | None, n: int) -> NDArray[np.int64 | np.object_] | None:
    if ids is None:
        return None
    array = np.asarray(ids)
    if array.shape != (n,):
        raise InputError(f"ids must hold a whole number or a text for each sensor, in shape ({n},)")
    if array.dtype.kind in "iu" and array.max() < 2**63:
        return array.astype(np.int64)
    return np.array(list(map(str, array.tolist())), object)


def _checked_source_points(points: ArrayLike | None, n: int) -> Floats | None:
    if points is None:
        return None
    array = np.asarray(points)
    has_shape = array.shape in ((n, 2), (n, 3))
    if not (has_shape and array.dtype.kind in "fiu" and np.isfinite(array).all()):
        raise InputError(f"source_points must hold finite numbers in shape ({n}, 2) or ({n}, 3)")
    return array.astype(np.float64)
