"""How long a station may miss steps, or repeat itself, before that is unusual."""

import math

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.arrays import Bools

_LEAST_SILENT, _LEAST_STUCK = 3, 4
_TAIL = 10  # spells, from which the chance of longer ones is estimated
_HABIT = 0.2  # of its steps, past which a station is judged with those that are like it


def count_repeats(repeats: Ints, last: Floats, readings: Floats) -> tuple[Ints, Floats]:
    """Return how often each station has now repeated its last reading, and that reading."""
    is_gap = np.isnan(readings)
    counted = np.where(readings == last, repeats + 1, repeats * is_gap)
    return counted, np.where(is_gap, last, readings)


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
