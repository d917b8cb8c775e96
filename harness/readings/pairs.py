"""Samples of the pairs of sensors, of which a large layout has too many to visit."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from gmrfbench.contracts import Floats, Ints, Layout


def pairs_within(points: Floats, reaches: Sequence[float], most: int) -> Iterator[Ints]:
    """For each of some falling distances, yield the pairs within it in shape (m, 2).

    If there are more than about `most`, they are those of a random share of the sensors. That
    share grows as the distance falls, so short pairs are as many as long ones.
    """
    shuffled = np.random.default_rng(0).permutation(len(points))
    size = int((2 * most) ** 0.5)
    tree = cKDTree(points[shuffled[:size]])
    for reach in reaches:
        # Twice the sensors have four times the pairs. The count has each twice, and each sensor.
        while size < len(points) and tree.count_neighbors(tree, reach) - size <= most:
            size *= 2
            tree = cKDTree(points[shuffled[:size]], balanced_tree=False)
        yield shuffled[tree.query_pairs(reach, output_type="ndarray")]


def lengths(points: Floats, pairs: Ints) -> Floats:
    """Return the straight distance within each pair."""
    return np.asarray(np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1))


def bearings(layout: Layout, pairs: Ints) -> Floats:
    """Return each pair's direction in degrees clockwise from +y, or from north at its middle."""
    start, end = layout.cartesian[pairs.T]
    if layout.space != "sphere":
        east, north = (end - start).T
    else:  # both are scaled by the middle's distance from the axis
        (x, y, z), (dx, dy, dz) = (start + end).T, (end - start).T
        east, north = x * dy - y * dx, dz * np.sqrt(x * x + y * y + z * z)
    return np.asarray(np.degrees(np.arctan2(east, north)) % 180)
