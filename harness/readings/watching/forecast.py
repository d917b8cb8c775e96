"""Predicts each step from the last, and scores what it did not foresee."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.watching.patches import Patches
from gmrfbench.readings.watching.persistence import Persistence
from gmrfbench.readings.watching.scores import Scored, Scorer

_FARTHEST = 1e6  # spreads; a wilder reading would round the others away


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """Deviations are in `unit`, the typical spread, and `precision` is that of their errors."""

    level: Floats
    spread: Floats
    unit: float
    persistence: Persistence
    precision: Floats


@dataclass(frozen=True, eq=False)
class Belief:
    """Each station's true reading at the last step, and that belief's variance."""

    readings: Floats
    doubt: Floats


class Forecaster:
    """Only readings that were trusted enter a forecast, so a bad one spoils no later step."""

    def __init__(self, forecast: Forecast, patches: Patches) -> None:
        self._forecast = forecast
        self._farthest = _FARTHEST * forecast.spread / forecast.unit
        self.scorer = Scorer(forecast.precision, patches, forecast.persistence.neighbourhoods)

    def step(
        self, belief: Belief, readings: Floats, lag: int, is_aside: Bools
    ) -> tuple[Scored, Belief]:
        """Score readings that come `lag` steps after a belief, and return the next belief."""
        level, unit = self._forecast.level, self._forecast.unit
        persistence = self._forecast.persistence
        expected = persistence.expected((belief.readings - level) / unit, lag)
        growth = 1.0 if lag == 1 else persistence.growth(lag)
        extra = belief.doubt * (persistence.own**lag / growth) ** 2
        with np.errstate(over="ignore"):
            deviations = np.clip((readings - level) / unit, -self._farthest, self._farthest)
        scored = self.scorer.score((deviations - expected) / growth, extra, is_aside)
        believed = level + unit * (expected + growth * scored.believed)
        doubt = np.where(scored.doubt > 0, growth**2 * (scored.doubt + extra), 0)
        return scored, Belief(believed, doubt)
