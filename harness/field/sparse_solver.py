"""The field of a sparse precision on the sensors, through sparse factorisations."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from gmrfbench.contracts import Floats, Layout, Observation, Spectrum
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum
from gmrfbench.field.graphs import Graph, own_graph, sparse_matrix, sum_at_ends
from gmrfbench.field.pattern import Factor
from gmrfbench.field.solver import Quadratic, Singular, Solver
from gmrfbench.kernels.sparse import forest, quadratic


class SparseSolver(Solver):
    """About n^1.5 operations for each factorisation of a planar graph.

    q: Q's diagonal, and then its values on the graph's edges.
    """

    name = "sparse"

    def __init__(self, graph: Graph, q: Floats, *, unit_diagonal: bool) -> None:
        self.n, self.edge_count = graph.nodes, len(graph.edges)
        self._graph, self._q, self._unit_diagonal = graph, q, unit_diagonal

    @classmethod
    def of(cls, matrix: sparse.csr_array, layout: Layout) -> "SparseSolver":
        """Take any symmetric matrix, with a row for each of the layout's points."""
        upper = sparse.triu(matrix, 1, format="csr")
        upper.sum_duplicates()  # sorts them as a graph sorts its edges
        entries = upper.tocoo()
        graph = own_graph(np.column_stack([entries.row, entries.col]), layout)
        solver = cls(graph, np.concatenate([matrix.diagonal(), entries.data]), unit_diagonal=False)
        if not solver._own_pivots.min() > 0:
            raise Singular
        return solver

    @cached_property
    def _own_pivots(self) -> Floats:
        return self.factorise(1.0, 0.0).pivots

    @cached_property
    def log_det(self) -> float:
        return -float(np.log(self._own_pivots).sum())

    def precision(self) -> sparse.csr_array:
        return sparse_matrix(self._graph, self._q[self.n :], self._q[: self.n])

    def form(self, shift: float) -> Quadratic:
        diagonal, on_edges = self._q[: self.n], self._q[self.n :]
        row_sums = diagonal + sum_at_ends(self._graph, on_edges)
        return quadratic.Form(row_sums + shift, self._graph.edges, -on_edges)

    def spectrum(self, observation: Observation) -> Spectrum:
        return DeterminantSpectrum(
            self.shifted_log_det, self.n, observation, unit_diagonal=self._unit_diagonal
        )

    def colour(self, rows: Floats) -> Floats:
        return self.factorise(1.0, 0.0).colour(rows)

    def solve(self, shift: float, rows: Floats) -> Floats:
        return self.factorise(1.0, shift).solve(rows)

    def inverse_diagonal(self, shift: float) -> Floats:
        return self.factorise(1.0, shift).inverse_on_pattern()[: self.n]

    def inverse_form(self, shift: float) -> Quadratic:
        factor = self.factorise(1.0, shift)
        return lambda rows: np.einsum("ij,ij->i", rows, factor.solve(rows))

    def hidden_terms(self, snr: float, y: Floats) -> tuple[float, float]:
        factor = self.factorise(1.0, snr)  # one real factor serves both
        return factor.log_det + self.log_det, float((y * (y - snr * factor.solve(y[None]))).sum())

    def factorise(self, times: complex, shift: complex, weights: Floats | float = 1.0) -> Factor:
        """Factorise times Q + shift W, where W has the `weights` on its diagonal."""
        values = np.multiply(self._q, times, dtype=np.result_type(float, times, shift))
        values[: self.n] += shift * weights
        return self._graph._pattern.factorise(values)

    def shifted_log_det(
        self, shift: complex, scale: complex, weights: Floats | float = 1.0
    ) -> complex:
        """det(shift I + scale C W) is det(shift Q + scale W) over det Q, pivot by pivot."""
        if shift.imag == 0 and scale.imag == 0:
            pivots = self.factorise(shift.real, scale.real, weights).pivots
        else:
            pivots = self.factorise(shift, scale, weights).pivots
        if not np.isfinite(pivots).all():
            return complex(math.inf)
        return forest.log_product((pivots / self._own_pivots).astype(np.complex128))
