"""Points that are spread evenly among others, by k-means."""

import numpy as np
from scipy.spatial import KDTree

from gmrfbench.contracts import Floats, Ints

_ROUNDS = 40
_MOST_LOOKED_AT = 20_000


def thinned(count: int, most: int, rng: np.random.Generator) -> Ints:
    """Return all indices below `count`, or a random `most` of them, in order."""
    return np.arange(count) if count <= most else np.sort(rng.choice(count, most, replace=False))


def scattered_among(points: Floats, count: int, taken: Floats, rng: np.random.Generator) -> Ints:
    """Choose distinct points, each the likelier the farther it is from those before (k-means++)."""
    among = thinned(len(points), max(_MOST_LOOKED_AT, count), rng)
    points = points[among]
    tiny = 1e-12 * (np.ptp(points, axis=0).max() or 1) ** 2  # so that twins can be chosen too
    squares = KDTree(taken).query(points)[0] ** 2 if len(taken) else np.full(len(points), np.inf)
    is_left = np.ones(len(points))
    for _ in range(count):
        odds = np.cumsum(is_left * (np.where(np.isinf(squares), 1, squares) + tiny))
        at = np.searchsorted(odds, rng.random() * odds[-1], side="right")
        is_left[at] = 0
        gaps = points - points[at]
        squares = np.minimum(squares, np.einsum("ij,ij->i", gaps, gaps))
    return np.compress(is_left == 0, among)


def centres(points: Floats, start: Floats, taken: Floats) -> Floats:
    """Move each centre to the mean of its nearest points, again and again. `taken` ones stay."""
    count, moved = len(start), start
    for _ in range(_ROUNDS):
        _, nearest = KDTree(np.vstack([moved, taken])).query(points)
        sizes = np.bincount(nearest, minlength=count)[:count, None]
        sums = np.column_stack([np.bincount(nearest, axis, count)[:count] for axis in points.T])
        before, moved = moved, np.where(sizes > 0, sums / np.maximum(sizes, 1), moved)
        if np.array_equal(before, moved):
            break
    return moved


def nearest_distinct(wanted: Floats, points: Floats) -> Ints:
    """Give each wanted position the nearest of the points that no other has taken."""
    chosen = KDTree(points).query(wanted)[1]
    is_repeat = np.ones(len(wanted), bool)
    is_repeat[np.unique(chosen, return_index=True)[1]] = False
    for at in np.flatnonzero(is_repeat):
        away = np.linalg.norm(points - wanted[at], axis=1)
        away[chosen] = np.inf
        chosen[at] = away.argmin()
    return np.sort(chosen)
