"""The field of a dense covariance matrix."""

from functools import cached_property, partial

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.sparse import csr_array

from gmrfbench.contracts import Correlation, EigenSpectrum, Floats, Observation, Spectrum
from gmrfbench.contracts.observation import ratios_of, weights_of
from gmrfbench.contracts.progress import working
from gmrfbench.field.limits import require_dense
from gmrfbench.field.rounding import EPSILON
from gmrfbench.field.solver import LEAST_PIVOT, Colouring, Quadratic, Shift, Singular, Solver
from gmrfbench.kernels.runtime.threads import serial_blas

_ROUNDING = 1e-10  # an eigenvalue that is no further below 0 is 0
_LOUDEST = 1e5  # the SNR up to which noise covers the rounding of a singular C


class CovarianceSolver(Solver):
    """Cubic in the number of sensors. In noise, C may be singular, as it is for a smooth g."""

    name = "dense"

    def __init__(self, covariance: Floats, edge_count: int | None = None) -> None:
        self.n, self._c = len(covariance), covariance
        require_dense(self.n)
        if edge_count is None:
            edge_count = int(np.count_nonzero(covariance) - self.n) // 2
        self.edge_count = edge_count
        root = cholesky(covariance)
        self.is_singular = root is None or root.diagonal().min() ** 2 < LEAST_PIVOT
        if root is None and cholesky(covariance, _ROUNDING) is None:
            raise Singular
        self._root = root

    def takes(self, observation: Observation) -> bool:
        """Whether doubles can hold the field as it is seen."""
        return not self.is_singular or (
            observation.kind == "hidden" and float(np.max(ratios_of(observation))) <= _LOUDEST
        )

    @property
    def _regular_root(self) -> Floats:
        if self._root is None or self.is_singular:
            raise Singular
        return self._root

    @cached_property
    def _eigenvalues(self) -> Floats:
        return _eigenvalues(self._c)

    @property
    def log_det(self) -> float:
        return 2 * float(np.log(self._regular_root.diagonal()).sum())

    def precision(self) -> csr_array:
        return csr_array(divided(self._regular_root, np.eye(self.n)))

    def spectrum(self, observation: Observation) -> Spectrum:
        if np.ndim(weights_of(observation)) == 0:
            return EigenSpectrum.observed(self._eigenvalues, observation)
        whitened = self._scaled(weights_of(observation))
        return EigenSpectrum.observed(_eigenvalues(whitened), observation)

    def rounding(self, observation: Observation, correlation: Correlation) -> float:
        """Each eigenvalue is off by the rounding of the largest, which counts beside the least."""
        weights = weights_of(observation)
        least = observation.noise / np.max(ratios_of(observation))
        if self._root is not None:
            with serial_blas():
                least += lapack.dpocon(self._root.T, 1.0)[0] * np.min(weights) / np.max(weights)
        largest = lapack.dlange("1", self._c.T)
        return float(EPSILON * largest / max(least, EPSILON))

    def colouring(self) -> Colouring:
        if self._root is not None:
            return partial(_times, self._root.T)
        with serial_blas(), working("finding the eigenvectors"):
            values, vectors = np.linalg.eigh(self._c)
        deviations = np.sqrt(values.clip(min=0))
        return lambda rows: _times(vectors.T, _times(vectors, rows) * deviations)

    def solve(self, shift: Shift, rows: Floats) -> Floats:
        with serial_blas():
            return self._through_noise(shift, rows) @ self._c

    def inverse(self, shift: Shift) -> Floats:
        if np.ndim(shift):
            return self.solve(shift, np.eye(self.n))
        return self._c if shift == 0 else self._through_noise(shift, self._c)

    def inverse_diagonal(self, shift: Shift) -> Floats:
        return self.inverse(shift).diagonal().copy()

    def form(self, shift: float) -> Quadratic:
        root = self._regular_root
        return lambda rows: np.einsum("ij,ij->i", rows, divided(root, rows) + shift * rows)

    def excess_trace(self, matrix: Floats) -> float:
        return float(np.trace(divided(self._regular_root, matrix - self._c)))

    def _scaled(self, shift: Shift) -> Floats:
        """Return C with the root of each sensor's shift on both sides."""
        if np.ndim(shift) == 0:
            return shift * self._c
        return np.asarray(np.outer(np.sqrt(shift), np.sqrt(shift)) * self._c)

    def _through_noise(self, shift: Shift, rows: Floats) -> Floats:
        """Return inverse(I + diag(shift) C) y for each row y."""
        root = cholesky(self._scaled(shift), 1.0)
        if root is None:
            raise Singular
        if np.ndim(shift) == 0:
            return divided(root, rows)
        return np.asarray(divided(root, rows / np.sqrt(shift)) * np.sqrt(shift))


def cholesky(matrix: Floats, shift: Floats | float = 0) -> Floats | None:
    """Return the lower root of matrix + diag(shift), or None if that is not positive definite."""
    if np.any(shift):
        matrix = matrix.copy()
        matrix[np.diag_indices(len(matrix))] += shift
    try:
        with serial_blas(), working("factorising the covariance"):
            return np.asarray(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        return None


def _eigenvalues(covariance: Floats) -> Floats:
    with serial_blas(), working("finding the eigenvalues"):
        return np.asarray(np.linalg.eigvalsh(covariance).clip(min=0))


def _times(matrix: Floats, rows: Floats) -> Floats:
    with serial_blas():
        return rows @ matrix


def divided(root: Floats, rows: Floats) -> Floats:
    """Return inverse(root root') y for each row y."""
    with serial_blas(), working("solving with the covariance"):
        return np.asarray(cho_solve((root.T, False), rows.T, check_finite=False).T)
