"""What one sensor more or less does to a determinant and a trace, by rank-one updates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, solve_triangular

from gmrfbench.contracts import Floats, Ints
from gmrfbench.field.covariance_solver import cholesky
from gmrfbench.field.solver import LEAST_PIVOT, Singular

Blocks = Callable[[Ints, Ints], Floats]  # from rows and columns to a new array


def regular_root(matrix: Floats, variances: Floats | None = None) -> Floats:
    """Return the lower root, unless rounding would decide it beside these variances."""
    root = cholesky(matrix)
    variances = matrix.diagonal() if variances is None else variances
    if root is None or (root.diagonal() ** 2 < LEAST_PIVOT * variances).any():
        raise Singular
    return root


def whitened(root: Floats, columns: Floats, *, back: bool = False) -> Floats:
    """Divide by a lower root, or with `back` by its transpose."""
    if root.size == 0 or columns.size == 0:
        return np.zeros(columns.shape)
    return np.asarray(solve_triangular(root, columns, trans=back, lower=True, check_finite=False))


class Swept:
    """Follows a log det H + b trace(inverse(H) G), over the rows and columns of chosen sensors.

    H is swept on the chosen ones, as in stepwise regression. Its diagonal then holds, for any
    other sensor, the variance that they leave, and for a chosen one, minus its precision. G is
    swept along. So one formula gives the change of taking a sensor in or out: a log |H_jj| +
    b G_jj / H_jj.

    chosen: the rows that are in at first.
    variances: those that rounding is judged beside, if not the diagonal of H.
    """

    def __init__(
        self,
        h: Floats,
        g: Floats | None,
        weights: tuple[float, float],
        chosen: Ints,
        *,
        variances: Floats | None = None,
    ) -> None:
        self._log_weight, self._trace_weight = weights
        variances = h.diagonal() if variances is None else variances
        self._least = 10 * LEAST_PIVOT * variances
        root = regular_root(h[np.ix_(chosen, chosen)], variances[chosen])
        own = chosen[:, None] == np.arange(len(h))
        is_out = ~own.any(axis=0)
        # A chosen sensor's column becomes its row of the precision, and any other's its regression.
        white = whitened(root, np.where(is_out, h[chosen], -1.0 * own))
        self._h = h * np.outer(is_out, is_out) - white.T @ white
        self._g = None
        if g is not None:
            taken = whitened(root, white, back=True)
            half = g * is_out[:, None] - taken.T @ g[chosen]
            self._g = half * is_out - half[:, chosen] @ taken

    def changes(self, without: int | None = None) -> Floats:
        """Return the change of toggling each sensor; with `without`, once that one has left.

        It is minus infinity for a sensor whose reading the chosen ones determine.
        """
        pivots = self._h.diagonal()
        squares = 0.0 if self._g is None else self._g.diagonal()
        if without is not None:
            shares = self._h[without] / pivots[without]
            pivots = pivots - shares * self._h[without]
            if self._g is not None:
                row = self._g[without]
                squares = squares - shares * (2 * row - shares * row[without])
        is_regular = np.abs(pivots) > np.where(self._h.diagonal() > -self._least, self._least, 0)
        pivots = np.where(is_regular, pivots, 1)
        change = self._trace_weight * squares / pivots
        if self._log_weight:
            change += self._log_weight * np.log(np.abs(pivots))
        return np.where(is_regular, change, -np.inf)

    def toggle(self, at: int) -> None:
        """Take a sensor in, or out."""
        column = self._h[at].copy()
        pivot = column[at]
        shares = column / pivot
        _subtract(self._h, shares[None], column[None])
        self._h[at] = self._h[:, at] = column / abs(pivot)
        self._h[at, at] = -1 / pivot
        if self._g is not None:
            row = self._g[at].copy()
            half = row - row[at] / 2 * shares
            _subtract(self._g, np.stack([shares, half]), np.stack([half, shares]))
            self._g[at] = self._g[:, at] = (row - row[at] * shares) / abs(pivot)
            self._g[at, at] = row[at] / pivot**2


class Term:
    """A log det H + b trace(inverse(H) G), less what the fixed sensors give alone.

    Those are factorised once, however many choices follow.

    h, g: give any block of these matrices.
    """

    def __init__(
        self, h: Blocks, g: Blocks | None, weights: tuple[float, float], fixed: Ints
    ) -> None:
        self._h, self._g, self._weights, self._fixed = h, g, weights, fixed
        self._root = regular_root(h(fixed, fixed))
        self._g_of_fixed = np.empty((0, 0)) if g is None else g(fixed, fixed)

    def value(self, chosen: Ints) -> float:
        """Return what these sensors add, or raise `Singular`."""
        h, g, variances = self._given_the_fixed(chosen)
        root = regular_root(h, variances)
        trace = 0.0 if g is None else np.trace(whitened(root, whitened(root, g).T))
        log_weight, trace_weight = self._weights
        return float(log_weight * 2 * np.log(root.diagonal()).sum() + trace_weight * trace)

    def among(self, pool: Ints) -> Callable[[Ints], Swept]:
        """Return what starts a choice with some rows of a pool."""
        h, g, variances = self._given_the_fixed(pool)
        return lambda chosen: Swept(h, g, self._weights, chosen, variances=variances)

    def _given_the_fixed(self, sensors: Ints) -> tuple[Floats, Floats | None, Floats]:
        """Return what is left of H and of G, and the former diagonal of H."""
        h = self._h(sensors, sensors)
        variances = h.diagonal().copy()
        white = whitened(self._root, self._h(self._fixed, sensors))
        h -= white.T @ white
        if self._g is None:
            return h, None, variances
        taken = whitened(self._root, white, back=True)
        half = taken.T @ (self._g(self._fixed, sensors) - self._g_of_fixed @ taken / 2)
        return h, self._g(sensors, sensors) - half - half.T, variances


def _subtract(matrix: Floats, left: Floats, right: Floats) -> None:
    """Take left' right off a matrix in place. Transposed, all three are in the order of BLAS."""
    blas.dgemm(-1.0, right.T, left.T, 1.0, matrix.T, trans_b=True, overwrite_c=True)
