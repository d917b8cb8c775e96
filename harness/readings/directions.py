"""Says whether readings that were fitted as alike in all directions clearly are not.

Even in an isotropic field the directions' semivariograms part by chance, the more so at long
distances. Each pair's squared difference, over what the model expects of it, is regressed on the
cosine and sine of twice its direction. Pairs overlap, so the coefficients' covariance comes from
the model's own covariance of the differences.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.readings.pairs import bearings, lengths, pairs_within
from gmrfbench.readings.semivariogram import Departures, squared_differences

_MOST_PAIRS = 1200  # their covariance is dense
_LEAST_PAIRS = 30
_CHANCE = 0.015  # of so large a difference in an isotropic field, at each distance
_LEAST_CONTRAST = 1.3  # the roughest direction's semivariance over the smoothest's


def smoothest_direction(seen: Departures) -> float | None:
    """Return the direction in which readings differ least, if the directions clearly differ."""
    points, rng = seen.layout.cartesian, np.random.default_rng(0)
    for distance in _distances(seen):
        (pairs,) = pairs_within(points, [distance], 50_000)
        pairs = rng.permutation(pairs[lengths(points, pairs) > 0])[:_MOST_PAIRS]
        if (direction := _smoothest_among(seen, pairs)) is not None:
            return direction
    return None


def _smoothest_among(seen: Departures, pairs: Ints) -> float | None:
    sums, counts = squared_differences(seen.values, pairs)
    pairs, sums, counts = pairs[counts > 0], sums[counts > 0], counts[counts > 0]
    if len(pairs) < _LEAST_PAIRS:
        return None
    covariance = _covariance_of_differences(seen, pairs)
    variances = covariance.diagonal()
    if not (variances > 0).all() or not sums.any():
        return None
    correlations = covariance / np.outer(np.sqrt(variances), np.sqrt(variances))
    ratios = sums / counts / variances
    twice = np.radians(2 * bearings(seen.layout, pairs))
    waves = np.column_stack([np.cos(twice), np.sin(twice)])
    waves -= np.average(waves, axis=0, weights=counts)
    is_read = (~np.isnan(seen.values[:, pairs]).any(axis=2)).astype(float)
    with threads.serial_blas():
        # Of the pairs' sums of standardised squares, if snapshots are independent and Gaussian.
        of_squares = 2 * correlations**2 * (is_read.T @ is_read)
        ratios /= np.average(ratios, weights=counts)
        # Heavy tails, or snapshots that resemble each other, scatter the ratios more widely.
        excess = max(1, np.mean(counts * (ratios - 1) ** 2) / 2)
        score = waves.T @ (counts * ratios)
        spread = excess * waves.T @ of_squares @ waves
        chi_square = score @ _solved(spread, score)
        cosine, sine = _solved(waves.T @ (counts[:, None] * waves), score)
    swing = math.hypot(cosine, sine)
    if chi_square < -2 * math.log(_CHANCE) or 1 + swing < _LEAST_CONTRAST * (1 - swing):
        return None
    return math.degrees(math.atan2(-sine, -cosine)) / 2 % 180


def _solved(matrix: Floats, vector: Floats) -> Floats:
    """Sensors on a line have one direction, and leave nothing but rounding in the matrix."""
    return np.asarray(np.linalg.solve(matrix + 1e-6 * np.eye(2), vector))


def _distances(seen: Departures) -> list[float]:
    """Return the least distance at which the field outweighs the noise, and maybe a longer one."""
    longest = min(seen.reach, seen.diameter / 3)
    distances = longest * np.r_[0, np.geomspace(1e-3, 1, 40)]
    expected = seen.expected(distances)
    shows_field = distances[np.searchsorted(expected[:-1], 3 * expected[0])]
    short = max(1.5 * seen.layout.spacing, shows_field)
    return [short, math.sqrt(short * longest)] if longest > 4 * short else [short]


def _covariance_of_differences(seen: Departures, pairs: Ints) -> Floats:
    sensors, places = np.unique(pairs, return_inverse=True)
    points = seen.layout.cartesian[sensors]
    semivariances = seen.of_field(cdist(points, points))
    np.fill_diagonal(
        semivariances, -seen.noise[sensors]
    )  # the covariance is a constant less this matrix
    first, second = places.reshape(pairs.shape).T
    to_sensors = semivariances[second] - semivariances[first]
    return np.asarray(to_sensors[:, first] - to_sensors[:, second])
