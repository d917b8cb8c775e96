"""Turns a table's columns into numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.contracts.params import spell
from gmrfbench.files import cells
from gmrfbench.files.limits import BelowLimit
from gmrfbench.files.names import PAIRS, axis_of
from gmrfbench.files.sentinels import equals_mark, likely_sentinel
from gmrfbench.files.table import GEOMETRY, Table
from gmrfbench.kernels.arrays import Bools, Floats, Ints

# Before 3.1, pandas reads the last digits of a float wrongly unless asked; since, asking warns.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}

_CELLS_TO_JUDGE = 1000
_PRECISIONS: dict[int, type[np.floating]] = {2: np.float16, 4: np.float32}


@dataclass(frozen=True)
class Numbers:
    """Reads columns under the user's `missing` marks and `decimal` mark; adds to `notes`.

    below_limit: what stands for a reading such as ND or <0.5.
    """

    table: Table
    missing: Sequence[str]
    decimal: str | None
    notes: list[str]
    below_limit: str | float | None = None

    def __post_init__(self) -> None:
        BelowLimit(self.below_limit)  # a bad choice is refused even where no cell needs it

    def column(self, column: int, kept: Bools | None = None) -> Floats:
        """Return a column with NaN for what is missing or not `kept`. Refuse text and infinity."""
        series = self.table.cells.iloc[:, column]
        if kept is not None and not kept.all():
            series = series.where(kept)
        if series.dtype.kind in "fiub":
            values = series.to_numpy(np.float64, na_value=np.nan, copy=True)
            self._blank_marks(values, series.dtype)
        elif isinstance(series.dtype, pd.CategoricalDtype):
            codes, distinct = pd.factorize(series, use_na_sentinel=False)
            values = self._parsed(column, _contents(pd.Series(distinct)), codes)
        else:
            values = self._parsed(column, _contents(series), np.arange(len(series)))
        if len(infinite := np.flatnonzero(np.isinf(values))):
            raise self._not_a_number(column, infinite.tolist(), str(values[infinite[0]]))
        return values

    def point_out_sentinel(self, name: str, values: Floats) -> None:
        """Note an extreme such as -999 that stands far from all the other values."""
        for extreme in sorted({float(values.min()), float(values.max())}):
            if (mark := likely_sentinel(extreme)) is not None:
                others = values[values != extreme]
                if (others * np.sign(extreme) < abs(extreme) / 2).all():
                    self.notes.append(
                        f"{name} is {spell(mark)} in {len(values) - len(others):,} of "
                        f"{len(values):,} rows; if that means no value, give "
                        f"{assigned('missing', _shortest(mark))}"
                    )

    @cached_property
    def _limits(self) -> BelowLimit:
        return BelowLimit(self.below_limit)

    def _blank_marks(self, values: Floats, dtype: Any) -> None:
        size = getattr(dtype, "itemsize", 8) if dtype.kind == "f" else 8
        for mark in self.missing:
            found = equals_mark(values, _marked_number(mark), _PRECISIONS.get(size, np.float64))
            values[found] = np.nan

    def _parsed(self, column: int, contents: list[object], codes: Ints) -> Floats:
        """Read each of `contents` once. `codes` says which of them stands in each row."""
        marks = {mark.casefold() for mark in self.missing}
        decimal = self._decimal_mark(column, contents, codes)
        values = np.full(len(contents), np.nan)
        low: dict[int, str] = {}
        words = []
        for code, cell in enumerate(contents):
            if not isinstance(cell, str) and isinstance(cell, Real | Decimal):
                values[code] = _as_float(cell)
            elif (text := str(cell).strip()).casefold() in marks:
                if cells.numeral(text) != text and self.below_limit is None:
                    low[code] = text  # ND may mean "no data", but <0.5 is a reading
            elif (value := cells.number(text, decimal)) is not None:
                values[code] = value
            elif cells.is_below_limit(text):
                low[code] = text
            elif not cells.is_missing(text):
                words.append(code)
        if words:
            rows = np.flatnonzero(np.isin(codes, words)).tolist()
            raise self._refusal_of_text(column, rows, contents[codes[rows[0]]])
        self._blank_marks(values, values.dtype)
        values = values[codes]
        if low:
            rows = np.flatnonzero(np.isin(codes, list(low))).tolist()
            self._fill_in(column, values, {row: low[codes[row]] for row in rows}, decimal)
        return values

    def _fill_in(self, column: int, values: Floats, low: dict[int, str], decimal: str) -> None:
        """Put in what stands for the readings below a limit, which `low` gives by their rows."""
        name = self.table.name(column)
        if self._is_position(column):
            if bounds := [row for row, cell in low.items() if cells.numeral(cell) != cell]:
                raise self._not_a_number(column, bounds, low[bounds[0]])
            return
        for row, cell in low.items():
            value = self._limits.value(cell, decimal)
            if value is None:
                raise InputError(
                    f"{name} holds {cell!r} in {self.table.place(row)}, which states no limit "
                    f"above 0; give {named('below_limit')} a number"
                )
            values[row] = value
        count = f"{len(low):,} of {len(values):,} in {name}"
        self._limits.tell(self.notes, column, count, next(iter(low.values())))

    def _is_position(self, column: int) -> bool:
        """Whether the column is named as a coordinate. There, ND can only mean "no data"."""
        if self.table.geometry:
            return self.table.name(column) in GEOMETRY
        axes = [axis_of(name) for name in self.table.names or ()]
        return any(set(pair) <= set(axes) and axes[column] in pair for pair in PAIRS)

    def _decimal_mark(self, column: int, contents: list[object], codes: Ints) -> str:
        """The user's mark; else the one that the column proves; else the one the file proves."""
        if self.decimal:
            return self.decimal
        marked = [
            (code, cell)
            for code, cell in enumerate(contents)
            if isinstance(cell, str) and ("," in cell or "." in cell)
        ]
        step = len(marked) // _CELLS_TO_JUDGE + 1
        spread = [(code, cells.numeral(cell)) for code, cell in marked[::step]]
        if proven := cells.decimal_mark(cell for _, cell in spread):
            return proven
        decimal = self.table.decimal or "."
        thousands = "," if decimal == "." else "."
        for code, cell in spread:
            if thousands in cell and cells.is_ambiguous(cell):
                row = int(np.argmax(codes == code))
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

    def _refusal_of_text(self, column: int, rows: list[int], cell: object) -> InputError:
        if not isinstance(cell, cells.Uncalculated):
            return self._not_a_number(column, rows, str(cell).strip())
        return InputError(
            f"{self.table.name(column)} holds formulas that were never calculated, the first in "
            f"cell {cell.address}; recalculate the workbook in a spreadsheet program and save it"
        )

    def _not_a_number(self, column: int, rows: list[int], cell: str) -> InputError:
        start = cell[:40].partition("\n")[0]
        shown = cell if start == cell else f"{start}..."
        others = f" (also in rows {listed(rows[1:], most=4)})" if rows[1:] else ""
        remedy = f"if it means no value, give {assigned('missing', shown)}"
        if cells.is_number(cell):
            remedy = f"use one decimal mark in the column, and name it with {named('decimal')}"
        elif cell.startswith(">") and cells.is_number(cell[1:].removeprefix("=")):
            remedy = "write a number for it, since dropping the highest readings biases the result"
        return InputError(
            f"{self.table.name(column)} holds {shown!r} in {self.table.place(rows[0])}, "
            f"where a number belongs{others}; {remedy}"
        )


def _contents(series: "pd.Series[Any]") -> list[object]:
    return list(series.astype(object).where(series.notna(), "").tolist())


def _marked_number(mark: str) -> float:
    try:
        return float(mark.replace(",", "."))
    except ValueError:
        return cells.any_number(mark)


def _shortest(number: float) -> float:
    """Return -999 for -999.0."""
    return int(number) if spell(number).lstrip("-").isdecimal() else number


def _as_float(value: Real | Decimal) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf
