"""The law of one snapshot's log(p1/p0) under both hypotheses, on a lattice.

Its densities are exp(-x/2) k(x) without the field and exp(x/2) k(x) with it. The one function k
has light tails however strong the field is, and its Fourier transform is exp(n L(1/2 + it)).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.fft import irfft, next_fast_len

from gmrfbench.contracts import Floats, Spectrum
from gmrfbench.kernels.arrays import Scalars

_DEGREE = 15  # on an octave of t, this interpolates L to 12 digits
_NEGLIGIBLE = -40.0  # log of the transform, relative to its peak
_SCALES, _NATS = 60, 120  # k has vanished this far from 0, whichever is less


@dataclass(frozen=True)
class Lattice:
    """The values of k at the multiples of `step`, for one period. Negative ones come last."""

    step: float
    values: Floats

    def at(self, first: int, count: int, stride: int) -> Floats:
        """Return the values at `count` multiples, `stride` apart."""
        return self.values[first + stride * np.arange(count)]


class EvidenceLaw:
    """Each value of L may cost a factorisation, so it is interpolated from a few on each octave.

    scale: about the root mean square of x under k.
    kl, reverse_kl: in nats per snapshot.
    log_overlap: the log of the integral of k. It bounds the log of P0(x > 0).
    """

    def __init__(self, spectrum: Spectrum, n: int) -> None:
        self._spectrum, self._n = spectrum, n
        self.kl, self.reverse_kl = -n * spectrum.slope(0), n * spectrum.slope(1)
        self.log_overlap = n * spectrum.cumulant(0.5).real
        variance = 2 * n * (spectrum.slope(0.75) - spectrum.slope(0.25))
        self.scale = math.sqrt(max(variance, 0.0) + (n * spectrum.slope(0.5)) ** 2)
        self._octaves: list[Chebyshev] = []

    @property
    def period(self) -> float:
        """The width of the range of x that a lattice covers."""
        return 2 * min(_SCALES * self.scale, _NATS)

    def lattice(self, resolution: float) -> Lattice:
        """Return k without the detail below `resolution`, at half that step.

        With one or two sensors k is singular, and its transform hardly decays. The filter is flat
        at 0, so that it leaves the first seven moments as they are.
        """
        step, highest = resolution / 2, math.pi / resolution
        size = next_fast_len(math.ceil(self.period / step), real=True)
        t = np.arange(0, highest, 2 * math.pi / (size * step))
        logs = self._log_transform(t)
        transform = np.exp(logs + _NEGLIGIBLE * (t[: len(logs)] / highest) ** 8)
        return Lattice(step, irfft(transform.conj(), size) / step)

    def _log_transform(self, t: Floats) -> Scalars:
        """Return n L(1/2 + it) for rising t, as far as it matters: its real part only falls."""
        # The singularities lie on the imaginary axis of t, beyond 0.7 / scale.
        low, high = 0.0, 0.5 / self.scale
        pieces: list[Scalars] = []
        while low <= t[-1]:
            if len(pieces) == len(self._octaves):
                self._octaves.append(Chebyshev.interpolate(self._exact, _DEGREE, (low, high)))
            octave = self._octaves[len(pieces)]
            pieces.append(octave(t[np.searchsorted(t, low) : np.searchsorted(t, high)]))
            if octave(high).real < self.log_overlap + _NEGLIGIBLE:
                break
            low, high = high, 2 * high
        return np.concatenate(pieces)

    def _exact(self, t: Floats) -> Scalars:
        return np.array([self._n * self._spectrum.cumulant(complex(0.5, each)) for each in t])
