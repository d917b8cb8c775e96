"""The result of watching a log."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from gmrfbench.contracts import lazy
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.export import ID
from gmrfbench.files.logs.log import Log
from gmrfbench.files.writer import coordinate_names
from gmrfbench.plots.summary import Summarised, Summary
from gmrfbench.readings.monitoring import words
from gmrfbench.readings.monitoring.cadence import Cadence
from gmrfbench.readings.monitoring.history import History
from gmrfbench.readings.monitoring.stations import ids_of
from gmrfbench.readings.watching.events import AlarmKind


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """Something unusual. Its times are ISO 8601 text, or numbers if the log's are.

    Attributes:
        time: The step at which it was raised.
        kind: "field" for a new field; or for one station "wild", "stuck" or "silent".
        stations: The ids of the stations, as it was raised. Only a field has several.
        since: The step at which its evidence began.
        until: The last step at which it held.
    """

    JSON_KEYS: ClassVar = ("time", "kind", "stations", "since", "until")

    time: str | float
    kind: AlarmKind
    stations: tuple[int | str, ...]
    since: str | float
    until: str | float


@dataclass(frozen=True, kw_only=True, eq=False)
class Monitoring(Summarised):
    """The alarms of a network, and what was usual for it.

    Attributes:
        value: The name of the readings.
        log: Whether their natural logs were watched.
        baseline_until: The time of the baseline's last step.
        baseline_steps: The number of steps in the baseline.
        steps: The number of steps that were watched after it, in this call and in earlier ones.
        new_steps: How many of those the folder did not have yet.
        run_length: The chosen mean number of steps between false alarms, of all kinds together.
        promised_run: The longest such run that this baseline can vouch for.
        false_alarms_due: `steps` over `run_length`: the mean number of alarms if nothing is amiss.
        persistence: How much of a deviation from a station's level is left one step later.
        alarms: All alarms so far, in the order of their times.
        new_alarms: Those that no earlier call on this folder has reported. Without one, all.
        withdrawn: Those that an earlier call reported, and that are no longer raised because the
            log, the settings or the method have changed.
        notes: What was read, left out and done again. Those that start with "warning: " cast
            doubt on the alarms.
    """

    JSON_KEYS: ClassVar = (
        "value", "log", "baseline_until", "baseline_steps", "steps", "new_steps", "run_length",
        "promised_run", "false_alarms_due", "persistence", "alarms", "new_alarms",
        "withdrawn", "notes",
    )  # fmt: skip

    value: str
    log: bool
    baseline_until: str | float
    baseline_steps: int
    steps: int
    new_steps: int
    run_length: float
    promised_run: float
    false_alarms_due: float
    persistence: float
    alarms: tuple[Alarm, ...]
    new_alarms: tuple[Alarm, ...]
    withdrawn: tuple[Alarm, ...]
    notes: tuple[str, ...]

    _history: History = field(repr=False)
    _times: pd.Index = field(repr=False)
    _labels: tuple[str | float, ...] = field(repr=False)
    _cadence: Cadence = field(repr=False)
    _is_resumed: bool = field(default=False, repr=False)

    @cached_property
    def statistic(self) -> pd.DataFrame:
        """A row for each step, the baseline's included, with its time as the index.

        `field` and `wild` are the evidence of those kinds of alarm over their thresholds, so that
        1 raises one. `reporting` counts the watched stations that gave a reading, and `baseline`
        says whether the step is part of that.
        """
        history = self._history
        columns = {
            "baseline": np.arange(len(self._times)) < self.baseline_steps,
            "reporting": history.reporting,
            "field": history.field,
            "wild": history.wild,
        }
        return pd.DataFrame(columns, self._times.rename("time"))

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row for each watched station, with its id as the index, and its position.

        `level` is its usual reading, `spread` its standard deviation about that, and `noise` that
        of the part which no other station shares; with `log`, all three are of the logs.
        `silent_after` and `stuck_after` are the missed and the equal readings in a row that raise
        an alarm, and `alarms` counts those that name it.
        """
        lesson = self._history.lesson
        layout = lesson.layout
        named = [station for alarm in self._history.alarms for station in alarm.stations]
        columns = {
            **dict(zip(coordinate_names(layout.space), layout.points.T, strict=True)),
            "level": lesson.level,
            "spread": lesson.spread,
            "noise": lesson.noise,
            "silent_after": lesson.silent_after,
            "stuck_after": lesson.stuck_after,
            "alarms": np.bincount(np.array(named, np.int64), minlength=len(layout)),
        }
        return pd.DataFrame(columns, pd.Index(ids_of(layout), name=ID))

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the statistic over time, with its threshold and the alarms, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.plots.style import drawing_on
        from gmrfbench.readings.monitoring.figure import SIZE, draw_statistic

        with drawing_on(ax, *SIZE) as axes:
            draw_statistic(axes, self)
        return axes

    def _summary(self) -> Summary:
        return words.whole(self)


def as_result(history: History, timeline: Log) -> Monitoring:
    """Describe a history as one call on the whole log would, without the notes of its reading."""
    lesson, times = history.lesson, timeline.times
    labels = timeline.labels if history.has_dates else tuple(times.tolist())
    ids, cadence = ids_of(lesson.layout), Cadence.of(times[: lesson.steps])
    alarms = tuple(
        Alarm(
            time=labels[alarm.step],
            kind=alarm.kind,
            stations=tuple(ids[station] for station in alarm.stations),
            since=labels[alarm.since],
            until=labels[alarm.until],
        )
        for alarm in history.alarms
    )
    steps = len(times) - lesson.steps
    notes = (
        *(note for note in timeline.notes if note.startswith(WARNING)),
        *lesson.notes,
        *words.of_latecomers(history.latecomers),
        *words.of_outages(cadence.lags(times), history.reporting, labels),
    )
    return Monitoring(
        value=history.value,
        log=history.choices.log,
        baseline_until=labels[lesson.steps - 1],
        baseline_steps=lesson.steps,
        steps=steps,
        new_steps=steps,
        run_length=history.choices.run_length,
        promised_run=lesson.promised_run,
        false_alarms_due=steps / history.choices.run_length,
        persistence=lesson.persistence,
        alarms=alarms,
        new_alarms=alarms,
        withdrawn=(),
        notes=notes,
        _history=history,
        _times=times,
        _labels=labels,
        _cadence=cadence,
    )
