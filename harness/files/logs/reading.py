"""Reads a log, through the one reader of tables."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TypedDict

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, counted, listed, one_of
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.dropping import row_ranges, wanted_rows
from gmrfbench.files.gis.systems import given_system
from gmrfbench.files.logs.columns import time_columns
from gmrfbench.files.logs.gathering import REPEATS, gathered
from gmrfbench.files.logs.log import Log
from gmrfbench.files.logs.shapes import Request, shaped
from gmrfbench.files.logs.spellings import ORDERS
from gmrfbench.files.logs.stations import Coordinates, StationFile
from gmrfbench.files.logs.steps import gap_notes, given_step
from gmrfbench.files.logs.zones import Instants, coming_twice, hour_that_repeats, named_zone
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.reader import naming, prefix, read_numbers, several
from gmrfbench.files.table import Column

_LEAST_SHARE_FILLED = 0.4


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
    """Read the readings of stations over time, from any file or frame that `read_sensors` takes.

    A long log has a row for each time and station, and a wide one a column for each station. What
    is not given is found from the content, and the result's `notes` say what was found. A last
    line with no line break may be half written, and is left out.

    Args:
        source: The path of the log, or the frame.
        value: The column of readings. In a wide log, the name of what was measured.
        stations: A file or a frame with the position of each station. A wide log needs one.
        station_key: Its column that holds the log's ids, if several do.
        time: The column of times; or several, such as a date and a time of day.
        zone: The zone of the log's clocks, such as "Europe/Vienna", "UTC" or "+01:00". Times that
            state an offset are converted to it.
        date_order: "dmy", "mdy" or "ymd", for dates such as 03/04/24.
        repeats: What to keep of a station's readings at one step: "mean", "first" or "last".
        step: A span such as "10min", "1h" or "1d" to round the times to; or a number, for times
            that are plain numbers.
        x: The column of planar x: in `stations` if that is given, and else in the log.
        y: The column of planar y.
        lon: The column of longitude in degrees.
        lat: The column of latitude in degrees.
        crs: The coordinate system of the positions, as in `read_sensors`.
        id: The log's column of stations, if it has no usual name such as "station".
        drop_rows: 0-based data rows of the log to leave out, as numbers or text such as "3,10-12".
        missing: Marks for a missing value beyond the usual ones, such as -999, in both files.
        below_limit: What stands for a reading such as "ND" or "<0.5": a number, "limit" or "half".
        comments: What a line of the log is that starts with "#" and fits it: "skip" or "data".
        separator: The log's separator: one character, or a name such as "tab".
        decimal: Its decimal mark, "." or ",".
        encoding: Its encoding, by any name that Python knows.
        header: Its line that holds the names, from 1; or 0 if none does.
        sheet: Its sheet in a workbook, by name or by number from 1.
        layer: Its layer in a GeoPackage, by name or by number from 1.

    Returns:
        The stations in the order of their ids, the times, the readings, and notes.
    """
    if date_order is not None:
        date_order = one_of("order of dates", str(date_order).lower(), ORDERS)
    if repeats is not None:
        one_of(f"choice of {named('repeats')}", repeats, REPEATS)
    if station_key is not None and stations is None:
        raise InputError(f"{named('station_key')} needs {named('stations')}")
    span = None if step is None else given_step(step)
    clocks = None if zone is None else named_zone(zone)
    coordinates = Coordinates(x, y, lon, lat, None if crs is None else given_system(crs))
    unwanted, times, marks = row_ranges(several(drop_rows)), several(time), several(missing)
    station_file = None if stations is None else StationFile(stations, station_key, marks)
    numbers = read_numbers(
        source,
        missing=marks,
        below_limit=below_limit,
        comments=comments,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header=header,
        sheet=sheet,
        layer=layer,
        log_keys=[*times, *several(id)],
    )
    table, notes = numbers.table, numbers.notes
    with naming(source):
        found = shaped(
            Request(
                numbers=numbers,
                kept=wanted_rows(unwanted, len(table.cells), "row", notes),
                time_columns=time_columns(table, times, station_file),
                value=value,
                id=id,
                station_file=station_file,
                coordinates=coordinates,
                zone=clocks,
                date_order=date_order,
            )
        )
        steps, values = gathered(found.entries, span, repeats, notes)
        log = _without_mute_stations(
            Log(found.stations.layout, steps, values, found.value_name, ()), notes
        )
    _point_out_oddities(log, numbers, is_rounded=span is not None)
    summary = (
        f"{prefix(source)}read {counted(len(log.layout), 'station')} at "
        f"{counted(len(steps), 'time')}, {log.labels[0]} to {log.labels[-1]} ({table.form})"
    )
    return replace(log, notes=(summary, found.taken, *found.stations.notes, *notes))


def _without_mute_stations(log: Log, notes: list[str]) -> Log:
    is_mute = np.isnan(log.values).all(axis=0)
    if is_mute.all():
        raise InputError(f"there is no reading of {log.value_name} at a station with a position")
    if not is_mute.any():
        return log
    assert log.layout.ids is not None
    count = counted(int(is_mute.sum()), "station")
    notes.append(f"left out {count} with no reading: {listed(log.layout.ids[is_mute])}")
    others = np.flatnonzero(~is_mute)
    return replace(log, layout=log.layout.take(others), values=log.values.take(others, axis=1))


def _point_out_oddities(log: Log, numbers: Numbers, *, is_rounded: bool) -> None:
    is_read = ~np.isnan(log.values)
    numbers.point_out_sentinel(log.value_name, log.values[is_read])
    # Jitter keeps the two rounds of an hour from colliding, and they would be read as one.
    steps = np.arange(len(log.times), dtype=np.int32)
    if (time := hour_that_repeats(Instants(steps, log.times), np.zeros_like(steps))) is not None:
        numbers.notes.append(f"{WARNING}it seems that {coming_twice(time)}")
    # Stations that come and go still read at one step after another. Those with own clocks do not.
    in_a_row = np.count_nonzero(is_read[1:] & is_read[:-1]) / max(int(is_read[1:].sum()), 1)
    if (
        len(log.times) > 2
        and not is_rounded
        and max(in_a_row, is_read.mean()) <= _LEAST_SHARE_FILLED
    ):
        numbers.notes.append(
            f"{WARNING}few stations share a time; if their clocks differ a little, round the "
            f"times, as with {assigned('step', '1h')}"
        )
    else:
        numbers.notes.extend(gap_notes(log.times, log.labels))
