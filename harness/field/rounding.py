"""What rounding may cost a field's measures, and the note that says so.

Each solver estimates its own relative error. docs/mathematics.md has the ranges that follow.
"""

import math

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Observation
from gmrfbench.contracts.observation import ratios_of

EPSILON = 2.0**-52
STATED_ERROR = 1e-7
MAGNIFIED = 10  # by how much a measure's error may exceed that of the eigenvalues
_FAINTEST = 1e-3  # nats in all; for less, a series takes the place of a difference of determinants
_ALIKE = 1e-4  # nats per sensor, below which a field and its background mostly cancel


def rounding_of(correlation: Correlation, lengths: Floats) -> Floats:
    """Return how far 1 - g may be off at these lengths. Without a complement, as far as g is."""
    if correlation.plugin.complement is None:
        return np.full(lengths.shape, EPSILON)
    return EPSILON * correlation.complement(lengths)


def through_determinants(errors: Floats, n: int, observation: Observation) -> float:
    """Return a measure's relative error, from what rounding does to the logs of the worst pivots.

    In noise a measure is a difference of two determinants, which the errors of all pivots enter.
    That difference is least if the sensors are either independent or all the same.
    """
    worst = MAGNIFIED * float(errors.max())
    if observation.kind == "direct":
        return worst
    snr = float(np.median(ratios_of(observation)))
    nats = min(n * _overlap(snr), _overlap(n * snr))
    return max(worst, math.sqrt(np.square(errors).sum()) / max(nats, _FAINTEST))


def _overlap(snr: float) -> float:
    """The Bhattacharyya information of one reading."""
    return math.log1p(snr / 2) / 2 - math.log1p(snr) / 4


def rounding_notes(error: float) -> tuple[str, ...]:
    """Return a note if a field's relative error is past the one that is stated for all results."""
    why = "some sensors almost determine others; a nugget (M < 1) or a shorter range avoids that"
    return _notes("this field's measures", error, why)


def faint_notes(value: float, observation: Observation) -> tuple[str, ...]:
    """Return a note for a measure of a field that is observed directly, and is nearly the noise.

    The value is then about the square of numbers that were added to 1.
    """
    if observation.kind == "hidden" or value == 0:
        return ()
    return _notes("this value", EPSILON / math.sqrt(abs(value)), "the field is almost the noise")


def alike_notes(value: float, rounding: float) -> tuple[str, ...]:
    """The same over a direct background, where the errors of two fields are left when they cancel.

    rounding: the relative error of either.
    """
    if not 0 < abs(value) < _ALIKE:
        return ()
    error = max(rounding, MAGNIFIED * EPSILON) / math.sqrt(abs(value))
    return _notes("this value", error, "the field is almost its background")


def _notes(what: str, error: float, why: str) -> tuple[str, ...]:
    if error <= STATED_ERROR:
        return ()
    size = f"a relative {10.0 ** math.ceil(math.log10(error)):.0e}" if error < 0.1 else "any factor"
    return (f"rounding may have changed {what} by {size}: {why}",)
