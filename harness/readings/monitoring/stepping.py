"""Learns a baseline, and takes a watch through the steps that its history lacks."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts import Floats, GraphRule, InputError, Ints, Layout
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.monitoring import stations
from gmrfbench.readings.monitoring.cadence import Cadence
from gmrfbench.readings.monitoring.choices import Choices
from gmrfbench.readings.monitoring.course import Course, instants, is_zoned
from gmrfbench.readings.monitoring.history import Background, Engine, History, Lesson, Raised
from gmrfbench.readings.watching import learning
from gmrfbench.readings.watching.events import Event
from gmrfbench.readings.watching.settings import Settings
from gmrfbench.readings.watching.watch import Watch

REWIND = 48  # steps from the checkpoint to the end: rows may be this late at little cost


@dataclass(frozen=True, eq=False)
class Progress:
    """A history, and the engine that goes on from its checkpoint."""

    history: History
    engine: Engine


def learn(course: Course, until: str, choices: Choices, settings: Settings) -> Progress:
    """Return a watch at the end of its baseline."""
    log, steps = course.readings, course.baseline(until)
    if np.isnan(log.values[:steps]).all():
        raise InputError(f"the baseline has no readings of {log.value_name}")
    members, times = stations.members_of(log, steps), log.times[:steps]
    values = stations.readings_of(replace(log, times=times, values=log.values[:steps]), members)
    with working("learning the baseline"):
        learnt = learning.learn(members, values, Cadence.of(times).lags(times), settings)
    history = History(
        value=log.value_name,
        baseline_until=until,
        choices=choices,
        lesson=_lesson(learnt, members, steps),
        times=instants(times),
        is_zoned=is_zoned(times),
        digests=stations.digests_of(values),
        reporting=_reporting(values, learnt.watched),
        field=learnt.field,
        wild=learnt.wild,
        alarms=(),
        maps=np.zeros((0, len(learnt.watched)), np.float32),
        checkpoint=steps,
        tail=values,
        latecomers=(),
    )
    engine = Engine(usual=learnt.usual, after_baseline=learnt.state, at_checkpoint=learnt.state)
    return Progress(history, engine)


def _lesson(learnt: learning.Learnt, members: Layout, steps: int) -> Lesson:
    portrait, model = learnt.portrait, learnt.background
    return Lesson(
        steps=steps,
        members=members,
        watched=learnt.watched,
        level=portrait.level,
        spread=portrait.spread,
        noise=portrait.noise,
        silent_after=portrait.silent_after,
        stuck_after=portrait.stuck_after,
        persistence=float(portrait.persistence),
        promised_run=float(portrait.promised_run),
        background=Background(
            field=model.field.resolved,
            graph=model.graph.resolved if isinstance(model.graph, GraphRule) else None,
            correlation=model.correlation.resolved,
            field_variance=float(model.field_variance),
            noise_variance=float(model.noise_variance),
        ),
        notes=tuple(learnt.notes),
    )


def _reporting(values: Floats, watched: Ints) -> Ints:
    return np.asarray(np.count_nonzero(~np.isnan(values)[:, watched], axis=1), np.int64)


def checkpoint_for(steps: int, baseline: int) -> int:
    """It depends on the log's length alone, so that any run of calls leaves the same files."""
    return max(baseline, steps - REWIND)


def back_to_baseline(progress: Progress) -> Progress:
    """Move the checkpoint to the baseline's end, so that every later step is watched again."""
    history, engine = progress.history, progress.engine
    return Progress(
        replace(history, checkpoint=history.lesson.steps),
        replace(engine, at_checkpoint=engine.after_baseline),
    )


def advance(progress: Progress, course: Course, values: Floats, digests: Ints) -> Progress:
    """Watch from the checkpoint to the end of the course.

    values: the members' readings from the course's `first` step on.
    digests: those of all steps.
    """
    history, engine, times = progress.history, progress.engine, course.timeline.times
    lesson, start, total = history.lesson, history.checkpoint, len(times)
    lags = Cadence.of(times[: lesson.steps]).lags(times).tolist()
    checkpoint, state = checkpoint_for(total, lesson.steps), engine.at_checkpoint
    ledger, watch = _Ledger(history), Watch(engine.usual, copy.deepcopy(state))
    field, wild = np.empty((2, total))
    field[:start], wild[:start] = history.field[:start], history.wild[:start]
    with serial_blas(), working("steps", total - start) as task:
        for step in range(start, total):
            if step == checkpoint:
                state = watch.state
                ledger.mark_checkpoint()
            found = watch.step(values[step - course.first][lesson.watched], lags[step])
            field[step], wild[step] = found.field, found.wild
            for event in found.events:
                ledger.enter(event, step)
            task.advance()
    reporting = _reporting(values[start - course.first :], lesson.watched)
    # Near the baseline a late row may yet change it, even after the log was rotated.
    tail_start = checkpoint if checkpoint > lesson.steps else course.first
    history = replace(
        history,
        times=instants(times),
        is_zoned=is_zoned(times),
        digests=digests,
        reporting=np.concatenate([history.reporting[:start], reporting]),
        field=field,
        wild=wild,
        alarms=ledger.alarms(),
        maps=np.array(ledger.maps, np.float32).reshape(-1, len(lesson.watched)),
        checkpoint=checkpoint,
        tail=values[tail_start - course.first :],
    )
    return Progress(history, replace(engine, at_checkpoint=state))


class _Ledger:
    """The alarms, from a checkpoint on. Each keeps the stations and the map of its first step."""

    def __init__(self, history: History) -> None:
        kept = [alarm for alarm in history.alarms if alarm.step < history.checkpoint]
        self.maps = list(history.maps[: len(kept)])
        self._raised = kept
        self._until = {alarm.number: alarm.until_at_checkpoint or alarm.step for alarm in kept}
        self._until_at_checkpoint: dict[int, int] = {}

    def mark_checkpoint(self) -> None:
        self._until_at_checkpoint = dict(self._until)

    def enter(self, event: Event, step: int) -> None:
        number = int(event.number)
        if number not in self._until:
            self._raised.append(
                Raised(
                    number=number,
                    kind=event.kind,
                    stations=tuple(event.stations.tolist()),
                    since=max(step - int(event.steps) + 1, 0),
                    step=step,
                    until=step,
                )
            )
            self.maps.append(np.clip(event.deviations, -1e30, 1e30).astype(np.float32))
        self._until[number] = step

    def alarms(self) -> tuple[Raised, ...]:
        return tuple(
            replace(
                alarm,
                until=self._until[alarm.number],
                until_at_checkpoint=self._until_at_checkpoint.get(alarm.number),
            )
            for alarm in self._raised
        )
