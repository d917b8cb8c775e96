"""Scores each stretch of a baseline with a forecast that was fitted without it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.watching.baseline import Baseline
from gmrfbench.readings.watching.evidence import KINDS, Charts, Scales, Singles, fit_scales
from gmrfbench.readings.watching.forecast import Belief, Forecaster, quorum
from gmrfbench.readings.watching.persistence import FORGOTTEN

_FOLDS = 4
_MOST_SCORES = 8_000_000  # of the latest steps
_ROWS_AT_ONCE = 64
_FAULT = 30  # nats beyond what chance gives in a baseline of this size
_MOST_FAULTY = 0.1  # of the stations; more are the network's habit


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldOut:
    """The baseline's latest steps, as a watch would have seen them; and the belief after them.

    of_fields, of_stations: the increments of those charts, in shape (steps, charts).
    """

    scales: Scales
    charts: Charts
    of_fields: Singles
    of_stations: Singles
    belief: Belief


def held_out(baseline: Baseline) -> HeldOut:
    """Run the watch's own forecasts through the baseline, and learn the scales of their scores."""
    scores, loudness, belief = _scores(baseline)
    if np.isnan(loudness).all():
        least = quorum(len(baseline.counts))
        raise InputError(
            f"no step of the baseline has {least} stations to hold against each other; "
            f"gather the readings into longer steps with {named('step')}"
        )
    scales = fit_scales(scores, loudness, baseline.patches, baseline.counts)
    charts = Charts(scales, baseline.patches)
    of_fields = np.empty((len(scores), len(charts.of_fields)), np.float32)
    of_stations = np.empty((len(scores), charts.of_stations.size), np.float32)
    for first in range(0, len(scores), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        increments = charts.increments(scores[rows], loudness[rows])
        of_fields[rows] = increments.take(charts.of_fields, axis=1)
        of_stations[rows] = increments.take(charts.of_stations.ravel(), axis=1)
    return HeldOut(
        scales=scales, charts=charts, of_fields=of_fields, of_stations=of_stations, belief=belief
    )


def _scores(baseline: Baseline) -> tuple[Floats, Floats, Belief]:
    total, n = baseline.values.shape
    shapes = len(baseline.patches.family)
    first = max(0, total - _MOST_SCORES // shapes)
    scores, loudness = np.empty((total - first, shapes)), np.empty(total - first)
    belief = Belief(readings=baseline.level, doubt=np.zeros(n), excess=np.zeros(n))
    nobody = np.zeros(n, bool)
    with working("steps of the baseline", total - first) as task:
        for fold in np.array_split(np.arange(first, total), _FOLDS):
            forecast = baseline.forecast(~np.isin(np.arange(total), fold))
            forecaster = Forecaster(forecast, baseline.patches)
            for step in fold.tolist():
                lag = FORGOTTEN if step == first else int(baseline.lags[step])
                scored, belief = forecaster.step(belief, baseline.values[step], lag, nobody)
                scores[step - first], loudness[step - first] = scored.scores, scored.loudness
                task.advance()
    return scores[1:], loudness[1:], belief  # the first step had none to be forecast from


def faulty_readings(unseen: HeldOut, total: int) -> Bools:
    """Mark the stretches in which a station was so wild that no threshold should allow for it."""
    heights = np.maximum(unseen.of_stations, 0)
    for step in range(1, len(heights)):
        np.maximum(heights[step - 1] + unseen.of_stations[step], 0, out=heights[step])
    by_station = heights.reshape(len(heights), KINDS, -1)
    limit = _FAULT + math.log(heights.size)
    suspects = np.flatnonzero(by_station.max(axis=(0, 1)) > limit)
    is_faulty = np.zeros((total, by_station.shape[2]), bool)
    if len(suspects) > math.ceil(_MOST_FAULTY * is_faulty.shape[1]):
        return is_faulty
    for station in suspects:
        for chart in by_station[:, :, station].T:
            for climb in np.split(np.arange(len(chart)), np.flatnonzero(chart <= 0)):
                if len(climb) and chart[climb].max() > limit:
                    to_the_top = climb[: chart[climb].argmax() + 1]
                    is_faulty[total - len(chart) + to_the_top, station] = True
    return is_faulty
