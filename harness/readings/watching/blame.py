"""Tells a field from a bad station, by running the latest steps again without the suspect."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.evidence import Charts
from gmrfbench.readings.watching.scores import Scorer, loudness

_ALONE = 0.4  # of a suspect's evidence; with less around it, that is all its own
_USUAL_SQUARE = 1.5  # a score beyond this counts toward a station's stretch astray


@dataclass(frozen=True, eq=False)
class Replay:
    """The scores of some steps, and the charts as they would stand after those steps alone."""

    scores: Floats
    heights: Floats


class Judge:
    """All `errors` are in shape (steps, n), with NaN for what did not count."""

    def __init__(self, scorer: Scorer, charts: Charts) -> None:
        self.scorer, self.charts = scorer, charts

    def replay(self, errors: Floats, without: Ints | None = None) -> Replay:
        """Score the steps again, as if some stations had been absent."""
        scorer, errors = self.scorer, errors.copy()
        if without is not None:
            scorer = scorer.without(without)
            errors[:, without] = 0
        scores = np.array([scorer.scores_of(step) for step in errors])
        levels = np.array([loudness(step[: errors.shape[1]]) for step in scores])
        heights = self.charts.floors
        for increments in self.charts.increments(scores, levels):
            heights = np.maximum(heights + increments, self.charts.floors)
        return Replay(scores, heights)

    def is_alone(self, station: int, nats: float, without: Replay) -> bool:
        """Tell whether the patches near a station are quiet without it, beside its own evidence."""
        nearby = self.charts.of_shapes(self.scorer.related(station))
        return bool((without.heights - self.charts.floors)[nearby].max(initial=0) < _ALONE * nats)

    def without_driver(self, errors: Floats, chart: int) -> tuple[int, Replay] | None:
        """Return the station that drove a patch's chart up by itself, if one did, and the rest."""
        shape = self.charts.shape_of(chart)
        if shape is None:
            return None
        whole = self.replay(errors)
        members = self.scorer.patches.members_of(shape)
        latest_first = np.nan_to_num(whole.scores[::-1, members])
        steps = np.arange(1, len(errors) + 1)[:, None]
        shifted = np.cumsum(latest_first, axis=0) ** 2 / steps
        louder = np.cumsum(latest_first**2 - _USUAL_SQUARE, axis=0)
        suspect = int(members[np.maximum(shifted, louder).max(axis=0).argmax()])
        rest = self.replay(errors, np.array([suspect]))
        floor = self.charts.floors[chart]
        nats = whole.heights[chart] - floor
        if rest.heights[chart] - floor < _ALONE * nats and self.is_alone(suspect, nats, rest):
            return suspect, rest
        return None

    def steps_astray(self, errors: Floats, station: int) -> int:
        """Return for how many of the latest steps a station's scores were too large."""
        if np.isnan(errors[-1, station]):  # an outlier
            return 1
        scores = np.nan_to_num(self.replay(errors).scores[::-1, station])
        return int(np.argmax(np.cumsum(scores**2 - _USUAL_SQUARE))) + 1
