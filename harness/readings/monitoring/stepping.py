"""Learns a baseline, and takes a watch through the steps that its history lacks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import chain, repeat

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
    baseline = stations.cut(log, 0, steps)
    members, times = stations.members_of(baseline), baseline.times
    values = stations.readings_of(baseline, members)
    learnt = learning.learn(members, values, Cadence.of(times).lags(times), settings)
    history = History(
        value=log.value_name,
        baseline_until=until,
        choices=choices,
        lesson=_lesson(learnt, members, values),
        times=instants(times),
        is_zoned=is_zoned(times),
        digests=stations.digests_of(baseline, members),
        reporting=np.count_nonzero(~np.isnan(values)[:, learnt.watched], axis=1),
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


def _lesson(learnt: learning.Learnt, members: Layout, readings: Floats) -> Lesson:
    portrait, model = learnt.portrait, learnt.background
    return Lesson(
        steps=len(readings),
        members=members,
        readings=readings,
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


def taken_over(learnt: Progress, stored: History) -> Progress:
    """Let a newly learnt watch go on from the checkpoint of a stored one, whose past stands."""
    lesson, engine, start = learnt.history.lesson, learnt.engine, stored.checkpoint
    if not np.array_equal(lesson.watched, stored.lesson.watched):
        raise InputError("other stations would be watched than before, which takes the whole log")
    past = tuple(
        replace(alarm, number=None) for alarm in stored.alarms if alarm.step < stored.checkpoint
    )
    watch = Watch(engine.usual, engine.after_baseline)
    with serial_blas():  # what it expects of the next step must not rest on the baseline's last
        watch.step(np.full(len(lesson.watched), np.nan), start - lesson.steps)
    history = replace(
        stored,
        choices=learnt.history.choices,
        lesson=lesson,
        times=stored.times[:start],
        digests=stored.digests[:start],
        alarms=past,
    )
    return Progress(history, replace(engine, at_checkpoint=watch.state))


def advance(progress: Progress, course: Course, digests: Ints) -> Progress:
    """Watch from the checkpoint to the end of the course, whose steps have these digests."""
    history, engine, times = progress.history, progress.engine, course.timeline.times
    lesson, start, total = history.lesson, history.checkpoint, len(times)
    lags = Cadence.of(times[: lesson.steps]).lags(times).tolist()
    checkpoint, state = checkpoint_for(total, lesson.steps), engine.at_checkpoint
    ledger, watch = _Ledger(history), Watch(engine.usual, state)
    field, wild = (
        np.pad(each[:start], (0, total - start)) for each in (history.field, history.wild)
    )
    reporting = np.pad(history.reporting[:start], (0, total - start))
    rows = stations.rows_of(stations.cut(course.readings, start - course.first), lesson.layout)
    with serial_blas(), working("steps", total - start) as task:
        for step, readings in enumerate(rows, start):
            if step == checkpoint:
                state = watch.state
                ledger.mark_checkpoint()
            reporting[step] = np.count_nonzero(~np.isnan(readings))
            found = watch.step(readings.copy(), lags[step])  # the watch may keep what it is given
            field[step], wild[step] = found.field, found.wild
            for event in found.events:
                ledger.enter(event, step)
            task.advance()
    # Near the baseline a late row may yet change it, even after the log was rotated.
    tail_start = checkpoint if checkpoint > lesson.steps else course.first
    tail = stations.cut(course.readings, tail_start - course.first)
    history = replace(
        history,
        times=instants(times),
        is_zoned=is_zoned(times),
        digests=digests,
        reporting=reporting,
        field=field,
        wild=wild,
        alarms=ledger.alarms(),
        maps=np.array(ledger.maps, np.float32).reshape(-1, len(lesson.watched)),
        checkpoint=checkpoint,
        tail=stations.readings_of(tail, lesson.members),
    )
    return Progress(history, replace(engine, at_checkpoint=state))


class _Ledger:
    """The alarms, from a checkpoint on. Each keeps the stations and the map of its first step."""

    def __init__(self, history: History) -> None:
        self._raised = [alarm for alarm in history.alarms if alarm.step < history.checkpoint]
        self.maps = list(history.maps[: len(self._raised)])
        self._places = {alarm.number: place for place, alarm in enumerate(self._raised)}
        self._until = [alarm.until_at_checkpoint or alarm.step for alarm in self._raised]
        self._until_at_checkpoint: list[int] = []

    def mark_checkpoint(self) -> None:
        self._until_at_checkpoint = list(self._until)

    def enter(self, event: Event, step: int) -> None:
        number = int(event.number)
        if number in self._places:
            self._until[self._places[number]] = step
            return
        self._places[number] = len(self._raised)
        self._until.append(step)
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

    def alarms(self) -> tuple[Raised, ...]:
        earlier = chain(self._until_at_checkpoint, repeat(None))
        return tuple(
            replace(alarm, until=until, until_at_checkpoint=next(earlier))
            for alarm, until in zip(self._raised, self._until, strict=True)
        )
