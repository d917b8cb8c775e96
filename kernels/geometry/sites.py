"""Finds the points that stand at one site, or that only rounding has parted.

Such points are next to each other in the order along any direction. So one sort clears nearly all
points, and those that are left are sorted along one axis after another.
"""

from functools import reduce

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import bulk

# No lattice has rows across this direction. Its parts add up to less than 1/2, so that two points
# of a site are within their tolerance along it, with room for the rounding of the sum.
_SLANT = np.sqrt([2.0, 3.0, 5.0]) / 11


def first_at_site(points: Floats, period: float | None, rounding: float) -> Ints:
    """Return, for each point, the first row at its site.

    A site is a group that is apart from the other points, and on no axis wider than `rounding`
    times its largest coordinate. In a longer chain of such steps, only equal points share a site.
    """
    first = np.arange(len(points))
    largest = max(points.max(), -points.min())
    unwrapped = points
    if period is not None and largest >= period * (1 - rounding):
        unwrapped = np.where(points >= period * (1 - rounding), points - period, points)
    along = np.asarray(sum(axis * part for axis, part in zip(unwrapped.T, _SLANT, strict=False)))
    rows = _crowded(along, rounding * largest)
    if len(rows) == 0:
        return first

    tolerance = rounding * reduce(np.maximum, np.abs(points).T)
    group: Ints = np.zeros(len(rows), np.int64)
    for stage, key in enumerate((along, *unwrapped.T)):
        order = np.lexsort((key[rows], group)) if stage else np.argsort(key[rows])
        rows, group = _runs(rows[order], group[order], key, tolerance)
        if len(rows) == 0:
            return first
        starts = np.flatnonzero(np.diff(group, prepend=-1))
        widths = [_widths(axis[rows], starts) for axis in unwrapped.T]
        is_site = reduce(np.maximum, widths) <= np.maximum.reduceat(tolerance[rows], starts)
        settled = is_site[group]
        first[rows[settled]] = np.minimum.reduceat(rows, starts)[group[settled]]
        rows, group = rows[~settled], group[~settled]

    rows = np.sort(rows)
    _, leaders, site = np.unique(points[rows], axis=0, return_index=True, return_inverse=True)
    first[rows] = rows[leaders[site.ravel()]]
    return first


def _crowded(key: Floats, reach: float) -> Ints:
    """Return at least the rows whose key is within reach of another's."""
    ordered = key.copy()
    bulk.sort(ordered)
    close = np.flatnonzero(np.diff(ordered) <= reach)
    if len(close) == 0:
        return close
    if len(close) > len(key) // 100:  # to look them up would cost more than it saves
        return np.arange(len(key))
    suspects = np.union1d(ordered[close], ordered[close + 1])
    return np.flatnonzero(suspects.take(np.searchsorted(suspects, key), mode="clip") == key)


def _runs(rows: Ints, group: Ints, key: Floats, tolerance: Floats) -> tuple[Ints, Ints]:
    """Cut sorted groups at the gaps in `key`. Return the rows that are not alone, and their run."""
    reach = tolerance[rows]
    joined = (np.diff(key[rows]) <= np.maximum(reach[:-1], reach[1:])) & (np.diff(group) == 0)
    follows, leads = np.zeros((2, len(rows)), bool)
    follows[1:] = leads[:-1] = joined
    kept = follows | leads
    return rows[kept], np.cumsum(~follows[kept]) - 1


def _widths(values: Floats, starts: Ints) -> Floats:
    return np.asarray(np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts))
