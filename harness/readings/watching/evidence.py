"""Turns scores into nats of evidence, on scales that are learnt from held-out steps.

Each shape has three CUSUM charts: for a rise, for a fall, and for louder scores. Each family has
one more, for louder scores all over the network. Charts are numbered in that order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.levels import mean_present
from gmrfbench.readings.watching.patches import Patches

Singles = NDArray[np.float32]  # increments are many, and need few digits

KINDS = 3  # of charts for each shape

# The rises that charts look for. A station that drifts by less than half of its own is not wild,
# and a wide field is much like the background, so its score is small.
_WILD_SHIFT, _FIELD_SHIFT, _WIDE_SHIFT = 2.0, 1.0, 0.8
_WIDE_WEIGHT = 3.0  # of the widest bells against other families, since their fields take longest
_POWER_RISE = 1.5  # standard deviations of a family's mean square, that its chart looks for
_LOUD = 6.0  # the variance that the third chart looks for
_FREEDOMS = (2.5, 3, 4, 5, 7, 10, 15, 25, 50, 200)
_MOST_TO_FIT = 20_000
_BLOCK = 12  # steps, about as long as a chart gathers evidence
_PRIOR_STEPS = 10
_LEVEL_DOUBT = 60  # readings, at which the error of a level is worth as much as the least shift
_USUAL_LOUDNESS = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Scales:
    """What is usual for the scores of each family.

    loudness: that of a typical step.
    gustiness: how much of a step's loudness all its scores share, from 0 to 1.
    width, freedom: of Student's t, through which a score becomes normal.
    wander: the standard deviation of a sum of normal scores, for each root of a step.
    power, power_freedom: the mean square of those, which is about a chi-square with that freedom.
    shift: for each shape, the rise that its chart looks for.
    """

    loudness: float
    gustiness: float
    width: Floats
    freedom: Floats
    wander: Floats
    power: Floats
    power_freedom: Floats
    shift: Floats


class Charts:
    """The increments and the floors of all charts."""

    def __init__(self, scales: Scales, patches: Patches) -> None:
        self._scales, self._patches = scales, patches
        family = patches.family
        self.shapes = len(family)
        self._width, self._freedom = scales.width[family], scales.freedom[family]
        self._slope, self._drag = scales.shift / scales.wander[family], scales.shift**2 / 2
        self._power = scales.power[family]
        # A family of many shapes has as many chances, so each of its charts starts lower.
        each = -np.log(patches.counts[family])
        steady = each + np.log(np.where(patches.is_wide & (each < 0), _WIDE_WEIGHT, 1))
        self.floors = np.concatenate([steady, steady, each, np.zeros(len(patches.counts))])
        is_station = np.append(np.tile(family == 0, KINDS), np.zeros(len(patches.counts), bool))
        self.of_stations = np.flatnonzero(is_station).reshape(KINDS, -1)
        self.of_families = np.arange(KINDS * self.shapes, len(self.floors))
        self.of_fields = np.flatnonzero(~is_station)
        self.at_rest = float(pooled(self.floors[self.of_fields]))

    def field_evidence(self, heights: Floats) -> float:
        """Return the nats for a field of any shape: 0 if all charts are at their floors."""
        return float(pooled(heights[self.of_fields])) - self.at_rest

    def of_shapes(self, shapes: Ints) -> Ints:
        """Return the charts of some shapes."""
        return np.asarray(shapes + self.shapes * np.arange(KINDS)[:, None]).ravel()

    def shape_of(self, chart: int) -> int | None:
        """Return the shape of a chart, or None for that of a whole family."""
        return chart % self.shapes if chart < KINDS * self.shapes else None

    def increments(self, scores: Floats, loudness: Floats) -> Floats:
        """Return the log likelihood ratios of steps in shape (steps, shapes), with 0 for a gap."""
        scales, patches, shapes = self._scales, self._patches, self.shapes
        calm = _calmed(scores, loudness / scales.loudness, scales.gustiness, patches.stations)
        normal = _normal(calm, self._width, self._freedom)
        squares = normal**2 / self._power
        steps = np.empty((len(scores), len(self.floors)))
        rise = normal * self._slope
        steps[:, :shapes] = rise - self._drag
        steps[:, shapes : 2 * shapes] = -rise - self._drag
        steps[:, 2 * shapes : 3 * shapes] = _louder(squares, _LOUD, 1)
        power, share = _powers(squares, loudness / scales.loudness, patches)
        ratio = 1 + _POWER_RISE * np.sqrt(2 / scales.power_freedom)
        steps[:, 3 * shapes :] = _louder(power, ratio, share * scales.power_freedom)
        steps[np.isnan(steps)] = 0
        return steps


def pooled(heights: Floats | Singles) -> Floats:
    """Return the log of the sum of the likelihood ratios, along the last axis.

    A field lifts the charts of many shapes a little, which the highest alone would not show.
    SciPy's `logsumexp` takes ten times as long on one step.
    """
    top = heights.max(axis=-1, keepdims=True)
    return np.asarray(top[..., 0] + np.log(np.exp(heights - top).sum(axis=-1)))


def fit_scales(scores: Floats, loudness: Floats, patches: Patches, readings: Ints) -> Scales:
    """Learn from held-out scores in shape (steps, shapes), and each station's count of readings."""
    typical = float(np.exp(np.nanmean(np.log(np.maximum(loudness, 1e-6)))))
    gustiness = _gustiness(scores[:, : patches.stations], patches)
    calm = _calmed(scores, loudness / typical, gustiness, patches.stations)
    families = [patches.of_family(family) for family in range(len(patches.counts))]
    width, freedom = np.array([_student(calm[:, shapes]) for shapes in families]).T
    normal = _normal(calm, width[patches.family], freedom[patches.family])
    power = np.array([_steadied(normal[:, shapes] ** 2) for shapes in families])
    sums = _block_sums(normal)
    wander = np.sqrt(np.maximum(power, [_steadied(sums[:, shapes] ** 2) for shapes in families]))
    powers, _ = _powers(normal**2 / power[patches.family], loudness / typical, patches)
    unsteadiness = np.maximum(
        mean_present((powers - 1) ** 2, 0), mean_present(_block_sums(powers - 1) ** 2, 0)
    )
    squares = patches.matrix.power(2)
    doubt = _LEVEL_DOUBT * (squares @ (1 / readings)) / squares.sum(axis=1)
    shift = np.where(patches.is_wide, _WIDE_SHIFT, _FIELD_SHIFT)
    shift[: patches.stations] = _WILD_SHIFT
    return Scales(
        loudness=typical,
        gustiness=gustiness,
        width=width,
        freedom=freedom,
        wander=wander,
        power=power,
        power_freedom=2 / (np.maximum(unsteadiness, 2 / patches.counts) * (1 + doubt.mean())),
        shift=np.sqrt(shift**2 + doubt),
    )


