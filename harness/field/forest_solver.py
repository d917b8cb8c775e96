"""The field on a forest: Anandkumar, Tong and Swami's Theorem 1, and O(n) elimination."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Ints, Observation, Spectrum, Unsupported, lazy
from gmrfbench.contracts.observation import ratios_of, weights_of
from gmrfbench.contracts.spectrum import EdgeSumSpectrum, correlation_gaps, edge_terms
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum, WithEdgeSums
from gmrfbench.field.graphs import Graph, sparse_matrix, sum_at_ends
from gmrfbench.field.rounding import EPSILON
from gmrfbench.field.solver import Colouring, Quadratic, Shift, Solver
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.sparse import forest, quadratic
from gmrfbench.kernels.sparse.marks import CHILD, EDGE, PARENT

if TYPE_CHECKING:
    from gmrfbench.field.sparse_solver import SparseSolver


class _LogDet:
    """log det(shift I + scale C W). A tail asks for hundreds, which repay a better order."""

    def __init__(self, own: forest.Forest, weights: Floats | float) -> None:
        self._own, self._weights = own, weights

    @cached_property
    def _ordered(self) -> tuple[forest.Forest, Floats | float]:
        own, weights = self._own, self._weights
        if not forest.is_scattered(own):
            return own, weights
        own, order = forest.in_step_order(own)
        return own, weights[order] if isinstance(weights, np.ndarray) else weights

    def __call__(self, shift: complex, scale: complex) -> complex:
        own, weights = self._ordered
        return forest.shifted_log_det(own, shift, scale, weights)


class _LogDetOver:
    """log det(shift C0 + scale C) - log det C0. Sums over edges never call it, so it waits."""

    def __init__(self, own: forest.Forest, usual: forest.Forest) -> None:
        self._own, self._usual = own, usual

    @cached_property
    def _gaps(self) -> Floats:
        return correlation_gaps(self._own.g, self._own.v, self._usual.g, self._usual.v)

    def __call__(self, shift: complex, scale: complex) -> complex:
        return forest.log_det_over(self._own, self._usual, self._gaps, shift, scale)


class ForestSolver(Solver):
    """Exact, with no iteration, for any |g| < 1."""

    name = "forest"

    def __init__(self, graph: Graph, g: Floats, innovation: Floats) -> None:
        if graph._peeled is None:
            raise Unsupported(f"the forest solver cannot take {graph.name}, which has cycles")
        self._graph, self.n, self.edge_count = graph, graph.nodes, len(graph.edges)
        self._forest = forest.Forest(*graph._peeled, g, innovation)

    @cached_property
    def _edge_sums(self) -> tuple[float, float]:
        return forest.edge_sums(self._forest.g, self._forest.v)

    @property
    def log_det(self) -> float:
        return self._edge_sums[0]

    @property
    def sparse(self) -> "SparseSolver":
        from gmrfbench.field.sparse_solver import SparseSolver

        return SparseSolver(self._graph, *self._entries(), unit_diagonal=True)

    def _entries(self) -> tuple[Floats, Floats]:
        """Return Q's diagonal followed by its values on the edges, and the sums of its rows."""
        g, v = self._forest.g, self._forest.v
        return np.append(1 + sum_at_ends(self._graph, g * g / v), -g / v), self._row_sums()

    def _row_sums(self) -> Floats:
        g = self._forest.g
        return 1 - sum_at_ends(self._graph, g / (1 + g))  # the terms in 1 / (1 - g) cancel

    def precision(self) -> "lazy.csr_array":
        q, _ = self._entries()
        return sparse_matrix(self._graph, q[self.n :], q[: self.n])

    def form(self, shift: float) -> Quadratic:
        g, v = self._forest.g, self._forest.v
        return quadratic.Form(self._row_sums() + shift, self._graph.edges, g / v)

    def spectrum(self, observation: Observation) -> Spectrum:
        log_det = _LogDet(self._forest, weights_of(observation))
        general = DeterminantSpectrum(log_det, self.n, observation, unit_diagonal=True)
        if observation.kind == "hidden":
            return general
        log_det_c, trace = self._edge_sums
        sums = EdgeSumSpectrum(observation.ratio, log_det_c / self.n, trace / self.n)
        return WithEdgeSums(general, sums, ends=(0, 1))

    def spectrum_over(self, background: "ForestSolver", observation: Observation) -> Spectrum:
        """Return the spectrum of direct observation, over a background on the same forest."""
        own, usual = self._forest, background._forest
        parts = own.g, own.v, usual.g, usual.v

        def block(start: int, stop: int) -> Floats:
            return np.asarray(edge_terms(*(part[start:stop] for part in parts)).sum(axis=1))

        totals = np.reshape(threads.blocks(block, self.edge_count), (-1, 3)).sum(axis=0)
        sums = EdgeSumSpectrum(observation.ratio, *(totals / self.n).tolist())
        log_det = _LogDetOver(own, usual)
        general = DeterminantSpectrum(log_det, self.n, observation, unit_diagonal=False)
        return WithEdgeSums(general, sums, ends=(0, 1))

    def rounding(self, observation: Observation, correlation: Correlation) -> float:
        if correlation.plugin.complement is not None:
            return EPSILON
        least = self._forest.v.min(initial=1) + observation.noise / np.max(ratios_of(observation))
        return float(2 * EPSILON / least)

    def colouring(self) -> Colouring:
        def colour(rows: Floats) -> Floats:
            threads.blocks(
                lambda a, b: forest.colour(self._forest, rows[a:b]), len(rows), self._batch
            )
            return rows

        return colour

    def solve(self, shift: Shift, rows: Floats) -> Floats:
        gains, out = forest.gains(self._forest, shift), np.empty(rows.shape)

        def run(start: int, stop: int) -> None:
            columns = rows[start:stop].T.copy()
            forest.solve(self._forest, *gains, columns)
            out[start:stop] = columns.T

        threads.blocks(run, len(rows), self._batch)
        return out

    def gains_towards(
        self, order: Ints, parents: Ints, edges: Ints, shift: Shift
    ) -> tuple[Floats, Floats]:
        """Return the `gains` of an elimination that ends at other roots.

        order: has the parents first. A root is its own parent.
        edges: the one from each sensor to its parent.
        """
        is_root = parents[order] == order
        children = order[~is_root][::-1]
        steps = np.empty((len(children), 3), self._forest.steps.dtype)
        steps[:, CHILD], steps[:, PARENT] = children, parents[children]
        steps[:, EDGE] = edges[children]
        own, one_run = self._forest, np.zeros(1, np.int64)
        return forest.gains(forest.Forest(steps, order[is_root], one_run, own.g, own.v), shift)

    def inverse_diagonal(self, shift: Shift) -> Floats:
        return forest.inverse_diagonal(self._forest, *forest.gains(self._forest, shift))

    def inverse_form(self, shift: Shift) -> Quadratic:
        parts = self._forest, *forest.gains(self._forest, shift)

        def form(rows: Floats) -> Floats:
            out = np.empty(len(rows))
            threads.blocks(
                lambda a, b: forest.inverse_forms(*parts, rows[a:b], out[a:b]),
                len(rows),
                self._batch,
            )
            return out

        return form

    @property
    def _batch(self) -> int:
        """The number of rows that make one thread's task."""
        return 1 + 4 * threads.BLOCK // self.n
