"""The field of a sparse precision on the sensors, through sparse factorisations."""

import math
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array, triu

from gmrfbench.contracts import Correlation, Floats, Layout, Observation, Spectrum
from gmrfbench.contracts.observation import weights_of
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum
from gmrfbench.field.graphs import Graph, own_graph, sparse_matrix, sum_at_ends
from gmrfbench.field.pattern import Factor
from gmrfbench.field.rounding import EPSILON, MAGNIFIED, rounding_of, through_determinants
from gmrfbench.field.solver import Colouring, Quadratic, Shift, Singular, Solver
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.kernels.sparse import forest, quadratic

_STIFF = 100  # a diagonal entry of Q; from here on, factorisations go by the rows' sums


class SparseSolver(Solver):
    """About n^1.5 operations for each factorisation of a planar graph.

    q: Q's diagonal, and then its values on the graph's edges.
    row_sums: those of Q, if they are known better than by adding up its entries.
    residual: the most by which an iteration has left Q's inverse off its mark.
    """

    name = "sparse"

    def __init__(
        self,
        graph: Graph,
        q: Floats,
        row_sums: Floats | None = None,
        *,
        residual: float = 0,
        unit_diagonal: bool,
    ) -> None:
        self.n, self.edge_count = graph.nodes, len(graph.edges)
        self._graph, self._q, self._known_sums = graph, q, row_sums
        self._residual = residual
        self.is_stiff = bool(q[: self.n].max() > _STIFF)
        # A measure would magnify the little by which a stiff Q's entries miss the variances of 1.
        self._unit_diagonal = unit_diagonal and (row_sums is not None or not self.is_stiff)

    @classmethod
    def of(
        cls, matrix: csr_array, layout: Layout, row_sums: Floats | None = None
    ) -> "SparseSolver":
        """Take any symmetric matrix, with a row for each of the layout's points."""
        upper = triu(matrix, 1, format="csr")
        upper.sum_duplicates()  # sorts them as a graph sorts its edges
        entries = upper.tocoo()
        graph = own_graph(np.column_stack([entries.row, entries.col]), layout)
        q = np.concatenate([matrix.diagonal(), entries.data])
        solver = cls(graph, q, row_sums, unit_diagonal=False)
        if not solver._own_pivots.min() > 0:
            raise Singular
        return solver

    @property
    def sparse(self) -> "SparseSolver":
        return self

    def sharing_pattern(self, other: "SparseSolver") -> tuple["SparseSolver", "SparseSolver"]:
        """Return both fields on one graph, which has the edges of either."""
        graph = self._graph
        if not np.array_equal(graph.edges, other._graph.edges):
            graph = own_graph(np.vstack([graph.edges, other._graph.edges]), graph.layout)
        return self._widened(graph), other._widened(graph)

    def _widened(self, graph: Graph) -> "SparseSolver":
        if graph is self._graph:
            return self
        own, wider = (edges @ (self.n, 1) for edges in (self._graph.edges, graph.edges))
        q = np.append(self._q[: self.n], np.zeros(len(wider)))
        q[self.n + np.searchsorted(wider, own)] = self._q[self.n :]
        return SparseSolver(graph, q, self._known_sums, unit_diagonal=False)

    @cached_property
    def _row_sums(self) -> Floats:
        if self._known_sums is not None:
            return self._known_sums
        return self._q[: self.n] + sum_at_ends(self._graph, self._q[self.n :])

    @cached_property
    def _own_pivots(self) -> Floats:
        return self.factorise(1.0, 0.0).pivots

    @cached_property
    def log_det(self) -> float:
        return -float(np.log(self._own_pivots).sum())

    def precision(self) -> csr_array:
        return sparse_matrix(self._graph, self._q[self.n :], self._q[: self.n])

    def form(self, shift: float) -> Quadratic:
        return quadratic.Form(self._row_sums + shift, self._graph.edges, -self._q[self.n :])

    def spectrum(self, observation: Observation) -> Spectrum:
        return DeterminantSpectrum(
            partial(self.shifted_log_det, weights=weights_of(observation)),
            self.n,
            observation,
            unit_diagonal=self._unit_diagonal,
            is_stiff=self.is_stiff,
        )

    def rounding(self, observation: Observation, correlation: Correlation) -> float:
        if self._known_sums is None or not self.is_stiff:
            entries = EPSILON * math.sqrt(np.square(self._q[: self.n]).sum())
            return MAGNIFIED * entries + 3 * self._residual
        on_edges = np.abs(self._q[self.n :]) * rounding_of(correlation, self._graph.chords)
        return through_determinants(sum_at_ends(self._graph, on_edges), self.n, observation)

    def colouring(self) -> Colouring:
        if self._known_sums is None:  # sums of Q's own entries say no more than they do
            return self._graph._pattern.factorise(self._q).colour
        return self.factorise(1.0, 0.0).colour

    def solve(self, shift: Shift, rows: Floats) -> Floats:
        return self.factorise(1.0, shift).solve(rows)

    def inverse_diagonal(self, shift: Shift) -> Floats:
        return self.factorise(1.0, shift).inverse_on_pattern()[: self.n]

    def inverse_form(self, shift: Shift) -> Quadratic:
        factor = self.factorise(1.0, shift)
        return lambda rows: np.einsum("ij,ij->i", rows, factor.solve(rows))

    def factorise(
        self, times: complex, shift: complex | Floats, weights: Scalars | float = 1.0
    ) -> Factor:
        """Factorise times Q + shift W, where W has the `weights` on its diagonal."""
        values = np.multiply(self._q, times, dtype=np.result_type(float, times, shift))
        if self.is_stiff:
            values[: self.n] = times * self._row_sums
        values[: self.n] += shift * weights
        return self._graph._pattern.factorise(values, by_sums=self.is_stiff)

    def shifted_log_det(
        self, shift: complex, scale: complex, weights: Scalars | float = 1.0
    ) -> complex:
        """det(shift I + scale C W) is det(shift Q + scale W) over det Q, pivot by pivot."""
        if shift.imag == 0 and scale.imag == 0:
            pivots = self.factorise(shift.real, scale.real, weights).pivots
        else:
            pivots = self.factorise(shift, scale, weights).pivots
        return self._over_own(pivots)

    def log_det_over(self, background: "SparseSolver", shift: complex, scale: complex) -> complex:
        """det(shift C0 + scale C) / det C0 is det(shift Q + scale Q0) / det Q, on one pattern."""
        if shift.imag == 0 and scale.imag == 0:
            shift, scale = shift.real, scale.real
        values = shift * self._q + scale * background._q
        by_sums = self.is_stiff or background.is_stiff
        if by_sums:
            values[: self.n] = shift * self._row_sums + scale * background._row_sums
        return self._over_own(self._graph._pattern.factorise(values, by_sums=by_sums).pivots)

    def _over_own(self, pivots: Scalars) -> complex:
        if not np.isfinite(pivots).all():
            return complex(math.inf)
        return forest.log_product((pivots / self._own_pivots).astype(np.complex128))
