"""Which columns of a log hold its times, its stations and its readings."""

from collections.abc import Collection, Iterator, Sequence

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.files.cells import is_missing, is_number
from gmrfbench.files.logs.coding import coded
from gmrfbench.files.logs.spellings import Spelling, is_moment, taken_apart
from gmrfbench.files.logs.stations import StationFile
from gmrfbench.files.names import (
    axis_of,
    counts_within_a_year,
    id_rank,
    is_clock,
    is_plain_time,
    is_step,
    is_time,
    time_part,
)
from gmrfbench.files.table import Column, Table

_ROWS_TO_JUDGE = 20
_WIDEST_LONG = 100  # columns; beyond them, only a name makes one of times or stations
_PARTS = ("year", "month", "day", "hour", "minute", "second")
_ROW_COUNTERS = ("id", "uid", "uuid")
_USUAL_VALUES = ("value", "reading", "measurement")


def time_columns(table: Table, chosen: Sequence[Column], stations: StationFile | None) -> list[int]:
    """Return the column of times; or those of a date and a time of day, or of their parts."""
    names = table.names or ("",) * table.width
    if chosen:
        return _in_order(names, [column for wanted in chosen for column in _found(table, wanted)])
    if stations is not None:  # in a wide log, HH may be Hamburg
        names = tuple("" if _is_part(n) and stations.count_known([n]) else n for n in names)
    labelled = [column for column, name in enumerate(names) if is_time(name)]
    labelled.sort(key=lambda column: not is_plain_time(names[column]))
    front = [*labelled, *(c for c in range(min(table.width, _WIDEST_LONG)) if c not in labelled)]
    moments = [column for column in front if _holds_moments(table, column)]
    dated = [column for column in moments if _dates(table, column)]
    clocks = [column for column in moments if column not in dated]
    parts = _parts(names)
    whole = [c for c in labelled if c not in moments and not _is_part(names[c]) and _top(table, c)]
    if dated and (dated[0] in labelled or not (whole or "year" in parts)):
        alike = [column for column in dated if _dates(table, column) == _dates(table, dated[0])]
        first = next((column for column in alike if _has_clock(table, column)), dated[0])
    elif "year" in parts and "month" in parts:
        ordered = [parts.get(part) for part in _PARTS]
        found = [column for column in ordered[: [*ordered, None].index(None)] if column is not None]
        return found + clocks[:1] if len(found) == 3 else found
    else:
        first = (whole or labelled or moments or _counter(table))[0]
        if _is_part(names[first]) and not _holds_packed_days(table, first):
            in_years = [column for column in labelled if counts_within_a_year(names[column])]
            _refuse_several_parts([names[c] for c in sorted([*parts.values(), *in_years])])
    if _has_clock(table, first):
        return [first]
    if clocks:
        return [first, clocks[0]]
    if first not in dated and not _holds_packed_days(table, first):
        return [first]
    if "hour" in parts:
        return [first, *(parts[part] for part in _PARTS[3:] if part in parts)]
    others = [c for c in whole if c != first and is_clock(names[c])]
    return [first, *[c for c in others if all(len(cell) <= 6 for cell in _top(table, c))][:1]]


def station_columns(table: Table, taken: Collection[int], *, by_name: bool = False) -> list[int]:
    """Return the columns that may name the stations, the likeliest first.

    by_name: leaves out those that have no usual name, which may as well hold flags or units.
    """
    free = [column for column in range(table.width) if column not in taken]
    if table.names is None:
        return free[:1]
    ranks = {column: id_rank(table.names[column]) for column in free}

    def doubt(column: int) -> tuple[bool, bool, int | None]:
        counts_rows = len(coded(table.cells.iloc[:, column]).texts) == len(table.cells)
        return counts_rows, table.name(column).lower() in _ROW_COUNTERS, ranks[column]

    usual = [column for column in free if ranks[column] is not None and _top(table, column)]
    others = [
        column
        for column in free[: 0 if by_name else _WIDEST_LONG]
        if column not in usual and not axis_of(table.name(column)) and _holds_names(table, column)
    ]
    return (sorted(usual, key=doubt) if len(usual) > 1 else usual) + others


