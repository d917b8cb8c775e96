"""Which columns hold the positions, and in which space."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.contracts.layout import Space, off_the_globe
from gmrfbench.files.cells import is_number
from gmrfbench.files.names import PAIRS, axis_of
from gmrfbench.files.table import Column, Table
from gmrfbench.kernels.arrays import Floats, Ints

_STRAY_SHARE = 0.1  # so few positions off the globe are likelier typing errors than a planar file


@dataclass(frozen=True)
class Axes:
    """The two columns of coordinates. `assumption` says why, where no name or option does."""

    columns: tuple[int, int]
    space: Space
    chosen_by_user: bool = False
    assumption: str | None = None


def chosen_axes(
    table: Table, x: Column | None, y: Column | None, lon: Column | None, lat: Column | None
) -> Axes | None:
    """Return the axes that the user named, if any."""
    if all(column is None for column in (x, y, lon, lat)):
        return None
    planar = (lon, lat) == (None, None)
    first, second = (x, y) if planar else (lon, lat)
    if first is None or second is None or (not planar and (x, y) != (None, None)):
        raise InputError(f"give one whole pair of coordinates: {_how_to_choose()}")
    columns = table.find(first), table.find(second)
    if columns[0] == columns[1]:
        raise InputError(f"both coordinates are {table.name(columns[0])}; choose two columns")
    return Axes(columns, "plane" if planar else "sphere", chosen_by_user=True)


def usual_axes(table: Table, readings: Collection[int]) -> Axes:
    """Return the axes that the geometry, the names or else the order of the columns suggest."""
    if table.geometry:
        return Axes((table.width - 2, table.width - 1), table.geometry)
    for pair in PAIRS:
        if columns := _named_pair(table, pair):
            return Axes(columns, "sphere" if "lon" in pair else "plane")
    free = [c for c in range(table.width) if c not in readings and _has_numbers(table, c)]
    if len(free) < 2 or (table.names is not None and len(free) > 2):
        names = listed(map(table.name, range(table.width)), most=12)
        raise InputError(f"cannot tell the coordinates among {names}; give {_how_to_choose()}")
    assumption = "no header" if table.names is None else "no usual names of coordinates"
    if len(free) > 2 and counts_up(table, free[0]) and table.cells.iloc[:, free[1]].nunique() > 1:
        assumption += f", and {table.name(free.pop(0))} counts up like an id"
    return Axes(
        (free[0], free[1]),
        "plane",
        assumption=f"{assumption}: assumed that {table.name(free[0])} is x and "
        f"{table.name(free[1])} is y; if not, give {_how_to_choose()}",
    )


def counts_up(table: Table, column: int) -> bool:
    """Whether a column holds rising whole numbers, most of them consecutive."""
    numbers = _plain_numbers(table, column)
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) < 2 or not _whole(numbers):
        return False
    steps = np.diff(numbers)
    return bool((steps > 0).all() and np.median(steps) == 1)


def settled_space(table: Table, axes: Axes, points: Floats, rows: Ints, notes: list[str]) -> Space:
    """Return the space of the axes, or the plane where supposed degrees cannot be degrees."""
    if axes.space != "sphere":
        return axes.space
    outside = off_the_globe(points)
    if len(outside) == 0:
        return "sphere"
    lon, lat = map(table.name, axes.columns)
    swap = f"if they are swapped, give {assigned('lon', lat)} {assigned('lat', lon)}"
    swappable = (np.abs(points) <= (90, 180)).all()
    if axes.chosen_by_user or len(outside) <= max(1, _STRAY_SHARE * len(points)) < len(points):
        first = points[outside[0]]
        planar = f"if they are planar, give {assigned('x', lon)} {assigned('y', lat)}"
        remedy = swap if swappable else planar
        raise InputError(
            f"{lon} {first[0]:g} and {lat} {first[1]:g} in {table.place(int(rows[outside[0]]))} "
            f"are out of range for degrees ({len(outside):,} of {len(points):,} rows); {remedy}"
        )
    doubt = f"; {swap}" if swappable else ""
    notes.append(f"{lon} and {lat} are out of range for degrees, so they are read as planar{doubt}")
    return "plane"


def lattice_indices(table: Table, rows: Ints) -> Ints | None:
    """Return the columns `col` and `row`, if the table has them and they are whole numbers."""
    found = [_columns_of(table, axis) for axis in ("col", "row")]
    if any(len(columns) != 1 for columns in found):
        return None
    indices = np.column_stack([_plain_numbers(table, column)[rows] for (column,) in found])
    return indices.astype(np.int64) if _whole(indices) else None


def _how_to_choose() -> str:
    return f"{named('x')} and {named('y')}, or {named('lon')} and {named('lat')}"


def _named_pair(table: Table, pair: tuple[str, str]) -> tuple[int, int] | None:
    first, second = (_columns_of(table, axis) for axis in pair)
    if not first or not second:
        return None
    for axis, columns in zip(pair, (first, second), strict=True):
        if len(columns) > 1:
            rivals = listed(f"{table.name(column)} (column {column + 1})" for column in columns)
            raise InputError(f"{axis} could be any of {rivals}; give {_how_to_choose()}")
    return first[0], second[0]


def _columns_of(table: Table, axis: str) -> list[int]:
    """The columns named after an axis: those named exactly so, if there are any."""
    names = list(enumerate(table.names or ()))
    exact = [column for column, name in names if name.lower() == axis]
    return exact or [column for column, name in names if axis_of(name) == axis]


def _has_numbers(table: Table, column: int) -> bool:
    return any(is_number(str(cell)) for cell in table.cells.iloc[:100, column])


def _plain_numbers(table: Table, column: int) -> Floats:
    """A column that is only looked at, so that text in it is NaN and no fault."""
    series = table.cells.iloc[:, column]
    if series.dtype.kind not in "fiu":
        series = pd.to_numeric(series.astype(str), errors="coerce")
    return series.to_numpy(np.float64, na_value=np.nan)


def _whole(numbers: Floats) -> bool:
    return bool(((np.abs(numbers) < 2**53) & (numbers == np.round(numbers))).all())
