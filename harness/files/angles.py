"""Degrees as people write them: with minutes and seconds, and a letter for the hemisphere."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError
from gmrfbench.files.cells import is_missing, is_number
from gmrfbench.files.names import names_hemisphere, names_part
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.table import Table, are_whole
from gmrfbench.kernels.arrays import Floats

_SIGNS = {
    "lon": {"E": 1, "EAST": 1, "W": -1, "WEST": -1},
    "lat": {"N": 1, "NORTH": 1, "S": -1, "SOUTH": -1},
}
_WORDS = {"lon": "longitude", "lat": "latitude"}
_LIMITS = {"lon": 360, "lat": 90}
_CELLS_TO_JUDGE = 200

_PLAIN = str.maketrans(
    "\N{MASCULINE ORDINAL INDICATOR}\N{RING ABOVE}\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}"
    "\N{ACUTE ACCENT}\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}\N{MINUS SIGN},",
    "°°'''\"\"-.",
)
_PART = r"[0-9]{1,3}(?:\.[0-9]+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?[ ]?(?P<sign>[-+])?(?P<degrees>{_PART})
    (?:(?:[ ]?(?:[°:d-]|deg)[ ]?|[ ])(?P<minutes>{_PART})
        (?:(?:[ ]?[':m-][ ]?|[ ])(?P<seconds>{_PART})[ ]?(?:"|''|(?<=[0-9])s(?=[ ]?[NSEW]))?
        |[ ]?['m])?
    |[ ]?(?:°|deg))?
    [ ]?(?P<after>[NSEWnsew])?""",
    re.VERBOSE,
)


def is_position(cell: str) -> bool:
    """Whether the cell is a number, or an angle such as 52°56'N."""
    return is_number(cell) or _angle(cell) is not None


def degree_columns(numbers: Numbers, lon: int, lat: int) -> list[Floats]:
    """Return the decimal longitudes and latitudes that two columns and their companions hold."""
    columns = {"lon": lon, "lat": lat}
    hemispheres = _hemisphere_columns(numbers, columns)
    found = []
    for axis, column in columns.items():
        degrees = _with_minutes(numbers, axis, column, _decimal(numbers, axis, column))
        if axis in hemispheres:
            degrees = _signed(numbers, axis, column, hemispheres[axis], degrees)
        elif _counts_backwards(numbers.table.name(column), axis) and not (degrees < 0).any():
            numbers.notes.append(f"took {numbers.table.name(column)} as negative, by its name")
            degrees = -degrees
        found.append(degrees)
    return found


def _angle(cell: str) -> tuple[float, str] | None:
    """Return the degrees in a cell, with the sign that is written, and its letter or ""."""
    match = _ANGLE.fullmatch(" ".join(cell.translate(_PLAIN).split()))
    if match is None or (match["before"] and match["after"]):
        return None
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    letter = (match["before"] or match["after"] or "").upper()
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        return None
    if "-" in cell.strip()[1:] and not letter:  # a date, or a range
        return None
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if match["sign"] == "-" else size, letter


def _decimal(numbers: Numbers, axis: str, column: int) -> Floats:
    """Read a column in which any cell may be an angle."""
    table = numbers.table
    series = table.cells.iloc[:, column]
    if series.dtype.kind in "fiub":
        return numbers.column(column)
    contents = series.to_numpy(object, copy=True)
    for row, cell in enumerate(contents):
        if not isinstance(cell, str) or is_number(cell) or (angle := _angle(cell)) is None:
            continue
        degrees, letter = angle
        sign = _SIGNS[axis].get(letter)
        if letter and (sign is None or (sign > 0 > degrees)):
            raise InputError(
                f"{table.name(column)} holds {cell.strip()!r} in {table.place(row)}, "
                f"which is no {_WORDS[axis]}"
            )
        contents[row] = degrees if sign is None else sign * abs(degrees)
    cells = table.cells.copy(deep=False)
    cells.isetitem(column, pd.Series(contents, cells.index, object).array)
    return replace(numbers, table=replace(table, cells=cells)).column(column)


