"""The filled cells of a workbook's sheets.

openpyxl's rows are padded to their last cell and say nothing of formulas or merged cells, so this
module, and no other, uses the parser behind them.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.files.cells import Uncalculated

MAX_UNPACKED_BYTES = 200 * 10**6

_ESCAPED_BLANK = re.compile(r"_x(000[1-9A-F]|001[0-9A-F]|0020)_", re.IGNORECASE)
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_TOTAL = re.compile(r"\w+\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")


class Span(NamedTuple):
    """A rectangle of cells. Lines count from 1, and columns from 0."""

    lines: range
    columns: range


@dataclass
class Sheet:
    """`rows` holds the cells that are not empty, by their line and then by their column."""

    rows: dict[int, dict[int, Any]] = field(default_factory=dict)
    merged: list[Span] = field(default_factory=list)
    hidden_lines: set[int] = field(default_factory=set)


class Book:
    """An xlsx workbook, whose sheets are parsed on request."""

    def __init__(self, content: bytes) -> None:
        with _refusing_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise Unsupported(
                    f"a workbook may unpack to {MAX_UNPACKED_BYTES // 10**6} MB at most; "
                    "save the sheet as CSV"
                )
            self._book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            self._is_stale = any(_ASKS_FOR_CALCULATION.search(archive.read(part)) for part in parts)
        self.names: list[str] = [sheet.title for sheet in self._book.worksheets]

    def is_visible(self, name: str) -> bool:
        return bool(self._book[name].sheet_state == "visible")

    def sheet(self, name: str, most_rows: int | None = None) -> Sheet:
        """Return a whole sheet, or its first rows."""
        sheet, source = Sheet(), self._book[name]
        with _refusing_damage(), source._get_source() as xml:
            parser = _Parser(xml, source._shared_strings, self._book)
            for line, cells in parser.parse():
                values = ((cell["column"] - 1, _unescaped(cell["value"])) for cell in cells)
                if row := {column: value for column, value in values if _is_filled(value)}:
                    sheet.rows[line] = row
                if len(sheet.rows) == most_rows:
                    break
            sheet.merged = [
                _span(each.ref) for each in getattr(parser.merged_cells, "mergeCell", ())
            ]
            sheet.hidden_lines = {
                int(line)
                for line, settings in parser.row_dimensions.items()
                if settings.get("hidden") in ("1", "true")
            }
            if self._is_stale:
                _distrust_zeros(sheet, parser.formulas)
        return sheet


class _Formula(NamedTuple):
    line: int
    column: int
    text: str
    fills: str | None  # the cells of an array formula


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """Gives each formula's saved result, and remembers where the formulas are."""

    def __init__(self, xml: Any, strings: Any, book: Any) -> None:
        dates = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        super().__init__(xml, strings, data_only=True, epoch=book.epoch, **dates)
        self.formulas: list[_Formula] = []

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        if (source := element.find(FORMULA_TAG)) is not None:
            fills = source.get("ref") if source.get("t") == "array" else None
            formula = _Formula(self.row_counter, cell["column"] - 1, source.text or "", fills)
            if cell["value"] is not None:
                self.formulas.append(formula)
            elif element.get("t") != "str":  # an empty text is a result
                cell["value"] = _without_result(formula.line, formula.column, formula.text)
        return cell


def _distrust_zeros(sheet: Sheet, formulas: list[_Formula]) -> None:
    """XlsxWriter saves 0 for each formula. Take a column whose formulas are all 0 for such."""
    texts: dict[int, dict[int, str]] = {}
    for formula in formulas:
        texts.setdefault(formula.column, {})[formula.line] = formula.text
        if formula.fills is not None:
            span = _span(formula.fills)
            for line in (line for line in span.lines if line in sheet.rows):
                for column in (column for column in sheet.rows[line] if column in span.columns):
                    texts.setdefault(column, {})[line] = formula.text
    for column, by_line in texts.items():
        if all(sheet.rows.get(line, {}).get(column) == 0 for line in by_line):
            for line, text in by_line.items():
                sheet.rows[line][column] = _without_result(line, column, text)
    for line, row in list(sheet.rows.items()):
        if None in row.values():
            sheet.rows[line] = {column: cell for column, cell in row.items() if cell is not None}
        if not sheet.rows[line]:
            del sheet.rows[line]


def _without_result(line: int, column: int, formula: str) -> Uncalculated | None:
    """A column's own total is no reading, so it is as good as empty."""
    letter, total = get_column_letter(column + 1), _TOTAL.fullmatch(formula)
    return None if total and total[1] == letter else Uncalculated(f"{letter}{line}")


def _span(reference: str) -> Span:
    left, top, right, bottom = range_boundaries(reference)
    return Span(range(top, bottom + 1), range(left - 1, right))


def _is_filled(value: object) -> bool:
    return value is not None and (not isinstance(value, str) or bool(value.strip()))


def _unescaped(value: object) -> object:
    """XML cannot hold a carriage return, so Excel writes it as _x000D_."""
    if isinstance(value, str) and "_x" in value:
        return _ESCAPED_BLANK.sub(lambda code: chr(int(code[1], 16)), value)
    return value


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            yield
    except (Unsupported, MemoryError):
        raise
    except Exception:  # a damaged workbook raises whatever its zip or XML reader does
        raise InputError("this archive is no readable xlsx workbook; save it as CSV") from None
