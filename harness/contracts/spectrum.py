"""What every solver offers to every measure."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gmrfbench.contracts.errors import Unsupported
from gmrfbench.contracts.observation import Observation
from gmrfbench.kernels.arrays import Floats


class Spectrum(Protocol):
    """All that a measure sees of a field.

    Let l be the eigenvalues of the readings' covariance with the field over that without it. A
    spectrum offers three averages over them, each in nats per sensor.
    """

    def cumulant(self, u: complex) -> complex:
        """Return L(u) = -mean[(u - 1) log l + log((1 - u) l + u)] / 2.

        This is the cumulant function of log(p1/p0) without the field.

        Args:
            u: A real or complex number. On the real axis, L is infinite wherever some
                (1 - u) l + u is not positive.
        """

    def slope(self, u: float) -> float:
        """Return L'(u).

        Args:
            u: A real number. The slope is -inf to the left of L's domain, and inf to its right.
        """

    def mean_log(self) -> float:
        """Return mean(log l)."""


class NoClosedForm(Unsupported):
    """Raised by a limit's spectrum for what it cannot give. The measure is then simulated."""


@dataclass(frozen=True, eq=False)
class EigenSpectrum:
    """A spectrum from eigenvalues and weights that sum to 1.

    `excess` is l - 1, carried apart because a weak signal rounds away in l itself.
    """

    values: Floats
    excess: Floats
    weights: Floats

    def __post_init__(self) -> None:
        """Keep copies that nobody can edit: a field caches its spectrum, and hands it out."""
        for name, given in vars(self).items():
            own = np.array(given, np.float64)
            own.setflags(write=False)
            object.__setattr__(self, name, own)

    @classmethod
    def of(cls, values: Floats) -> "EigenSpectrum":
        """Give equal weight to plain eigenvalues."""
        return cls(values, values - 1, np.full(len(values), 1 / len(values)))

    @classmethod
    def observed(cls, field: Floats, observation: Observation) -> "EigenSpectrum":
        """Give equal weight to the eigenvalues of the field's own covariance."""
        signal, n = observation.ratio * field, len(field)
        return cls(signal + observation.noise, signal + (observation.noise - 1), np.full(n, 1 / n))

    def cumulant(self, u: complex) -> complex:
        """Return L(u)."""
        from gmrfbench.kernels.functions import eigen

        return eigen.cumulant(self.values, self.excess, self.weights, complex(u))

    def slope(self, u: float) -> float:
        """Return L'(u)."""
        from gmrfbench.kernels.functions import eigen

        return eigen.slope(self.values, self.excess, self.weights, float(u))

    def mean_log(self) -> float:
        """Return mean(log l)."""
        from gmrfbench.kernels.functions import eigen

        return eigen.mean_log(self.values, self.excess, self.weights)


@dataclass(frozen=True)
class EdgeSumSpectrum:
    """Direct observation, as far as three sums tell. With no background, C0 is I.

    log_det: log det C - log det C0, per sensor.
    trace, reverse_trace: those of Q C0 - I and of Q0 C - I, per sensor.
    """

    ratio: float
    log_det: float
    trace: float
    reverse_trace: float = 0.0

    def cumulant(self, u: complex) -> complex:
        """Refuse: L is no sum over edges."""
        raise NoClosedForm("this measure is no sum over the edges")

    def slope(self, u: float) -> float:
        """Return L'(u) at 0 or 1, as its value for independent sensors plus the edges' part."""
        if u not in (0, 1):
            raise NoClosedForm("this measure is no sum over the edges")
        independent = EigenSpectrum.of(np.array([self.ratio])).slope(u)
        trace = self.trace / self.ratio if u == 0 else -self.ratio * self.reverse_trace
        return independent - (self.log_det + trace) / 2

    def mean_log(self) -> float:
        """Return mean(log l)."""
        return math.log(self.ratio) + self.log_det


def correlation_gaps(g: Floats, v: Floats, g0: Floats, v0: Floats) -> Floats:
    """Return g - g0. Where both are near 1, their innovations v = 1 - g^2 hold more digits."""
    return np.asarray(np.divide(v0 - v, g + g0, out=g - g0, where=(g > 0.9) & (g0 > 0.9)))


def edge_terms(g: Floats, v: Floats, g0: Floats, v0: Floats) -> Floats:
    """Return what each edge of a forest adds to the three sums of an `EdgeSumSpectrum`, in rows.

    g, v: the field's correlation and innovation. g0, v0: the background's.
    """
    gaps = correlation_gaps(g, v, g0, v0)
    change = -gaps * (g + g0) / v0  # v / v0 - 1
    logs = np.where(np.abs(change) < 0.5, np.log1p(np.maximum(change, -0.5)), np.log(v / v0))
    return np.stack([logs, 2 * g * gaps / v, -2 * g0 * gaps / v0])
