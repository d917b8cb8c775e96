"""A log as the reader found it."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError, counted
from gmrfbench.contracts.layout import Layout
from gmrfbench.files.cells import any_number
from gmrfbench.files.ids import cell_text
from gmrfbench.files.logs.spellings import names_a_month, taken_apart
from gmrfbench.files.logs.stamps import AmbiguousDate, Unreadable, read_stamps
from gmrfbench.files.logs.zones import instants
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
    times: pd.Index
    values: Floats
    value_name: str
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        steps, stations = counted(len(self.times), "step"), counted(len(self.layout), "station")
        return f"<Log of {self.value_name}: {steps} at {stations}>"

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each time as text: ISO 8601 with any offset, or the date alone in a log of days."""
        return labels_of(self.times)

    def steps_until(self, time: str | float | datetime.date) -> int:
        """Return how many steps there are up to and including a time.

        Args:
            time: Text, a number or a date. A date with no time of day includes its whole day, as
                a month or a year does. A time with no offset is one of the log's zone.
        """
        text = cell_text(time)
        if not isinstance(self.times, pd.DatetimeIndex):
            if np.isnan(number := any_number(text)):
                raise InputError(f"the log's times are plain numbers, and {text!r} is none")
            return int(np.count_nonzero(self.times <= number))
        try:
            return _steps_until(self.times, text)
        except Unreadable as error:
            fault = (
                "can be read in several orders" if type(error) is AmbiguousDate else "is no time"
            )
            raise InputError(
                f"{text!r} {fault}; write it as the log's last step is written, {self.labels[-1]}"
            ) from None


def labels_of(times: pd.Index) -> tuple[str, ...]:
    """Return times as `Log.labels` has them."""
    if not isinstance(times, pd.DatetimeIndex):
        return tuple(map(cell_text, times.tolist()))
    if times.is_normalized:
        return tuple(times.strftime("%Y-%m-%d"))
    return tuple(time.isoformat() for time in times)


def _steps_until(times: pd.DatetimeIndex, text: str) -> int:
    if len(text) == 4 and text.isdecimal():
        return int(np.count_nonzero(times.year <= int(text)))
    stamps = read_stamps([text], None)
    if not stamps.are_dates:
        raise Unreadable("")
    spelling = taken_apart(text)
    if spelling and spelling.microseconds is None and np.isnan(stamps.offsets[0]):
        unit = "M8[M]" if names_a_month(text) else "M8[D]"
        shown = times.tz_localize(None).to_numpy()
        return int(np.count_nonzero(shown.astype(unit) <= stamps.shown.astype(unit)))
    one = np.zeros(1, np.int32)
    end = instants(stamps, one, one, times.tz, str).times[0]
    if times.tz is None and end.tz is not None:
        raise InputError(f"{text!r} has a zone, and the log's times have none; leave it out")
    return int(np.count_nonzero(times <= end))
