"""What a field asks of its solver. C is the correlation matrix, and Q its inverse."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import Floats, Observation, Spectrum
from gmrfbench.field.graphs import Graph, sum_at_ends
from gmrfbench.kernels.sparse import quadratic

# Takes vectors in rows, and gives a number for each.
Form = Callable[[Floats], Floats]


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

    def inverse_form(self, shift: float) -> Form:
        """Return the function y -> y' inverse(Q + shift I) y."""
        return lambda rows: np.einsum("ij,ij->i", rows, self.solve(shift, rows))

    def hidden_terms(self, snr: float, y: Floats) -> tuple[float, float]:
        """Return log det(I + snr C) and y' inverse(I + snr C) y: all that a likelihood needs."""
        log_det = self.graph.nodes * self.spectrum(Observation("hidden", snr)).mean_log()
        return log_det, float((y * y).sum() - snr * self.inverse_form(snr)(y[None])[0])

    def row_sums(self) -> Floats:
        """Return the sums of Q's rows."""
        diagonal, on_edges = self.precision
        return diagonal + sum_at_ends(self.graph, on_edges)

    def form(self, shift: float) -> Form:
        """Return the function y -> y' (Q + shift I) y."""
        return quadratic.Form(self.row_sums() + shift, self.graph.edges, -self.precision[1])
