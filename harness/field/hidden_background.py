"""A field that is hidden in noise and in a background. All but its samples take dense algebra."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from gmrfbench.contracts import Correlation, EigenSpectrum, Floats, NoField, Observation, Spectrum
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.observation import weights_of
from gmrfbench.contracts.progress import working
from gmrfbench.field import sampling
from gmrfbench.field.covariance_solver import cholesky, divided
from gmrfbench.field.hypotheses import Hypotheses
from gmrfbench.field.limits import require_few_for_background
from gmrfbench.field.rounding import EPSILON
from gmrfbench.field.solver import Solver
from gmrfbench.kernels.runtime.threads import serial_blas


class HiddenBackground(Hypotheses):
    """H0 = N + B C0 and H1 = H0 + S C. Nothing subtracts the one from the other.

    power: B.
    size: the sensors that were asked for, which a random layout may exceed.
    """

    def __init__(
        self,
        field: Solver,
        observation: Observation,
        background: Solver,
        correlation: Correlation,
        power: float,
        size: int,
    ) -> None:
        super().__init__(field, observation)
        self._background, self._correlation = background, correlation
        self._power, self._size = power, size
        self._lost = 0.0  # what the dense algebra cost in relative error, once it is done

    def seen_as(self, observation: Observation) -> Hypotheses:
        return HiddenBackground(
            self.field, observation, self._background, self._correlation, self._power, self._size
        )

    @property
    def solver(self) -> str:
        return "dense"

    def _signal(self) -> Floats:
        require_few_for_background(self._size)
        return self.observation.ratio * self.field.inverse(0.0)

    def null_covariance(self) -> Floats:
        require_few_for_background(self._size)
        null = self._power * self._background.inverse(0.0)
        null[np.diag_indices(len(null))] += 1 / weights_of(self.observation)
        return null

    @cached_property
    def _null_root(self) -> Floats:
        return _root(self.null_covariance())

    @cached_property
    def _root(self) -> Floats:
        return _root(self.null_covariance() + self._signal())

    @cached_property
    def spectrum(self) -> Spectrum:
        root = self._null_root
        with serial_blas(), working("finding the eigenvalues"):
            # Transposed, both are in LAPACK's order, and no copy is made.
            white, _ = lapack.dsygst(self._signal().T, root.T, lower=0, overwrite_a=1)
            excess = np.linalg.eigvalsh(white, "U").clip(min=0)
        # Each eigenvalue is off by the rounding of the largest, and each pivot by that of its row.
        pivots = (np.einsum("ij,ij->i", root, root) / root.diagonal() ** 2).max()
        self._lost = EPSILON * float(max(excess[-1] / (1 + excess[0]), pivots))
        return EigenSpectrum(1 + excess, excess, np.full(len(excess), 1 / len(excess)))

    def spectrum_for_tails(self) -> Spectrum:
        return self.spectrum

    def rounding(self, correlation: Correlation) -> float:
        usual = Observation("hidden", self._power, self.observation.noise_scale)
        return max(
            self.field.rounding(self.observation, correlation),
            self._background.rounding(usual, self._correlation),
            self._lost,
        )

    def forms(self, rows: Floats) -> Floats:
        without = divided(self._null_root, rows)
        return np.asarray(np.einsum("ij,ij->i", without, self._means(rows)))

    def form_matrix(self) -> Floats:
        return divided(self._null_root, divided(self._root, self._signal()).T)

    def add_null(self, readings: Floats, sd: float, rng: np.random.Generator) -> None:
        sampling.add_noise(readings, sd * weights_of(self.observation) ** -0.5, rng)
        sampling.add_field(readings, self._background, sd * math.sqrt(self._power), rng)

    def posterior(self, rows: Floats) -> tuple[Floats, Floats]:
        gains = divided(self._root, self._signal())
        return self._means(rows), np.einsum("ij,ij->i", gains, self.null_covariance())

    def _means(self, rows: Floats) -> Floats:
        """Return S C inverse(H1) y for each row y."""
        with serial_blas():
            return np.asarray(divided(self._root, rows) @ self._signal())


def _root(covariance: Floats) -> Floats:
    root = cholesky(covariance)
    if root is None:
        raise NoField(
            "the readings' covariance is singular to within rounding: the noise is too weak beside "
            f"the fields; lower {named('background_db')} or {named('snr_db')}, or give the "
            "correlations a nugget (M < 1)"
        )
    return root
