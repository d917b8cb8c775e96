"""The field on the infinite square lattice: Sung, Poor and Yu's SFCAR.

With k = 4 zeta and d = 1 - k, its correlation matrix has the eigenvalues A / (1 - k e). Here
A = AGM(1, sqrt(1 - k^2)), and e = (cos w1 + cos w2) / 2 has the density 1 / (pi AGM(1, |e|)).
So the paper's double integrals are single integrals over e, with nodes that never change.

d falls below 1e-300 long before rho reaches 1. The parameter is therefore depth = -log d.
"""

import math
from functools import cache

import numpy as np

from gmrfbench.kernels.arrays import Floats
from gmrfbench.kernels.functions.elementary import atanh_tail, log
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import native, summing

_STEP = 0.25  # the integrands are analytic within pi/2 of the real axis, so the error is e^-39
_ASYMPTOTIC = 45.0  # past this depth, A = pi / (depth + log 8) to the last digit


@native
def _agm(gap: float, low: float) -> tuple[float, float]:
    """Return AGM(1, low) and 1 minus it, where gap = 1 - low. Neither cancels."""
    high, half_gap, deficit = 1.0, gap / 2, 0.0
    while half_gap > 1e-17 * min(deficit, high):
        high, low = (high + low) / 2, math.sqrt(high * low)
        deficit += half_gap
        half_gap = (high - low) / 2 if low < high / 2 else half_gap**2 / (2 * (high + low))
    return high, deficit


@native
def _mean(depth: float) -> tuple[float, float]:
    """Return A and 1 - A."""
    if depth > _ASYMPTOTIC:
        mean = math.pi / (depth + math.log(8))
        return mean, 1 - mean
    d, k = math.exp(-depth), -math.expm1(-depth)
    low = math.sqrt(d * (1 + k))
    return _agm(k * k / (1 + low), low)


@native
def rho_of_depth(depth: float) -> tuple[float, float]:
    """Return the edge correlation rho and 1 - rho: the paper's equation (14)."""
    if depth < 1e-9:
        return depth / 4 * (1 - depth / 2), 1 - depth / 4
    mean, deficit = _mean(depth)
    k = -math.expm1(-depth)
    return deficit / k, (mean - math.exp(-depth)) / k if depth > 1 else 1 - deficit / k


@native
def depth_of_rho(rho: float, complement: float) -> float:
    """Invert `rho_of_depth`. The odds rho / (1 - rho) are nearly proportional to the depth."""
    if rho == 0 or complement == 0:
        return 0.0 if rho == 0 else math.inf
    odds = rho / complement
    depth, step, error = 4 * odds, 0.0, 0.0
    for _ in range(60):  # the secant rule, on the logs of both
        reached, rest = rho_of_depth(depth)
        previous, error = error, math.log(odds * rest / reached)
        if abs(error) < 1e-15:
            break
        step = error * (min(max(step / (previous - error), 0.5), 2.0) if step else 1.0)
        depth *= math.exp(step)
    return depth


@cache
def _nodes() -> tuple[Floats, Floats, Floats]:
    """Return e, 1 - e and the weights: the trapezoid rule in log(|e| / (1 - |e|))."""
    logit = np.arange(-42, 110, _STEP)
    size, rest = 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))
    weights = _STEP * size * rest / (np.pi * _agm_each(rest, size))
    below = logit < 42  # only the end e = 1 has a pole beside it
    return (
        np.concatenate([size, -size[below]]),
        np.concatenate([rest, 1 + size[below]]),
        np.concatenate([weights, weights[below]]),
    )


@native
def _agm_each(gaps: Floats, lows: Floats) -> Floats:
    means = np.empty(len(gaps))
    for i in range(len(gaps)):
        means[i] = _agm(gaps[i], lows[i])[0]
    return means


def eigenvalues(depth: float, noise: float, ratio: float) -> tuple[Floats, Floats, Floats]:
    """Return l = noise + ratio * c, l - 1, and the weights."""
    return _eigenvalues(depth, noise, ratio, *_nodes())


@native
def _eigenvalues(
    depth: float, noise: float, ratio: float, e: Floats, rest: Floats, node_weights: Floats
) -> tuple[Floats, Floats, Floats]:
    n = len(e)
    values, excess, weights = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    mean, deficit = _mean(depth)
    d, k = math.exp(-depth), -math.expm1(-depth)
    variance = 0.0
    for i in range(n):
        symbol = d + k * rest[i]
        c = mean / symbol
        values[i], weights[i] = noise + ratio * c, node_weights[i]
        if noise == 0 and k < 0.5:
            excess[i] = ratio * (k * e[i] - deficit) / symbol + (ratio - 1)
        else:
            excess[i] = ratio * c + (noise - 1)
        variance += weights[i] * c
    # Nearer to e = 1 than any node lies almost no weight, but perhaps most of the variance.
    weights[n] = 1e-50
    c = (1 - variance) / weights[n] if depth > _ASYMPTOTIC and variance < 1 else 1.0
    values[n], excess[n] = noise + ratio * c, ratio * c + (noise - 1)
    return values, excess, weights


def rates(rho: Floats, snr: Floats) -> tuple[Floats, Floats]:
    """Return kl and mi along a curve: Theorem 1 alone, without a spectrum for each point."""
    kl, mi = np.empty((2, len(rho)))
    # For real arguments the singularities are twice as far, so every other node is enough.
    _, rest, weights = _nodes()
    rest, weights = rest[::2].copy(), 2 * weights[::2]
    threads.blocks(
        lambda a, b: _rates(rho[a:b], snr[a:b], rest, weights, kl[a:b], mi[a:b]), len(rho), 256
    )
    return kl, mi


@summing
def _sum_rates(signal: float, depth: float, rest: Floats, weights: Floats) -> tuple[float, float]:
    d, k = math.exp(-depth), -math.expm1(-depth)
    kl = mi = 0.0
    for i in range(len(rest)):
        x = signal / (d + k * rest[i])
        share, y = x / (1 + x), x / (2 + x)
        # For small x, log(1 + x) - share comes from the series, where nothing cancels.
        gain = y * (2 * atanh_tail(y) + share) if x < 0.4 else log(1 + x) - share
        kl, mi = kl + weights[i] * gain, mi + weights[i] * (gain + share)
    return kl / 2, mi / 2


@native
def _rates(rho: Floats, snr: Floats, rest: Floats, weights: Floats, kl: Floats, mi: Floats) -> None:
    for at in range(len(rho)):
        depth = depth_of_rho(rho[at], 1 - rho[at])
        kl[at], mi[at] = _sum_rates(snr[at] * _mean(depth)[0], depth, rest, weights)
