"""Predicts each step from the last, and scores what it did not foresee."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts import Floats
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.watching.patches import SMALLEST, Patches
from gmrfbench.readings.watching.persistence import Persistence
from gmrfbench.readings.watching.scores import LEAST_TO_COMPARE, Scorer, Sums
from gmrfbench.readings.watching.screening import screened

FARTHEST = 1e6  # spreads; a wilder reading would round the others away
_GROSS = 10  # a score that visibly moves those of its neighbours


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """Deviations are in `unit`, the typical spread, and `precision` is that of their errors."""

    level: Floats
    spread: Floats
    unit: float
    persistence: Persistence
    precision: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Belief:
    """Each station's reading at the last step; for a gap or an outlier, what the others predicted.

    doubt: the variance of that prediction, or 0.
    excess: how far an outlier lay from it, or 0.
    """

    readings: Floats
    doubt: Floats
    excess: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Scored:
    """One step: the score of each shape, and the loudness of the stations' scores.

    kept: the errors that count for a field, with NaN for gaps and lone outliers.
    """

    scores: Floats
    loudness: float
    kept: Floats


def quorum(stations: int) -> int:
    """Return how many stations must report for a step to be judged."""
    return min(max(stations // 2, LEAST_TO_COMPARE), SMALLEST)


class Forecaster:
    """Only readings that were trusted enter a forecast, so a bad one spoils no later step."""

    def __init__(self, forecast: Forecast, patches: Patches) -> None:
        self._forecast = forecast
        self._farthest = FARTHEST * forecast.spread / forecast.unit
        self.scorer = Scorer(forecast.precision, patches)

    def step(
        self, belief: Belief, readings: Floats, lag: int, is_aside: Bools
    ) -> tuple[Scored, Belief]:
        """Score readings that come `lag` steps after a belief, and return the next belief.

        is_aside: the stations that get a score of their own, but are trusted for nothing else.
        """
        forecast, persistence, scorer = self._forecast, self._forecast.persistence, self.scorer
        level, unit, n = forecast.level, forecast.unit, len(readings)
        expected = persistence.expected((belief.readings - level) / unit, lag)
        growth = 1.0 if lag == 1 else persistence.growth(lag)
        with np.errstate(over="ignore"):
            deviations = np.clip((readings - level) / unit, -self._farthest, self._farthest)
        errors = (deviations - expected) / growth
        carried = persistence.own**lag / growth
        extra = belief.doubt * carried**2

        is_absent = is_aside | np.isnan(errors)
        if np.count_nonzero(~np.isnan(errors)) < quorum(n):
            is_absent[:] = True  # too few to tell a bad one among them, or to forecast from
        believed = np.where(is_absent, 0, errors)
        kept = np.where(is_absent, np.nan, errors)
        pull = scorer.pull(believed)
        sums = scorer.sums(pull, np.flatnonzero(is_absent))
        if len(unsure := np.flatnonzero((extra > 0) & ~is_absent)):
            apart, information = self._apart(sums, pull, is_absent)
            echoes = carried * belief.excess[unsure]
            forgiven = _forgiven(apart[unsure], (extra * information)[unsure], echoes)
            kept[unsure] -= forgiven
            sums = replace(
                sums, leaning=sums.leaning - scorer.response(unsure, forgiven, sums.lost)
            )
        found = screened(sums, scorer, persistence.neighbourhoods)
        kept[found.outliers], is_absent[found.outliers] = np.nan, True

        doubt, excess = np.zeros(n), np.zeros(n)
        if len(absent := np.flatnonzero(is_absent)):
            change, variance = scorer.predicted(pull, absent)
            believed[absent] += change
            doubt[absent] = variance + extra[absent]
        excess[found.outliers] = (errors - believed)[found.outliers]
        if is_aside.any():
            found.scores[:n][is_aside] = (errors - believed)[is_aside] / np.sqrt(doubt[is_aside])
        if np.isnan(found.loudness):
            found.scores[:] = np.nan
        return Scored(scores=found.scores, loudness=found.loudness, kept=kept), Belief(
            readings=level + unit * (expected + growth * believed),
            doubt=growth**2 * doubt,
            excess=growth * excess,
        )

    def _apart(self, sums: Sums, pull: Floats, is_absent: Bools) -> tuple[Floats, Floats]:
        """Return each error less what the sound stations predict, and one over its variance."""
        n, neighbourhoods = len(pull), self._forecast.persistence.neighbourhoods
        leaning, information = sums.leaning[:n], np.where(is_absent, 1, sums.information[:n])
        if (leaning**2 > _GROSS**2 * information).any():
            is_left_out = is_absent.copy()
            is_left_out[screened(sums, self.scorer, neighbourhoods).outliers] = True
            rest = self.scorer.sums(pull, np.flatnonzero(is_left_out))
            leaning = np.where(is_left_out, leaning, rest.leaning[:n])
            information = np.where(is_left_out, information, rest.information[:n])
        return leaning / information, information


def _forgiven(apart: Floats, extra: Floats, excess: Floats) -> Floats:
    """Return the part of some stations' errors that their last step may be to blame for.

    An outlier may have been real, and so may echo. What is left is shrunk to the usual variance,
    over which the last step added `extra`.
    """
    echo = np.clip(apart, np.minimum(excess, 0), np.maximum(excess, 0))
    return np.asarray(apart - (apart - echo) / np.sqrt(1 + extra))
