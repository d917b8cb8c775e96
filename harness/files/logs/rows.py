"""The rows of a log that count, and the time of each."""

import datetime
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce

import numpy as np

from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import InputError, counted, listed
from gmrfbench.files.cells import is_missing
from gmrfbench.files.dropping import drop
from gmrfbench.files.ids import cell_text
from gmrfbench.files.logs.coding import Coded, Codes, coded, joined, merged
from gmrfbench.files.logs.spellings import is_moment
from gmrfbench.files.logs.stamps import AmbiguousDate, Unreadable, read_stamps
from gmrfbench.files.logs.zones import Instants, instants, offset_in_name
from gmrfbench.files.names import time_part
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.table import Table
from gmrfbench.kernels.arrays import Bools

_LONGEST_FOOTER = 20
_STARTS_AS_WORDS = re.compile(r"[^\d+.'-]|-\D")
_LAST_HOUR = 24


def timed_rows(numbers: Numbers, columns: Sequence[int], kept: Bools) -> tuple[Coded, Bools]:
    """Return the text of the times, and the rows but for headers, footers and those with none."""
    table, notes = numbers.table, numbers.notes
    parts = [coded(table.cells.iloc[:, column]) for column in columns]
    kept = kept & ~_repeated_headers(table, columns[0], parts[0], kept, notes)
    kept = kept & ~_footer(table, parts[0], notes)
    marks = set(numbers.missing)
    for index, part in enumerate(parts):
        texts = ["" if text in marks or is_missing(text) else text for text in part.texts]
        parts[index] = merged(part.codes, texts).only(kept)
    if len(parts) in (2, 4) and time_part(table.name(columns[-1])) in (None, "hour"):
        parts[-1] = _with_leading_zeros(parts[-1])
    times = reduce(joined, parts)
    name = " and ".join(map(table.name, columns))
    if not times.texts:
        raise InputError(f"no row has a time in {name}")
    return times, drop(kept, times.codes < 0, name, "row", notes)


def instants_of(
    table: Table,
    columns: Sequence[int],
    times: Coded,
    stations: Codes,
    zone: datetime.tzinfo | None,
    order: str | None,
) -> tuple[Instants, str]:
    """Return the time of each row, and in words where the times are from."""
    name = " and ".join(map(table.name, columns))
    if len(columns) > 2 and time_part(table.name(columns[0])) == "year":
        order = "ymd"
    with _saying_where(table, name, times):
        stamps = read_stamps(times.texts, order, table.decimal or ".", name)
        if stamps.are_dates and (offset := offset_in_name(name)) is not None:
            stamps = replace(stamps, offsets=np.nan_to_num(stamps.offsets, nan=offset))
        own = getattr(table.cells.dtypes.iloc[columns[0]], "tz", None)
        found = instants(stamps, times.codes, stations, zone or own, table.place)
    remarks = [stamps.form] if stamps.form else []
    if (shown_in := getattr(found.times, "tz", None)) is not None:
        remarks.append(f"shown in {shown_in}")
    return found, f"{name} ({', '.join(remarks)})" if remarks else name


@contextmanager
def _saying_where(table: Table, name: str, times: Coded) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        text, row = times.texts[error.index], times.first_row(error.index)
        message = f"{name} holds {text[:60]!r} in {table.place(row)}, {error}"
        if "has no date" in message:
            message += f"; name the columns of both, as with {assigned('time', 'date,time')}"
        elif not isinstance(error, AmbiguousDate) and ";" not in str(error):
            message += f"; correct it, or give {assigned('drop_rows', row)}"
        raise InputError(message) from None


def _repeated_headers(
    table: Table, column: int, times: Coded, kept: Bools, notes: list[str]
) -> Bools:
    """A logger that restarts writes its header again, and so do files that were joined."""
    found = np.zeros(len(kept), bool)
    if table.names is None:
        return found
    names = {*filter(None, table.names)}
    codes = [
        code
        for code, text in enumerate(times.texts)
        if text.lstrip("\N{BYTE ORDER MARK}") in names and not text.isdecimal()
    ]
    if not codes:
        return found
    found = kept & np.isin(times.codes, codes)
    rows = np.flatnonzero(found)
    for row, cells in zip(rows, table.cells.iloc[rows].to_numpy(object), strict=True):
        if not all(map(_is_name, cells, table.names)):
            raise InputError(
                f"{table.place(int(row))} is a header with other columns than the first; "
                "give all parts of the log the same ones"
            )
    if len(rows):
        notes.append(f"skipped {counted(len(rows), 'repeat')} of the header: rows {listed(rows)}")
    return found


def _is_name(cell: object, name: str) -> bool:
    """The parser may have made 7 of the station 007, and nothing of NA."""
    text = " ".join(cell_text(cell).lstrip("\N{BYTE ORDER MARK}").split())
    return text in (name, name.lstrip("0")) or (is_missing(text) and is_missing(name))


def _footer(table: Table, times: Coded, notes: list[str]) -> Bools:
    """Find last rows that have words in place of a time, as totals have."""
    found = np.zeros(len(times.codes), bool)
    for row in reversed(range(len(found))[-_LONGEST_FOOTER:]):
        code = times.codes[row]
        text = times.texts[code] if code >= 0 else ""
        if text and (is_moment(text) or not _STARTS_AS_WORDS.match(text)):
            if (times.codes[row + 1 :] >= 0).any():
                found[row + 1 :] = True
                notes.append(
                    f"dropped the end, from row {row + 1} on: totals, or rows with no time"
                )
            break
    return found


def _with_leading_zeros(clock: Coded) -> Coded:
    """Among times of day such as 1430, a 10 is ten minutes past midnight."""
    if not all(map(str.isdecimal, clock.texts)):
        return clock
    latest = max(map(int, clock.texts), default=0)
    digits = 2 if latest <= _LAST_HOUR else 4 if latest <= 100 * _LAST_HOUR else 6
    return merged(clock.codes, [text.zfill(digits) for text in clock.texts])
