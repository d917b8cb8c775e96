"""Decides how much of a stored watch still stands, and brings it up to date."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace

import numpy as np

from gmrfbench.contracts import InputError, Ints
from gmrfbench.contracts.arguments import named
from gmrfbench.files.logs.log import Log
from gmrfbench.readings.monitoring import stations, stepping
from gmrfbench.readings.monitoring.choices import Call, Choices
from gmrfbench.readings.monitoring.course import (
    Course,
    at_the_stored_offset,
    course_of,
    instants,
    offset_of,
    on_the_clock_of,
    spelt_time,
    stored_baseline,
    whole,
)
from gmrfbench.readings.monitoring.history import Engine, History
from gmrfbench.readings.monitoring.stepping import Progress


@dataclass(frozen=True, eq=False, kw_only=True)
class Update:
    """What one call made of a watch.

    earlier: the stored history, on this log's clock.
    has_stepped: False if the log had nothing new.
    notes: about this call, and so not stored.
    """

    progress: Progress
    timeline: Log
    earlier: History | None
    has_stepped: bool
    notes: tuple[str, ...]


def start(call: Call, log: Log) -> Update:
    """Learn and watch a log that has no history."""
    course, choices = whole(log), call.choices(Choices())
    learnt = stepping.learn(
        course, spelt_time(call.baseline_until), choices, call.settings(choices)
    )
    progress, _, _ = _brought_up(learnt, course)
    return Update(progress=progress, timeline=log, earlier=None, has_stepped=True, notes=())


def resume(call: Call, log: Log, stored: History, engine: Engine | None) -> Update:
    """Go on from a stored watch. Its engine is None if another method made it."""
    choices = call.choices(stored.choices)
    until = stored.baseline_until
    if call.baseline_until is not None:
        until = spelt_time(call.baseline_until)
    if call.reading.get("zone") is None:
        log = at_the_stored_offset(log, stored)
    with _keeping_the_folder():
        earlier = on_the_clock_of(log, stored)
        course = course_of(log, earlier)
        cause = _other_settings(course, earlier, until, choices)
        if engine is None:
            cause = "this version watches by another method than the stored watch"
        if course.is_whole and earlier.is_zoned != stored.is_zoned:
            cause = cause or "the times now have a zone"
        cause = cause or _other_baseline(course, earlier, until)
        notes = list(course.notes)
        if cause or engine is None:
            progress = _learnt_again(call, course, earlier, until)
            notes.append(
                f"{cause}, so the baseline was learnt again{_from_where(progress, course)}"
            )
        else:
            progress = Progress(replace(earlier, baseline_until=until), engine)
    progress, has_stepped, redone = _brought_up(progress, course)
    if not course.is_whole:
        late = {*earlier.latecomers, *progress.history.latecomers}
        late -= set(stations.names_of(progress.history.lesson.members))
        progress = replace(
            progress, history=replace(progress.history, latecomers=tuple(sorted(late)))
        )
    return Update(
        progress=progress,
        timeline=course.timeline,
        earlier=earlier,
        has_stepped=has_stepped or bool(cause),
        notes=(*notes, *redone),
    )


def _learnt_again(call: Call, course: Course, stored: History, until: str) -> Progress:
    """Learn from the log, or if it lacks the baseline, from the folder."""
    choices = call.choices(stored.choices)
    settings = call.settings(choices)
    if not course.is_whole and course.readings.value_name != stored.value:
        raise InputError(
            f"the stored watch is of {stored.value}, and this log has {course.readings.value_name}"
        )
    if course.first == 0:
        return stepping.learn(course, until, choices, settings)
    if course.baseline(until) != stored.lesson.steps:
        raise InputError(
            f"another {named('baseline_until')} takes the whole log, and this is only a part"
        )
    learnt = stepping.learn(stored_baseline(stored, course), until, choices, settings)
    return learnt if course.first == stored.lesson.steps else stepping.taken_over(learnt, stored)


def _from_where(progress: Progress, course: Course) -> str:
    history = progress.history
    if history.checkpoint == history.lesson.steps:
        return ""
    return (
        f"; that holds from {course.timeline.labels[history.checkpoint]} on, and older alarms stand"
    )


@contextmanager
def _keeping_the_folder() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{error}. The stored watch is unchanged; to start a new one, choose another "
            f"folder with {named('out')}"
        ) from None


def _other_settings(course: Course, stored: History, until: str, choices: Choices) -> str | None:
    """Say which settings differ from the stored ones, if any do."""
    before, now = asdict(stored.choices), asdict(choices)
    before["value"], now["value"] = stored.value, course.readings.value_name
    if course.baseline(until) != course.baseline(stored.baseline_until):
        before["baseline_until"], now["baseline_until"] = stored.baseline_until, until
    changes = [
        f"{named(name)} was {_spelt(before[name])} and is now {_spelt(now[name])}"
        for name in before
        if before[name] != now[name]
    ]
    return ", and ".join(changes) or None


def _spelt(setting: object) -> str:
    if isinstance(setting, bool):
        return "on" if setting else "off"
    return "not given" if setting is None else str(setting)


def _other_baseline(course: Course, stored: History, until: str) -> str | None:
    """Say how the baseline's steps differ from the stored ones, if they do."""
    if course.first > 0:
        return None
    log, lesson, steps = course.readings, stored.lesson, course.baseline(until)
    if steps != lesson.steps:
        return f"the baseline had {lesson.steps:,} steps and now has {steps:,}"
    baseline = stations.cut(log, 0, steps)
    if stations.latecomers(baseline, lesson.members):
        return "the baseline has new stations"
    if stations.moved(lesson.members, log.layout) or lesson.members.crs != log.layout.crs:
        return "the stations' positions have changed"
    digests = stations.digests_of(baseline, lesson.members)
    if (step := _first_change(stored, baseline, digests)) < steps:
        return f"the log has changed at {baseline.labels[step]}"
    return None


def _first_change(history: History, timeline: Log, digests: Ints) -> int:
    """Return the first step that differs, or else the number of steps that both have."""
    shared = min(len(history.times), len(digests))
    differs = history.times[:shared] != instants(timeline.times)[:shared]
    differs |= history.digests[:shared] != digests[:shared]
    return int(differs.argmax()) if differs.any() else shared


def _brought_up(progress: Progress, course: Course) -> tuple[Progress, bool, list[str]]:
    """Return the watch at the course's end, whether it had to step, and what it did again."""
    history, members = progress.history, progress.history.lesson.members
    read = stations.digests_of(course.readings, members)
    digests = np.concatenate([history.digests[: course.first], read])
    latecomers = tuple(sorted(stations.latecomers(course.readings, members)))
    offset = offset_of(course.timeline.times)
    progress = replace(progress, history=replace(history, latecomers=latecomers, offset=offset))
    change, total = _first_change(history, course.timeline, digests), len(digests)
    if change == total == len(history.times):
        return progress, False, []
    notes = []
    if min(change, stepping.checkpoint_for(total, history.lesson.steps)) < history.checkpoint:
        progress = stepping.back_to_baseline(progress)
    if change < len(history.times):
        notes.append(
            f"the log has changed at {course.timeline.labels[min(change, total - 1)]}, as when "
            "rows come late, so the steps from there on were watched again"
        )
    return stepping.advance(progress, course, digests), True, notes
