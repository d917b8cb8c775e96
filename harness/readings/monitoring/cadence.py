"""The usual step of a log, and how many such steps lie between its times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.arrays import Bools

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_YEAR = 365.2425 * _DAY
_MONTH = _YEAR / 12
_UNITS = (
    ("year", _YEAR),
    ("month", _MONTH),
    ("day", _DAY),
    ("hour", _HOUR),
    ("minute", _MINUTE),
    ("second", 1),
)
# How often the baseline must pass a time of the week, or of the day, to learn that it is closed.
_WEEKS_PASSED, _DAYS_PASSED = 2, 3


@dataclass(frozen=True, eq=False)
class Cadence:
    """When readings are due.

    step: in seconds if the times are dates, and else in their own unit.
    origin: the first time on the wall clock, from which the slots of a week are counted.
    closed: for each slot of a week, whether the log never has it, as at weekends. It may be empty.
    """

    step: float
    has_dates: bool
    origin: float
    closed: Bools

    @classmethod
    def of(cls, baseline: pd.Index) -> Cadence:
        """Learn it from the baseline alone, so that a log may grow without changing it."""
        step, wall = _usual_step(np.diff(_elapsed(baseline))), _on_the_wall(baseline)
        has_dates, closed = isinstance(baseline, pd.DatetimeIndex), np.zeros(0, bool)
        daily = round(_DAY / step)
        if has_dates and daily <= _DAY / _MINUTE and abs(daily * step / _DAY - 1) < 0.01:
            step = _DAY / daily
            closed = _closed_slots(_nearest((wall - wall[0]) / step), daily)
        return cls(step, has_dates, float(wall[0]), closed)

    def lags(self, times: pd.Index) -> Ints:
        """Return how many usual steps each time lies after the one before: 1 if none is missing."""
        lags = _nearest(np.diff(_elapsed(times)) / self.step)
        if self.closed.any():
            slots = _nearest((_on_the_wall(times) - self.origin) / self.step)
            skipped = self._closed_before(slots[1:]) - self._closed_before(slots[:-1] + 1)
            # Across a weekend the wall clock counts, since it may have been put forward.
            lags = np.where(skipped > 0, np.diff(slots) - skipped, lags)
        return np.concatenate([[1], np.maximum(lags, 1)])

    def _closed_before(self, slots: Ints) -> Ints:
        weeks, within = np.divmod(slots, len(self.closed))
        counts = np.concatenate([[0], np.cumsum(self.closed)])
        return np.asarray(weeks * counts[-1] + counts[within])

    def span(self, steps: float) -> str:
        """Spell how long so many steps take, with the closed times between them."""
        if not self.has_dates:
            return f"{steps * self.step:,.6g} in the log's time"
        share_open = 1 - self.closed.mean() if self.closed.any() else 1
        seconds = steps * self.step / share_open
        unit, length = next((each for each in _UNITS if seconds >= 2 * each[1]), _UNITS[-1])
        return _amount(seconds / length, unit)

    def __str__(self) -> str:
        if not self.has_dates:
            return f"{self.step:,.6g}"
        unit, length = next((each for each in _UNITS if self.step >= 0.98 * each[1]), _UNITS[-1])
        pauses = ", with regular pauses" if self.closed.any() else ""
        return _amount(self.step / length, unit) + pauses


def _amount(count: float, unit: str) -> str:
    number = f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
    if count < 10 and abs(count / max(round(count), 1) - 1) < 0.02:  # months differ in length
        number = str(round(count))
    return f"{number} {unit}" if number == "1" else f"{number} {unit}s"


def _usual_step(gaps: Floats) -> float:
    """The mean of the typical gaps evens out months, jitter, and days of 23 or 25 hours."""
    if len(gaps) == 0:
        return 1.0
    typical = np.quantile(gaps, 0.5, method="lower")
    return float(gaps[np.abs(gaps - typical) <= typical / 4].mean())


def _closed_slots(slots: Ints, daily: int) -> Bools:
    def never_seen(period: int, least_passed: int) -> Bools:
        passed = (slots[-1] - np.arange(period)) // period + 1
        return np.asarray(
            (np.bincount(slots % period, minlength=period) == 0) & (passed >= least_passed)
        )

    return never_seen(7 * daily, _WEEKS_PASSED) | np.tile(never_seen(daily, _DAYS_PASSED), 7)


def _nearest(steps: Floats) -> Ints:
    """Halves go down: three hours are one step of two, in the night that the clocks change."""
    return np.ceil(np.minimum(steps, 1e15) - 0.5).astype(np.int64)


def _elapsed(times: pd.Index) -> Floats:
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray((times - times[0]).total_seconds())
    return np.asarray(times - times[0], np.float64)


def _on_the_wall(times: pd.Index) -> Floats:
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray(times.tz_localize(None).as_unit("us").to_numpy().view(np.int64) / 1e6)
    return np.asarray(times, np.float64)
