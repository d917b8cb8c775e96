"""Exact error probabilities of the likelihood-ratio test, from its cumulant function.

A tail of T = log(p1/p0) is the integral of exp(n L(w) - w x) / (w - pole) up a line in the
complex plane; the pole is 0 under H0 and 1 under H1. Through the saddle point the integrand is a
single bump, so a few dozen nodes give every digit, however small the probability.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from gmrfbench.contracts import EigenSpectrum, Floats, GmrfError, Spectrum
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.kernels.runtime import threads

_NEGLIGIBLE = -30.0  # log of the integrand, relative to its peak
_AGREEMENT = 1e-6  # between a step and its double; the error is about the square of it
_STEP, _FINEST = 0.25, 2.0**-9
_TILT = 0.5  # below 1, so that a Gaussian bump still decays along the tilted path
_FARTHEST = 1e16
_THREADED = 20_000  # sensors; below, a node takes less than handing it to a thread

_Node = tuple[complex, complex]  # w - pole, and the log of the integrand times dw


def threshold(spectrum: Spectrum, n: int, false_alarm: float) -> float:
    """Return the x at which P0(T > x) is the false-alarm probability."""
    statistic = _Statistic(spectrum, n)
    if statistic.is_zero:
        return 0.0
    side = 1 if false_alarm <= 0.5 else -1
    wanted = math.log(false_alarm) if side > 0 else math.log1p(-false_alarm)
    x = statistic.normal_score_point(side, abs(ndtri(false_alarm)))
    # Markov's inequality bounds the threshold above, as exp(T) has mean 1 under H0.
    low, high, contour = -math.inf, -math.log(false_alarm), None
    for _ in range(200):
        found = None if contour is None else contour.tail(x)
        if found is None:
            contour = statistic.contour(x, 0, side)
            found = (-math.inf, math.nan) if contour is None else contour.tail(x)
        if found is None:
            break
        excess, step = found[0] - wanted, (wanted - found[0]) / found[1]
        if abs(excess) < 1e-9:
            return x + step
        if side * excess > 0:
            low = x
        else:
            high = x
        if high - low < 4e-16 * abs(x):
            return x
        middle = (low + high) / 2 if low > -math.inf else high - 1 - abs(high)
        x = x + step if low < x + step < high else middle
    raise _failed()


def log_miss(spectrum: Spectrum, n: int, x: float, false_alarm: float) -> float:
    """Return log P1(T <= x), for the threshold x of this false-alarm probability."""
    if is_blind(spectrum, n):
        return math.log1p(-false_alarm)
    return _Statistic(spectrum, n).log_tail(x, 1, -1)


def log_false_alarm(spectrum: Spectrum, n: int, x: float) -> float:
    """Return log P0(T >= x)."""
    statistic = _Statistic(spectrum, n)
    return 0.0 if statistic.is_zero else statistic.log_tail(x, 0, 1)


def log_form_below(weights: Floats, bound: float) -> float:
    """Return the log of the probability that a weighted sum of chi-squares is below a bound.

    Under H1, 2T + sum(log l) is such a sum, with the weights l - 1. Scaled until all are above -1,
    any weights are those of some spectrum.
    """
    scale = max(1.0, -2 * float(weights.min()))
    excess, n = weights / scale, len(weights)
    spectrum = EigenSpectrum(1 + excess, excess, np.full(n, 1 / n))
    x = (bound / scale - n * spectrum.mean_log()) / 2
    return _Statistic(spectrum, n).log_tail(x, 1, -1)


def form_bound(weights: Floats, probability: float) -> float:
    """Return the bound that a weighted sum of chi-squares exceeds with this probability.

    Under H0, 2T + sum(log l) is such a sum, with the weights 1 - 1/l.
    """
    scale, n = max(1.0, 2 * float(weights.max())), len(weights)
    excess = weights / (scale - weights)
    spectrum = EigenSpectrum(scale / (scale - weights), excess, np.full(n, 1 / n))
    return scale * (2 * threshold(spectrum, n, probability) + n * spectrum.mean_log())


def is_blind(spectrum: Spectrum, n: int) -> bool:
    """Whether the hypotheses are the same, so that the best test tosses a coin."""
    return _Statistic(spectrum, n).is_zero


def _failed() -> GmrfError:
    return GmrfError(
        "the error probability cannot be resolved in double precision; "
        "use a less extreme false-alarm probability, or more sensors"
    )


@dataclass(frozen=True)
class _Contour:
    """The trapezoid rule on the upper half of a path, laid out for the threshold `x`."""

    x: float
    offsets: Scalars  # w - pole
    terms: Scalars  # the integrand times dw, over exp(peak)
    peak: float

    def tail(self, x: float) -> tuple[float, float] | None:
        """Return the log of the tail beyond x and its slope; None if the nodes cannot tell."""
        shift = (x - self.x) * (self.offsets - self.offsets[0])
        if shift.real.min() < -10:
            return None
        terms = self.terms * np.exp(-shift)
        total, coarse = terms.imag.sum(), 2 * terms[::2].imag.sum()
        if not max(abs(total - coarse), 1e4 * abs(terms[-1])) < _AGREEMENT * total:
            return None
        log_tail = self.peak - (x - self.x) * self.offsets[0].real + math.log(total / math.pi)
        return float(log_tail), float(-(terms * self.offsets).imag.sum() / total)


class _Statistic:
    """T, known through its cumulant function."""

    def __init__(self, spectrum: Spectrum, n: int) -> None:
        self._spectrum, self._n = spectrum, n

    def cumulant(self, w: complex) -> complex:
        value = self._spectrum.cumulant(w)
        return complex(self._n * value.real, self._n * value.imag)

    def slope(self, w: float) -> float:
        return self._n * self._spectrum.slope(w)

    @property
    def is_zero(self) -> bool:
        """Whether the hypotheses are the same to within rounding."""
        return self.slope(1) - self.slope(0) < 1e-26

    @property
    def _unit(self) -> float:
        """A scale for w: about one over the standard deviation of T."""
        return float((self.slope(1) - self.slope(0)) ** -0.5)

    def normal_score_point(self, side: int, score: float) -> float:
        """Return the x whose Chernoff bound under H0 is that of a normal score: a first guess."""

        def excess(distance: float) -> float:
            w = side * distance
            slope = self.slope(w)
            return (
                math.inf if math.isinf(slope) else w * slope - self.cumulant(w).real - score**2 / 2
            )

        distance = _rising_root(excess, score * self._unit, 1e-3) if score > 0.1 else None
        return self.slope(side * (distance or 0))

    def log_tail(self, x: float, pole: int, side: int) -> float:
        """Return the log of the probability on one side of x, from the smaller of the two."""
        smaller = -1 if x < self.slope(pole) else 1
        contour = self.contour(x, pole, smaller)
        found = (-math.inf, 0.0) if contour is None else contour.tail(x)
        if found is None:
            raise _failed()
        return found[0] if side == smaller else math.log1p(-math.exp(found[0]))

    def contour(self, x: float, pole: int, side: int) -> _Contour | None:
        """Lay a path on one side of the pole; None if T never lies on that side of x."""
        distance = _rising_root(
            lambda d: side * (self.slope(pole + side * d) - x) - 1 / d, self._unit, 1e-10
        )
        if distance is None:
            return None
        saddle = side * distance

        def log_integrand(offset: complex) -> complex:
            return complex(self.cumulant(pole + offset) - offset * x - np.log(side * offset))

        peak, width = log_integrand(saddle).real, distance
        while (drop := peak - log_integrand(complex(saddle, width)).real) > 0.2:
            width *= max(0.1, math.sqrt(0.1 / drop))
        width /= math.sqrt(2 * max(drop, 0.01))

        def node(s: float, tilt: float) -> _Node:
            task.advance()
            offset = saddle + width * complex(tilt * (math.cosh(s) - 1), math.sinh(s))
            speed = width * complex(tilt * math.sinh(s), math.cosh(s))
            return offset, log_integrand(offset) - peak + np.log(speed / width)

        # With few sensors the integrand oscillates for long on the vertical. All singularities
        # are real, so the path may lean to the side on which exp(-w x) decays.
        paths = ((0, 4), (_TILT, 8), (-_TILT, 8), (_TILT, 30), (-_TILT, 30), (0, 70))
        with working("points of the integral") as task:
            for tilt, reach in paths:
                at = partial(node, tilt=tilt)
                along = partial(threads.each, at, worthwhile=self._n > _THREADED)
                contour = _refine(along, reach, x, peak + math.log(width))
                if contour is not None:
                    return contour
        raise _failed()


def _refine(
    along: Callable[[Floats], list[_Node]], reach: float, x: float, peak: float
) -> _Contour | None:
    """Walk out until the integrand is negligible, then halve the step until the sum settles."""
    step, nodes = _STEP, along(_STEP * np.arange(8.0))
    while (height := nodes[-1][1].real) > _NEGLIGIBLE:
        if step * (len(nodes) - 1) > reach or not height < 3:
            return None
        nodes += along(step * np.arange(len(nodes), len(nodes) + 2.0))
    if not all(log.real < 3 for _, log in nodes):  # the sum would cancel
        return None
    while step >= _FINEST:
        offsets, logs = np.array(nodes).T
        weights: Floats = np.append(step / 2, np.full(len(nodes) - 1, step))
        contour = _Contour(x, offsets, weights * np.exp(logs), peak)
        if contour.tail(x) is not None:
            return contour
        between = along(step * np.arange(0.5, len(nodes) - 1))
        nodes = [each for pair in zip(nodes, between, strict=False) for each in pair] + nodes[-1:]
        step /= 2
    return None


def _rising_root(function: Callable[[float], float], guess: float, rtol: float) -> float | None:
    """Find where a rising function on d > 0 crosses 0. It may be infinite past some d."""
    low, high, at_high, d = 0.0, math.inf, math.inf, guess
    while low == 0 or math.isinf(at_high):
        if not guess / _FARTHEST**2 < d < guess * _FARTHEST or high - low < 4e-16 * low:
            return None
        if (value := function(d)) < 0:
            low = d
        else:
            high, at_high = d, value
        if math.isinf(high):
            d = 4 * low
        elif low == 0:
            d = high / 4
        else:
            d = (low + high) / 2
    return float(brentq(function, low, high, xtol=1e-300, rtol=rtol))
