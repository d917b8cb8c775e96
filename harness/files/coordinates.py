"""Which columns hold the positions."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.contracts.layout import Space
from gmrfbench.files.cells import is_number
from gmrfbench.files.gis.systems import System
from gmrfbench.files.logs.mistaken import time_column
from gmrfbench.files.names import PAIRS, axis_of, id_rank, names_part
from gmrfbench.files.table import Column, Table, are_whole, plain_numbers, texts
from gmrfbench.kernels.arrays import Ints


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


def usual_axes(table: Table, readings: Collection[int], system: System | None) -> Axes:
    """Return the axes that the geometry, the names or else the order of the columns suggest."""
    if table.geometry:
        return Axes(table.geometry_columns, table.geometry)
    if table.not_points:
        raise InputError(table.not_points)
    pairs = list(PAIRS)
    if system is not None and not system.is_in_degrees:  # it speaks of x and y, if there are both
        pairs.sort(key=lambda pair: pair != ("x", "y"))
    for pair in pairs:
        if columns := _named_pair(table, pair):
            return Axes(columns, "sphere" if "lon" in pair else "plane")
    free = [c for c in range(table.width) if c not in readings and _has_numbers(table, c)]
    _refuse_without_coordinates(table, free, readings)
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
    numbers = plain_numbers(table, column)
    numbers = numbers[~np.isnan(numbers)]
    if len(numbers) < 2 or not are_whole(numbers):
        return False
    steps = np.diff(numbers)
    return bool((steps > 0).all() and np.median(steps) == 1)


def lattice_indices(table: Table, rows: Ints) -> Ints | None:
    """Return the columns `col` and `row`, if the table has them and they are whole numbers."""
    found = [_columns_of(table, axis) for axis in ("col", "row")]
    if any(len(columns) != 1 for columns in found):
        return None
    indices = np.column_stack([plain_numbers(table, column)[rows] for (column,) in found])
    return indices.astype(np.int64) if are_whole(indices) else None


def _refuse_without_coordinates(table: Table, free: list[int], readings: Collection[int]) -> None:
    """Refuse a table whose `free` columns of numbers are too few, or are a log's ids and times."""
    if table.names is None:
        return
    ids = [column for column, name in enumerate(table.names) if id_rank(name) is not None]
    repeated = [column for column in ids if not texts(table.cells.iloc[:, column]).is_unique]
    time = time_column(table, readings) if repeated else None
    if len(free if time is None else set(free) - {*ids, time}) >= 2:
        return
    names = listed(map(table.name, range(table.width)), most=12)
    remedy = f"if two of these are coordinates, give {_how_to_choose()}"
    if time is not None:
        station = table.name(repeated[0])
        remedy = (
            f"this looks like a log, with a row for each {station} and {table.name(time)}: "
            f"give the position of each {station} with {named('stations')}, which `monitor`, "
            "`detect` and `fit` take"
        )
    raise InputError(f"the coordinates are missing: the columns are {names}; {remedy}")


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
    alike = {column: name for column, name in names if axis_of(name) == axis}
    whole = [column for column, name in alike.items() if not names_part(name, axis, "minute")]
    return exact or whole or list(alike)


def _has_numbers(table: Table, column: int) -> bool:
    return any(is_number(str(cell)) for cell in table.cells.iloc[:100, column])
