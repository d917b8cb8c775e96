"""Turns a table's coordinates into positions on the plane or the sphere."""

from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.layout import Space, off_the_globe
from gmrfbench.files.angles import degree_columns
from gmrfbench.files.coordinates import Axes
from gmrfbench.files.gis.systems import System, stated_system
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.table import HEIGHT, Table, are_whole, plain_numbers
from gmrfbench.kernels.arrays import Floats, Ints

_STRAY_SHARE = 0.1  # so few positions off the globe are likelier typing errors than a planar file
_WIDEST_GAP = 30  # in degrees, between the longitudes past 360 and the others


@dataclass(frozen=True)
class Placed:
    """What a `Layout` takes, and `meaning`: what the two columns were taken for."""

    points: Floats
    space: Space
    crs: str | None = None
    source_points: Floats | None = None
    meaning: str = "planar x and y"


def coordinate_columns(numbers: Numbers, axes: Axes) -> list[Floats]:
    """Return the two columns of coordinates as numbers."""
    numbers = replace(numbers, below_limit=None)  # nothing stands for a position
    if axes.space == "sphere" and not _is_geometry(numbers.table, axes):
        return degree_columns(numbers, *axes.columns)
    return [numbers.column(column) for column in axes.columns]


def place(numbers: Numbers, axes: Axes, points: Floats, rows: Ints, given: System | None) -> Placed:
    """Place the coordinates of these rows by the user's system, the source's, or their names."""
    table, notes = numbers.table, numbers.notes
    system = given
    if given is None and table.crs is not None and _is_geometry(table, axes):
        system = stated_system(table.crs, points)
        if axes.chosen_by_user and not system.fits(axes.space):
            system = None  # the user overrules the source
    elif given and axes.chosen_by_user and axes.space == "sphere" and given.kind != "geographic":
        raise InputError(
            f"{given.name} has no longitude and latitude; give {named('x')} and {named('y')}"
        )
    source = _with_heights(numbers, axes, points, rows, system)

    if system is None:
        is_degrees = axes.space == "sphere" and _are_degrees(numbers, axes, points, rows)
        placed = _on_sphere(points) if is_degrees else Placed(points, "plane")
        if table.geometry == "plane" and not axes.chosen_by_user and _look_like_degrees(points):
            notes.append(
                "no coordinate system is stated, so the positions are read as planar; "
                f"if they are degrees, give {assigned('crs', 'EPSG:4326')}"
            )
    else:
        keeps_plane = given is None and axes.chosen_by_user and axes.space == "plane"
        insisting = replace(axes, chosen_by_user=axes.chosen_by_user or given is not None)
        placed = _by_system(numbers, insisting, source, rows, system, keeps_plane)
    return (
        placed if np.array_equal(source, placed.points) else replace(placed, source_points=source)
    )


def _by_system(
    numbers: Numbers, axes: Axes, source: Floats, rows: Ints, system: System, keeps_plane: bool
) -> Placed:
    degrees, remarks = system.locate(source, keeps_plane)
    if degrees is None:
        numbers.notes.extend(remarks)
        return Placed(source[:, :2], "plane", system.text)
    if not _are_degrees(numbers, axes, degrees, rows):
        return Placed(source[:, :2], "plane")  # the source states a wrong system
    numbers.notes.extend(remarks)
    placed = replace(_on_sphere(degrees), crs=system.text)
    if system.kind == "geographic":
        return placed
    return replace(placed, meaning="positions on the globe, with lengths in km")


def _on_sphere(degrees: Floats) -> Placed:
    return Placed(degrees, "sphere", meaning="longitude and latitude, with lengths in km")


def _is_geometry(table: Table, axes: Axes) -> bool:
    return table.geometry is not None and axes.columns == table.geometry_columns


def _look_like_degrees(points: Floats) -> bool:
    return bool((np.abs(points) <= (180, 90)).all()) and not are_whole(points)


def _with_heights(
    numbers: Numbers, axes: Axes, points: Floats, rows: Ints, system: System | None
) -> Floats:
    """Add the geometry's third coordinate, or the one that a geocentric system needs."""
    table = numbers.table
    is_needed = system is not None and system.kind == "geocentric"
    name = HEIGHT if _is_geometry(table, axes) else "z"
    heights = np.full(len(rows), np.nan)
    if (is_needed or name == HEIGHT) and name in map(str.lower, table.names or ()):
        column = table.find(name)
        heights = (numbers.column(column) if is_needed else plain_numbers(table, column))[rows]
        heights[np.isinf(heights)] = np.nan
    absent = np.flatnonzero(np.isnan(heights))
    if system is not None and is_needed and len(absent):
        raise InputError(
            f"{system.name} is geocentric, so a position needs three coordinates, "
            f"but {table.place(int(rows[absent[0]]))} has no {name}"
        )
    if not is_needed and np.nan_to_num(heights).any():
        low, high = np.nanmin(heights), np.nanmax(heights)
        numbers.notes.append(f"the heights in {name}, {low:g} to {high:g}, do not count in lengths")
    return points if len(absent) else np.column_stack([points, heights])


def _are_degrees(numbers: Numbers, axes: Axes, points: Floats, rows: Ints) -> bool:
    """Whether supposed degrees can be degrees. Refuse if the user says so, or if most can."""
    table = numbers.table
    lon, lat = map(table.name, axes.columns)
    outside = np.flatnonzero((np.abs(points) > (360, 90)).any(axis=1))
    if len(outside) == 0:
        return True
    are_few = len(outside) <= max(1, _STRAY_SHARE * len(points)) < len(points)
    # A planar file has no negative northings, as a rule.
    if _run_past_a_turn(points) and (
        axes.chosen_by_user or (_are_unbroken(points[:, 0]) and (are_few or points[:, 1].min() < 0))
    ):
        numbers.notes.append(
            f"{lon} runs from {points[:, 0].min():g} to {points[:, 0].max():g}; "
            "longitudes 360 apart are one meridian"
        )
        return True
    swap = f"if they are swapped, give {assigned('lon', lat)} {assigned('lat', lon)}"
    swappable = (np.abs(points) <= (90, 180)).all()
    if axes.chosen_by_user or are_few:
        first = points[outside[0]]
        planar = f"if they are planar, give {assigned('x', lon)} {assigned('y', lat)}"
        raise InputError(
            f"{lon} {first[0]:g} and {lat} {first[1]:g} in {table.place(int(rows[outside[0]]))} "
            f"are out of range for degrees ({len(outside):,} of {len(points):,} rows); "
            f"{swap if swappable else planar}"
        )
    doubt = f"; {swap}" if swappable else ""
    numbers.notes.append(
        f"{lon} and {lat} are out of range for degrees, so they are read as planar{doubt}"
    )
    return False


def _run_past_a_turn(points: Floats) -> bool:
    """Whether these are degrees on a map that is cut at another meridian, such as 20 to 380."""
    return len(off_the_globe(points)) == 0 and bool(np.ptp(points[:, 0]) <= 360)


def _are_unbroken(longitudes: Floats) -> bool:
    """Whether those past 360 continue the others, as a typing error would not."""
    size = np.abs(longitudes)
    return bool(size[size > 360].min() - size[size <= 360].max(initial=0) <= _WIDEST_GAP)
