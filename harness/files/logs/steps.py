"""Rounds times to steps, and says how evenly the steps lie."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, counted

_UNITS = {
    "w": ("w|weeks?", 7 * 86_400),
    "d": ("d|days?", 86_400),
    "h": ("h|hrs?|hours?", 3600),
    "min": ("mins?|minutes?", 60),
    "s": ("s|secs?|seconds?", 1),
    "ms": ("ms", 0.001),
}
_SPAN = re.compile(r"(?P<count>\d*\.?\d+(?:e[-+]?\d+)?)? ?(?P<unit>[a-z]*)")
_LONGEST = pd.Timedelta(days=3660)
_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_EARLY_FOR_MIDNIGHT = pd.Timedelta(minutes=10)
_A_MONDAY = pd.Timestamp("1970-01-05").as_unit("us")
_GAP = 1.5  # times the usual distance of two steps; months and changes of the clocks stay below


@dataclass(frozen=True)
class Step:
    """A span in seconds, or a plain number."""

    size: float
    has_unit: bool


def given_step(step: str | float | datetime.timedelta) -> Step:
    """Read a span such as 10min, or a number."""
    text = f"{step.total_seconds()}s" if isinstance(step, datetime.timedelta) else str(step)
    if text.strip() and (found := _SPAN.fullmatch(text.strip().lower())):
        sizes = [size for names, size in _UNITS.values() if re.fullmatch(names, found["unit"])]
        size = float(found["count"] or 1) * (sizes[0] if sizes else 1)
        if sizes and 1e-6 <= size <= _LONGEST.total_seconds():
            return Step(size, has_unit=True)
        if not found["unit"] and 0 < size < math.inf:
            return Step(size, has_unit=False)
    raise InputError(f"{named('step')} takes a span such as 30s, 10min, 1h, 1d or 1w; not {step!r}")


def rounded(times: "pd.Index[Any]", step: Step, *, gathers: bool) -> "pd.Index[Any]":
    """Move each time to the nearest step; or with steps of whole days, to the start of its own.

    gathers: whether a step has several readings. If not, one just before midnight is an early one.
    """
    if not isinstance(times, pd.DatetimeIndex):
        if step.has_unit:
            raise InputError(f"the times are plain numbers, so {named('step')} must be one too")
        nearest = np.floor(times.to_numpy() / step.size + 0.5) * step.size
        plain: pd.Index[Any] = pd.Index(nearest.round(12))
        return plain.astype(np.int64) if step.size.is_integer() else plain
    if not step.has_unit:
        raise InputError(f"the times are dates, so {named('step')} needs a unit, as in 10min or 1h")
    span = pd.Timedelta(microseconds=round(step.size * 10**6))
    lead = span / 2
    if span % _DAY == pd.Timedelta(0):
        lead = pd.Timedelta(0) if gathers else _EARLY_FOR_MIDNIGHT
    shown = times.tz_localize(None)
    steps = ((shown - _A_MONDAY + lead.as_unit("us")) // span * span.as_unit("us")) + _A_MONDAY
    if span <= _HOUR:  # the two rounds of a repeated hour stay apart
        return pd.DatetimeIndex(times + (steps - shown)).as_unit("us")
    first_round = np.ones(len(times), bool)
    return pd.DatetimeIndex(steps).tz_localize(times.tz, first_round, "shift_forward").as_unit("us")


def gap_notes(times: "pd.Index[Any]", labels: tuple[str, ...]) -> list[str]:
    """Point out where times are absent altogether, since those are no steps."""
    if len(times) < 3:
        return []
    distances = np.asarray(times[1:] - times[:-1]).astype(float)
    gaps = np.flatnonzero(distances > _GAP * np.median(distances))
    if len(gaps) == 0:
        return []
    longest = int(distances.argmax())
    return [
        f"the times have {counted(len(gaps), 'gap')} with no row, the longest from "
        f"{labels[longest]} to {labels[longest + 1]}"
    ]
