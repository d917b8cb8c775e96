"""Two hypotheses as dense covariances, and all that follows from them by definition."""

import math

import numpy as np
from scipy import linalg, optimize

from independent import fields


def covariances(c, c0=None, scale=None, *, snr_db=None, variance_ratio=None, background_db=0):
    """Return H0 and H1, from the field's covariance and the background's."""
    scale = np.ones(len(c)) if scale is None else np.asarray(scale)
    if snr_db is None:
        units = np.outer(scale, scale)
        return units * (np.eye(len(c)) if c0 is None else c0), units * variance_ratio * c
    null = np.diag(scale**2) + (0 if c0 is None else 10 ** (background_db / 10) * c0)
    return null, null + 10 ** (snr_db / 10) * c


def measures(null, other):
    """Return each measure per sensor, from traces and determinants."""
    n, gap = len(null), log_det(other) - log_det(null)

    def overlap(u):
        return (log_det(u * null + (1 - u) * other) - log_det(null) - (1 - u) * gap) / (2 * n)

    best = optimize.minimize_scalar(lambda u: -overlap(u), bounds=(0, 1), options={"xatol": 1e-9})
    return {
        "kl": (np.trace(np.linalg.solve(other, null)) - n + gap) / (2 * n),
        "reverse-kl": (np.trace(np.linalg.solve(null, other)) - n - gap) / (2 * n),
        "bhattacharyya": overlap(0.5),
        "chernoff": -best.fun,
    }


def log_det(matrix):
    return np.linalg.slogdet(matrix)[1]


def form(null, other):
    return np.linalg.inv(null) - np.linalg.inv(other)


def below(a, covariance, bound):
    """Return P(y'Ay <= bound) for readings of this covariance."""
    return fields.below(linalg.eigvals(a @ covariance).real, bound)


def bound(a, null, false_alarm):
    """Return the y'Ay that readings of this covariance pass with this probability."""
    weights = linalg.eigvals(a @ null).real
    middle, reach = weights.sum(), 12 * np.linalg.norm(weights)
    return optimize.brentq(
        lambda x: 1 - fields.below(weights, x) - false_alarm, middle - reach, middle + reach
    )


def log10_miss(a, null, other, false_alarm):
    return math.log10(below(a, other, bound(a, null, false_alarm)))
