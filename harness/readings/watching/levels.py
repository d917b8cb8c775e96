"""Each station's usual level and spread, which a few wild readings do not move."""

import numpy as np

from gmrfbench.contracts import Floats, Ints

_FARTHEST = 5  # spreads from the median, at which a reading counts no more
_LONE = 6  # spreads from the neighbours, at which it is left out
_NORMAL_QUANTILE_RANGE = 2.563  # from 10% to 90%


def mean_present(values: Floats, axis: int) -> Floats:
    """Return the mean of what is no gap, or 0."""
    is_present = ~np.isnan(values)
    return np.asarray(np.sum(values, axis, where=is_present) / np.maximum(is_present.sum(axis), 1))


def middle_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Return each column's median, and its standard deviation as its quantiles imply it."""
    ordered = np.sort(values.T, axis=1)  # gaps go last
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    low, middle, high = (
        ordered[np.arange(len(ordered)), np.rint(share * last).astype(int)]
        for share in (0.1, 0.5, 0.9)
    )
    spread = (high - low) / _NORMAL_QUANTILE_RANGE
    is_flat = ~(spread > 0)  # most readings are the same, as for rain
    spread[is_flat] = np.sqrt(mean_present((values[:, is_flat] - middle[is_flat]) ** 2, 0))
    return middle, spread


def tamed(values: Floats) -> Floats:
    """Return the readings with the farthest ones pulled in."""
    middle, spread = middle_and_spread(values)
    return np.asarray(np.clip(values, middle - _FARTHEST * spread, middle + _FARTHEST * spread))


def levels_of(values: Floats) -> Floats:
    """Return each station's mean, had it been there at all steps; or NaN if it never was.

    A station that missed the winter would else seem low beside its neighbours ever after.
    """
    level = mean_present(values, 0)
    common = mean_present(values - level, 1)
    level = mean_present(values - (common - common.mean())[:, None], 0)
    return np.where(np.isnan(values).all(axis=0), np.nan, level)


def contrasts(deviations: Floats, neighbours: Ints) -> Floats:
    """Return each reading less the median of its nearest three neighbours'."""
    filled = np.where(np.isnan(deviations), mean_present(deviations, 1)[:, None], deviations)
    a, b, c = (filled[:, neighbours[:, rank]] for rank in range(3))
    return np.asarray(deviations - np.clip(c, np.minimum(a, b), np.maximum(a, b)))


def without_lone_outliers(deviations: Floats, neighbours: Ints) -> Floats:
    """Turn the readings that no neighbour shares into gaps."""
    apart = contrasts(deviations, neighbours)
    middle, spread = middle_and_spread(apart)
    limit = _LONE * np.maximum(spread, np.median(spread))
    return np.where(np.abs(apart - middle) > limit, np.nan, deviations)
