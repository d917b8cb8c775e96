"""The coordinates in which the user maps their sensors, and so gives grids, regions and sites."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.layout import Layout
from gmrfbench.files.gis.libraries import require
from gmrfbench.files.gis.systems import WGS84, System, stated_system
from gmrfbench.files.grids import Box
from gmrfbench.kernels.arrays import Floats

_WIDEST_OCEAN = 60  # degrees of longitude that may be empty in a set that goes round the world


def own_coordinates(layout: Layout) -> Floats:
    """Return the coordinates as the source had them."""
    return layout.points if layout.source_points is None else layout.source_points


@dataclass(frozen=True)
class Chart:
    """A plane, a projection, or degrees.

    crs: its coordinate system, if it has one.
    in_degrees: whether it has longitudes and latitudes.
    projection: the system, if it distorts so much that the sensors were put on the sphere.
    """

    crs: str | None
    in_degrees: bool
    projection: System | None = None

    @classmethod
    def of(cls, sensors: Layout) -> Chart:
        """Return the sensors' own chart. Geocentric coordinates and grads give way to degrees."""
        if sensors.space != "sphere" or sensors.crs is None:
            return cls(sensors.crs, sensors.space == "sphere")
        system = stated_system(sensors.crs, own_coordinates(sensors)[:, :2])
        if system.kind == "planar" and sensors.source_points is not None:
            return cls(sensors.crs, False, system)
        return cls(sensors.crs if system.is_in_degrees else None, True)

    @property
    def is_on_sphere(self) -> bool:
        """Whether lengths are in km on the sphere, and not in the chart's unit."""
        return self.in_degrees or self.projection is not None

    @property
    def system(self) -> str | None:
        """The coordinate system, which for bare degrees is WGS 84."""
        return self.crs or (WGS84 if self.in_degrees else None)

    def points_of(self, layout: Layout) -> Floats:
        """Return where a layout of this chart lies on it."""
        return layout.points if self.projection is None else own_coordinates(layout)[:, :2]

    def positions(self, points: Floats) -> Floats:
        """Return the chart's points as a layout holds them, with NaN for any off the globe."""
        return points if self.projection is None else self.projection.to_degrees(points)

    def points_at(self, positions: Floats) -> Floats:
        """Undo `positions`."""
        return positions if self.projection is None else self.projection.from_degrees(positions)

    def layout(self, points: Floats) -> Layout:
        """Return points of the chart as a layout in the sensors' space."""
        return Layout(
            self.positions(points),
            "sphere" if self.is_on_sphere else "plane",
            crs=self.crs,
            source_points=None if self.projection is None else points,
        )

    def box(self, points: Floats) -> Box:
        """Return the least box around points. One over the date line ends east of 180."""
        (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
        if self.in_degrees:
            meridians = np.unique(points[:, 0] % 360)
            gaps = np.diff(meridians, append=meridians[0] + 360)
            widest = gaps.argmax()
            if gaps[widest] < _WIDEST_OCEAN:
                west, east = -180, 180
                south, north = (-90, 90) if north - south > 90 else (south, north)
            elif 360 - gaps[widest] < east - west - 1e-6:
                west = (meridians[(widest + 1) % len(meridians)] + 180) % 360 - 180
                east = west + 360 - gaps[widest]
        return float(west), float(south), float(east), float(north)

    def near(self, points: Floats, box: Box) -> Floats:
        """Return points with their longitudes within half a turn of the middle of a box."""
        if not self.in_degrees:
            return points
        turns = np.floor((points[:, 0] - (box[0] + box[2]) / 2) / 360 + 0.5)
        return np.column_stack([points[:, 0] - 360 * turns, points[:, 1]])


def onto_chart(
    points: Floats, crs: str | None, sensors: Layout, what: str, notes: list[str]
) -> Floats:
    """Return `what`, which lies in the system `crs` or in none, on the sensors' chart.

    Refuse if one side is in degrees, and nothing says how the other relates to them.
    """
    chart = Chart.of(sensors)
    if crs is None:
        return points[:, :2]
    system = stated_system(crs, points[:, :2])
    if chart.system is None:
        # GeoJSON cannot but claim degrees, so its coordinates have the last word.
        if system.kind != "planar" and not _overlap(points[:, :2], sensors.points):
            raise unrelated(what, f"in {system.name}")
        notes.append(
            f"the sensors have no coordinate system, so {what}, in {system.name}, "
            "are taken to have the sensors' coordinates"
        )
        return points[:, :2]
    if system.text == chart.system:
        return points[:, :2]
    require(f"to convert {what} from {system.name}", "pyproj")
    from gmrfbench.files.gis.proj import transformed

    moved = transformed(points, crs, chart.system)
    target = stated_system(chart.system, chart.points_of(sensors)).name
    if np.isnan(moved).any():
        raise InputError(f"some of {what} cannot be converted from {system.name} to {target}")
    notes.append(f"converted {what} from {system.name} to {target}")
    return moved


def unrelated(what: str, where: str) -> InputError:
    """Return the error for positions on the globe, beside sensors that are nowhere on it."""
    return InputError(
        f"{what} are {where}, but the sensors are on a plane with no coordinate system; "
        f"fit them with {named('crs')}, or give {what} as x and y in the sensors' coordinates"
    )


def _overlap(one: Floats, other: Floats) -> bool:
    lows = np.maximum(one.min(axis=0), other.min(axis=0))
    return bool((lows <= np.minimum(one.max(axis=0), other.max(axis=0))).all())
