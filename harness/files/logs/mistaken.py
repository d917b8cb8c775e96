"""Tells a log, which has rows for many times, from a survey, which has one for each sensor."""

import datetime
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import spelt
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.layout import Layout
from gmrfbench.files.names import is_time
from gmrfbench.files.table import Table, texts
from gmrfbench.kernels.arrays import Bools, Ints

_MOMENT = re.compile(
    r"(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[./]\d\d?[./]\d\d(?:\d\d)?|\d\d?:\d\d(?::\d\d)?)(?:[T ].*)?"
)
_CELLS_TO_JUDGE = 5
_DRIFT = 0.02  # of the layout's width; an id that spreads farther names a group of stations


def time_column(table: Table, taken: Collection[int]) -> int | None:
    """Return the first column that holds times."""
    return next(_time_columns(table, taken), None)


def log_notes(table: Table, layout: Layout, taken: Collection[int]) -> list[str]:
    """Point out rows of one station that were read at different times."""
    rows = layout.data_rows(np.arange(len(layout)))
    columns = list(_time_columns(table, taken))
    stations = _stations(layout) if columns else layout.sites()[1]
    if stations.max() + 1 == len(stations):
        return []
    columns = columns or _crossed_columns(table, rows, stations, taken)[:1]
    varying = {
        table.name(column): varies
        for column in columns
        if (varies := _varies(stations, table.cells.iloc[rows, column])).any()
    }
    if not varying:
        return []
    time, repeats = " and ".join(varying), np.any(list(varying.values()), axis=0)
    found = f"rows {listed(rows[repeats])} repeat a station at another {time}"
    if repeats.mean() > 0.5:
        count = counted(int(stations.max()) + 1, "station")
        found = f"this looks like a log: {len(rows):,} rows hold {count}, and differ in {time}"
    monitor = spelt(python="`gb.read_log` and `gb.monitor` take", shell="`monitor` takes")
    return [
        f"{found}; all rows count as one moment, so a station's readings are mixed over time. "
        f"Keep the rows of one {time}, or give each {time} its own column of readings; "
        f"{monitor} the log as it is"
    ]


def _time_columns(table: Table, taken: Collection[int]) -> Iterator[int]:
    head = table.cells.iloc[:_CELLS_TO_JUDGE]
    for column, dtype in enumerate(table.cells.dtypes):
        if column in taken:
            continue
        if dtype.kind == "M" or is_time(table.name(column)):
            yield column
        elif dtype.kind == "O":
            cells = head.iloc[:, column].dropna()
            if len(cells) and all(map(_is_moment, cells)):
                yield column


def _is_moment(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_MOMENT.fullmatch(cell.strip()))
    return isinstance(cell, datetime.date | datetime.time)


def _crossed_columns(table: Table, rows: Ints, stations: Ints, taken: Collection[int]) -> list[int]:
    """Find times under any name: values that come round once at each station."""
    most = int(np.bincount(stations).max())
    if not 1 < stations.max() + 1 <= len(stations) / 2:
        return []
    crossed = []
    for column in (column for column in range(table.width) if column not in taken):
        codes, values = pd.factorize(texts(table.cells.iloc[rows, column]))
        if len(values) == most and len(np.unique(stations * most + codes)) == len(rows):
            crossed.append(column)
    return crossed


def _stations(layout: Layout) -> Ints:
    """Number the stations by site; or by id, where a receiver moves each a little with each row."""
    first, site = layout.sites()
    if layout.ids is not None and 2 * len(first) > len(layout):
        station, ids = pd.factorize(layout.ids)
        if 2 * len(ids) <= len(layout) and "" not in ids.tolist():
            points = layout.cartesian
            leaders = np.unique(station, return_index=True)[1]
            drift = np.abs(points - points[leaders[station]]).max()
            if drift <= _DRIFT * np.ptp(points, axis=0).max():
                return station
    return site


def _varies(stations: Ints, times: "pd.Series[Any]") -> Bools:
    """Tell for each row whether its station has several times."""
    moments = pd.Series(pd.factorize(texts(times) if times.dtype == object else times)[0])
    return np.asarray(moments.groupby(stations).transform("nunique") > 1)
