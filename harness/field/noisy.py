"""The covariance of noisy readings: a field's, plus a variance of its own for each sensor."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.sparse import csr_array

from gmrfbench.contracts import Floats, Observation, Regression
from gmrfbench.field.covariance_solver import cholesky
from gmrfbench.field.forest_solver import ForestSolver
from gmrfbench.field.mesh_solver import MeshSolver
from gmrfbench.field.solver import LEAST_PIVOT, Singular, Solver
from gmrfbench.kernels.sparse import regression

LEAST_NOISE = 1e-12  # stands for none, where the noise is divided by


class Noisy(ABC):
    """All that a likelihood and its residuals need. Vectors come as rows.

    Use it under `serial_blas`.
    """

    log_det: float

    @abstractmethod
    def solve(self, rows: Floats) -> Floats:
        """Return the inverse covariance times each row."""

    @abstractmethod
    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of the inverse covariance."""

    def halves(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return two arrays whose rows' dot products are those in the inverse covariance."""
        return rows, self.solve(rows)


class Dense(Noisy):
    """A Cholesky factor."""

    def __init__(self, covariance: Floats, noise: Floats | None) -> None:
        root = cholesky(covariance, 0 if noise is None else noise)
        if root is None or root.diagonal().min() ** 2 < LEAST_PIVOT:
            raise Singular
        self._root, self.log_det = root, 2 * float(np.log(root.diagonal()).sum())

    @cached_property
    def whitening(self) -> Floats:
        """The factor's inverse, which is lower triangular."""
        return np.asarray(lapack.dtrtri(self._root.T)[0].T)

    def halves(self, rows: Floats) -> tuple[Floats, Floats]:
        white = solve_triangular(self._root, rows.T, lower=True, check_finite=False).T
        return white, white

    def solve(self, rows: Floats) -> Floats:
        return np.asarray(lapack.dpotrs(self._root.T, rows.T)[0].T)

    def inverse_diagonal(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->j", self.whitening, self.whitening))


class Regressed(Noisy):
    """A regression of the readings themselves, which needs no factorisation."""

    def __init__(self, form: Regression) -> None:
        if not form.variances.min() >= LEAST_PIVOT:
            raise Singular
        self._terms = form.neighbours, form.coefficients, form.variances
        self.log_det = float(np.log(form.variances).sum())

    def halves(self, rows: Floats) -> tuple[Floats, Floats]:
        white = regression.whiten(*self._terms, np.ascontiguousarray(rows))
        return white, white

    def solve(self, rows: Floats) -> Floats:
        return regression.unwhiten(*self._terms, self.halves(rows)[0])

    def inverse_diagonal(self) -> Floats:
        return regression.precision_diagonal(*self._terms)


class _Noiseless(Noisy):
    def __init__(self, solver: Solver) -> None:
        self._precision, self.log_det = solver.precision(), solver.log_det

    def solve(self, rows: Floats) -> Floats:
        return np.asarray((self._precision @ rows.T).T)

    def inverse_diagonal(self) -> Floats:
        return np.asarray(self._precision.diagonal())


class _EvenForest(Noisy):
    """Equal noise keeps a forest's elimination, in linear time."""

    def __init__(self, solver: ForestSolver, noise: float) -> None:
        self._solver, self._snr = solver, 1 / noise
        mean_log = solver.spectrum(Observation("hidden", self._snr)).mean_log()
        self.log_det = solver.n * (math.log(noise) + mean_log)

    def solve(self, rows: Floats) -> Floats:
        return self._snr * (rows - self._snr * self._solver.solve(self._snr, rows))

    def inverse_diagonal(self) -> Floats:
        return self._snr * (1 - self._snr * self._solver.inverse_diagonal(self._snr))


class Latent(Noisy):
    """A sparse field on nodes, of which the sensors read some in noise.

    The sensors are the first rows of the solver's layout, as many as `noise` has values.
    """

    def __init__(self, solver: Solver, noise: Floats) -> None:
        if isinstance(solver, MeshSolver):
            nodes, self.node_of, self.nugget = solver.parts
        else:
            nodes, self.node_of, self.nugget = solver.sparse, np.arange(solver.n), 0.0
        n, self.nodes = len(noise), nodes.n
        self._read, self._weights = self.node_of[:n], 1 / (noise + self.nugget)
        self._pull = csr_array((self._weights, (np.arange(n), self._read)), shape=(n, nodes.n))
        self.factor = nodes.factorise(1.0, 1.0, self._pull.sum(axis=0))
        self.log_det = self.factor.log_det + nodes.log_det - float(np.log(self._weights).sum())
        if not math.isfinite(self.log_det):
            raise Singular

    def node_means(self, rows: Floats) -> Floats:
        """Return the mean at every node, given each row of readings."""
        return self.factor.solve(np.ascontiguousarray(rows @ self._pull))

    @cached_property
    def node_variances(self) -> Floats:
        """The variance at every node, given the readings."""
        return self.factor.inverse_on_pattern()[: self.nodes]

    def solve(self, rows: Floats) -> Floats:
        return np.asarray(self._weights * (rows - self.node_means(rows)[:, self._read]))

    def inverse_diagonal(self) -> Floats:
        return np.asarray(self._weights * (1 - self._weights * self.node_variances[self._read]))


def in_noise(solver: Solver, noise: Floats | None) -> Noisy:
    """Add noise to a sparse field."""
    if noise is None and not isinstance(solver, MeshSolver):
        return _Noiseless(solver)
    if noise is None:
        noise = np.full(solver.n, LEAST_NOISE)
    if isinstance(solver, ForestSolver) and noise.min() == noise.max():
        return _EvenForest(solver, float(noise[0]))
    return Latent(solver, noise)
