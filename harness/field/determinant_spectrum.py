"""A spectrum without eigenvalues, for any solver that gives log det(shift I + scale C).

In unequal noise or over a background, C stands for the field as it is once H0 is made white.
With x = l - 1 and phi(t) = mean log(1 + t x), L(u) = -[phi(1 - u) - (1 - u) phi(1)] / 2.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Observation, Spectrum
from gmrfbench.contracts.observation import ratios_of, weights_of
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.arrays import Scalars

# The imaginary part of phi(t + ih) is h phi'(t), with nothing subtracted.
_STEP = 1e-60
# phi is good to about 1e-16, so a divergence below this needs the series to keep 11 digits.
_WEAK = 1e-5
# A stiff field's phi is less exact, and takes the series wherever it may converge.
_WEAK_IF_STIFF = 1e-2
_CIRCLE = 24


class DeterminantSpectrum:
    """Each value costs one factorisation. Knowing that C has a `unit_diagonal` saves one."""

    def __init__(
        self,
        log_det: Callable[[complex, complex], complex],
        n: int,
        observation: Observation,
        *,
        unit_diagonal: bool,
        is_stiff: bool = False,
    ) -> None:
        self._log_det, self._n, self._observation = log_det, n, observation
        self._unit_diagonal = unit_diagonal
        self._weak = _WEAK_IF_STIFF if is_stiff else _WEAK

    def cumulant(self, u: complex) -> complex:
        """Return L(u)."""
        t = 1 - u
        if series := self._series_at(t):
            return complex(-(series(t) - t * series(1)) / 2)
        phi = self._phi(u)
        return phi if math.isinf(phi.real) else -(phi - t * self._at_zero.real) / 2

    def slope(self, u: float) -> float:
        """Return L'(u)."""
        if series := self._series_at(1 - u):
            return float(-(series(1) - series.deriv()(1 - u)) / 2)
        if u == 1:
            return (self._mean_excess - self._at_zero.real) / 2
        phi = self._at_zero if u == 0 else self._phi(complex(u, -_STEP))
        if math.isinf(phi.real):
            return math.copysign(math.inf, u)
        return -(self._at_zero.real - phi.imag / _STEP) / 2

    def mean_log(self) -> float:
        """Return mean(log l)."""
        if abs(self._real_at_zero) > min(100 * self._weak, 0.1):
            return self._real_at_zero
        if series := self._series_at(1):
            return float(series(1)) + self._mean_excess
        return self._at_zero.real

    def _phi(self, u: complex) -> complex:
        """Return phi(1 - u). Taking u keeps its digits near 0, where small l matter."""
        shift = 1 if self._observation.kind == "hidden" else u
        total = self._log_det(complex(shift), complex((1 - u) * self._observation.ratio))
        return complex(total.real / self._n, total.imag / self._n)

    @cached_property
    def _at_zero(self) -> complex:
        return self._phi(complex(0, -_STEP))

    @cached_property
    def _real_at_zero(self) -> float:
        """Without the slope it takes a quarter of the time, and half the memory."""
        return self._phi(0).real

    @cached_property
    def _mean_excess(self) -> float:
        """The mean of x, which is phi'(0)."""
        if self._unit_diagonal:
            return float(np.mean(ratios_of(self._observation))) + (self._observation.noise - 1)
        return self._phi(complex(1, -_STEP)).imag / _STEP

    def _series_at(self, t: complex) -> np.polynomial.Polynomial | None:
        radius, series = self._weak_series
        return series if abs(t) <= radius / 2 else None

    @cached_property
    def _weak_series(self) -> tuple[float, np.polynomial.Polynomial | None]:
        """Return a radius and phi's Taylor series without its linear term, for a weak signal.

        There the linear terms cancel in L and take its digits with them. But phi is then analytic
        far beyond t = 1, and on a wide circle it is large: Cauchy's formula reads the series off.
        """
        if self._mean_excess - self._at_zero.real > self._weak:
            return 0.0, None
        with working("determinants") as task:

            def phi(t: complex) -> complex:
                task.advance()
                return self._phi(1 - t)

            low, high = 0, 60 if self._observation.kind == "hidden" else 40
            high += max(0, -math.floor(math.log2(np.max(weights_of(self._observation)))))
            while high - low > 1:  # the largest power of two t with every |t x| < 1
                middle = (low + high) // 2
                inside = all(math.isfinite(phi(side * 2.0**middle).real) for side in (-1, 1))
                low, high = (middle, high) if inside else (low, middle)
            radius = 2.0**low / 4
            if radius < 2:
                return 0.0, None
            circle = radius * np.exp(-2j * np.pi * np.arange(_CIRCLE // 2 + 1) / _CIRCLE)
            terms: Scalars = np.fft.irfft([phi(t) for t in circle])
        terms[:2] = 0
        return radius, np.polynomial.Polynomial(terms, domain=[-radius, radius])


class WithEdgeSums:
    """Direct observation needs no elimination for mean(log l), nor for the slopes at `ends`."""

    def __init__(self, general: Spectrum, sums: Spectrum, ends: tuple[int, ...]) -> None:
        self._general, self._sums, self._ends = general, sums, ends

    def cumulant(self, u: complex) -> complex:
        """Return L(u)."""
        return self._general.cumulant(u)

    def slope(self, u: float) -> float:
        """Return L'(u)."""
        return (self._sums if u in self._ends else self._general).slope(u)

    def mean_log(self) -> float:
        """Return mean(log l)."""
        return self._sums.mean_log()
