"""From users' files, frames and arrays to sensors with columns of readings."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from gmrfbench.contracts import Floats, InputError, Layout, as_layout
from gmrfbench.contracts.errors import KeywordError
from gmrfbench.files.reader import read_sensors
from gmrfbench.files.sensors import notes_for
from gmrfbench.readings import log_input
from gmrfbench.readings.arrays import as_readings
from gmrfbench.readings.source import Column, Source
from gmrfbench.registry import is_selector


def gather(
    data: Any,
    value: Any,
    reading: Mapping[str, Any],
    others: Sequence[str | tuple[str, Any]] = (),
    *,
    log: bool = False,
    graph: object = None,
) -> Source:
    """Take `data` and `value` in any form that `detect` does.

    others: each is a table's column, or a name with a value for each row.
    log: whether logarithms will be taken.
    graph: the user's. Own edges join data rows, which must then be sensors.
    """
    has_own_edges = graph is not None and not is_selector(graph)
    if log_input.asks_for_a_log(data, reading):
        if has_own_edges:
            log_input.require_rows_of_stations(data, reading)
        return log_input.from_log(data, value, reading, others, log)
    if hasattr(data, "geometry") and not hasattr(data, "columns"):  # a GeoSeries
        data = data.to_frame(name="geometry")
    options = log_input.survey_options(reading)
    is_file = isinstance(data, str | os.PathLike)
    is_table = is_file or hasattr(data, "columns")
    names = list(value) if isinstance(value, list | tuple) else [value]
    by_name = is_table and (isinstance(value, int) or _are_names(names))
    other_names = [each for each in others if isinstance(each, str)]
    wanted = names + other_names if by_name else other_names
    if not by_name and (is_file or (options and not is_table)):
        raise InputError("with a file or reader options, `value` must name a column")
    if wanted and not is_table:
        raise InputError(f"bare points have no column {wanted[0]!r}; give its values instead")
    if wanted and options.keys() & {"values", "keep_gaps"}:
        raise KeywordError("`value` names the columns here; leave out `values` and `keep_gaps`")
    read: Iterator[Column] = iter(())
    if is_table:
        asked: dict[str, Any] = {"values": wanted, "keep_gaps": True} if wanted else {}
        sensors = read_sensors(data, **options | asked)
        is_by_row = not by_name or has_own_edges or len(other_names) < len(others)
        if len(names) == 1 and not is_by_row:
            source = log_input.from_plain_log(data, value, reading, other_names, sensors, log)
            if source is not None:
                return source
        layout, rows = sensors.layout, _rows(data, sensors.layout)
        notes = notes_for(sensors, readings=len(names) if by_name else 0)
        read = map(Column, sensors.value_names, sensors.values)
    else:
        layout, notes, rows = as_layout(data), (), None

    def at_sensors(values: Floats) -> Floats:
        return values if rows is None else values[..., layout.rows]

    def given(name: str, values: Any) -> Column:
        return Column(name, at_sensors(Column.given(name, values, rows or len(layout)).values))

    if by_name:
        columns, wants_list = [next(read) for _ in names], isinstance(value, list | tuple)
    elif (readings := at_sensors(as_readings(value, rows or len(layout)))).ndim == 1:
        name = str(getattr(value, "name", None) or "the readings")
        columns, wants_list = [Column(name, readings)], False
    else:
        columns = [Column(f"snapshot {at}", row) for at, row in enumerate(readings)]
        wants_list = True
    beside = [next(read) if isinstance(each, str) else given(*each) for each in others]
    return Source(layout, columns, beside, notes, rows, wants_list)


def _are_names(values: Sequence[object]) -> bool:
    return len(values) > 0 and all(isinstance(each, str) for each in values)


def _rows(table: object, layout: Layout) -> int | None:
    if layout.rows is None:
        return None
    return len(table) if isinstance(table, pd.DataFrame) else int(layout.rows.max()) + 1
