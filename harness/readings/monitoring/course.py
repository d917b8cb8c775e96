"""The steps that a call works on: the log, completed from the folder if it lacks stored steps."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.logs.log import Log
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.readings.monitoring import stations
from gmrfbench.readings.monitoring.history import History

# A user may delete a few bad steps. A log that lacks more is a rotated one with a stray old row.
_LEAST_SHARE_HELD = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class Course:
    """Every time of a watch, and the readings of the last of them.

    timeline: all steps. Only its times count.
    readings: those of the steps from `first` on.
    is_whole: whether the log alone gave all of it.
    """

    timeline: Log
    readings: Log
    is_whole: bool
    notes: tuple[str, ...] = ()

    @property
    def first(self) -> int:
        """The number of steps that only the history knows."""
        return len(self.timeline.times) - len(self.readings.times)

    def baseline(self, until: str) -> int:
        """Return the number of steps up to a time. Refuse one that leaves none."""
        try:
            steps = self.timeline.steps_until(until)
        except InputError as error:
            raise InputError(f"{named('baseline_until')}: {error}") from None
        if steps == 0:
            raise InputError(
                f"the baseline ends at {until}, before the log starts at "
                f"{self.timeline.labels[0]}; give a later {named('baseline_until')}"
            )
        return steps


def spelt_time(time: object) -> str:
    """Return the end of a baseline as text, which the folder keeps."""
    return time.isoformat() if isinstance(time, datetime.date) else str(time)


def instants(times: pd.Index) -> Scalars:
    """Return times as they are stored: in UTC if they have a zone."""
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray((times.tz_convert(None) if times.tz else times).as_unit("us"))
    return np.asarray(times)


def is_zoned(times: pd.Index) -> bool:
    """Whether these are dates with a zone."""
    return getattr(times, "tz", None) is not None


def offset_of(times: pd.Index) -> float | None:
    """Return the seconds ahead of UTC, if the times' zone is a fixed offset."""
    zone = getattr(times, "tz", None)
    return zone.utcoffset(None).total_seconds() if isinstance(zone, datetime.timezone) else None


def at_the_stored_offset(log: Log, stored: History) -> Log:
    """A log is shown at the offset of its earliest time, and rotating it must not change that."""
    times = log.times
    if stored.offset is None or offset_of(times) is None or instants(times)[0] <= stored.times[0]:
        return log
    zone = datetime.timezone(datetime.timedelta(seconds=stored.offset))
    return replace(log, times=pd.DatetimeIndex(times).tz_convert(zone))


def whole(log: Log) -> Course:
    """Return the course of a log that stands alone."""
    return Course(timeline=log, readings=log, is_whole=True)


def stored_baseline(stored: History, course: Course) -> Course:
    """Return the course of the baseline that the folder holds."""
    lesson, log = stored.lesson, course.timeline
    times = log.times[: lesson.steps]
    return whole(replace(log, layout=lesson.members, times=times, values=lesson.readings))


def on_the_clock_of(log: Log, stored: History) -> History:
    """Give stored times the zone that the log has gained, as it must when the clocks go back."""
    times = log.times
    if isinstance(times, pd.DatetimeIndex) != stored.has_dates:
        kinds = ("dates", "plain numbers")
        before, now = kinds if stored.has_dates else kinds[::-1]
        raise InputError(f"the stored times are {before}, and those of this log are {now}")
    if not isinstance(times, pd.DatetimeIndex) or is_zoned(times) == stored.is_zoned:
        return stored
    if stored.is_zoned:
        raise InputError(f"the stored times have a zone; give this log's with {named('zone')}")
    summer = np.ones(len(stored.times), bool)  # the first of two like hours
    zoned = pd.DatetimeIndex(stored.times).tz_localize(times.tz, summer, nonexistent="NaT")
    if zoned.hasnans:
        raise InputError(f"some of the stored times do not exist in the zone {times.tz}")
    return replace(stored, times=instants(zoned), is_zoned=True)


