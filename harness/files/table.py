"""Columns and rows as a source holds them, before any is taken for a coordinate or a reading."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError, listed, unknown
from gmrfbench.contracts.layout import Space
from gmrfbench.kernels.arrays import Bools, Floats, Ints

Column: TypeAlias = str | int

GEOMETRY = ("geometry.x", "geometry.y")
HEIGHT = "geometry.z"
VALUE = "value"  # the name of the readings in a source that names none


@dataclass(frozen=True, kw_only=True)
class Table:
    """What every format is read into.

    cells: the data rows, addressed by position only.
    names: one for each column, or None where the source has no header.
    form: how the source was understood, in a few words.
    decimal: the decimal mark that the source proves, if it proves one.
    geometry: the space of the columns `GEOMETRY`, unless `crs` says more.
    crs: the coordinate system that the source states for them.
    not_points: why the source's shapes give no positions, if they are lines or areas.
    shapes: those shapes, as GeoJSON or as well-known binary.
    vacant: which rows hold no sensor, as the cells of a grid that have no value.
    text_of: gives a column as it is written, or None if it holds plain whole numbers.
    line_of: finds the line of the file that holds a data row.
    origin: the data row of each row, if these are only some of the source's.
    """

    cells: pd.DataFrame
    names: tuple[str, ...] | None
    form: str
    decimal: str | None = None
    geometry: Space | None = None
    crs: str | None = None
    not_points: str | None = None
    shapes: Sequence[str | bytes] = ()
    vacant: Bools | None = None
    text_of: Callable[[int], "pd.Series[str] | None"] | None = None
    line_of: Callable[[int], int] | None = None
    origin: Ints | None = None
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    @property
    def geometry_columns(self) -> tuple[int, int]:
        """Where `GEOMETRY` stands: under its names, or else last."""
        places = {name: column for column, name in enumerate(self.names or ())}
        return places.get(GEOMETRY[0], self.width - 2), places.get(GEOMETRY[1], self.width - 1)

    def name(self, column: int) -> str:
        """Return the column's name, or its number in words."""
        return (self.names and self.names[column]) or f"column {column + 1}"

    def place(self, row: int) -> str:
        """Say where a data row is, for a message."""
        row = row if self.origin is None else int(self.origin[row])
        return f"row {row} (line {self.line_of(row)})" if self.line_of else f"row {row}"

    def take(self, rows: Ints) -> "Table":
        """Return some rows of a whole table, which keep their places in messages."""
        return replace(self, cells=self.cells.iloc[rows], origin=rows, text_of=None, vacant=None)

    def find(self, wanted: Column) -> int:
        """Return the position of a column given by name, by first word, or by number from 1."""
        text = str(wanted).strip()
        numbered = text.isdecimal() and len(text) < 10 and 1 <= int(text) <= self.width
        if numbered and not isinstance(wanted, str):
            return int(text) - 1
        names = self.names or ()
        if numbered and not _matches(text, names, _folded):
            return int(text) - 1
        found = matching(text, names)
        if len(found) == 1:
            return found[0]
        if found:
            numbers = listed(column + 1 for column in found)
            raise InputError(f"{text!r} fits columns {numbers}; choose one by its number")
        if self.names is None or text.lstrip("-").isdecimal():
            reason = "there is no header, so " if self.names is None else ""
            raise InputError(f"no column {text!r}; {reason}columns count from 1 to {self.width}")
        raise unknown("column", text, filter(None, names))


def matching(text: str, names: Sequence[str]) -> list[int]:
    """Return the places of the names that a user may mean: whole ones, or else by first word."""
    return (
        _matches(text, names, str)
        or _matches(text, names, _folded)
        or [i for i, name in enumerate(names) if _first_word(name) == _folded(text)]
        or [i for i, name in enumerate(names) if _folded(text) in _unmarked(name)]
    )


def plain_numbers(table: Table, column: int) -> Floats:
    """Return a column that is only looked at, so that text in it is NaN and no fault."""
    series = table.cells.iloc[:, column]
    if series.dtype.kind not in "fiu":
        series = pd.to_numeric(texts(series), errors="coerce")
    return series.to_numpy(np.float64, na_value=np.nan)


def texts(series: "pd.Series[Any]") -> "pd.Series[Any]":
    """Return any cells as text, so that they can be compared. pyarrow would refuse some of it."""
    return pd.Series(list(map(str, series.tolist())), dtype=object)


def are_whole(numbers: Floats) -> bool:
    """Whether all are whole numbers that a float holds exactly."""
    return bool(((np.abs(numbers) < 2**53) & (numbers == np.round(numbers))).all())


def _matches(wanted: str, names: Sequence[str], key: Callable[[str], str]) -> list[int]:
    return [column for column, name in enumerate(names) if key(name) == key(wanted)]


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name.casefold())


def _unmarked(name: str) -> tuple[str, str]:
    """The # or % in front of a first name may have been meant to start a comment."""
    bare = name.lstrip("#% ")
    return _folded(bare), _first_word(bare)


def _first_word(name: str) -> str:
    return _folded(re.split(r"[\s,(\[]", name, maxsplit=1)[0])
