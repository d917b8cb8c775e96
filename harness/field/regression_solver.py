"""The field of a sparse regression. Only noise on top of it calls for a factorisation."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmrfbench.contracts import (
    Floats,
    Layout,
    Observation,
    Regression,
    Spectrum,
    Unsupported,
    lazy,
)
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.forms import NO_NEIGHBOUR
from gmrfbench.contracts.spectrum import EdgeSumSpectrum
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum, WithEdgeSums
from gmrfbench.field.solver import LEAST_PIVOT, Quadratic, Singular, Solver
from gmrfbench.kernels.sparse import regression

if TYPE_CHECKING:
    from gmrfbench.field.sparse_solver import SparseSolver

# Sensors times neighbours. Past it the factor would be too large, and forming Q takes long.
MAX_FACTORISED = 3_000_000
_EIGENVALUES_PAY = 3000  # sensors, up to which they cost less than a tail's factorisations


class RegressionSolver(Solver):
    """Q = (I - B)' D^-1 (I - B) is formed only if something needs its factor."""

    name = "sparse"

    def __init__(self, form: Regression, layout: Layout) -> None:
        if not form.variances.min() >= LEAST_PIVOT:
            raise Singular
        self.n, self._form, self._layout = len(layout), form, layout
        self.edge_count = int(np.count_nonzero(form.neighbours != NO_NEIGHBOUR))
        self._terms = form.neighbours, form.coefficients, form.variances

    @cached_property
    def _sparse(self) -> "SparseSolver":
        from gmrfbench.field.sparse_solver import SparseSolver

        if self.edge_count > MAX_FACTORISED:
            raise Unsupported(
                f"this needs a sparse factorisation, which takes at most {MAX_FACTORISED:,} "
                f"neighbours in all, not {self.edge_count:,}; use fewer sensors or neighbours. "
                f"Samples need none, nor do kl and the likelihood with {named('variance_ratio')}"
            )
        return SparseSolver.of(self.precision(), self._layout)

    @cached_property
    def log_det(self) -> float:
        return float(np.log(self._form.variances).sum())

    def precision(self) -> "lazy.csr_array":
        from scipy import sparse

        used = self._form.neighbours != NO_NEIGHBOUR
        starts = np.append(0, used.sum(axis=1).cumsum())
        entries = self._form.coefficients[used], self._form.neighbours[used], starts
        residuals = sparse.eye_array(self.n) - sparse.csr_array(entries, shape=(self.n, self.n))
        whitening = sparse.diags_array(self._form.variances**-0.5) @ residuals
        return sparse.csr_array(whitening.T @ whitening)

    def form(self, shift: float) -> Quadratic:
        def quadratic(rows: Floats) -> Floats:
            squares = np.einsum("ij,ij->i", rows, rows)
            return np.asarray(regression.squared_residuals(*self._terms, rows) + shift * squares)

        return quadratic

    def spectrum(self, observation: Observation) -> Spectrum:
        def log_det(shift: complex, scale: complex) -> complex:
            return self._sparse.shifted_log_det(shift, scale)

        general = DeterminantSpectrum(log_det, self.n, observation, unit_diagonal=False)
        if observation.kind == "hidden":
            return general
        trace = regression.excess_trace(*self._terms)
        sums = EdgeSumSpectrum(observation.ratio, self.log_det / self.n, trace / self.n)
        return WithEdgeSums(general, sums, ends=(0,))  # the slope at 1 needs C's own diagonal

    def spectrum_for_tails(self, observation: Observation) -> Spectrum:
        from gmrfbench.field.dense_solver import DenseSolver

        if self.n > _EIGENVALUES_PAY:
            return self.spectrum(observation)
        return DenseSolver(self.precision().toarray(), self.edge_count).spectrum(observation)

    def colour(self, rows: Floats) -> Floats:
        regression.colour(self._form.order, *self._terms, rows)
        return rows

    def solve(self, shift: float, rows: Floats) -> Floats:
        return self._sparse.solve(shift, rows)

    def inverse_diagonal(self, shift: float) -> Floats:
        return self._sparse.inverse_diagonal(shift)

    def inverse_form(self, shift: float) -> Quadratic:
        return self._sparse.inverse_form(shift)
