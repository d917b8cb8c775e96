"""What a field asks of its solver. C is the correlation matrix, and Q its inverse."""

from abc import ABC, abstractmethod

import numpy as np

from gmrfbench.contracts import Floats, Observation, Spectrum
from gmrfbench.field.graphs import Graph
from gmrfbench.kernels import quadratic


class Solver(ABC):
    """Linear algebra for one graph and one set of edge correlations. Vectors come as rows."""

    graph: Graph

    @property
    @abstractmethod
    def log_det(self) -> float:
        """log det C."""

    @property
    @abstractmethod
    def precision(self) -> tuple[Floats, Floats]:
        """Q's diagonal, and its values on the edges."""

    @abstractmethod
    def spectrum(self, observation: Observation) -> Spectrum:
        """Return the spectrum of H1 over H0."""

    @abstractmethod
    def colour(self, rows: Floats) -> Floats:
        """Turn white noise into samples with covariance C. The argument may be overwritten."""

    @abstractmethod
    def solve(self, shift: float, rows: Floats) -> Floats:
        """Return inverse(Q + shift I) y for each row y."""

    @abstractmethod
    def inverse_diagonal(self, shift: float) -> Floats:
        """Return the diagonal of inverse(Q + shift I)."""

    def inverse_forms(self, shift: float, rows: Floats) -> Floats:
        """Return y' inverse(Q + shift I) y for each row y."""
        return np.asarray(np.einsum("ij,ij->i", rows, self.solve(shift, rows)))

    def row_sums(self) -> Floats:
        """Return the sums of Q's rows."""
        diagonal, on_edges = self.precision
        return diagonal + self._at_ends(on_edges)

    def forms(self, shift: float, rows: Floats) -> Floats:
        """Return y' (Q + shift I) y for each row y."""
        return quadratic.forms(self.row_sums() + shift, self.graph.edges, -self.precision[1], rows)

    def _at_ends(self, on_edges: Floats) -> Floats:
        """Sum, for each sensor, the values of its edges."""
        sums = np.bincount(self.graph.edges.ravel(), on_edges.repeat(2), self.graph.nodes)
        return sums.astype(np.float64, copy=False)
