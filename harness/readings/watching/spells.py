"""How long a station may miss steps, or repeat itself, before that is unusual."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.arrays import Bools

_LEAST_SILENT, _LEAST_STUCK = 3, 4
_TAIL = 10  # spells, from which the chance of longer ones is estimated
_HABIT = 0.2  # of its steps, past which a station is judged with those that are like it


@dataclass(eq=False, kw_only=True)
class Spells:
    """Each station's last reading, how often it has repeated that, and its steps missed since."""

    last: Floats
    repeats: Ints
    missed: Ints

    @classmethod
    def fresh(cls, n: int) -> Spells:
        return cls(
            last=np.full(n, np.nan), repeats=np.zeros(n, np.int64), missed=np.zeros(n, np.int64)
        )

    def count(self, readings: Floats) -> None:
        """Take one more step. A gap does not end a spell of repeats."""
        is_gap = np.isnan(readings)
        self.missed = (self.missed + 1) * is_gap
        self.repeats = np.where(readings == self.last, self.repeats + 1, self.repeats * is_gap)
        self.last = np.where(is_gap, self.last, readings)

    def may_be_stuck(self, stuck_after: Ints) -> Bools:
        """Tell which stations are to be left out, before they can look like a field."""
        return np.asarray(self.repeats >= stuck_after // 3)


def silent_limits(values: Floats, rate: float) -> Ints:
    """Return each station's limit, so that all together are reached `rate` times in a step."""
    spells = []
    for is_gap in np.isnan(values).T:
        present = np.flatnonzero(~is_gap)  # before it came and after it left, it missed nothing
        spells.append(_lengths(is_gap[present[0] : present[-1]]))
    return np.maximum(_limits(spells, len(values), rate), _LEAST_SILENT)


def stuck_limits(values: Floats, rate: float) -> Ints:
    """The same for repeats."""
    spells = [_lengths(np.diff(series[~np.isnan(series)]) == 0) for series in values.T]
    return np.maximum(_limits(spells, len(values), rate), _LEAST_STUCK)


def _lengths(is_in_spell: Bools) -> Ints:
    edges = np.flatnonzero(np.diff(is_in_spell, prepend=False, append=False))
    return edges[1::2] - edges[::2]


def _limits(spells: list[Ints], steps: int, rate: float) -> Ints:
    shares = np.array([lengths.sum() / steps for lengths in spells])
    has_habit = shares > max(_HABIT, 3 * np.median(shares))
    limits = np.empty(len(spells), np.int64)
    for group in (np.flatnonzero(has_habit), np.flatnonzero(~has_habit)):
        if len(group):
            lengths = np.concatenate([spells[station] for station in group])
            allowed = rate * steps * len(group) / len(spells)
            limits[group] = _limit(np.sort(lengths), steps * len(group), allowed)
    return limits


def _limit(lengths: Ints, readings: int, allowed: float) -> int:
    """Fit a geometric tail to the longest spells. Return the length that `allowed` would reach."""
    tail = max(_TAIL, math.ceil(3 * allowed))
    start = int(lengths[-tail]) if len(lengths) >= tail else 1
    excess = lengths[lengths >= start] - start
    # A spell far longer than the other long ones was a fault, and is no measure of the usual.
    excess = excess[excess <= 8 * (np.sort(np.append(excess, [0, 0, 0]))[-3] + 1)]
    begins = (len(lengths) + 0.5) / (readings + 1)
    goes_on = (excess.sum() + begins) / (excess.sum() + len(excess) + 1)
    return start + math.ceil(max(math.log((len(excess) + 0.5) / allowed), 0) / -math.log(goes_on))
