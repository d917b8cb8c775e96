"""The separator and the header of a log, whose rows show as data by a time, not by two numbers."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from statistics import mode

import pandas as pd

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.files.cells import is_number, is_text
from gmrfbench.files.header import Head, Row, as_name
from gmrfbench.files.logs.spellings import is_moment
from gmrfbench.files.names import id_rank, is_step, is_time, time_part
from gmrfbench.files.records import Syntax, syntax_of
from gmrfbench.files.separators import likely_separators, sample_rows
from gmrfbench.files.table import Column, Table

_CELLS_TO_JUDGE = 30  # of a row; a wide log has its times in front


def find_log_form(
    content: bytes, separator: str | None, header: int | None
) -> tuple[Syntax, list[Row], Head]:
    """Return the first separator that gives a header over rows of one width; else just the rows."""
    headless, refusals = [], []
    for each in [separator] if separator else likely_separators(content):
        syntax = syntax_of(each)
        rows = sample_rows(content, syntax)
        try:
            head = find_log_head(rows, header)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if head.names:
            return syntax, rows, head
        headless.append((syntax, rows, head))
    if not headless:
        raise next((each for each in refusals if not isinstance(each, _NoRows)), refusals[0])
    return headless[0]


def find_log_head(rows: Sequence[Row], header_line: int | None) -> Head:
    """Find the header, or take the one on `header_line`, where 0 means that there is none."""
    below = [row for row in rows if row.line > (header_line or 0) and not row.is_comment]
    data = _data(below)
    width = mode(row.width for row in data)
    start = next(row.line for row in data if len(row.cells) >= width - 1)
    if header_line:
        header = next((row for row in rows if row.line == header_line), None)
        if header is None:
            raise InputError(
                f"{named('header')} names line {header_line}, which is empty or past the end"
            )
    else:
        header = None if header_line == 0 else _header(rows, data, start, width)
    if header is None:
        return Head(None, start, f"no header, data from line {start}")
    names, form = tuple(map(as_name, header.cells)), f"header on line {header.line}"
    if len(names) == width - 1 and all(len(row.cells) >= width for row in data[-3:]):
        if not (is_moment(data[-1].cells[0]) or data[-1].cells[0].isdecimal()) or (
            _names_a_time(names[0]) and not _holds_time(data[-1].cells[1])
        ):
            raise _misfit(header, width)
        names, form = ("", *names), f"{form}, row names in column 1"
    elif len(names) < width:
        raise _misfit(header, width)
    # What follows the header is data, however incomplete, unless it is a row of units.
    under = (row for row in below if row.line > header.line)
    first = next((row.line for row in under if any(map(_holds_time, row.cells))), rows[-1].line + 1)
    return Head(names, first, form, header.line)


def key_columns(head: Head, data: Sequence[Row], chosen: Sequence[Column]) -> set[int]:
    """Return the columns that may hold times or stations, and so must be kept as written."""
    width = len(head.names or data[-1].cells)
    if head.names is None:
        keys = {0, 1}
    else:
        keys = {0} | {
            column
            for column, name in enumerate(head.names)
            if _names_a_time(name) or id_rank(name) is not None
        }
    for row in data[:3]:
        keys.update(c for c, cell in enumerate(row.cells[:_CELLS_TO_JUDGE]) if is_text(cell))
    if width == 3:
        keys.add(1)
    # Whole numbers that are times lose nothing as numbers, and are read far faster so.
    counts = {c for c, cell in enumerate(data[-1].cells) if cell.isdecimal() and cell[0] != "0"}
    keys -= {
        column
        for column in counts & keys
        if head.names and column < width and _names_a_time(head.names[column])
    }
    table = Table(cells=pd.DataFrame(columns=range(width)), names=head.names, form="")
    for wanted in chosen:
        for part in (wanted, *(wanted.split(",") if isinstance(wanted, str) else ())):
            with suppress(InputError):  # it is refused when the columns get their meaning
                keys.add(table.find(part))
    return keys & set(range(width))


class _NoRows(InputError):
    """Nothing in the text looks like a row of a log."""


def _data(rows: Sequence[Row]) -> list[Row]:
    """Return the rows with a date; or if those are few, the rows with a number."""
    rows = [row for row in rows if len(row.cells) > 1]
    dated = [row for row in rows if _has_moment(row)]
    counted = [row for row in rows if row.numbers or row in dated]
    data = dated if 2 * len(dated) >= len(counted) else counted
    if not data:
        raise _NoRows(
            f"found no row with a time and a reading; if there is one, give {named('separator')}"
        )
    return data


def _header(rows: Sequence[Row], data: Sequence[Row], start: int, width: int) -> Row | None:
    """Prefer a row that names a time. It may follow a title with a date, or look like data."""

    def fits(row: Row) -> bool:
        return len(row.filled) >= max(2, width - 1) and not _has_moment(row)

    labelled = [row for row in rows if fits(row) and any(map(_names_a_time, _front(row)))]
    if labelled:
        lines = (row.line for row in data if row.line > labelled[0].line and row not in labelled)
        last = next(lines, labelled[0].line)
        candidates = [row for row in labelled if row.line <= last]
    else:
        candidates = [row for row in rows if row.line < start and fits(row)]
        first = next(row for row in rows if row.line == start)
        if not candidates and fits(first) and not _holds_time(first.cells[0]):
            others = (row.cells[0] for row in rows if row.line > start)
            candidates = [first] if all(map(_holds_time, others)) else []  # as ",101,102"
    return max(candidates, key=_likeness_to_header, default=None)


def _likeness_to_header(row: Row) -> tuple[bool, int, int]:
    return not row.is_comment, len(set(filter(None, row.cells))), -row.line


def _front(row: Row) -> Iterator[str]:
    yield from row.cells[:_CELLS_TO_JUDGE]
    yield from row.cells[_CELLS_TO_JUDGE:][-1:]


def _has_moment(row: Row) -> bool:
    return any(map(is_moment, _front(row)))


def _holds_time(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)


def _names_a_time(name: str) -> bool:
    return is_time(name) or is_step(name) or time_part(name) is not None


def _misfit(header: Row, width: int) -> InputError:
    return InputError(
        f"line {header.line} has {len(header.cells)} names ({listed(header.cells)}), but the rows "
        f"have {width} cells; name every column and quote the cells that hold the separator, "
        f"or give {assigned('header', 0)} and choose columns by number"
    )
