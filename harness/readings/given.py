"""From users' files, frames and arrays to sensors with columns of readings."""

import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gmrfbench.contracts import InputError, Layout, as_layout
from gmrfbench.contracts.errors import KeywordError
from gmrfbench.files.reader import ReadOptions, read_sensors
from gmrfbench.readings.arrays import as_readings
from gmrfbench.readings.snapshot import Column


@dataclass(frozen=True)
class Source:
    """The sensors and their snapshots.

    table_rows: the number of data rows, if the sensors came from a table.
    """

    layout: Layout
    columns: list[Column]
    notes: tuple[str, ...]
    table_rows: int | None
    wants_list: bool


def gather(data: Any, value: Any, reading: ReadOptions) -> Source:
    """Take `data` and `value` in any form that `detect` does."""
    if hasattr(data, "geometry") and not hasattr(data, "columns"):  # a GeoSeries
        data = data.to_frame(name="geometry")
    is_file = isinstance(data, str | os.PathLike)
    is_table = is_file or hasattr(data, "columns")
    names = value if isinstance(value, list | tuple) else [value]
    if is_table and (isinstance(value, int) or (names and all(isinstance(c, str) for c in names))):
        if reading.keys() & {"values", "keep_gaps"}:
            raise KeywordError("`value` names the columns here; leave out `values` and `keep_gaps`")
        sensors = read_sensors(data, **reading | ReadOptions(values=names, keep_gaps=True))
        layout = sensors.layout
        columns = list(map(Column, sensors.value_names, sensors.values))
        return Source(layout, columns, sensors.notes, _rows(data, layout), names is value)
    if is_file or (reading and not is_table):
        raise InputError("with a file or reader options, `value` must name a column")
    if is_table:
        sensors = read_sensors(data, **reading)
        layout, notes, rows = sensors.layout, sensors.notes, _rows(data, sensors.layout)
        readings = as_readings(value, len(data))[..., layout.rows]
    else:
        layout, notes, rows = as_layout(data), (), None
        readings = as_readings(value, len(layout))
    if readings.ndim == 1:
        name = str(getattr(value, "name", None) or "the readings")
        return Source(layout, [Column(name, readings)], notes, rows, wants_list=False)
    columns = [Column(f"snapshot {at}", row) for at, row in enumerate(readings)]
    return Source(layout, columns, notes, rows, wants_list=True)


def _rows(table: object, layout: Layout) -> int | None:
    if layout.rows is None:
        return None
    return len(table) if isinstance(table, pd.DataFrame) else int(layout.rows.max()) + 1
