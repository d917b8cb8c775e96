"""How much readings differ with their distance: as they are, and as a fitted model expects."""

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.contracts.anisotropy import local_plane, stretch
from gmrfbench.contracts.layout import Space
from gmrfbench.readings.fitting.kriging import Kriging
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.pairs import bearings, lengths, pairs_within

SECTOR = 45  # degrees: the pairs that count for one direction

_MOST_SNAPSHOTS = 400
_BINS = 16  # a power of 2, so that no bin holds pairs of two samples
_MOST_HALVINGS = 6  # of the first bin, where the nugget shows
_MOST_PAIRS = 200_000  # of each sample, for one snapshot
_LEAST_PAIRS = 10  # in a bin that is shown
_FEW_SENSORS = 30  # whose every pair is needed


@dataclass(frozen=True)
class Departures:
    """Readings less their trend, in shape (snapshots, n) with NaN for gaps, and their model.

    space: that of the sensors, of which `layout` may be a projection.
    noise: each sensor's variance.
    reach: where the model's correlation falls to 1/e.
    """

    layout: Layout
    space: Space
    values: Floats
    noise: Floats
    model: FittedModel
    reach: float

    @property
    def diameter(self) -> float:
        return float(np.linalg.norm(np.ptp(self.layout.cartesian, axis=0)))

    def of_field(self, distances: Floats) -> Floats:
        """Return the field's semivariance between two sensors, along any long axis."""
        return self.model.field_variance * self.model.correlation.complement(distances)

    def expected(self, distances: Floats, direction: float | None = None) -> Floats:
        """Return the model's semivariance, as the mean over a sector or over all directions."""
        noise = float(self.noise.mean())
        if self.model.anisotropy is None:
            return noise + self.of_field(distances)
        middle, width = (0, 180) if direction is None else (direction, SECTOR)
        angles = np.radians(middle + width * np.linspace(-0.5, 0.5, 91)[1::2])
        steps = stretch(np.column_stack([np.sin(angles), np.cos(angles)]), self.model.anisotropy)
        around = self.of_field(np.outer(np.hypot(*steps.T), distances))
        return np.asarray(noise + around.mean(axis=0))


def departures(kriging: Kriging, reach: float) -> Departures:
    """Gather them, on the plane in which any anisotropy holds. Of many snapshots, take some."""
    survey, model = kriging.survey, kriging.model
    layout = survey.layout if model.anisotropy is None else Layout(local_plane(survey.layout))
    some = slice(None, None, math.ceil(len(survey.names) / _MOST_SNAPSHOTS))
    values = survey.values[some] - kriging.trend[some]
    noise = model.noise_variance * survey.noise_shares
    return Departures(layout, survey.layout.space, values, noise, model, reach)


@dataclass(frozen=True)
class Bins:
    """For each bin of distance: the pairs' mean distance, mean semivariance and number."""

    distances: Floats
    semivariances: Floats
    counts: Floats


class Semivariogram:
    """The empirical semivariogram of a sample of the pairs, pooled over the snapshots."""

    def __init__(self, seen: Departures) -> None:
        self.seen = seen
        layout, spacing = seen.layout, seen.layout.spacing
        longest = seen.diameter if len(layout) < _FEW_SENSORS else seen.diameter / 3
        self.reach = min(max(4 * seen.reach, 8 * spacing), longest) or 1.0
        step = self.reach / _BINS
        halvings = int(np.clip(math.log2(step / spacing), 0, _MOST_HALVINGS))
        self._ends = step * np.r_[2.0 ** np.arange(-halvings, 0), 1 : _BINS + 1]
        reaches = [self.reach / 2**k for k in range(_BINS.bit_length() + halvings)]
        pairs = _in_octaves(layout.cartesian, reaches, _MOST_PAIRS // math.isqrt(len(seen.values)))
        self._distances = lengths(layout.cartesian, pairs)
        self._bearings = bearings(layout, pairs)
        self._sums, self._counts = squared_differences(seen.values, pairs)

    def bins(self, direction: float | None = None) -> Bins:
        """Return the bins of all pairs, or of those in the sector around a direction."""
        chosen = np.ones(len(self._distances), np.bool_)
        if direction is not None:
            chosen = ((self._bearings - direction + SECTOR / 2) % 180 < SECTOR) & (
                self._distances > 0
            )
        distances, counts = self._distances[chosen], self._counts[chosen]
        which = np.searchsorted(self._ends[:-1], distances)
        totals, spans, halves = (
            np.bincount(which, each, len(self._ends))
            for each in (counts, counts * distances, self._sums[chosen] / 2)
        )
        shown = totals >= np.clip(totals.max() / 4, 1, _LEAST_PAIRS)
        return Bins(spans[shown] / totals[shown], halves[shown] / totals[shown], totals[shown])


def _in_octaves(points: Floats, reaches: list[float], most: int) -> Ints:
    """Take the pairs between each distance and the next from a sample of their own."""
    samples = pairs_within(points, reaches, most)
    return np.concatenate(
        [
            pairs[lengths(points, pairs) > shortest]
            for pairs, shortest in zip(samples, [*reaches[1:], -1], strict=True)
        ]
    )


def squared_differences(values: Floats, pairs: Ints) -> tuple[Floats, Floats]:
    """Return each pair's sum over the snapshots in which both were read, and their number."""
    sums, counts = np.zeros((2, len(pairs)))
    first, second = np.ascontiguousarray(pairs.T)
    for snapshot in values:
        squares = (snapshot[first] - snapshot[second]) ** 2
        is_read = ~np.isnan(squares)
        sums += np.where(is_read, squares, 0)
        counts += is_read
    return sums, counts
