"""What rounding may cost a field's measures, and the note that says so.

Each solver estimates its own relative error. docs/mathematics.md has the ranges that follow.
"""

import math

import numpy as np

from gmrfbench.contracts import Correlation, Floats

EPSILON = 2.0**-52
STATED_ERROR = 1e-7
MAGNIFIED = 10  # by how much a measure's error may exceed that of the eigenvalues


def rounding_of(correlation: Correlation, lengths: Floats) -> Floats:
    """Return how far 1 - g may be off at these lengths. Without a complement, as far as g is."""
    if correlation.plugin.complement is None:
        return np.full(lengths.shape, EPSILON)
    return EPSILON * correlation.complement(lengths)


def rounding_notes(error: float) -> tuple[str, ...]:
    """Return a note if a relative error is past the one that is stated for all results."""
    if error <= STATED_ERROR:
        return ()
    size = f"{10.0 ** math.ceil(math.log10(error)):.0e}" if error < 0.1 else "all"
    return (
        f"rounding may change this field's measures by up to {size} of their size, because "
        "some sensors almost determine others; a nugget (M < 1) or a shorter range avoids that",
    )