def value_column(table: Table, taken: Collection[int]) -> int:
    """Return the one column of numbers that is left, or the one with a usual name."""
    free = [column for column in range(table.width) if column not in taken]
    if table.names is None and free:
        return free[-1]
    usual = [column for column in free if table.name(column).lower() in _USUAL_VALUES]
    unnamed = [c for c in free if table.names and table.names[c] and id_rank(table.name(c)) is None]
    numeric = [column for column in unnamed if any(map(is_number, _top(table, column)))]
    found = usual or numeric or unnamed
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"no column of readings is left among {all_names(table)}")
    raise InputError(
        f"the readings may be any of {listed(map(table.name, found), most=12)}; "
        f"choose one, as with {assigned('value', table.name(found[-1]))}"
    )


def all_names(table: Table) -> str:
    """List the columns for a message."""
    return listed(map(table.name, range(table.width)), most=12)


def _found(table: Table, wanted: Column) -> list[int]:
    try:
        return [table.find(wanted)]
    except InputError:
        if not isinstance(wanted, str) or "," not in wanted:
            raise
        return [table.find(part) for part in wanted.split(",")]


def _in_order(names: Sequence[str], columns: list[int]) -> list[int]:
    """Put the parts of a date from the year down, however the user lists them."""
    given = [names[column] for column in columns]
    if any(map(counts_within_a_year, given)):
        _refuse_several_parts(given)
    parts = _parts(given)
    if len(parts) == len(columns) and "year" in parts:
        return [columns[parts[part]] for part in _PARTS if part in parts]
    return columns


def _is_part(name: str) -> bool:
    return time_part(name) is not None or counts_within_a_year(name)


def _refuse_several_parts(names: Sequence[str]) -> None:
    """Any one of them alone would put January before the last December."""
    if len(names) > 1:
        raise InputError(
            f"{' and '.join(names)} make no date, which needs a year, a month and a day; add a "
            f"column of dates, or if one column counts the steps, give it alone as {named('time')}"
        )


def _parts(names: Sequence[str]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for column, name in enumerate(names):
        part = time_part(name)
        if part == "month" and "hour" in parts:  # as in YY MM DD hh mm
            part = "minute"
        # Only right after the hour is "min" no minimum.
        if part in _PARTS[4:] and parts.get(_PARTS[_PARTS.index(part) - 1]) != column - 1:
            continue
        if part is not None:
            parts.setdefault(part, column)
    return parts


def _counter(table: Table) -> list[int]:
    names = table.names or ("",)
    if found := [column for column, name in enumerate(names) if is_step(name)]:
        return found
    if not names[0] and all(map(is_number, _top(table, 0))):
        return [0]
    raise InputError(f"cannot tell the times among {all_names(table)}; give {named('time')}")


def _top(table: Table, column: int) -> list[str]:
    cells = table.cells.iloc[:_ROWS_TO_JUDGE, column].astype(object)
    return [text for text in coded(cells).texts if not is_missing(text)]


def _holds_moments(table: Table, column: int) -> bool:
    if table.cells.dtypes.iloc[column].kind in "fiub":
        return False
    top = _top(table, column)
    return bool(top) and 2 * sum(map(is_moment, top)) >= len(top)


def _holds_packed_days(table: Table, column: int) -> bool:
    return all(len(cell) == 8 for cell in _top(table, column))


def _spellings(table: Table, column: int) -> Iterator[Spelling]:
    return filter(None, map(taken_apart, filter(is_moment, _top(table, column))))


def _dates(table: Table, column: int) -> set[str]:
    return {each.date for each in _spellings(table, column) if each.date}


def _has_clock(table: Table, column: int) -> bool:
    return any(each.microseconds is not None for each in _spellings(table, column))


def _holds_names(table: Table, column: int) -> bool:
    top = _top(table, column)
    if not top or _holds_moments(table, column):
        return False
    return table.cells.dtypes.iloc[column].kind != "f" or all(map(str.isdecimal, top))
