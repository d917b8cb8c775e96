"""The built-in correlation functions. Every coefficient is computed from its definition."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gmrfbench.kernels.arrays import Floats
from gmrfbench.kernels.functions.elementary import exp_minus, log, polynomial
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import fused, fused_inline, native

_SERIES_END = 2.0


def _bessel_tail(degree: int) -> tuple[float, ...]:
    """Fit sqrt(x) e^x K1(x) for x >= 2 as a polynomial in 4/x - 1, from K1's integral."""
    steps = np.arange(-6.5, 6.51, 0.125)

    def scaled(w: Any) -> Any:
        x = (2 * _SERIES_END / (w + 1))[:, None]
        integrand = np.exp(-(steps**2)) * (1 + steps**2 / x) / np.sqrt(2 + steps**2 / x)
        return 0.125 * integrand.sum(axis=1)

    chebyshev = np.polynomial.chebyshev
    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(scaled, degree))[::-1].tolist())


def _digamma(whole: int) -> float:
    return math.fsum(1 / k for k in range(1, whole)) - np.euler_gamma


# Highest power first.
_I1 = tuple(1 / (math.factorial(k) * math.factorial(k + 1)) for k in range(11, -1, -1))
_K1 = tuple(c * (_digamma(12 - at) + _digamma(13 - at)) for at, c in enumerate(_I1))
_K1_TAIL = _bessel_tail(21)


def evaluate(function: Callable[..., None], r: Floats, *params: float) -> Floats:
    """Run one of the kernels below over an array of distances."""
    flat = np.require(r, np.float64, ["C", "W"]).reshape(-1)
    out, numbers = np.empty(len(flat)), [float(param) for param in params]
    # Two threads that first touch the same huge page would each have the system clear one.
    size = threads.BLOCK * (1 + len(flat) // (8 * threads.BLOCK))
    threads.blocks(lambda a, b: function(flat[a:b], out[a:b], *numbers), len(flat), size)
    return out.reshape(np.shape(r))


@fused_inline
def _bessel_drop(x: float) -> float:
    """Return 1 - x K1(x) for x <= 2, by the power series."""
    quarter = x * x / 4
    return float(quarter * (polynomial(_K1, quarter) - log(quarter) * polynomial(_I1, quarter)))


@fused_inline
def _bessel_far(x: float) -> float:
    """Return x K1(x) for x >= 2."""
    return math.sqrt(x) * exp_minus(x) * float(polynomial(_K1_TAIL, 2 * _SERIES_END / x - 1))


@fused
def exponential(r: Floats, out: Floats, peak: float, rate: float) -> None:
    for i in range(len(r)):
        out[i] = peak * exp_minus(rate * r[i])


@fused
def gaussian(r: Floats, out: Floats, peak: float, rate: float) -> None:
    for i in range(len(r)):
        out[i] = peak * exp_minus((rate * r[i]) ** 2)


@fused
def rational(r: Floats, out: Floats, peak: float, rate: float, power: float) -> None:
    for i in range(len(r)):
        x = rate * r[i]
        small = exp_minus(power * abs(log(x))) if x > 0 else 0.0  # x^p or its reciprocal
        out[i] = peak * (1.0 if x < 1 else small) / (1 + small)


@fused
def spherical(r: Floats, out: Floats, peak: float, rate: float) -> None:
    for i in range(len(r)):
        x = min(rate * r[i], 1.0)
        out[i] = peak * (1 - x) ** 2 * (1 + x / 2)


@fused
def bessel(r: Floats, out: Floats, peak: float, rate: float) -> None:
    for i in range(len(r)):  # both branches are computed: that is cheaper than to choose first
        x = min(rate * r[i], 1e3)
        near, far = 1 - _bessel_drop(min(x, _SERIES_END)), _bessel_far(max(x, _SERIES_END))
        out[i] = peak * (near if x < _SERIES_END else far)


@fused
def bessel_drop(r: Floats, out: Floats, rate: float) -> None:
    for i in range(len(r)):
        x = min(rate * r[i], 1e3)
        out[i] = _bessel_drop(x) if x < _SERIES_END else 1 - _bessel_far(x)


@native
def matern_drop(r: Floats, out: Floats, rate: float, smoothness: float) -> None:
    """1 - g as the mean of 1 - exp(-x^2 / 4U) over U ~ Gamma(smoothness): no term cancels."""
    step = 0.2 / math.sqrt(1 + smoothness / 4)
    top, scale = math.log(50 + 3 * smoothness), math.lgamma(smoothness)
    for i in range(len(r)):
        quarter, total, term, node = (rate * r[i]) ** 2 / 4, 0.0, 1.0, 0
        while quarter > 0 and term > 1e-18 * total:
            log_u = top - node * step
            u = math.exp(log_u)
            weight = math.exp(smoothness * log_u - u - scale)
            total -= weight * math.expm1(-quarter / u)
            term, node = (weight if u < smoothness else math.inf), node + 1
        out[i] = min(step * total, 1.0)
