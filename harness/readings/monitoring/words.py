"""A watch in words: the same in the terminal, in a notebook and on the page."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

import numpy as np

from gmrfbench.contracts import Ints
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.params import rounded
from gmrfbench.plots.summary import Line, Summary
from gmrfbench.readings.summary import title
from gmrfbench.readings.watching.events import AlarmKind

if TYPE_CHECKING:
    from gmrfbench.readings.monitoring.result import Alarm, Monitoring

KINDS: tuple[AlarmKind, ...] = get_args(AlarmKind)

_MOST_LISTED = 20  # alarms
_MOST_NAMED = 6  # stations of one
_TIME_OF_DAY = re.compile(r"T([\d:.]+?)(?::00)?(?:[-+][\d:]+)?$")


def whole(found: Monitoring) -> Summary:
    """Return the headlines, what was learnt, and the alarms; on a later call only the news."""
    if not found._is_resumed:
        return Summary(headlines(found), [*facts(found), *_alarm_lines(found, found.alarms)])
    news = (
        f"This call found {counted(found.new_steps, 'new step')} and "
        f"{counted(len(found.new_alarms), 'new alarm')}."
    )
    lines = [("last step", str(found._labels[-1])), *_alarm_lines(found, found.new_alarms)]
    return Summary([news, *headlines(found)], lines)


def subject(found: Monitoring) -> str:
    """Name the readings."""
    return title(found.value, found.log)


def headlines(found: Monitoring) -> list[str]:
    """Set the alarms that were found beside the false ones that are due."""
    where = f"{subject(found)} at {counted(len(found._history.lesson.watched), 'station')}"
    if found.steps == 0:
        return [f"Learnt what is usual for {where}. No step lies after the baseline yet."]
    counts = Counter(alarm.kind for alarm in found.alarms)
    kinds = ", ".join(f"{counts[kind]:,} {kind}" for kind in KINDS if counts[kind])
    alarms = f"{counted(len(found.alarms), 'alarm')} ({kinds})" if counts else "no alarm"
    due = f"False alarms due by chance: {_few(found.false_alarms_due)}"
    if found.promised_run < found.run_length:
        most = _few(found.steps / max(found.promised_run, 1))
        due += f" at the chosen run length, and {most} at the one that the baseline vouches for"
    return [f"Watched {where} for {counted(found.steps, 'step')}: {alarms}.", f"{due}."]


def _few(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def facts(found: Monitoring) -> list[Line]:
    """Return what was chosen and learnt."""
    labels, background = found._labels, found._history.lesson.background
    baseline = f"{labels[0]} to {found.baseline_until}, {counted(found.baseline_steps, 'step')}"
    lines = [("baseline", baseline)]
    if found.steps:
        lines.append(("watched", f"{labels[found.baseline_steps]} to {labels[-1]}"))
    lines.append(("usual step", str(found._cadence)))
    lines.append(("run length", f"{_run(found, found.run_length)}, between false alarms"))
    if found.promised_run < found.run_length:
        lines.append(("vouched for", _run(found, found.promised_run)))
    return [
        *lines,
        ("persistence", f"{found.persistence:.2f} from one step to the next"),
        (
            "background",
            f"{rounded(background.correlation)}; field variance {background.field_variance:.3g}, "
            f"noise variance {background.noise_variance:.3g}",
        ),
    ]


def _run(found: Monitoring, steps: float) -> str:
    cadence, whole_steps = found._cadence, round(steps)
    if not cadence.has_dates and cadence.step == 1:
        return counted(whole_steps, "step")
    return f"{counted(whole_steps, 'step')}, or {cadence.span(whole_steps)}"


def _alarm_lines(found: Monitoring, alarms: Sequence[Alarm]) -> list[Line]:
    """An outage makes many stations silent at once, and must not push a field off the list."""
    by_need = sorted(range(len(alarms)), key=lambda at: alarms[at].kind == "field")
    shown = [alarms[at] for at in sorted(by_need[-_MOST_LISTED:])]
    lines = [
        (
            str(alarm.time),
            f"{alarm.kind:<6}  {listed(alarm.stations, _MOST_NAMED)}{_extent(found, alarm)}",
        )
        for alarm in shown
    ]
    if len(alarms) > _MOST_LISTED:
        others = counted(len(alarms) - _MOST_LISTED, "other alarm")
        where = spelt(python="`.alarms`", shell="--json")
        lines.insert(0, ("...", f"{others}; {where} lists all"))
    return lines


def is_on(found: Monitoring, alarm: Alarm) -> bool:
    """Whether an alarm holds at the last step."""
    return alarm.until == found._labels[-1]


def _extent(found: Monitoring, alarm: Alarm) -> str:
    """Say how long an alarm held, if for more than its step or up to now."""
    if is_on(found, alarm):
        return "; still on"
    return "" if alarm.until == alarm.time else f"; until {alarm.until}"


def on_the_wall(time: str | float) -> str:
    """Spell a time short enough for a caption: without its offset, and without 0 seconds."""
    return _TIME_OF_DAY.sub(r" \1", str(time))


def span(found: Monitoring, alarm: Alarm) -> str:
    """Say when the evidence of an alarm began, and when it ended."""
    since, until = on_the_wall(alarm.since), on_the_wall(alarm.until)
    if is_on(found, alarm):
        return f"since {since}; still on"
    return "for one step" if alarm.since == alarm.until else f"{since} to {until}"


def of_latecomers(names: Sequence[str]) -> list[str]:
    """Name the stations that the baseline does not know."""
    if not names:
        return []
    return [
        f"not watched, since the baseline has no reading of them: {listed(names)}; "
        f"to include them, give a later {named('baseline_until')}"
    ]


def of_outages(lags: Ints, reporting: Ints, labels: Sequence[str | float]) -> list[str]:
    """Count the times at which no station reports: those that the log skips, and its empty ones."""
    heard = np.flatnonzero(reporting)
    slots = np.cumsum(lags)
    lengths = np.diff(np.append(slots[heard], slots[-1] + 1)) - 1
    if not lengths.any():
        return []
    return [
        f"the whole network is missing at {counted(int(lengths.sum()), 'usual step')}, in "
        f"{counted(int(np.count_nonzero(lengths)), 'gap')}; the longest has {lengths.max():,}, "
        f"after {labels[heard[lengths.argmax()]]}"
    ]
