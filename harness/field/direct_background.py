"""Direct observation of a field that takes the place of a background.

As u C0 + s C = C0 (u Q + s Q0) C, the spectrum needs only determinants of sums of the two
precisions, which are as sparse as either.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmrfbench.contracts import Correlation, EigenSpectrum, Floats, Observation, Spectrum, lazy
from gmrfbench.contracts.progress import working
from gmrfbench.contracts.spectrum import EdgeSumSpectrum
from gmrfbench.field import sampling
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum, WithEdgeSums
from gmrfbench.field.forest_solver import ForestSolver
from gmrfbench.field.hypotheses import Hypotheses
from gmrfbench.field.regression_solver import EIGENVALUES_PAY, RegressionSolver
from gmrfbench.field.solver import Singular, Solver
from gmrfbench.kernels.runtime.threads import serial_blas

if TYPE_CHECKING:
    from gmrfbench.field.sparse_solver import SparseSolver


class DirectBackground(Hypotheses):
    """H0 = C0 and H1 = K C.

    background: the same solver as `field`, if the two are one field.
    """

    def __init__(
        self, field: Solver, observation: Observation, background: Solver, correlation: Correlation
    ) -> None:
        super().__init__(field, observation)
        self._background, self._correlation = background, correlation

    def seen_as(self, observation: Observation) -> Hypotheses:
        return DirectBackground(self.field, observation, self._background, self._correlation)

    @property
    def solver(self) -> str:
        names = {self.field.name, self._background.name}
        return next(name for name in ("dense", "sparse", "forest") if name in names)

    @cached_property
    def spectrum(self) -> Spectrum:
        field, background, ratio = self.field, self._background, self.observation.ratio
        if field is background:
            return EigenSpectrum.of(np.array([ratio]))
        if isinstance(field, ForestSolver) and isinstance(background, ForestSolver):
            return field.spectrum_over(background, self.observation)
        if self.solver == "dense":
            return self._by_eigenvalues(field.inverse(0.0), background.inverse(0.0))
        general = DeterminantSpectrum(
            self._log_det,
            field.n,
            self.observation,
            unit_diagonal=False,
            is_stiff=field.is_stiff or background.is_stiff,
        )
        if not isinstance(field, RegressionSolver):
            return general
        log_det = (field.log_det - background.log_det) / field.n  # a likelihood needs no factor
        return WithEdgeSums(general, EdgeSumSpectrum(ratio, log_det, math.nan), ends=())

    def spectrum_for_tails(self) -> Spectrum:
        field, background = self.field, self._background
        is_costly = isinstance(field, RegressionSolver) and field is not background
        if is_costly and field.n <= EIGENVALUES_PAY and not (field.is_stiff or background.is_stiff):
            return self._by_eigenvalues(
                background.precision().toarray(), field.precision().toarray()
            )
        return self.spectrum

    def _log_det(self, shift: complex, scale: complex) -> complex:
        field, background = self._on_one_pattern
        return field.log_det_over(background, shift, scale)

    @cached_property
    def _on_one_pattern(self) -> tuple["SparseSolver", "SparseSolver"]:
        return self.field.sparse.sharing_pattern(self._background.sparse)

    def _by_eigenvalues(self, above: Floats, below: Floats) -> Spectrum:
        """They are squares of singular values, which keep twice the digits of the small ones."""
        from scipy.linalg import solve_triangular

        from gmrfbench.field.covariance_solver import cholesky

        upper, lower = cholesky(above), cholesky(below)
        if upper is None or lower is None:
            raise Singular
        with serial_blas(), working("finding the eigenvalues"):
            quotient = solve_triangular(lower, upper, lower=True, overwrite_b=True)
            roots = np.linalg.svd(quotient, compute_uv=False)
        return EigenSpectrum.observed(roots**2, self.observation)

    def rounding(self, correlation: Correlation) -> float:
        if self.field is self._background:
            return 0.0
        own = self.field.rounding(self.observation, correlation)
        return max(own, self._background.rounding(self.observation, self._correlation))

    def forms(self, rows: Floats) -> Floats:
        with_field = self.field.form(0.0)(rows) / self.observation.ratio
        return self._background.form(0.0)(rows) - with_field

    def form_matrix(self) -> Floats:
        return np.asarray(self.direct_form().toarray())

    def direct_form(self) -> "lazy.csr_array":
        return self._background.precision() - self.field.precision() / self.observation.ratio

    def null_covariance(self) -> Floats:
        return self._background.inverse(0.0).copy()

    def add_null(self, readings: Floats, sd: float, rng: np.random.Generator) -> None:
        sampling.add_field(readings, self._background, sd, rng)