def course_of(log: Log, stored: History) -> Course:
    """Let the log rule the steps that it holds in full. Elsewhere it only adds to the history."""
    times, baseline = instants(log.times), stored.lesson.steps
    if _holds(times, stored.times):
        return whole(log)
    members = stored.lesson.members
    if set(stations.names_of(members)).isdisjoint(stations.names_of(log.layout)):
        raise InputError("this log has none of the stored stations")
    if stored.tail_start > 0 and _holds(times, stored.times[baseline - 1 :]):
        first, readings = baseline, stations.cut(log, _steps_before(times, stored, baseline))
    else:
        first = stored.tail_start
        older = _steps_before(times, stored, first)
        readings = _over_the_tail(stations.cut(log, older), stored, log.times)
    every = _index(np.concatenate([stored.times[:first], instants(readings.times)]), log.times)
    unread = np.broadcast_to(np.nan, (len(every), len(log.layout)))
    timeline = replace(log, times=every, values=unread)
    if times[-1] not in instants(every):  # else every later call would pass, and watch nothing
        raise InputError(
            f"this log's last step, {log.labels[-1]}, is new, but lies far before the stored "
            f"watch's last, {timeline.labels[-1]}; if a clock ran ahead, delete the rows of that "
            "clock and give the whole log"
        )
    notes = _remarks(log, stored, timeline, first)
    return Course(timeline=timeline, readings=readings, is_whole=False, notes=tuple(notes))


def _steps_before(times: Scalars, stored: History, step: int) -> int:
    """Count the times that fall within so many stored steps."""
    return int(times.searchsorted(stored.times[step - 1], "right")) if step else 0


def _holds(times: Scalars, stored: Scalars) -> bool:
    """An older copy ends on a stored step. One that has lost stray late rows has grown since."""
    is_older = times[-1] < stored[-1] and times[-1] in stored
    spans = times[0] <= stored[0] <= times[-1] and not is_older
    return bool(spans and np.isin(stored[stored <= times[-1]], times).mean() >= _LEAST_SHARE_HELD)


def _index(times: Scalars, like: pd.Index) -> pd.Index:
    if isinstance(like, pd.DatetimeIndex) and like.tz:
        return pd.DatetimeIndex(times).tz_localize("UTC").tz_convert(like.tz)
    return pd.Index(times)


def _over_the_tail(log: Log, stored: History, like: pd.Index) -> Log:
    """A log may have been rotated in the middle of a time, so its gaps erase nothing."""
    members, old, new = (
        stored.lesson.members,
        stored.times[stored.tail_start :],
        instants(log.times),
    )
    layout, times = stations.united(members, log.layout), np.union1d(old, new)
    tail = replace(log, layout=members, times=_index(old, like), values=stored.tail)
    values = np.full((len(times), len(layout)), np.nan)
    values[times.searchsorted(old)] = stations.readings_of(tail, layout)
    rows, read = times.searchsorted(new), stations.readings_of(log, layout)
    values[rows] = np.where(np.isnan(read), values[rows], read)
    return replace(log, layout=layout, times=_index(times, like), values=values)


def _remarks(log: Log, stored: History, timeline: Log, first: int) -> list[str]:
    times, members = instants(log.times), stored.lesson.members
    lacking = int(np.count_nonzero(~np.isin(stored.times, times)))
    notes = [
        f"the log lacks {lacking:,} of the {len(stored.times):,} stored steps, so the watch goes "
        "on from its stored state"
    ]
    if times[-1] < stored.times[-1]:
        notes.append(
            f"{WARNING}the log ends at {log.labels[-1]}, before the stored watch does at "
            f"{timeline.labels[-1]}; the later steps are kept"
        )
    if changed := _changed_before(log, stored, first):
        notes.append(
            f"{WARNING}the log differs from the stored watch at "
            f"{counted(len(changed), 'older step')} ({listed(changed, 3)}); that is ignored, "
            "since only the whole log can be watched again"
        )
    if elsewhere := stations.moved(members, log.layout):
        notes.append(
            f"{WARNING}the positions of {listed(elsewhere)} differ from the stored ones; that is "
            "ignored, since only the whole log can be learnt again"
        )
    return notes


def _changed_before(log: Log, stored: History, first: int) -> list[str]:
    """The log's first and last steps may be cut, so they are not held against it."""
    if first == 0:
        return []
    times = instants(log.times)
    count = min(_steps_before(times, stored, first), len(times) - 1)
    digests = stations.digests_of(stations.cut(log, 0, count), stored.lesson.members)
    at = stored.times.searchsorted(times[:count])
    differs = (stored.times[at] != times[:count]) | (stored.digests[at] != digests)
    return [log.labels[step] for step in np.flatnonzero(differs) if step > 0]
