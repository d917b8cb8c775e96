"""The field on a graph with cycles: covariance selection, then sparse factorisations."""

import math
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Floats, Observation, Spectrum
from gmrfbench.field import selection
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum
from gmrfbench.field.graphs import Graph
from gmrfbench.field.pattern import Factor
from gmrfbench.field.solver import Form, Solver
from gmrfbench.kernels.sparse import forest


class SparseSolver(Solver):
    """About n^1.5 operations for each factorisation of a planar graph."""

    def __init__(self, graph: Graph, g: Floats, tolerance: float | None = None) -> None:
        self.graph, self._pattern = graph, graph._pattern
        self._q = selection.select(self._pattern, graph.layout, g, tolerance or selection.TOLERANCE)

    @cached_property
    def _own_pivots(self) -> Floats:
        return self._factorise(1.0, 0.0).pivots

    @cached_property
    def log_det(self) -> float:
        return -float(np.log(self._own_pivots).sum())

    @property
    def precision(self) -> tuple[Floats, Floats]:
        return self._q[: self.graph.nodes], self._q[self.graph.nodes :]

    def spectrum(self, observation: Observation) -> Spectrum:
        return DeterminantSpectrum(self._shifted_log_det, self.graph.nodes, observation)

    def colour(self, rows: Floats) -> Floats:
        return self._factorise(1.0, 0.0).colour(rows)

    def solve(self, shift: float, rows: Floats) -> Floats:
        return self._factorise(1.0, shift).solve(rows)

    def inverse_diagonal(self, shift: float) -> Floats:
        return self._factorise(1.0, shift).inverse_on_pattern()[: self.graph.nodes]

    def inverse_form(self, shift: float) -> Form:
        factor = self._factorise(1.0, shift)
        return lambda rows: np.einsum("ij,ij->i", rows, factor.solve(rows))

    def hidden_terms(self, snr: float, y: Floats) -> tuple[float, float]:
        factor = self._factorise(1.0, snr)  # one real factor serves both
        return factor.log_det + self.log_det, float((y * (y - snr * factor.solve(y[None]))).sum())

    def _factorise(self, times: complex, shift: complex) -> Factor:
        values = np.multiply(self._q, times, dtype=np.result_type(float, times, shift))
        values[: self.graph.nodes] += shift
        return self._pattern.factorise(values)

    def _shifted_log_det(self, shift: complex, scale: complex) -> complex:
        """det(shift I + scale C) is det(shift Q + scale I) over det Q, pivot by pivot."""
        if shift.imag == 0 and scale.imag == 0:
            pivots = self._factorise(shift.real, scale.real).pivots
        else:
            pivots = self._factorise(shift, scale).pivots
        if not np.isfinite(pivots).all():
            return complex(math.inf)
        return forest.log_product((pivots / self._own_pivots).astype(np.complex128))
