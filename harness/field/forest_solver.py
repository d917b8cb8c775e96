"""The field on a forest: Anandkumar, Tong and Swami's Theorem 1, and O(n) elimination."""

from functools import cached_property, partial

import numpy as np

from gmrfbench.contracts import Floats, Observation, Spectrum, Unsupported
from gmrfbench.contracts.spectrum import EdgeSumSpectrum
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum
from gmrfbench.field.graphs import Graph, sum_at_ends
from gmrfbench.field.solver import Form, Solver
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.sparse import forest


class ForestSolver(Solver):
    """Exact, with no iteration, for any |g| < 1."""

    def __init__(self, graph: Graph, g: Floats, innovation: Floats) -> None:
        if graph._peeled is None:
            raise Unsupported(f"the forest solver cannot take {graph.name}, which has cycles")
        self.graph = graph
        self._forest = forest.Forest(*graph._peeled, g, innovation)

    @cached_property
    def _edge_sums(self) -> tuple[float, float]:
        return forest.edge_sums(self._forest.g, self._forest.v)

    @property
    def log_det(self) -> float:
        return self._edge_sums[0]

    @cached_property
    def precision(self) -> tuple[Floats, Floats]:
        g, v = self._forest.g, self._forest.v
        return 1 + sum_at_ends(self.graph, g * g / v), -g / v

    def row_sums(self) -> Floats:
        g = self._forest.g
        return 1 - sum_at_ends(self.graph, g / (1 + g))  # the terms in 1 / (1 - g) cancel exactly

    def spectrum(self, observation: Observation) -> Spectrum:
        log_det, n = partial(forest.shifted_log_det, self._forest), self.graph.nodes
        general = DeterminantSpectrum(log_det, n, observation)
        if observation.kind == "hidden":
            return general
        log_det_c, trace = self._edge_sums
        return _WithEdgeSums(general, EdgeSumSpectrum(observation.ratio, log_det_c / n, trace / n))

    def colour(self, rows: Floats) -> Floats:
        threads.blocks(lambda a, b: forest.colour(self._forest, rows[a:b]), len(rows), self._batch)
        return rows

    def solve(self, shift: float, rows: Floats) -> Floats:
        gains, out = forest.gains(self._forest, shift), np.empty(rows.shape)

        def run(start: int, stop: int) -> None:
            columns = rows[start:stop].T.copy()
            forest.solve(self._forest, *gains, columns)
            out[start:stop] = columns.T

        threads.blocks(run, len(rows), self._batch)
        return out

    def inverse_diagonal(self, shift: float) -> Floats:
        return forest.inverse_diagonal(self._forest, *forest.gains(self._forest, shift))

    def inverse_form(self, shift: float) -> Form:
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
        return 1 + 4 * threads.BLOCK // self.graph.nodes


class _WithEdgeSums:
    """Direct observation needs no elimination for the slopes at 0 and 1."""

    def __init__(self, general: Spectrum, sums: Spectrum) -> None:
        self._general, self._sums = general, sums

    def cumulant(self, u: complex) -> complex:
        return self._general.cumulant(u)

    def slope(self, u: float) -> float:
        return (self._sums if u in (0, 1) else self._general).slope(u)

    def mean_log(self) -> float:
        return self._sums.mean_log()
