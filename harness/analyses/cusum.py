"""The threshold and the delay of the CUSUM detector on one layout, from Page's integral equation.

The detector is W = max(W, 0) + log(p1/p0), with an alarm once W > h. From 0, the sum makes an
excursion that ends below 0 or above h. A mean run is the mean length of an excursion over its
chance to end above. Both follow from the density of its visits, which solves a Toeplitz system.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.optimize import brentq
from scipy.special import hyp1f1

from gmrfbench.analyses import tails
from gmrfbench.analyses.evidence_law import EvidenceLaw, Lattice
from gmrfbench.contracts import Floats, Spectrum

TOLERANCE = 1e-4

_FIRST_CELLS = 16  # in one scale of the law, or in one nat if that is less
_MOST_CELLS, _MOST_POINTS = 12_000, 1 << 20  # between 0 and h, and in the law's period
_SETTLED = 20  # scales; from here on, the two ends of an excursion no longer feel each other


@dataclass(frozen=True)
class Tuned:
    """The detector of one mean run.

    error: an estimate of the delay's relative error.
    """

    threshold: float
    delay: float
    error: float = 0.0


def without_memory(threshold: float, log_miss: float) -> Tuned:
    """At a threshold of 0 or less nothing is carried over, and each snapshot is tested alone."""
    return Tuned(threshold, -1 / math.expm1(log_miss))


class Tuner:
    """Does the work that all mean runs share."""

    def __init__(self, spectrum: Spectrum, n: int) -> None:
        self._spectrum, self._n = spectrum, n
        self._law = EvidenceLaw(spectrum, n)

    def tuned(self, run_length: float) -> Tuned:
        """Return the detector whose mean run to a false alarm is `run_length`."""
        if tails.is_blind(self._spectrum, self._n):
            return Tuned(0.0, run_length)
        if self._law.log_overlap > -math.log(run_length):
            found = self._refined(run_length)
            if found.threshold > 0:
                return found
        x = tails.threshold(self._spectrum, self._n, 1 / run_length)
        return without_memory(x, tails.log_miss(self._spectrum, self._n, x, 1 / run_length))

    def _refined(self, run_length: float) -> Tuned:
        """Halve the cells until the answer has stood still twice: once may be chance."""
        law = self._law
        width = min(law.scale, 1.0) / _FIRST_CELLS
        found = _Mesh(law, width).tuned(run_length, guess=math.log(run_length))
        change = math.inf
        while True:
            width /= 2
            coarse, found = found, _Mesh(law, width).tuned(run_length, guess=found.threshold)
            moved = abs(found.threshold - coarse.threshold) / max(found.threshold, law.scale)
            earlier, change = change, max(moved, abs(coarse.delay / found.delay - 1))
            error = max(change, earlier / 4)
            cells = min(found.threshold, _SETTLED * law.scale) / width
            if error < TOLERANCE or 2 * cells > _MOST_CELLS or law.period / width > _MOST_POINTS:
                return Tuned(found.threshold, found.delay, error)


@dataclass(frozen=True)
class _Rates:
    """Alarms per step at one threshold, without the field and with it: 1 over the mean runs."""

    false: float
    true: float


class _Mesh:
    """The midpoint rule on cells of one width. A threshold is a whole number of them."""

    def __init__(self, law: EvidenceLaw, width: float) -> None:
        self._law, self._width = law, width
        self._lattice = law.lattice(width)
        self._rates = cache(self._solve)

    def tuned(self, run_length: float, guess: float) -> Tuned:
        """Return the detector, with a threshold of 0 if that is already too high."""
        wanted, width = 1 / run_length, self._width
        if self._rates(0).false <= wanted:
            return Tuned(0.0, 1 / self._rates(0).true)
        settled = math.ceil(_SETTLED * self._law.scale / width)
        # Gallop away from the guess until the threshold is bracketed, then bisect.
        low, high, cells, stride = 0, settled + 1, min(int(guess / width), settled), 1
        while high - low > 1:
            if self._rates(cells).false > wanted:
                low, cells = cells, cells + stride
            else:
                high, cells = cells, cells - stride
            stride *= 2
            if not low < cells < high:
                cells = (low + high) // 2
        if low == settled:
            return self._beyond(settled, run_length)
        below, above = self._rates(low), self._rates(high)
        share = (below.false - wanted) / (below.false - above.false)
        return Tuned((low + share) * width, 1 / (below.true + share * (above.true - below.true)))

    def _solve(self, cells: int) -> _Rates:
        lattice, width = self._lattice, self._width
        visits = np.zeros(0)  # to each cell, tilted as k is
        if cells:
            column, row = (-width * lattice.at(0, cells, stride) for stride in (2, -2))
            column[0] += 1
            visits = solve_toeplitz((column, row), width * lattice.at(1, cells, 2))
        starts = np.append(0, 1 + 2 * np.arange(cells))  # 0, and the middle of each cell
        visits, tilt = np.append(1, visits), np.exp(starts * lattice.step / 2)
        without, within = visits / tilt, visits * tilt
        false, true = _chances_to_exceed(lattice, 2 * cells)
        return _Rates(
            float((without * false[2 * cells - starts]).sum() / without.sum()),
            float((within * true[2 * cells - starts]).sum() / within.sum()),
        )

    def _beyond(self, settled: int, run_length: float) -> Tuned:
        """Far from 0, the mean run is a + b exp(h) - h / kl, and the delay likewise with -h."""
        law, nearer = self._law, settled - settled // 8
        far, near = self._rates(settled), self._rates(nearer)
        back, start = (nearer - settled) * self._width, settled * self._width
        run = _Growth.through(1 / far.false, back, 1 / near.false, law.kl)
        delay = _Growth.through(1 / far.true, -back, 1 / near.true, law.reverse_kl)
        # The mean run is at least exp(h), so h is below log N.
        most = math.log(run_length) - start
        more = brentq(lambda d: run.at(d) - run_length, back, most, xtol=1e-9 * law.scale)
        return Tuned(start + more, delay.at(-more))


@dataclass(frozen=True)
class _Growth:
    """a + b exp(d) - d / drift, in a form that keeps its digits however weak the field is."""

    value: float
    slope: float
    drift: float

    @classmethod
    def through(cls, value: float, d: float, value_at_d: float, drift: float) -> "_Growth":
        return cls(value, (value_at_d - cls(value, 0, drift).at(d)) / math.expm1(d), drift)

    def at(self, d: float) -> float:
        curved = float(hyp1f1(1, 3, d)) * d * d / 2  # exp(d) - 1 - d
        return self.value + self.slope * math.expm1(d) + curved / self.drift


def _chances_to_exceed(lattice: Lattice, last: int) -> tuple[Floats, Floats]:
    """Return P0 and P1 that a step exceeds each of the lattice's points from 0 to `last`.

    Each is summed from the side on which its tilt damps the rounding errors in k.
    """
    half, step = len(lattice.values) // 2, lattice.step
    damping = step * np.exp(-step / 2 * np.arange(half))
    upper, lower = (damping * lattice.at(0, half, stride) for stride in (1, -1))
    false = np.cumsum(upper[::-1])[::-1] - upper / 2
    masses = upper[: last + 1] * np.exp(step * np.arange(last + 1))
    return false[: last + 1], 1 - lower[1:].sum() - np.cumsum(masses) + masses / 2
