"""Puts a log's readings into a row for each step and a column for each station."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, Unsupported, counted
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.logs.coding import Codes, coded, in_use, looked_up
from gmrfbench.files.logs.log import labels_of
from gmrfbench.files.logs.steps import Step, rounded
from gmrfbench.files.logs.zones import Instants, coming_twice, hour_that_repeats
from gmrfbench.files.table import Table
from gmrfbench.kernels.arrays import Floats, Ints

REPEATS = ("mean", "first", "last")
MAX_CELLS = 10**8
_ONE_KIND = "if it says what was measured, keep the rows of one kind"


@dataclass(frozen=True, kw_only=True)
class Entries:
    """The rows of a log. A long one has one reading in each, and a wide one those of all stations.

    readings: in shape (rows, 1) or (rows, stations).
    stations: the place of each row's station in `names`, or -1 to leave it out; 0 in a wide log.
    taken: the columns whose meaning is known.
    """

    table: Table
    instants: Instants
    readings: Floats
    stations: Codes
    names: Sequence[str]
    taken: Collection[int]


def gathered(
    entries: Entries, step: Step | None, repeats: str | None, notes: list[str]
) -> tuple["pd.Index[Any]", Floats]:
    """Return the times of the steps, and the readings in shape (steps, stations)."""
    times, codes = entries.instants.times, entries.instants.codes
    codes = np.where(entries.stations < 0, np.int32(-1), codes)
    used = in_use(codes, len(times))
    if step is not None:
        times = rounded(times, step, gathers=repeats is not None)
    step_of_time = np.full(len(times), -1)
    step_of_time[used], steps = pd.factorize(times[used], sort=True)
    _require_room(len(steps), len(entries.names))

    readings, width = entries.readings, entries.readings.shape[1]
    per_step = len(entries.names) // width
    # One more slot, the last, takes the rows that do not count.
    slots = looked_up(step_of_time * per_step, codes) + entries.stations
    slots[(codes < 0) | np.isnan(readings).all(axis=1)] = -1
    values = np.full((len(steps) * per_step + 1, width), np.nan)
    values[slots] = readings
    if np.count_nonzero(in_use(slots, len(values) - 1)) < np.count_nonzero(slots >= 0):
        rows = np.flatnonzero((slots >= 0) & (np.bincount(slots + 1)[slots + 1] > 1))
        rank = entries.instants.times.argsort(kind="stable").argsort()
        rows = rows[np.argsort(rank[codes[rows]], kind="stable")]
        groups = pd.DataFrame(readings[rows]).groupby(slots[rows])
        counts = groups.count()
        if len(crowded := np.argwhere(counts.to_numpy() > 1)):
            slot, column = counts.index[crowded[0, 0]], crowded[0, 1]
            rivals = rows[(slots[rows] == slot) & ~np.isnan(readings[rows, column])]
            station = entries.names[slot % per_step + column]
            label = labels_of(steps)[slot // per_step]
            _require_a_choice(
                entries, rivals, f"{station} has {len(rivals)} readings", label, repeats
            )
            notes.append(
                f"kept the {repeats} of a station's readings at one step, in "
                f"{counted(len(crowded), 'case')} such as {station} at {label}"
            )
            first, second = map(int, rivals[:2])
            if codes[first] == codes[second] and (other := _difference(entries, first, second)):
                notes.append(f"{WARNING}two of those readings differ in {other}; {_ONE_KIND}")
        values[counts.index] = groups.agg(repeats or "first").to_numpy()
    return steps, values[:-1].reshape(len(steps), len(entries.names))


def _require_room(steps: int, stations: int) -> None:
    if steps * stations > MAX_CELLS:
        raise Unsupported(
            f"{steps:,} times by {stations:,} stations are more than the {MAX_CELLS:,} cells that "
            f"a log may have; if each station has its own clock, give {named('step')}"
        )


def _require_a_choice(
    entries: Entries, rivals: Ints, found: str, label: str, repeats: str | None
) -> None:
    """Refuse repeats, unless the user says what to keep. An hour that comes twice is no repeat."""
    if (time := hour_that_repeats(entries.instants, entries.stations)) is not None:
        raise InputError(coming_twice(time))
    if repeats is not None:
        return
    table, (first, second) = entries.table, map(int, rivals[:2])
    remedy = f"give {assigned('repeats', 'mean')}, or first or last, to say which counts"
    if difference := _difference(entries, first, second):
        remedy += (
            f". They differ in {difference}: if that is the time or part of it, name it in "
            f"{named('time')}, and {_ONE_KIND}"
        )
    raise InputError(
        f"station {found} at {label}, in {table.place(first)} and {table.place(second)}; {remedy}"
    )


def _difference(entries: Entries, first: int, second: int) -> str | None:
    """Name a further column of a long log in which two rows have different text."""
    table = entries.table
    for column in range(table.width) if entries.readings.shape[1] == 1 else ():
        texts = coded(table.cells.iloc[[first, second], column].astype(object)).texts
        if column not in entries.taken and len(texts) == 2 and not _is_plain(table, column):
            return f"{table.name(column)} ({' and '.join(texts)})"
    return None


def _is_plain(table: Table, column: int) -> bool:
    """Whether a column holds numbers, as other readings do."""
    return bool(table.cells.dtypes.iloc[column].kind in "fiu")
