"""Turns a table's columns into numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.contracts.params import spell
from gmrfbench.files import cells
from gmrfbench.files.table import Table
from gmrfbench.kernels.arrays import Floats

# Before 3.1, pandas reads the last digits of a float wrongly unless asked; since, asking warns.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}

_NINES = (99, 999, 9999, 99999, 999999, 99.9, 99.99, 999.9, 999.99, 9999.9, 999.25)
_SENTINELS = frozenset([*_NINES, *(-nines for nines in _NINES), -32768, -32767, 32767, 65535])
_HUGE_SENTINEL = 1e20  # GSLIB writes 1e21, GeoEAS 1e31, netCDF 9.97e36
_CELLS_TO_JUDGE = 1000


@dataclass(frozen=True)
class Numbers:
    """Reads columns under the user's `missing` marks and `decimal` mark; adds to `notes`."""

    table: Table
    missing: Sequence[str]
    decimal: str | None
    notes: list[str]
    below_limit: str | float | None = None

    def column(self, column: int) -> Floats:
        """Return a column with NaN for what is missing. Refuse text and infinity."""
        series = self.table.cells.iloc[:, column]
        if series.dtype.kind in "fiub":
            values = series.to_numpy(np.float64, na_value=np.nan, copy=True)
        else:
            values = self._parsed(column, series.astype(object).where(series.notna(), "").tolist())
        for mark in self.missing:
            values[values == self._marked_number(mark)] = np.nan
        if len(infinite := np.flatnonzero(np.isinf(values))):
            raise self._not_a_number(column, infinite.tolist(), str(values[infinite[0]]))
        return values

    def point_out_sentinel(self, name: str, values: Floats) -> None:
        """Note an extreme such as -999 that stands far from all the other values."""
        for extreme in sorted({float(values.min()), float(values.max())}):
            if extreme in _SENTINELS or abs(extreme) >= _HUGE_SENTINEL:
                others = values[values != extreme]
                if (others * np.sign(extreme) < abs(extreme) / 2).all():
                    self.notes.append(
                        f"{name} is {spell(extreme)} in {len(values) - len(others):,} of "
                        f"{len(values):,} rows; if that means no value, give "
                        f"{assigned('missing', _shortest(extreme))}"
                    )

    def _marked_number(self, mark: str) -> float:
        try:
            return float(mark.replace(",", "."))
        except ValueError:
            return math.nan

    def _parsed(self, column: int, contents: list[object]) -> Floats:
        marks = {mark.casefold() for mark in self.missing}
        decimal = self._decimal_mark(column, contents)
        values = np.full(len(contents), np.nan)
        text_rows = []
        for row, cell in enumerate(contents):
            if not isinstance(cell, str) and isinstance(cell, Real | Decimal):
                values[row] = _as_float(cell)
            elif (text := str(cell).strip()).casefold() in marks or cells.is_missing(text):
                continue
            elif (value := cells.number(text, decimal)) is None:
                text_rows.append(row)
            else:
                values[row] = value
        if text_rows:
            raise self._not_a_number(column, text_rows, str(contents[text_rows[0]]).strip())
        return values

    def _decimal_mark(self, column: int, contents: list[object]) -> str:
        """The user's mark; else the one that the column proves; else the one the file proves."""
        if self.decimal:
            return self.decimal
        marked = [
            (row, cell)
            for row, cell in enumerate(contents)
            if isinstance(cell, str) and ("," in cell or "." in cell)
        ]
        spread = marked[:: len(marked) // _CELLS_TO_JUDGE + 1]
        if proven := cells.decimal_mark(cell for _, cell in spread):
            return proven
        decimal = self.table.decimal or "."
        thousands = "," if decimal == "." else "."
        for row, cell in spread:
            if thousands in cell and cells.is_ambiguous(cell):
                found = f"{cell.strip()} in {self.table.name(column)}, {self.table.place(row)},"
                if self.table.decimal is None:
                    raise InputError(
                        f"the comma of {found} may mark decimals or thousands; "
                        f"give {assigned('decimal', ',')} or {assigned('decimal', '.')}"
                    )
                self.notes.append(
                    f"took {thousands!r} in {found} to mark thousands, because other columns "
                    f"have {decimal!r} as decimal mark; {named('decimal')} says otherwise"
                )
                break
        return decimal

    def _not_a_number(self, column: int, rows: list[int], cell: str) -> InputError:
        shown = cell if len(cell) <= 40 else f"{cell[:40]}..."
        others = f" (also in rows {listed(rows[1:], most=4)})" if rows[1:] else ""
        remedy = f"if it means no value, give {assigned('missing', shown)}"
        if cells.is_number(cell):
            remedy = f"use one decimal mark in the column, and name it with {named('decimal')}"
        return InputError(
            f"{self.table.name(column)} holds {shown!r} in {self.table.place(rows[0])}, "
            f"where a number belongs{others}; {remedy}"
        )


def _shortest(number: float) -> float:
    """Return -999 for -999.0."""
    return int(number) if spell(number).lstrip("-").isdecimal() else number


def _as_float(value: Real | Decimal) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf
