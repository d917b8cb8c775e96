"""Reads a sheet of an Excel workbook."""

import io
import warnings
import zipfile
from typing import Any, TypeAlias

import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, Unsupported, listed, unknown
from gmrfbench.files.cells import decimal_mark
from gmrfbench.files.header import SAMPLE_ROWS, Row, find_head
from gmrfbench.files.names import has_coordinates
from gmrfbench.files.table import Table

MAX_UNPACKED_BYTES = 200 * 10**6

_Rows: TypeAlias = dict[int, tuple[Any, ...]]  # those that are not empty, by their number


def read_workbook(content: bytes, sheet: str | int | None, header: int | None) -> Table:
    """Read the sheet of this name or number, or else the first that looks like data."""
    sheets = _sheets(content)
    name = _likeliest(sheets) if sheet is None else _chosen(sheets, str(sheet))
    rows = sheets[name]
    head = find_head(_sample(rows), header, has_empty_cells=True)
    lines = [line for line in rows if line >= head.first_line]
    width = max([len(head.names or ()), *(len(rows[line]) for line in lines)])
    texts = (c for line in lines[:SAMPLE_ROWS] for c in rows[line] if isinstance(c, str))
    others = [repr(other) for other in sheets if other != name and sheets[other]]
    notes = []
    if others and not sheet:
        notes.append(f"{named('sheet')} chooses another sheet: {listed(others)}")
    return Table(
        cells=pd.DataFrame([_padded(rows[line], width) for line in lines], dtype=object),
        names=head.names and tuple(map(_text, _padded(head.names, width))),
        form=f"sheet {name!r}, {head.form}",
        decimal=decimal_mark(texts),
        line_of=lines.__getitem__,
        notes=tuple(notes),
    )


def _sheets(content: bytes) -> dict[str, _Rows]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise Unsupported(
                    f"a workbook may unpack to {MAX_UNPACKED_BYTES // 10**6} MB at most; "
                    "save the sheet as CSV"
                )
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _filled_rows(sheet) for sheet in book.worksheets}
    except (Unsupported, MemoryError):
        raise
    except Exception:  # a damaged workbook raises whatever its zip or XML reader does
        raise InputError("this archive is no readable xlsx workbook; save it as CSV") from None


def _filled_rows(sheet: Any) -> _Rows:
    sheet.reset_dimensions()  # some programs state a wrong size
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    return {line: tuple(row) for line, row in rows if any(_text(cell).strip() for cell in row)}


def _sample(rows: _Rows) -> list[Row]:
    return [Row(line, [_text(cell) for cell in rows[line]]) for line in list(rows)[:SAMPLE_ROWS]]


def _padded(cells: tuple[Any, ...], width: int) -> tuple[Any, ...]:
    return cells + (None,) * (width - len(cells))


def _text(cell: object) -> str:
    return "" if cell is None else str(cell)


def _likeliest(sheets: dict[str, _Rows]) -> str:
    def merit(name: str) -> tuple[bool, bool]:
        rows = _sample(sheets[name])
        return any(row.may_be_data for row in rows), any(has_coordinates(r.cells) for r in rows)

    if not sheets:
        raise InputError("the workbook has no sheet of cells")
    return max(sheets, key=merit)


def _chosen(sheets: dict[str, _Rows], wanted: str) -> str:
    by_number = {str(number): name for number, name in enumerate(sheets, 1)}
    by_name = {name.casefold(): name for name in sheets}
    if name := (by_number | by_name).get(wanted.casefold()):
        return name
    raise unknown("sheet", wanted, sheets)
