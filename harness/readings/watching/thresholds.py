"""The height at which charts raise alarms, from resampled blocks of held-out steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats
from gmrfbench.readings.watching.evidence import Singles, pooled

_SHOWN = 5  # false alarms that a baseline must have room for, to show how often they come
_LEAST_THRESHOLD = 0.5
_LEAST_RUN = 20  # steps; a chart needs some to climb at all
_BLOCKS, _SHORTEST_BLOCK = 20, 10
_WORK, _LEAST_RUNS, _MOST_RUNS = 3e8, 24, 200
_LONGEST_RUN = 2000
_POOLED_OVERSHOOT = 1.5  # nats below the bound of log(run), at which pooled charts have that run
_LEEWAY = 2.0  # nats by which charts that are linked, and overshoot, may lie below the theory


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated:
    """A threshold, and the charts' height over it at each step from which it was set."""

    threshold: float
    statistic: Floats


def calibrate(
    increments: Singles, floors: Floats, run: float, rng: np.random.Generator, *, pools: bool
) -> Calibrated:
    """Set the threshold of charts whose increments are in shape (steps, charts).

    pools: whether it is for their pooled height over that of their floors, or for the highest.
    """
    lowest, at_rest = floors.astype(np.float32), float(pooled(floors)) if pools else 0

    def height_of(charts: Singles) -> Floats:
        return pooled(charts) - at_rest if pools else np.asarray(charts.max(axis=-1))

    theory = math.log(run) - (_POOLED_OVERSHOOT if pools else 0)
    threshold = theory
    shown = min(run, len(increments) / _SHOWN, _LONGEST_RUN)
    if shown >= min(run, _LEAST_RUN):
        threshold = _height(_records(increments, lowest, height_of, shown, rng), shown)
        if shown < run:  # each nat multiplies the run by e, as for exact likelihood ratios
            threshold = max(threshold + math.log(run / shown), theory - _LEEWAY)
    threshold = max(threshold, _LEAST_THRESHOLD)
    charts, heights = lowest, np.empty(len(increments))
    for step, row in enumerate(increments):
        charts = np.maximum(charts + row, lowest)
        heights[step] = height_of(charts)
        if heights[step] >= threshold:
            charts = lowest
    return Calibrated(threshold=threshold, statistic=np.maximum(heights / threshold, 0))


def _records(
    increments: Singles,
    floors: Singles,
    height_of: Callable[[Singles], Floats],
    run: float,
    rng: np.random.Generator,
) -> Floats:
    """Return the greatest height so far, in shape (steps, runs), of runs that start afresh."""
    length = math.ceil(3 * run)
    runs = int(np.clip(_WORK / (length * len(floors)), _LEAST_RUNS, _MOST_RUNS))
    block = max(len(increments) // _BLOCKS, _SHORTEST_BLOCK)
    charts, highest = np.tile(floors, (runs, 1)), np.empty((length, runs))
    for step in range(length):
        if step % block == 0:  # evenly spread, so that every part of the baseline counts alike
            rows = ((rng.permutation(runs) + rng.random()) * len(increments) / runs).astype(int)
        charts += increments[(rows + step % block) % len(increments)]
        np.maximum(charts, floors, out=charts)
        highest[step] = height_of(charts)
    return np.maximum.accumulate(highest)


def _height(records: Floats, run: float) -> float:
    """Bisect for the height at which the steps watched, over the alarms raised, are `run`."""
    low, high = float(records.min()), float(records.max())
    for _ in range(30):
        middle = (low + high) / 2
        alarms = np.count_nonzero(records[-1] >= middle)
        if np.count_nonzero(records < middle) + alarms < run * alarms:
            low = middle
        else:
            high = middle
    return high
