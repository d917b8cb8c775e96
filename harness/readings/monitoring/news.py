"""What one call adds to a watch: its steps, its alarms, and any alarms that it takes back."""

import json
from dataclasses import replace

import numpy as np

from gmrfbench.contracts.errors import counted
from gmrfbench.readings.monitoring.history import History
from gmrfbench.readings.monitoring.result import Monitoring
from gmrfbench.readings.monitoring.resuming import Update
from gmrfbench.readings.monitoring.stations import names_of
from gmrfbench.readings.monitoring.store import Stored


def keys_of(history: History | None) -> list[str]:
    """Return a line of ASCII for each alarm, by which it is known when it is raised again.

    A field stays the same alarm if late rows change its stations.
    """
    if history is None:
        return []
    names = names_of(history.lesson.layout)
    times = history.times if history.has_dates else history.times.astype(np.float64)
    return [
        json.dumps(
            [
                str(times[alarm.step]),
                alarm.kind,
                *(names[station] for station in alarm.stations if alarm.kind != "field"),
            ]
        )
        for alarm in history.alarms
    ]


def waiting(update: Update) -> set[str]:
    """Return the silences that may be due only to a last step whose rows are still coming.

    They wait for one call, which finds the step either complete or unchanged.
    """
    history = update.progress.history
    lacks_rows = history.reporting[-1] < history.reporting[-2]
    if update.earlier is None or not update.has_stepped or not lacks_rows:
        return set()
    return {
        key
        for alarm, key in zip(history.alarms, keys_of(history), strict=True)
        if alarm.step == len(history.times) - 1 and alarm.kind == "silent"
    }


def with_withdrawn(
    found: Monitoring, update: Update, stored: Stored | None, reported: set[str]
) -> Monitoring:
    """Keep on record the alarms that were once reported and are no longer raised."""
    if stored is None:
        return found
    gone = reported.difference(keys_of(found._history))
    keyed = zip(stored.alarms("alarms"), keys_of(update.earlier), strict=True)
    standing = {(alarm.time, alarm.kind, alarm.stations) for alarm in found.alarms}
    withdrawn = [
        alarm
        for alarm in (*stored.alarms("withdrawn"), *(each for each, key in keyed if key in gone))
        if (alarm.time, alarm.kind, alarm.stations) not in standing
    ]
    return replace(found, withdrawn=tuple(dict.fromkeys(withdrawn)))


def of_this_call(
    found: Monitoring, update: Update, reported: set[str], held: set[str]
) -> Monitoring:
    """Add the notes of the reader and of resuming, and tell what is new from what was reported."""
    history, earlier = found._history, update.earlier
    keys, notes = keys_of(history), [*update.timeline.notes, *update.notes]
    if gone := reported.difference(keys):
        notes.append(
            f"withdrew {counted(len(gone), 'earlier alarm')}, now no longer raised; "
            "the page keeps them on record"
        )
    if held:
        notes.append(
            f"the last step may be unfinished, so {counted(len(held), 'silent station')} "
            "will be reported only if the next call finds the same"
        )
    watched, not_new = history.times[found.baseline_steps :], reported | held
    return replace(
        found,
        new_steps=len(watched if earlier is None else np.setdiff1d(watched, earlier.times)),
        new_alarms=tuple(
            alarm for alarm, key in zip(found.alarms, keys, strict=True) if key not in not_new
        ),
        notes=tuple(dict.fromkeys([*notes, *found.notes])),
        _is_resumed=earlier is not None,
    )
