"""The field of a sparse regression. Only noise on top of it calls for a factorisation."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Layout, Observation, Regression, Spectrum, lazy
from gmrfbench.contracts.forms import NO_NEIGHBOUR
from gmrfbench.contracts.observation import weights_of
from gmrfbench.contracts.progress import working
from gmrfbench.contracts.spectrum import EdgeSumSpectrum
from gmrfbench.field import limits
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum, WithEdgeSums
from gmrfbench.field.rounding import EPSILON, STATED_ERROR, rounding_of, through_determinants
from gmrfbench.field.solver import LEAST_PIVOT, Colouring, Quadratic, Shift, Singular, Solver
from gmrfbench.kernels.sparse import regression

if TYPE_CHECKING:
    from gmrfbench.field.sparse_solver import SparseSolver

_STIFF = 1e-2  # a residual variance
_SUSPECT = 1e-4  # another, below which rounding may matter
_SUSPECTS = 1000  # the worst sensors, by which it is then judged
EIGENVALUES_PAY = 3000  # sensors, up to which they cost less than a tail's factorisations


class RegressionSolver(Solver):
    """Q = (I - B)' D^-1 (I - B) is formed only if something needs its factor."""

    name = "sparse"

    def __init__(self, form: Regression, layout: Layout) -> None:
        if not form.variances.min() >= LEAST_PIVOT:
            raise Singular
        self.n, self._form, self._layout = len(layout), form, layout
        self.edge_count = int(np.count_nonzero(form.neighbours != NO_NEIGHBOUR))
        self._terms = form.neighbours, form.coefficients, form.variances
        self.is_stiff = bool(form.variances.min() < _STIFF)

    @cached_property
    def sparse(self) -> "SparseSolver":
        from gmrfbench.field.sparse_solver import SparseSolver

        if self.edge_count > limits.MAX_FACTORISED:
            raise limits.too_many_neighbours(self.edge_count)
        with working("forming the precision"):
            whitening = self._whitening()
            row_sums = whitening.T @ whitening.sum(axis=1)
            return SparseSolver.of((whitening.T @ whitening).tocsr(), self._layout, row_sums)

    @property
    def is_factorised(self) -> bool:
        """Whether anything has needed the factor so far."""
        return "sparse" in vars(self)

    @cached_property
    def log_det(self) -> float:
        return float(np.log(self._form.variances).sum())

    def precision(self) -> "lazy.csr_array":
        whitening = self._whitening()
        return (whitening.T @ whitening).tocsr()

    def _whitening(self) -> "lazy.csr_array":
        from scipy import sparse

        used = self._form.neighbours != NO_NEIGHBOUR
        starts = np.append(0, used.sum(axis=1).cumsum())
        entries = self._form.coefficients[used], self._form.neighbours[used], starts
        residuals = sparse.eye_array(self.n) - sparse.csr_array(entries, shape=(self.n, self.n))
        return sparse.diags_array(self._form.variances**-0.5) @ residuals

    def form(self, shift: float) -> Quadratic:
        def quadratic(rows: Floats) -> Floats:
            squares = np.einsum("ij,ij->i", rows, rows)
            return np.asarray(regression.squared_residuals(*self._terms, rows) + shift * squares)

        return quadratic

    def spectrum(self, observation: Observation) -> Spectrum:
        log_det = partial(self._shifted_log_det, weights=weights_of(observation))
        general = DeterminantSpectrum(
            log_det, self.n, observation, unit_diagonal=False, is_stiff=self.is_stiff
        )
        if observation.kind == "hidden":
            return general
        trace = regression.excess_trace(*self._terms)
        sums = EdgeSumSpectrum(observation.ratio, self.log_det / self.n, trace / self.n)
        return WithEdgeSums(general, sums, ends=(0,))  # the slope at 1 needs C's own diagonal

    def _shifted_log_det(self, shift: complex, scale: complex, weights: Shift) -> complex:
        return self.sparse.shifted_log_det(shift, scale, weights)

    def spectrum_for_tails(self, observation: Observation) -> Spectrum:
        from gmrfbench.field.dense_solver import DenseSolver

        if self.n <= EIGENVALUES_PAY:
            dense = DenseSolver(self.precision().toarray(), self.edge_count)
            if dense.eigenvalue_error <= STATED_ERROR:
                return dense.spectrum(observation)
        return self.spectrum(observation)

    def rounding(self, observation: Observation, correlation: Correlation) -> float:
        """A residual variance is what is left of the gaps 1 - g, times pairs of coefficients."""
        variances = self._form.variances
        if variances.min() > _SUSPECT or self.edge_count == 0:
            return float(EPSILON / variances.min())
        squares = np.einsum("ij,ij->i", self._form.coefficients, self._form.coefficients)
        rows = np.argpartition(-squares / variances, min(_SUSPECTS, self.n) - 1)[:_SUSPECTS]
        neighbours, points = self._form.neighbours[rows], self._layout.cartesian
        sizes = np.where(neighbours == NO_NEIGHBOUR, 0, np.abs(self._form.coefficients[rows]))
        steps = np.abs(points[neighbours] - points[rows, None])
        lengths = np.linalg.norm(np.minimum(steps, self._layout.periods - steps), axis=2)
        errors = (sizes * rounding_of(correlation, lengths)).sum(axis=1) / variances[rows]
        # Two close neighbours have large coefficients, whose product meets only their own tiny gap.
        exempt = 0 if correlation.plugin.complement is None else 2
        others = np.sort(sizes)[:, ::-1][:, exempt:].sum(axis=1)
        return through_determinants(errors * (1 + others), self.n, observation)

    def colouring(self) -> Colouring:
        def colour(rows: Floats) -> Floats:
            regression.colour(self._form.order, *self._terms, rows)
            return rows

        return colour

    def solve(self, shift: Shift, rows: Floats) -> Floats:
        return self.sparse.solve(shift, rows)

    def inverse_diagonal(self, shift: Shift) -> Floats:
        return self.sparse.inverse_diagonal(shift)

    def inverse_form(self, shift: Shift) -> Quadratic:
        return self.sparse.inverse_form(shift)
