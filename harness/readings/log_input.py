"""From a log to snapshots: one for each time, with the stations' own columns beside them."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.contracts.arguments import assigned, named, spelt
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.keywords import takes_keywords
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.logs.log import Log
from gmrfbench.files.logs.mistaken import time_column
from gmrfbench.files.logs.reading import LogOptions, read_log
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.reader import ReadOptions, naming, read_numbers, read_sensors
from gmrfbench.files.sensors import Sensors
from gmrfbench.files.table import matching, texts
from gmrfbench.readings import limits
from gmrfbench.readings.source import Column, Source
from gmrfbench.readings.timeline import Span, Timeline, during


class SnapshotOptions(ReadOptions, LogOptions, total=False):
    """How `detect` and `fit` read a survey or a log."""

    during: Span | None
    mix_times: bool


takes_snapshot_options = takes_keywords(
    SnapshotOptions,
    defaults={**inspect.unwrap(read_sensors).__kwdefaults__, "mix_times": False},
)

_OF_LOGS = (*LogOptions.__annotations__, "during")
_OF_SURVEYS = ("values", "matrix", "keep_gaps", "mix_times")
_OF_TABLES = frozenset(inspect.signature(read_numbers).parameters)
_LEAST_AT_ONCE = 4  # stations; fewer can be neither tested nor fitted
_LEAST_SHARE_AT_ONCE = 1 / 3
_MOST_WITHOUT_LOGS = 0.05  # of the readings


class VariesOverTime(InputError):
    """A column that must describe a station describes its readings instead."""


def asks_for_a_log(data: object, reading: Mapping[str, Any]) -> bool:
    """Whether the user said that the data are a log."""
    return isinstance(data, Log) or any(reading.get(name) is not None for name in _OF_LOGS)


def survey_options(reading: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that `read_sensors` takes."""
    return {name: each for name, each in reading.items() if name in ReadOptions.__annotations__}


def require_rows_of_stations(data: object, reading: Mapping[str, Any]) -> None:
    """Refuse own edges where no table has a row for each station."""
    if not isinstance(data, Log) and reading.get("stations") is None:
        raise InputError(
            f"edges of your own join the rows of {named('stations')}, so a log needs that file"
        )


def _is_plainly_a_log(data: Any, sensors: Sensors, reading: Mapping[str, Any]) -> bool:
    """Whether a table has a column of times, at each of which many of its stations read.

    Visits that reach each station on a day of its own are a survey. So is a pipe, which cannot be
    read again.
    """
    if reading.get("mix_times") or not any("looks like a log" in note for note in sensors.notes):
        return False
    if isinstance(data, str | os.PathLike) and not Path(data).expanduser().is_file():
        return False
    layout = sensors.layout
    table = read_numbers(data, **{k: v for k, v in reading.items() if k in _OF_TABLES}).table
    stations = len(layout.sites()[0])
    if stations > len(layout) / 2 and layout.ids is not None:  # their receivers drift
        stations = len(pd.unique(layout.ids))
    taken = [at for at in range(table.width) if table.name(at) in sensors.value_names]
    while (column := time_column(table, taken)) is not None:
        moments = pd.factorize(texts(table.cells.iloc[:, column]))[0][layout.rows]
        at_once = np.median(np.bincount(moments)[moments])
        if np.ptp(moments) and at_once >= max(_LEAST_AT_ONCE, _LEAST_SHARE_AT_ONCE * stations):
            return True
        taken.append(column)
    return False


def from_plain_log(
    data: Any,
    value: Any,
    reading: Mapping[str, Any],
    others: Sequence[str],
    sensors: Sensors,
    log: bool,
) -> Source | None:
    """Take what was read as `sensors` as snapshots instead, if it plainly is a log, and say so."""
    if not _is_plainly_a_log(data, sensors, reading):
        return None
    mixing = f"{assigned('mix_times', True)} takes all rows as one moment"
    try:
        source = from_log(data, value, reading, others, log)
    except VariesOverTime:
        return None
    except InputError as error:
        raise type(error)(f"{error} (this looks like a log; {mixing})") from None
    monitor = spelt(python="`gb.monitor`", shell="`monitor`")
    note = (
        "this looks like a log, so each time is a snapshot of its own; "
        f"{monitor} says when a log is unusual, and {mixing}"
    )
    return replace(source, notes=(*source.notes, note))


