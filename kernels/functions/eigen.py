"""The three averages of a spectrum, from weighted eigenvalues l and their excesses x = l - 1.

For small x the terms of first order cancel, so they are taken out by hand.
"""

import cmath
import math

from gmrfbench.kernels.arrays import Floats
from gmrfbench.kernels.runtime.jit import native

_SMALL = 0.1


@native
def _curved(x: complex) -> complex:
    """Return log(1 + x) - x for |x| <= _SMALL, through the series of atanh."""
    y = x / (2 + x)
    tail = type(y)(0)  # real or complex, as x is
    for odd in range(15, 1, -2):
        tail = (tail + 1 / odd) * (y * y)
    return y * (2 * tail - x)


@native
def _log(value: float, excess: float) -> float:
    return math.log1p(excess) if abs(excess) < 0.5 else math.log(value)


@native
def cumulant(values: Floats, excess: Floats, weights: Floats, u: complex) -> complex:
    """Return L(u); on the real axis, infinity outside its domain."""
    t, total = 1 - u, 0j
    small = _SMALL / max(1.0, abs(t))
    for i in range(len(values)):
        x = excess[i]
        if abs(x) < small:
            total += weights[i] * (_curved(t * x) - t * _curved(x))
            continue
        mixed = 1 + t * x if abs(x) < 0.5 else u + t * values[i]
        if mixed.imag == 0 and mixed.real <= 0:
            return complex(math.inf)
        total += weights[i] * (cmath.log(mixed) - t * _log(values[i], x))
    return -0.5 * total


@native
def slope(values: Floats, excess: Floats, weights: Floats, u: float) -> float:
    """Return L'(u); outside the domain, infinity with the sign of u."""
    t, total = 1 - u, 0.0
    for i in range(len(values)):
        x = excess[i]
        mixed = 1 + t * x if abs(x) < 0.5 else u + t * values[i]
        if mixed <= 0:
            return math.inf if u > 0 else -math.inf
        if abs(x) < _SMALL:
            total += weights[i] * (_curved(x).real + t * x * x / mixed)
        else:
            total += weights[i] * (_log(values[i], x) - x / mixed)
    return -0.5 * total


@native
def mean_log(values: Floats, excess: Floats, weights: Floats) -> float:
    """Return mean(log l)."""
    total = 0.0
    for i in range(len(values)):
        total += weights[i] * _log(values[i], excess[i])
    return total
