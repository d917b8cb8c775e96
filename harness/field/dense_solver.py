"""The reference: the eigenvalues of a dense precision, sharing no kernel with the rest."""

from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from gmrfbench.contracts import Correlation, EigenSpectrum, Floats, Observation, Spectrum
from gmrfbench.contracts.observation import weights_of
from gmrfbench.contracts.progress import working
from gmrfbench.field.covariance_solver import CovarianceSolver
from gmrfbench.field.rounding import EPSILON, MAGNIFIED
from gmrfbench.field.solver import Colouring, Shift, Singular, Solver
from gmrfbench.kernels.runtime import threads


class DenseSolver(Solver):
    """Cubic in the number of sensors."""

    name = "dense"

    def __init__(self, precision: Floats, edge_count: int) -> None:
        self.n, self.edge_count, self._q = len(precision), edge_count, precision
        with threads.serial_blas(), working("finding the eigenvalues"):
            values = np.linalg.eigvalsh(precision)
        if not values[0] > 0:
            raise Singular
        self._c: Floats = 1 / values
        self.eigenvalue_error = EPSILON * float(values[-1] / values[0])

    @cached_property
    def _vectors(self) -> Floats:
        with threads.serial_blas(), working("finding the eigenvectors"):
            return np.linalg.eigh(self._q)[1]

    @cached_property
    def _covariance(self) -> CovarianceSolver:
        """For unequal noise, which does not keep the eigenvectors."""
        with threads.serial_blas():
            return CovarianceSolver(np.asarray(np.linalg.inv(self._q), np.float64), self.edge_count)

    @property
    def log_det(self) -> float:
        return float(np.log(self._c).sum())

    def precision(self) -> csr_array:
        return csr_array(self._q)

    def spectrum(self, observation: Observation) -> Spectrum:
        if np.ndim(weights_of(observation)):
            return self._covariance.spectrum(observation)
        return EigenSpectrum.observed(self._c, observation)

    def rounding(self, observation: Observation, correlation: Correlation) -> float:
        return MAGNIFIED * self.eigenvalue_error

    def colouring(self) -> Colouring:
        return partial(self._apply, np.sqrt(self._c))

    def solve(self, shift: Shift, rows: Floats) -> Floats:
        if np.ndim(shift):
            return self._covariance.solve(shift, rows)
        return self._apply(self._c / (1 + shift * self._c), rows)

    def inverse_diagonal(self, shift: Shift) -> Floats:
        if np.ndim(shift):
            return self._covariance.inverse_diagonal(shift)
        return np.asarray((self._vectors**2 * (self._c / (1 + shift * self._c))).sum(axis=1))

    def _apply(self, eigenvalues: Floats, rows: Floats) -> Floats:
        vectors = self._vectors
        with threads.serial_blas():
            return np.asarray((rows @ vectors * eigenvalues) @ vectors.T)
