"""The reference: dense Newton steps and an eigendecomposition, sharing no kernel with the rest."""

import numpy as np

from gmrfbench.contracts import EigenSpectrum, Floats, Observation, Spectrum, Unsupported
from gmrfbench.field import selection
from gmrfbench.field.graphs import Graph
from gmrfbench.field.solver import Solver
from gmrfbench.kernels.runtime import threads


class DenseSolver(Solver):
    """Cubic in the number of sensors plus edges."""

    def __init__(self, graph: Graph, g: Floats) -> None:
        size = graph.nodes + len(graph.edges)
        if size > selection.MAX_NEWTON_UNKNOWNS:
            raise Unsupported(
                f"the dense solver takes at most {selection.MAX_NEWTON_UNKNOWNS:,} sensors plus "
                f"edges, not {size:,}"
            )
        self.graph = graph
        self._q = selection.newton(graph.nodes, graph.edges, g)
        with threads.serial_blas():
            values, self._vectors = np.linalg.eigh(
                selection.as_dense(graph.nodes, graph.edges, self._q)
            )
        self._c: Floats = 1 / values

    @property
    def log_det(self) -> float:
        return float(np.log(self._c).sum())

    @property
    def precision(self) -> tuple[Floats, Floats]:
        return self._q[: self.graph.nodes], self._q[self.graph.nodes :]

    def spectrum(self, observation: Observation) -> Spectrum:
        signal, n = observation.ratio * self._c, self.graph.nodes
        return EigenSpectrum(
            signal + observation.noise, signal + (observation.noise - 1), np.full(n, 1 / n)
        )

    def colour(self, rows: Floats) -> Floats:
        return self._apply(np.sqrt(self._c), rows)

    def solve(self, shift: float, rows: Floats) -> Floats:
        return self._apply(self._c / (1 + shift * self._c), rows)

    def inverse_diagonal(self, shift: float) -> Floats:
        return np.asarray((self._vectors**2 * (self._c / (1 + shift * self._c))).sum(axis=1))

    def _apply(self, eigenvalues: Floats, rows: Floats) -> Floats:
        with threads.serial_blas():
            return np.asarray((rows @ self._vectors * eigenvalues) @ self._vectors.T)
