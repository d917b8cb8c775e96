"""The readings' covariance without the field and with it, H0 and H1, in units of the common noise.

With N for the sensors' noise variances, C for the field and C0 for a background:

    direct   H0 = C0, or I        H1 = K C
    hidden   H0 = N + B C0        H1 = H0 + S C
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Observation, Spectrum, lazy
from gmrfbench.contracts.observation import ratios_of, weights_of
from gmrfbench.field import sampling
from gmrfbench.field.solver import Solver


class Hypotheses(ABC):
    """All that is asked about readings. Vectors come as rows, with a number for each sensor.

    Under direct observation a noise scale is only each sensor's unit, and is left to the caller.
    """

    def __init__(self, field: Solver, observation: Observation) -> None:
        self.field, self.observation = field, observation

    @abstractmethod
    def seen_as(self, observation: Observation) -> Hypotheses:
        """Return the same fields under another observation."""

    @property
    def solver(self) -> str:
        """The name of the algebra that the spectrum takes."""
        return self.field.name

    @property
    @abstractmethod
    def spectrum(self) -> Spectrum:
        """The spectrum of H1 over H0."""

    @abstractmethod
    def spectrum_for_tails(self) -> Spectrum:
        """Return the same spectrum, in the form that is fastest for hundreds of values."""

    @abstractmethod
    def rounding(self, correlation: Correlation) -> float:
        """Estimate the relative error that rounding leaves in a measure. It must be cheap."""

    @abstractmethod
    def forms(self, rows: Floats) -> Floats:
        """Return y'Ay for each row y, where A = inverse(H0) - inverse(H1)."""

    @abstractmethod
    def form_matrix(self) -> Floats:
        """Return A as a new dense matrix."""

    def direct_form(self) -> lazy.csr_array:
        """Return A under direct observation, where it is as sparse as the field's precision."""
        raise NotImplementedError

    @abstractmethod
    def null_covariance(self) -> Floats:
        """Return H0 as a new dense matrix."""

    def covariance(self) -> Floats:
        """Return H1 as a new dense matrix."""
        signal = self.observation.ratio * self.field.inverse(0.0)
        if self.observation.kind == "hidden":
            signal += self.null_covariance()
        return signal

    def sample(self, count: int, sd: float, rng: np.random.Generator) -> Floats:
        """Return readings with the field, in shape (count, n). The field is drawn first."""
        readings = sampling.draw_field(
            self.field, count, sd * math.sqrt(self.observation.ratio), rng
        )
        if self.observation.kind == "hidden":
            self.add_null(readings, sd, rng)
        return readings

    @abstractmethod
    def add_null(self, readings: Floats, sd: float, rng: np.random.Generator) -> None:
        """Add a draw from H0 to each row."""

    def posterior(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return a hidden field's mean given each row, and its variance."""
        raise NotImplementedError


class WithoutBackground(Hypotheses):
    """H0 is independent noise, which the field's own solver deals with."""

    def seen_as(self, observation: Observation) -> Hypotheses:
        return WithoutBackground(self.field, observation)

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.field.spectrum(self.observation)

    def spectrum_for_tails(self) -> Spectrum:
        return self.field.spectrum_for_tails(self.observation)

    def rounding(self, correlation: Correlation) -> float:
        return self.field.rounding(self.observation, correlation)

    def forms(self, rows: Floats) -> Floats:
        ratio = self.observation.ratio
        if self.observation.kind == "direct":
            return self.field.form(-ratio)(rows) / -ratio
        return ratio * self.field.inverse_form(ratios_of(self.observation))(self._weighted(rows))

    def form_matrix(self) -> Floats:
        ratio = self.observation.ratio
        if self.observation.kind == "hidden":
            inverse = self.field.inverse(ratios_of(self.observation))
            return ratio * self._weighted(self._weighted(inverse).T).T
        return np.asarray(self.direct_form().toarray())

    def direct_form(self) -> lazy.csr_array:
        from scipy.sparse import eye_array

        return self.field.precision() / -self.observation.ratio + eye_array(self.field.n)

    def null_covariance(self) -> Floats:
        return np.diag(np.ones(self.field.n) / weights_of(self.observation))

    def add_null(self, readings: Floats, sd: float, rng: np.random.Generator) -> None:
        sampling.add_noise(readings, sd * weights_of(self.observation) ** -0.5, rng)

    def posterior(self, rows: Floats) -> tuple[Floats, Floats]:
        ratio, shift = self.observation.ratio, ratios_of(self.observation)
        mean = ratio * self.field.solve(shift, self._weighted(rows))
        return mean, ratio * self.field.inverse_diagonal(shift)

    def _weighted(self, rows: Floats) -> Floats:
        return rows if self.observation.noise_scale is None else rows * weights_of(self.observation)