def _with_minutes(numbers: Numbers, axis: str, column: int, degrees: Floats) -> Floats:
    """Add columns such as "lat_min" and "lat_sec" to whole degrees."""
    table = numbers.table
    names = list(enumerate(table.names or ()))
    minutes = [c for c, name in names if c != column and names_part(name, axis, "minute")]
    seconds = [c for c, name in names if names_part(name, axis, "second")]
    is_range = any(c not in minutes and names_part(name, axis, "maximum") for c, name in names)
    if len(minutes) != 1 or is_range or not are_whole(degrees[~np.isnan(degrees)]):
        return degrees
    size = np.abs(degrees)
    parts = [*minutes, *seconds[:1]]
    for place, part in enumerate(parts, 1):
        sixtieths = numbers.column(part)
        if len(wrong := np.flatnonzero((sixtieths < 0) | (sixtieths > 60))):
            raise InputError(
                f"{table.name(part)} is {sixtieths[wrong[0]]:g} in {table.place(int(wrong[0]))}, "
                "where minutes and seconds run from 0 to 60"
            )
        size += sixtieths / 60**place
    numbers.notes.append(f"added {' and '.join(map(table.name, parts))} to {table.name(column)}")
    is_negative = np.signbit(degrees)
    if (degrees == 0).any() and table.text_of and (written := table.text_of(column)) is not None:
        # As a whole number, -0 has lost its sign.
        is_negative |= written.iloc[: len(degrees)].str.strip().str.startswith("-").to_numpy(bool)
    return np.where(is_negative, -size, size)


def _hemisphere_columns(numbers: Numbers, columns: dict[str, int]) -> dict[str, int]:
    """Find them by name; or by their letters, if one stands on the same side of each coordinate."""
    table = numbers.table
    by_name = {
        axis: column
        for axis in columns
        for column, name in enumerate(table.names or ())
        if names_hemisphere(name, axis) and _letters(table, column) & _SIGNS[axis].keys()
    }
    for side in (1, -1):
        beside = {
            axis: own + side
            for axis, own in columns.items()
            if 0 <= own + side < table.width and _holds_hemispheres(table, own + side, axis)
        }
        if len(beside | by_name) == len(columns):
            return beside | by_name
    for axis in (axis for axis in columns if axis not in by_name):
        for column in range(table.width):
            if _holds_hemispheres(table, column, axis) and any(
                _SIGNS[axis][letter] < 0 for letter in _letters(table, column)
            ):
                numbers.notes.append(
                    f"{table.name(column)} is not used; if it is the hemisphere of "
                    f"{table.name(columns[axis])}, name it {'NS' if axis == 'lat' else 'EW'}"
                )
    return by_name


def _holds_hemispheres(table: Table, column: int, axis: str) -> bool:
    return set() < _letters(table, column) <= _SIGNS[axis].keys()


def _letters(table: Table, column: int) -> set[str]:
    series = table.cells.iloc[:, column]
    if series.dtype.kind != "O":
        return set()
    cells = map(str, series.iloc[: 100 * _CELLS_TO_JUDGE].dropna().iloc[:_CELLS_TO_JUDGE])
    return {cell.strip().upper() for cell in cells if not is_missing(cell)}


def _signed(numbers: Numbers, axis: str, column: int, letters: int, degrees: Floats) -> Floats:
    """Apply a column of hemispheres. A row with no letter has no position, unless it is signed."""
    table = numbers.table
    series = table.cells.iloc[:, letters]
    cells = [str(cell).strip() for cell in series.astype(object).where(series.notna(), "")]
    signs = np.array([_SIGNS[axis].get(cell.upper(), np.nan) for cell in cells])
    absent = np.array([is_missing(cell) or cell in numbers.missing for cell in cells])
    wrong = (np.isnan(signs) & ~absent) | ((signs > 0) & (degrees < 0))
    if len(rows := np.flatnonzero(wrong | (np.abs(degrees) > _LIMITS[axis]))):
        row = int(rows[0])
        raise InputError(
            f"{table.name(column)} {degrees[row]:g} and {table.name(letters)} {cells[row]!r} in "
            f"{table.place(row)} are no {_WORDS[axis]} in degrees"
        )
    numbers.notes.append(f"took {table.name(letters)} as the hemisphere of {table.name(column)}")
    return np.where(degrees <= 0, degrees, signs * degrees)


def _counts_backwards(name: str, axis: str) -> bool:
    """Whether a name is like "Longitude (°W)"."""
    side = "w|west" if axis == "lon" else "s|south"
    return bool(re.search(rf"[(\[](?:°|deg|degrees)?[ _]?(?:{side})[)\]]", name, re.IGNORECASE))
