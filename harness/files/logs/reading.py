"""Reads a log, through the one reader of tables."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TypedDict

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.files.ids import find_ids
from gmrfbench.files.logs.log import Log
from gmrfbench.files.logs.mistaken import time_column
from gmrfbench.files.reader import read_numbers, read_sensors
from gmrfbench.files.table import Column


class LogOptions(TypedDict, total=False):
    """The keywords that `read_log` has beyond those of `read_sensors`."""

    stations: str | os.PathLike[str] | pd.DataFrame | None
    station_key: Column | None
    time: Column | Iterable[Column] | None
    zone: str | None
    date_order: str | None
    repeats: str | None
    step: str | float | None


@checks_keywords
def read_log(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    value: Column | None = None,
    stations: str | os.PathLike[str] | pd.DataFrame | None = None,
    station_key: Column | None = None,
    time: Column | Iterable[Column] | None = None,
    zone: str | None = None,
    date_order: str | None = None,
    repeats: str | None = None,
    step: str | float | None = None,
    x: Column | None = None,
    y: Column | None = None,
    lon: Column | None = None,
    lat: Column | None = None,
    crs: str | int | None = None,
    id: Column | None = None,
    drop_rows: int | str | Iterable[int | str] = (),
    missing: str | float | Iterable[str | float] = (),
    below_limit: str | float | None = None,
    comments: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    layer: str | int | None = None,
) -> Log:
    """Read the readings of stations over time."""
    numbers = read_numbers(source, missing=missing, separator=separator, decimal=decimal)
    table = numbers.table
    column = table.width - 1 if value is None else table.find(value)
    when = table.find(time) if isinstance(time, str | int) else time_column(table, [column])
    ids = find_ids(table, id, np.arange(len(table.cells)), [column])
    if when is None or ids is None:
        raise InputError("a log needs a column of times and one of stations")
    places = source if stations is None else stations
    layout = read_sensors(places, x=x, y=y, lon=lon, lat=lat, crs=crs).layout
    assert layout.ids is not None
    names, station = np.unique(ids.values, return_inverse=True)
    first = {name: row for row, name in reversed(list(enumerate(layout.ids)))}
    cells = table.cells.iloc[:, when]
    moment, times = pd.factorize(
        cells if cells.dtype.kind in "if" else pd.to_datetime(cells), sort=True
    )
    values = np.full((len(times), len(names)), np.nan)
    values[moment, station] = numbers.column(column)
    layout = layout.take(np.array([first[name] for name in names]))
    return Log(layout, times, values, table.name(column), tuple(numbers.notes))
