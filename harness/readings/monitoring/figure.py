"""The statistic of a watch over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from gmrfbench.plots.style import COLOURS, GREY, plain
from gmrfbench.readings.monitoring import words

if TYPE_CHECKING:
    from gmrfbench.readings.monitoring.result import Monitoring

SIZE = 9.0, 3.8

_TOP = 3.0  # thresholds; one large value would else flatten all the others
_BESIDE_LEGEND = 24  # letters; a longer title goes above it
_MARKS = {
    "field": ("v", COLOURS[0]),
    "wild": ("X", COLOURS[1]),
    "stuck": ("s", COLOURS[2]),
    "silent": ("o", COLOURS[3]),
}


def draw_statistic(axes: Axes, found: Monitoring, start: int = 0) -> None:
    """Draw the evidence against its threshold, and above it the alarms, from a step on."""
    history, times, label = found._history, found._times, "time"
    if isinstance(times, pd.DatetimeIndex):
        label = f"time ({times.tz})" if times.tz else ""
        at = dates.date2num(times.tz_localize(None).to_numpy())  # type: ignore[no-untyped-call]
        locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        at = times.to_numpy(np.float64)
    if start < found.baseline_steps:
        end = at[found.baseline_steps - 1]
        axes.axvspan(at[start], end, color=GREY, alpha=0.18, lw=0, label="baseline")
    for kind, evidence, width in (("wild", history.wild, 0.6), ("field", history.field, 1.1)):
        shown = np.minimum(evidence[start:], _TOP)
        axes.plot(at[start:], shown, color=_MARKS[kind][1], lw=width, label=f"evidence: {kind}")
    axes.axhline(1, color=COLOURS[-1], lw=1, ls="--", label="threshold")
    rows = {kind: _TOP + 0.85 - 0.2 * row for row, kind in enumerate(words.KINDS)}
    for kind, height in rows.items():
        marker, colour = _MARKS[kind]
        alarms = [each for each in history.alarms if each.kind == kind and each.until >= start]
        raised, ended = at[[each.step for each in alarms]], at[[each.until for each in alarms]]
        axes.hlines(np.full(len(alarms), height), raised, ended, color=colour, lw=1.5, alpha=0.5)
        marks = raised[raised >= at[start]]
        axes.plot(marks, [height] * len(marks), marker, color=colour, ms=5, mew=0, clip_on=False)
    axes.set_yticks([0, 1, 2, _TOP, *rows.values()], ["0", "1", "2", f"≥ {_TOP:g}", *rows])
    axes.set(xlim=(at[start], at[-1]), ylim=(0, _TOP + 1), xlabel=plain(label))
    axes.set_ylabel("evidence over its threshold", y=0.38)
    title = f"Alarms in {words.subject(found)}"
    axes.set_title(plain(title), pad=22 if len(title) > _BESIDE_LEGEND else None)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=4, borderaxespad=0)
