"""A claim with its verdict, and the few ways in which a verdict is reached."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import Floats

ROUNDING = 1e-9  # relative; what two exact computations may differ by
STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Finding:
    """A verdict, and the numbers that it follows from."""

    holds: bool
    evidence: str

    def __and__(self, other: "Finding") -> "Finding":
        return Finding(self.holds and other.holds, f"{self.evidence}; {other.evidence}")


@dataclass(frozen=True)
class Claim:
    """`key` names the claim for good. `remark` is background, and no part of the verdict."""

    key: str
    where: str
    statement: str
    finding: Finding
    remark: str = ""


def equal(what: str, computed: ArrayLike, claimed: ArrayLike, within: float = ROUNDING) -> Finding:
    """Compare numbers, or arrays by their largest difference, relative to the claimed size."""
    got, wanted = np.asarray(computed, float), np.asarray(claimed, float)
    error = float(np.abs(got - wanted).max() / np.abs(wanted).max())
    values = f"{got:.7g} against {wanted:.7g}, " if got.ndim == wanted.ndim == 0 else ""
    return Finding(error <= within, f"{what}: {values}off by {error:.1e} (allowed {within:g})")


def estimated(what: str, samples: ArrayLike, claimed: float) -> Finding:
    """Compare the mean of independent samples with a claimed value."""
    values = np.asarray(samples, float)
    mean, stderr = values.mean(), values.std(ddof=1) / np.sqrt(len(values))
    distance = float(abs(mean - claimed) / stderr)
    return Finding(
        distance <= STANDARD_ERRORS,
        f"{what}: {mean:.5f} ± {stderr:.5f} against {claimed:.5f}, "
        f"{distance:.1f} standard errors off",
    )


def between(what: str, value: ArrayLike, low: float = -np.inf, high: float = np.inf) -> Finding:
    """Ask that every value lie strictly between two bounds."""
    values = np.asarray(value, float)
    bounds = (("above", low), ("below", high))
    needed = " and ".join(f"{side} {bound:g}" for side, bound in bounds if np.isfinite(bound))
    inside = bool(((low < values) & (values < high)).all())
    return Finding(inside, f"{what}: {_listed(values)} (must be {needed})")


def rising(what: str, values: ArrayLike) -> Finding:
    """Ask that every step go up."""
    return _monotone(what, np.asarray(values, float), 1)


def falling(what: str, values: ArrayLike) -> Finding:
    """Ask that every step go down."""
    return _monotone(what, np.asarray(values, float), -1)


def _monotone(what: str, values: Floats, sign: int) -> Finding:
    steps = sign * np.diff(values) > 0
    verb = "rises" if sign > 0 else "falls"
    return Finding(
        bool(steps.all()),
        f"{what} {verb} in {steps.sum()} of {steps.size} steps, "
        f"from {values.flat[0]:.4g} to {values.flat[-1]:.4g}",
    )


def _listed(values: Floats) -> str:
    if values.size > 6:
        return f"{values.min():.4g} to {values.max():.4g}"
    return ", ".join(f"{value:.5g}" for value in values.flat)
