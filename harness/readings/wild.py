"""Finds the few readings that lie so far from the rest that they can decide a verdict."""

import numpy as np
from scipy.special import stdtrit

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.readings.residuals import trend_basis

_LEAST_SENSORS = 6
_FENCE = 5  # times the distance within which nine tenths lie: 8 standard deviations, if normal
_GAP = 3  # skewed readings thin out by smaller steps than this
_ROUNDS = 5  # of fitting a plane; each may uncover readings that wilder ones hid
_CHANCE = 1e-4  # that a normal sample holds a reading so far out; it matters in small ones


def wild_sensors(values: Floats, layout: Layout, trend: str) -> Ints:
    """Return the sensors whose readings are wild, in rising order."""
    if len(values) < _LEAST_SENSORS:
        return np.empty(0, np.int64)
    wild = far_out(values)
    if trend == "mean":
        return wild
    basis, centred = trend_basis(layout, trend), values - np.median(values)
    for _ in range(_ROUNDS):
        suspects, wild = wild, far_out(_off_the_plane(centred, basis, wild))
        if np.array_equal(wild, suspects):
            break
    return wild


def _off_the_plane(values: Floats, basis: Floats, suspects: Ints) -> Floats:
    """A wild reading would tilt the plane towards itself, so the suspects have no say in it."""
    tame = np.delete(basis, suspects, axis=1)
    moments = np.einsum("ki,i->k", tame, np.delete(values, suspects))
    slopes = np.linalg.lstsq(np.einsum("ki,li->kl", tame, tame), moments)[0]
    return np.asarray(values - np.einsum("k,ki->i", slopes, basis))


def far_out(values: Floats) -> Ints:
    """Return the largest group of the farthest values that stands apart from all nearer ones."""
    distances = np.abs(values - np.median(values))
    # Readings at the median, such as the zeros of a dry day, say nothing of how far others spread.
    order = np.argsort(-distances, kind="stable")[: np.count_nonzero(distances)]
    n = len(order)
    if n < _LEAST_SENSORS - 1:
        return order[:0]
    sizes = np.arange(1, 1 + max(min(3, n // 4), n // 10))
    falling = distances[order]
    # The root sum of squares of all that follow, which must not overflow.
    rest = np.hypot.accumulate(falling[::-1])[::-1][sizes]
    nearest_wild, farthest_tame = falling[sizes - 1], falling[sizes]
    stands_apart = (nearest_wild > _GAP * farthest_tame) | (nearest_wild > rest)
    is_far = stands_apart & (nearest_wild > _FENCE * farthest_tame[-1])
    sizes, ratios = sizes[is_far], (nearest_wild / rest)[is_far]
    freedom = len(values) - sizes - 1
    is_improbable = ratios * np.sqrt(freedom) > -stdtrit(freedom, _CHANCE / (2 * len(values)))
    return np.sort(order[: sizes[is_improbable].max(initial=0)])
