"""From users' files, frames and arrays to sensors with columns of readings."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gmrfbench.contracts import Floats, InputError, Layout, as_layout
from gmrfbench.contracts.errors import KeywordError, listed
from gmrfbench.files.reader import ReadOptions, read_sensors
from gmrfbench.readings.arrays import as_readings
from gmrfbench.readings.snapshot import Column


@dataclass(frozen=True)
class Source:
    """The sensors and their snapshots.

    others: the columns that go with the readings, such as covariates.
    table_rows: the number of data rows, if the sensors came from a table.
    """

    layout: Layout
    columns: list[Column]
    others: list[Column]
    notes: tuple[str, ...]
    table_rows: int | None
    wants_list: bool


def gather(
    data: Any, value: Any, reading: ReadOptions, others: Sequence[str | tuple[str, Any]] = ()
) -> Source:
    """Take `data` and `value` in any form that `detect` does.

    others: each is a table's column, or a name with a value for each row.
    """
    if hasattr(data, "geometry") and not hasattr(data, "columns"):  # a GeoSeries
        data = data.to_frame(name="geometry")
    is_file = isinstance(data, str | os.PathLike)
    is_table = is_file or hasattr(data, "columns")
    names = list(value) if isinstance(value, list | tuple) else [value]
    by_name = is_table and (isinstance(value, int) or _are_names(names))
    wanted = [each for each in others if isinstance(each, str)]
    if by_name:
        wanted = names + wanted
    if not by_name and (is_file or (reading and not is_table)):
        raise InputError("with a file or reader options, `value` must name a column")
    if wanted and not is_table:
        raise InputError(f"bare points have no column {wanted[0]!r}; give its values instead")
    if wanted and reading.keys() & {"values", "keep_gaps"}:
        raise KeywordError("`value` names the columns here; leave out `values` and `keep_gaps`")
    read: Iterator[Column] = iter(())
    if is_table:
        asked = ReadOptions(values=wanted, keep_gaps=True) if wanted else ReadOptions()
        sensors = read_sensors(data, **reading | asked)
        layout, notes, rows = sensors.layout, sensors.notes, _rows(data, sensors.layout)
        notes = _told_apart(notes, sensors.value_names, len(names) if by_name else 0)
        read = map(Column, sensors.value_names, sensors.values)
    else:
        layout, notes, rows = as_layout(data), (), None

    def at_sensors(values: Any) -> Floats:
        if rows is None:
            return as_readings(values, len(layout))
        return as_readings(values, rows)[..., layout.rows]

    if by_name:
        columns, wants_list = [next(read) for _ in names], isinstance(value, list | tuple)
    elif (readings := at_sensors(value)).ndim == 1:
        name = str(getattr(value, "name", None) or "the readings")
        columns, wants_list = [Column(name, readings)], False
    else:
        columns = [Column(f"snapshot {at}", row) for at, row in enumerate(readings)]
        wants_list = True
    beside = [next(read) if isinstance(e, str) else _column(*e, at_sensors) for e in others]
    return Source(layout, columns, beside, notes, rows, wants_list)


def _told_apart(notes: Sequence[str], columns: Sequence[str], readings: int) -> tuple[str, ...]:
    """The reader calls all its columns readings, but only the first few are."""
    if len(columns) <= readings:
        return tuple(notes)
    apart = f"; readings from {listed(columns[:readings])}" if readings else ""
    apart += f"; also read {listed(columns[readings:])}"
    return tuple(note.replace(f"; readings from {listed(columns)}", apart) for note in notes)


def _are_names(values: Sequence[object]) -> bool:
    return len(values) > 0 and all(isinstance(each, str) for each in values)


def _column(name: str, values: Any, at_sensors: Callable[[Any], Floats]) -> Column:
    try:
        numbers = at_sensors(values)
    except InputError as error:
        raise InputError(f"{name}: {error}".replace(": readings must", " must")) from None
    if numbers.ndim != 1:
        raise InputError(f"{name} must have one value for each sensor")
    return Column(name, numbers)


def _rows(table: object, layout: Layout) -> int | None:
    if layout.rows is None:
        return None
    return len(table) if isinstance(table, pd.DataFrame) else int(layout.rows.max()) + 1
