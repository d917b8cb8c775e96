"""What a field asks of its solver. C is its covariance at the sensors, and Q the inverse."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Observation, Spectrum, lazy
from gmrfbench.field.limits import require_dense

if TYPE_CHECKING:
    from gmrfbench.field.sparse_solver import SparseSolver

# What is added to the diagonal of Q: one number, or one for each sensor.
Shift = Floats | float
# Takes vectors in rows, and gives a number for each.
Quadratic = Callable[[Floats], Floats]
# Turns rows of normal numbers into samples, and may overwrite them.
Colouring = Callable[[Floats], Floats]

LEAST_PIVOT = 1e-11  # of a covariance; below it, rounding decides the field


class Singular(Exception):
    """C is singular or not positive definite. Whoever knows the model says so in its terms."""


class Solver(ABC):
    """Linear algebra for one field. Vectors come as rows, with a number for each sensor.

    n: the number of sensors.
    edge_count: the pairs that depend on each other directly, which is what the field costs.
    is_stiff: whether some sensors so nearly determine others that a factorisation loses digits.
    """

    name: ClassVar[str]
    n: int
    edge_count: int
    is_stiff: bool = False

    @property
    def sparse(self) -> "SparseSolver":
        """The same field, factorised. A dense field and a mesh have none."""
        raise NotImplementedError

    @property
    @abstractmethod
    def log_det(self) -> float:
        """log det C."""

    @abstractmethod
    def precision(self) -> "lazy.csr_array":
        """Return Q."""

    @abstractmethod
    def spectrum(self, observation: Observation) -> Spectrum:
        """Return the spectrum of H1 over H0, where H0 is independent noise."""

    def spectrum_for_tails(self, observation: Observation) -> Spectrum:
        """Return the same spectrum, in the form that is fastest for hundreds of values."""
        return self.spectrum(observation)

    @abstractmethod
    def rounding(self, observation: Observation, correlation: Correlation) -> float:
        """Estimate the relative error that rounding leaves in a measure. It must be cheap."""

    @property
    def draws(self) -> int:
        """The number of independent normal numbers behind one sample."""
        return self.n

    @abstractmethod
    def colouring(self) -> Colouring:
        """Return the function from rows of `draws` normal numbers to samples."""

    @abstractmethod
    def solve(self, shift: Shift, rows: Floats) -> Floats:
        """Return inverse(Q + shift I) y for each row y."""

    @abstractmethod
    def inverse_diagonal(self, shift: Shift) -> Floats:
        """Return the diagonal of inverse(Q + shift I)."""

    def inverse(self, shift: Shift) -> Floats:
        """Return inverse(Q + shift I) as a dense matrix. With no shift, that is C."""
        require_dense(self.n)
        return self.solve(shift, np.eye(self.n))

    def inverse_form(self, shift: Shift) -> Quadratic:
        """Return the function y -> y' inverse(Q + shift I) y."""
        return lambda rows: np.einsum("ij,ij->i", rows, self.solve(shift, rows))

    def form(self, shift: float) -> Quadratic:
        """Return the function y -> y' (Q + shift I) y."""
        precision = self.precision()
        return lambda rows: np.einsum("ij,ij->i", rows, (precision @ rows.T).T + shift * rows)

    def excess_trace(self, matrix: Floats) -> float:
        """Return trace(Q F) - n for a dense, symmetric F."""
        return float((self.precision().multiply(matrix).sum(axis=1) - 1).sum())
