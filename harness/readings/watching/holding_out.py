"""Scores each stretch of a baseline with a forecast that was fitted without it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.watching.baseline import Baseline
from gmrfbench.readings.watching.evidence import Charts
from gmrfbench.readings.watching.forecast import Belief, Forecaster

_FOLDS = 4
_MOST_SCORES = 12_000_000  # of the latest steps
_ROWS_AT_ONCE = 64
_FAULT = 30  # nats beyond what chance gives in a baseline of this size
_MOST_FAULTY = 0.1  # of the stations; more are the network's habit


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldOut:
    """The scores of some steps in shape (steps, shapes), and the belief after the last one."""

    steps: Ints
    scores: Floats
    loudness: Floats
    belief: Belief

    def increments(self, charts: Charts) -> Floats:
        """Return those of all charts, in single precision."""
        increments = np.empty((len(self.steps), len(charts.floors)), np.float32)
        for first in range(0, len(increments), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            increments[rows] = charts.increments(self.scores[rows], self.loudness[rows])
        return increments


def held_out(baseline: Baseline) -> HeldOut:
    """Run the watch's own forecasts through the baseline."""
    total, n = baseline.values.shape
    shapes = len(baseline.patches.family)
    steps = np.arange(max(0, total - _MOST_SCORES // shapes), total)
    scores, loudness = np.empty((len(steps), shapes), np.float32), np.empty(len(steps))
    belief, nobody = None, np.zeros(n, bool)
    with working("steps of the baseline", len(steps)) as task:
        for fold in np.array_split(steps, _FOLDS):
            forecast = baseline.forecast(~np.isin(np.arange(total), fold))
            forecaster = Forecaster(forecast, baseline.patches)
            for step in fold:
                lag = int(baseline.lags[step])
                if belief is None:
                    belief, lag = Belief(forecast.level, np.zeros(n)), total + 1000
                scored, belief = forecaster.step(belief, baseline.values[step], lag, nobody)
                scores[step - steps[0]], loudness[step - steps[0]] = scored.scores, scored.loudness
                task.advance()
    assert belief is not None
    return HeldOut(steps=steps[1:], scores=scores[1:], loudness=loudness[1:], belief=belief)


def heights_of(increments: Floats, floors: Floats, threshold: float) -> Floats:
    """Return the highest chart at each step. All start again when it reaches the threshold."""
    charts = floors = floors.astype(increments.dtype)
    heights = np.empty(len(increments))
    for step, row in enumerate(increments):
        charts = np.maximum(charts + row, floors)
        heights[step] = charts.max()
        if heights[step] >= threshold:
            charts = floors
    return heights


def faulty_readings(unseen: HeldOut, charts: Charts, total: int) -> Bools:
    """Mark the stretches in which a station was so wild that no threshold should allow for it."""
    increments = unseen.increments(charts)[:, charts.of_stations]
    sums = np.cumsum(increments, axis=0)
    heights = sums - np.minimum(np.minimum.accumulate(sums), 0)
    n = heights.shape[2]
    limit = _FAULT + math.log(heights.size)
    is_faulty = np.zeros((total, n), bool)
    peaks = heights.max(axis=(0, 1))
    if np.count_nonzero(peaks > limit) > math.ceil(_MOST_FAULTY * n):
        return is_faulty
    for station in np.flatnonzero(peaks > limit):
        for chart in heights[:, :, station].T:
            for climb in np.split(np.arange(len(chart)), np.flatnonzero(chart <= 0)):
                if len(climb) and chart[climb].max() > limit:
                    is_faulty[unseen.steps[climb[: chart[climb].argmax() + 1]], station] = True
    return is_faulty