def _louder(squares: Floats, ratio: Floats | float, freedom: Floats | float) -> Floats:
    """Return the log likelihood ratio of a mean of squares, for `ratio` times the variance."""
    return np.asarray(freedom / 2 * (1 - 1 / ratio) * squares - freedom / 2 * np.log(ratio))


def _calmed(scores: Floats, loudness: Floats, gustiness: float, stations: int) -> Floats:
    """A loud step says less of any one shape, and never that one station is wild."""
    shared = np.maximum(loudness, 1) ** gustiness
    calm = scores * shared[:, None] ** -0.5
    calm[:, :stations] *= np.sqrt(np.minimum(_USUAL_LOUDNESS * shared / loudness, 1))[:, None]
    return np.asarray(calm)


def _normal(scores: Floats, width: Floats, freedom: Floats) -> Floats:
    """Map Student's t to the normal law, by Wallace's approximation."""
    squares = (freedom - 0.5) * np.log1p(scores**2 / (freedom * width**2))
    return np.asarray(np.copysign(np.sqrt(squares), scores))


def _powers(squares: Floats, loudness: Floats, patches: Patches) -> tuple[Floats, Floats]:
    """Return each family's mean square at each step, and the share of its shapes that had one."""
    is_present = ~np.isnan(squares)
    totals = np.add.reduceat(np.where(is_present, squares, 0), patches.starts[:-1], axis=1)
    counts = np.add.reduceat(is_present, patches.starts[:-1], axis=1, dtype=np.int64)
    powers = totals / np.where(counts > 0, counts, np.nan)
    # The stations' own squares hold the outliers, and were calmed.
    powers[:, 0] = 1 + np.log(np.maximum(loudness, 1e-6))
    return powers, counts / patches.counts


def _student(scores: Floats) -> tuple[float, float]:
    """Return the likeliest width and freedom. A few steps cannot vouch for a light tail."""
    present = scores[~np.isnan(scores)]
    squares = np.append(present[:: len(present) // _MOST_TO_FIT + 1] ** 2, np.ones(_PRIOR_STEPS))
    freedom = np.minimum(_FREEDOMS, len(squares) / 2)[:, None]
    variance = np.full(freedom.shape, np.mean(np.minimum(squares, 20 * np.median(squares))))
    for _ in range(8):
        weights = (freedom + 1) / (freedom + squares / variance)
        variance = (weights * squares).sum(1, keepdims=True) / weights.sum(1, keepdims=True)
    tails = np.log1p(squares / (freedom * variance)).mean(axis=1, keepdims=True)
    likelihood = gammaln((freedom + 1) / 2) - gammaln(freedom / 2) - (freedom + 1) / 2 * tails
    best = int(np.argmax(likelihood - np.log(freedom * variance) / 2))
    return float(np.sqrt(variance[best, 0])), float(freedom[best, 0])


def _steadied(squares: Floats) -> float:
    """Return the mean, drawn toward 1 where there are only a few."""
    count = np.count_nonzero(~np.isnan(squares))
    return float((np.nansum(squares) + _PRIOR_STEPS) / (count + _PRIOR_STEPS))


def _block_sums(values: Floats) -> Floats:
    """Return sums over blocks of steps, scaled to keep the variance of independent ones."""
    starts = np.arange(0, len(values), _BLOCK)
    is_present = ~np.isnan(values)
    totals = np.add.reduceat(np.where(is_present, values, 0), starts)
    counts = np.add.reduceat(is_present, starts, dtype=np.int64)
    return np.asarray(totals / np.sqrt(np.where(counts > 0, counts, np.nan)))


def _gustiness(scores: Floats, patches: Patches) -> float:
    """Compare the loudness of two parts of the network, which chance alone would not link."""
    widest = int(patches.starts[-2] - 1)
    is_inside = np.isin(np.arange(patches.stations), patches.core(widest))
    sizes = np.minimum(np.abs(scores), 6)
    parts = [mean_present(sizes[:, part], 1) for part in (is_inside, ~is_inside)]
    inside, outside = (np.log(part[(parts[0] > 0) & (parts[1] > 0)]) for part in parts)
    if len(inside) < _PRIOR_STEPS:
        return 0.0
    share = is_inside.mean()
    shared = np.mean(inside * outside) - inside.mean() * outside.mean()
    return float(np.clip(shared / np.var(share * inside + (1 - share) * outside), 0, 1))
