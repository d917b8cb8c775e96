"""A log as the reader found it."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from gmrfbench.contracts.layout import Layout
from gmrfbench.kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Log:
    """The readings of stations over time.

    Attributes:
        layout: One sensor for each station, in the order of `layout.ids`.
        times: The time of each step, increasing: dates with or without a zone, or plain numbers.
        values: The readings in shape (steps, stations), with NaN for a gap.
        value_name: What was measured.
        notes: What was read, assumed and dropped, a line each.
    """

    layout: Layout
    times: pd.Index[Any]
    values: Floats
    value_name: str
    notes: tuple[str, ...]

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each time as text: ISO 8601 with any offset, or the date alone in a log of days."""
        if not isinstance(self.times, pd.DatetimeIndex):
            return tuple(map(str, self.times))
        if self.times.is_normalized:
            return tuple(self.times.strftime("%Y-%m-%d"))
        return tuple(time.isoformat() for time in self.times)

    def steps_until(self, time: str | float | datetime.date) -> int:
        """Return how many steps there are up to and including a time.

        Args:
            time: Text, a number or a date. A date with no time of day includes its whole day.
        """
        return self.times.slice_locs(end=time)[1]
