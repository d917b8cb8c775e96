"""Reads a sheet of an Excel workbook."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, Unsupported, counted, listed, unknown
from gmrfbench.files.cells import Uncalculated, decimal_mark
from gmrfbench.files.header import SAMPLE_ROWS, Row, find_head
from gmrfbench.files.logs.heading import find_log_head
from gmrfbench.files.names import has_coordinates
from gmrfbench.files.table import Table

if TYPE_CHECKING:
    from gmrfbench.files.sheets import Book, Sheet

_WIDEST_GAP = 100  # columns; what lies past a wider one is no part of the table
_FREE_CELLS = 10**7  # a table may have so many cells, however few of them are filled
_CELLS_PER_FILLED = 50


def read_workbook(
    content: bytes, sheet: str | int | None, header: int | None, *, is_log: bool = False
) -> Table:
    """Read the sheet of this name or number, or else the first visible one that looks like data."""
    from gmrfbench.files.sheets import Book  # openpyxl is slow to import

    book = Book(content)
    name, notes = _likeliest(book) if sheet is None else (_chosen(book, str(sheet)), [])
    found = book.sheet(name)
    notes += _cut_off_strays(found)
    _complete_header(found)
    top = _sample(found)
    head = find_log_head(top, header) if is_log else find_head(top, header, has_empty_cells=True)
    lines = [line for line in sorted(found.rows) if line >= head.first_line]
    cells = _cells(found, lines, len(head.names or ()))
    notes += _fill_merged(found, lines, cells)
    notes += _doubts(found, lines)
    texts = (cell for cell in cells[:SAMPLE_ROWS].flat if isinstance(cell, str))
    return Table(
        cells=pd.DataFrame(cells, dtype=object, copy=False),
        names=head.names and (*head.names, *[""] * (cells.shape[1] - len(head.names))),
        form=f"sheet {name!r}, {head.form}",
        decimal=decimal_mark(texts),
        line_of=lines.__getitem__,
        notes=tuple(notes),
    )


def _likeliest(book: Book) -> tuple[str, list[str]]:
    tops = {name: book.sheet(name, most_rows=SAMPLE_ROWS) for name in book.names}

    def merit(name: str) -> tuple[bool, bool, bool]:
        _cut_off_strays(tops[name])
        rows = _sample(tops[name])
        has_data = any(row.may_be_data for row in rows)
        return has_data, book.is_visible(name), any(has_coordinates(row.cells) for row in rows)

    if not tops:
        raise InputError("the workbook has no sheet of cells")
    best = max(tops, key=merit)
    notes = [] if book.is_visible(best) else ["that sheet is hidden, but no visible one has data"]
    others = [
        repr(name) if book.is_visible(name) else f"{name!r} (hidden)"
        for name, top in tops.items()
        if name != best and top.rows
    ]
    if others:
        notes.append(f"{named('sheet')} chooses another sheet: {listed(others)}")
    return best, notes


def _chosen(book: Book, wanted: str) -> str:
    by_number = {str(number): name for number, name in enumerate(book.names, 1)}
    by_name = {name.casefold(): name for name in book.names}
    if name := (by_number | by_name).get(wanted.casefold()):
        return name
    raise unknown("sheet", wanted, book.names)


def _cut_off_strays(sheet: Sheet) -> list[str]:
    """Remove the cells that lie far to the right of the table, and return a note on them."""
    filled = Counter(column for row in sheet.rows.values() for column in row)
    total, passed = filled.total(), 0
    for last, following in pairwise(sorted(filled)):
        passed += filled[last]
        if following - last > max(_WIDEST_GAP, last) and 2 * passed >= total:
            rows = ((line, _left_of(row, following)) for line, row in sheet.rows.items())
            sheet.rows = {line: row for line, row in rows if row}
            strays = counted(total - passed, "cell")
            return [f"left out {strays} far to the right of the table, from column {following + 1}"]
    return []


def _left_of(row: Mapping[int, Any], end: int) -> dict[int, Any]:
    return {column: cell for column, cell in row.items() if column < end}


def _sample(sheet: Sheet) -> list[Row]:
    def text(cell: object) -> str:
        return "0" if isinstance(cell, Uncalculated) else str(cell)

    return [
        Row(line, [text(row.get(column, "")) for column in range(max(row) + 1)])
        for line, row in islice(sheet.rows.items(), SAMPLE_ROWS)
    ]


def _complete_header(sheet: Sheet) -> None:
    """In a header of two rows, give the lower one the names that are merged down into it."""
    for row in _sample(sheet) if sheet.merged else ():
        if has_coordinates(row.cells):
            for lines, columns in sheet.merged:
                name = sheet.rows.get(lines.start, {}).get(columns.start)
                if row.line in lines and name is not None:
                    sheet.rows[row.line].setdefault(columns.start, name)
            return


def _cells(sheet: Sheet, lines: Sequence[int], least_width: int) -> np.ndarray:
    rows = [sheet.rows[line] for line in lines]
    width, filled = max([least_width, *(max(row) + 1 for row in rows)]), sum(map(len, rows))
    if len(rows) * width > max(_FREE_CELLS, _CELLS_PER_FILLED * filled):
        raise Unsupported(
            f"only {filled:,} cells are filled in {len(rows):,} rows of {width:,} columns; "
            "remove what lies beside the table"
        )
    cells = np.full((len(rows), width), None, object)
    for target, row in zip(cells, rows, strict=True):
        for column, cell in row.items():
            target[column] = cell
    return cells


def _fill_merged(sheet: Sheet, lines: Sequence[int], cells: np.ndarray) -> list[str]:
    """Give the value of merged cells of data to each of them, as the sheet shows it."""
    count = 0
    for span in sheet.merged:
        top, bottom = (bisect_left(lines, line) for line in (span.lines.start, span.lines.stop))
        block = cells[top:bottom, span.columns.start : span.columns.stop]
        if block.size > 1 and lines[top] == span.lines.start and block[0, 0] is not None:
            block[pd.isna(block)] = block[0, 0]
            count += 1
    return [f"repeated the value of {counted(count, 'merged range')} in each cell"] if count else []


def _doubts(sheet: Sheet, lines: Sequence[int]) -> Iterator[str]:
    every = (cell for line in lines for cell in sheet.rows[line].values())
    if addresses := [cell.address for cell in every if isinstance(cell, Uncalculated)]:
        yield f"some formulas were never calculated: {listed(addresses, most=4)}"
    if hidden := [line for line in lines if line in sheet.hidden_lines]:
        yield f"read the hidden or filtered rows too, in lines {listed(hidden)}"
