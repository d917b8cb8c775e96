"""What one call adds to a watch: its steps, its alarms, and any alarms that it takes back."""

import json
from dataclasses import replace

import numpy as np

from gmrfbench.contracts.errors import counted
from gmrfbench.readings.monitoring.history import History
from gmrfbench.readings.monitoring.result import Monitoring
from gmrfbench.readings.monitoring.resuming import Update
from gmrfbench.readings.monitoring.stations import names_of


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


def of_this_call(found: Monitoring, update: Update, reported: set[str]) -> Monitoring:
    """Add the notes of the reader and of resuming, and tell what is new from what was reported."""
    history, earlier = found._history, update.earlier
    keys, notes = keys_of(history), [*update.timeline.notes, *update.notes]
    if withdrawn := reported.difference(keys):
        notes.append(f"withdrew {counted(len(withdrawn), 'earlier alarm')}, now no longer raised")
    watched = history.times[found.baseline_steps :]
    return replace(
        found,
        new_steps=len(watched if earlier is None else np.setdiff1d(watched, earlier.times)),
        new_alarms=tuple(
            alarm for alarm, key in zip(found.alarms, keys, strict=True) if key not in reported
        ),
        notes=tuple(dict.fromkeys([*notes, *found.notes])),
        _is_resumed=earlier is not None,
    )
