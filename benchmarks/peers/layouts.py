"""The layouts that are timed. Rows come in random order, the hardest for the cache."""

import numpy as np


def uniform(n):
    return np.random.default_rng(0).random((n, 2)) * np.sqrt(n)


def clusters(n):
    """A hundred Gaussian clusters, each a thousandth of the window wide."""
    rng = np.random.default_rng(0)
    centres = rng.random((100, 2))[rng.integers(100, size=n)]
    return (centres + 1e-3 * rng.standard_normal((n, 2))) * np.sqrt(n)


def lines(n):
    """Twenty straight roads, with positions good to a millionth of the window."""
    rng = np.random.default_rng(0)
    start, end = rng.random((2, 20, 2))[:, rng.integers(20, size=n)]
    along = start + rng.random((n, 1)) * (end - start)
    return (along + 1e-6 * rng.standard_normal((n, 2))) * np.sqrt(n)


def one_line(n):
    return uniform(n)[:, :1] * (1, 0.5)


def two_lines(n):
    along = np.random.default_rng(0).random(n // 2)
    return np.vstack([np.column_stack([along, along]), np.column_stack([along + 3, -along])])


def one_site(n):
    return np.ones((n, 2))


def one_outlier(n):
    return np.vstack([uniform(n - 1), (1e12, 1e12)])


def lattice(side):
    return np.indices((side, side)).reshape(2, -1).T.astype(float)