def from_log(
    data: Any,
    value: Any,
    reading: Mapping[str, Any],
    others: Sequence[str | tuple[str, Any]],
    log: bool,
) -> Source:
    """Return a snapshot for each time. `log` says that logarithms will be taken of them."""
    options = {k: v for k, v in reading.items() if not _is_default(v) and k != "during"}
    for name in filter(options.__contains__, _OF_SURVEYS):
        raise InputError(f"{named(name)} does not apply to a log that is taken as snapshots")
    whole = _log(data, _one_value(value), options)
    steps: Ints = np.arange(len(whole.labels))
    if reading.get("during") is not None:
        steps = during(whole.labels, reading["during"])
    limits.require_few_readings(len(steps), len(whole.layout))
    timeline = Timeline(whole.value_name, tuple(whole.labels[at] for at in steps))
    values, notes = whole.values[steps], list(whole.notes)
    if log:
        notes += _drop_those_without_logs(values, timeline, whole.layout)
    present = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(present) == 0:
        raise InputError(f"no station has a reading of {timeline.value} at {timeline.extent}")
    stations = options.get("stations")
    table = None if stations is None or not others else _stations_table(stations, options)
    beside = [_beside(each, whole, data, options, table) for each in others]
    return Source(
        layout=whole.layout.take(present),
        columns=[
            Column(time, row[present], timeline.value)
            for time, row in zip(timeline.times, values, strict=True)
        ],
        others=[Column(each.name, each.values[present]) for each in beside],
        notes=tuple(notes),
        table_rows=int(whole.layout.data_rows(np.arange(len(whole.layout))).max()) + 1,
        wants_list=isinstance(value, list | tuple),
        timeline=timeline,
    )


def _is_default(option: object) -> bool:
    return option is None or option is False or (isinstance(option, tuple) and not option)


def _one_value(value: Any) -> str | int | None:
    if isinstance(value, list | tuple) and len(value) == 1:
        (value,) = value
    if value is None or isinstance(value, str | int):
        return value
    raise InputError(
        f"a log's snapshots are its times, so {named('value')} names one column of readings"
    )


def _log(data: Any, value: str | int | None, options: Mapping[str, Any]) -> Log:
    if not isinstance(data, Log):
        return read_log(data, value=value, **options)
    for name in options:
        raise InputError(f"this log is read already; give {named(name)} to `gb.read_log`")
    if value is not None and not matching(str(value), [data.value_name]):
        raise InputError(f"this log holds {data.value_name}, not {value}")
    # As with any layout, own edges then join the stations by their place in it.
    return replace(data, layout=replace(data.layout, rows=np.arange(len(data.layout))))


def _drop_those_without_logs(values: Floats, timeline: Timeline, layout: Layout) -> list[str]:
    """In a long log some reading is always 0. A few become gaps, and more are refused."""
    steps, stations = np.nonzero(values <= 0)
    if len(steps) == 0:
        return []
    assert layout.ids is not None
    some = zip(layout.ids[stations], steps, strict=True)
    where = listed((f"{station} at {timeline.times[step]}" for station, step in some), 3)
    if len(steps) > _MOST_WITHOUT_LOGS * np.count_nonzero(~np.isnan(values)):
        raise InputError(f"{named('log')} needs {timeline.value} above 0; see {where}")
    values[steps, stations] = np.nan
    return [
        f"{WARNING}left out {counted(len(steps), 'reading')} of 0 or less, with no log: {where}"
    ]


def _stations_table(stations: Any, options: Mapping[str, Any]) -> Numbers:
    return read_numbers(stations, missing=options.get("missing", ()))


def _beside(
    wanted: str | tuple[str, Any],
    log: Log,
    data: Any,
    options: Mapping[str, Any],
    stations: Numbers | None,
) -> Column:
    """Return a value for each station: as given, from the stations' file, or from the log.

    Given values follow the rows of that file, or without one the stations' order in the `log`.
    """
    if not isinstance(wanted, str):
        if stations is None:
            return Column.given(*wanted, rows=len(log.layout))
        given = Column.given(*wanted, rows=len(stations.table.cells))
        return replace(given, values=given.values[log.layout.rows])
    if isinstance(data, Log):
        raise InputError(
            f"a log that is read already has no column {wanted!r}; give a value for each station"
        )
    if stations is None:
        return _from_the_log(wanted, log, data, options)
    try:
        with naming(options["stations"]):
            column = stations.table.find(wanted)
    except InputError as absent:
        try:
            return _from_the_log(wanted, log, data, options)
        except VariesOverTime:
            raise
        except InputError:
            raise absent from None
    with naming(options["stations"]):
        return Column(stations.table.name(column), stations.column(column)[log.layout.rows])


def _from_the_log(wanted: str, log: Log, data: Any, options: Mapping[str, Any]) -> Column:
    other = read_log(data, value=wanted, **options)
    if np.array_equal(other.values, log.values, equal_nan=True):  # a wide log takes any name
        raise InputError(f"{wanted} holds the readings themselves")
    table = pd.DataFrame(other.values, columns=other.layout.ids).reindex(columns=log.layout.ids)
    low, high = table.min(), table.max()
    varies = high - low > 1e-12 * high.abs()  # a mean of repeats may round
    if varies.any():
        raise VariesOverTime(
            f"{other.value_name} changes over time at {listed(table.columns[varies], 3)}, "
            "but a covariate or a noise scale must have one value for each station"
        )
    return Column(other.value_name, low.to_numpy(np.float64))
