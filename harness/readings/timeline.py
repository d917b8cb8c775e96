"""How a user chooses among snapshots: by name, or in a log by time."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats, InputError, Ints
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import counted, listed, unknown
from gmrfbench.files.table import matching
from gmrfbench.kernels.arrays import Bools

Time: TypeAlias = str | float | datetime.date
Span: TypeAlias = Time | tuple[Time | None, Time | None]

_ISO = re.compile(r"(\d{4}(?:-\d\d(?:-\d\d(?:[T ][\d:.]+)?)?)?)(Z|[+-]\d\d:?\d\d)?")
_REASONS_NAMED = 3


@dataclass(frozen=True)
class Timeline:
    """What makes snapshots those of a log. Each is named by its time.

    value: what was measured.
    times: the label of every time, in order.
    left_out: for each time that could not be used, the reason.
    """

    JSON_KEYS: ClassVar = ("value", "times", "left_out")

    value: str
    times: tuple[str, ...]
    left_out: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def stored_in(cls, summary: Mapping[str, Any]) -> "Timeline | None":
        """Return that of a stored summary, if its snapshots came from a log."""
        if (stored := summary.get("timeline")) is None:
            return None
        return cls(str(stored["value"]), tuple(map(str, stored["times"])), dict(stored["left_out"]))

    @property
    def used(self) -> list[str]:
        """The times that were not left out."""
        return [time for time in self.times if time not in self.left_out]

    @property
    def extent(self) -> str:
        """The times that were used, in words."""
        used = self.used
        if len(used) == 1:
            return used[0]
        return f"{len(used):,} times from {used[0]} to {used[-1]}"

    def without(self, reasons: Mapping[str, str]) -> "Timeline":
        """Return it with more times left out."""
        return replace(self, left_out={**reasons, **self.left_out})

    def notes(self) -> list[str]:
        """Name the times that were left out, with a line for each of the first few reasons."""
        by_reason: dict[str, list[str]] = {}
        for time in filter(self.left_out.__contains__, self.times):
            by_reason.setdefault(self.left_out[time], []).append(time)
        groups = list(by_reason.items())
        notes = [f"left out {listed(times, 4)}: {why}" for why, times in groups[:_REASONS_NAMED]]
        if rest := sum(len(times) for _, times in groups[_REASONS_NAMED:]):
            notes.append(f"left out {counted(rest, 'more time')}; the table gives each reason")
        return notes

    def is_chosen_by(self, value: object, *, must_match: bool = True) -> bool:
        """Whether a `value` is meant as one of these times, and not as the name of readings.

        must_match: False if it may name other readings than these.
        """
        text = _text(value)
        if text.casefold() == self.value.casefold():
            return False
        if must_match:
            return True
        return bool(_number(text) is not None if _are_numbers(self.times) else _ISO.fullmatch(text))

    def place_of(self, time: Time) -> int:
        """Return the place of one time among those that were used."""
        found = (
            [time] if time in self.times else [self.times[at] for at in during(self.times, time)]
        )
        if len(found) > 1:
            raise InputError(f"{time} holds {len(found):,} times; choose one of {listed(found, 4)}")
        label = str(found[0])
        if label in self.left_out:
            raise InputError(f"{label} was left out: {self.left_out[label]}")
        return self.used.index(label)


def choose(names: Sequence[str], value: str | None) -> int:
    """Return the place of the snapshot called `value`, which may be short as for a column."""
    if value is None and len(names) > 1:
        raise InputError(
            f"there are several snapshots ({listed(names)}); choose one with {named('value')}"
        )
    found = [0] if value is None else matching(str(value), names)
    if len(found) != 1:
        raise unknown("snapshot", value, names)
    return found[0]


def at_time(value: str, time: str) -> str:
    """Name one snapshot of a log."""
    return f"{value} at {time}"


def during(labels: Sequence[str], span: Span) -> Ints:
    """Return the steps in a span, with both its ends. A day or a month holds all its times."""
    first, last = _ends(span)
    inside = np.ones(len(labels), bool)
    if first is not None:
        inside &= ~_outside(labels, first)[0]
    if last is not None:
        inside &= ~_outside(labels, last)[1]
    if not inside.any():
        asked = f"at {first}" if first == last else f"in {first or ''}..{last or ''}"
        raise InputError(
            f"there is no snapshot {asked}; the times run from {labels[0]} to {labels[-1]}"
        )
    return np.flatnonzero(inside)


def on_an_axis(labels: Sequence[str]) -> "Floats | pd.DatetimeIndex":
    """Return times as numbers, or as the local clock showed them."""
    if _are_numbers(labels):
        return np.array(labels, np.float64)
    clocks = [match[1] if (match := _ISO.fullmatch(label)) else label for label in labels]
    return pd.to_datetime(clocks, format="ISO8601")


def _ends(span: Span) -> tuple[str | None, str | None]:
    ends: Sequence[object] = [span, span]
    if isinstance(span, tuple | list):
        ends = span
    elif isinstance(span, str) and ".." in span:
        ends = [end.strip() or None for end in span.split("..")]
    if len(ends) != 2:
        raise InputError(f"{named('during')} takes one time, or a first and a last: FIRST..LAST")
    first, last = (None if end is None else _text(end) for end in ends)
    return first, last


def _text(time: object) -> str:
    return time.isoformat() if isinstance(time, datetime.date) else str(time).strip()


def _outside(labels: Sequence[str], time: str) -> tuple[Bools, Bools]:
    """Tell for each step whether it lies before a time, and whether after it."""
    steps = on_an_axis(labels)
    if not isinstance(steps, pd.DatetimeIndex):
        if (number := _number(time)) is not None:
            return steps < number, steps > number
    elif match := _ISO.fullmatch(time):
        with suppress(ValueError):
            if match[2] is None:
                period = pd.Period(time)
                return steps < period.start_time, steps > period.end_time
            if pd.Timestamp(labels[0]).tz is not None:
                instants = pd.to_datetime(list(labels), format="ISO8601", utc=True)
                return instants < pd.Timestamp(time), instants > pd.Timestamp(time)
    raise InputError(f"{time!r} is no time of this log; write it like {labels[0]}")


def _are_numbers(labels: Sequence[str]) -> bool:
    return _number(labels[0]) is not None


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None
