"""Numbers that stand for no value, such as -999."""

import numpy as np

from gmrfbench.kernels.arrays import Bools, Floats

_NINES = (99, 999, 9999, 99999, 999999, 99.9, 99.99, 999.9, 999.99, 9999.9, 999.25)
_USUAL = (*_NINES, *(-nines for nines in _NINES), -32768, -32767, 32767, 65535)
_HUGE = 1e20  # GSLIB writes 1e21, GeoEAS 1e31, netCDF 9.97e36


def equals_mark(values: Floats, mark: float, stored_as: type[np.floating] = np.float64) -> Bools:
    """Find a mark among values, which may have passed through single precision.

    There -999.9 becomes -999.9000244140625, which text may give to nine digits.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        stored, single = float(stored_as(mark)), np.float32(mark)
        found = values == mark
        if _HUGE <= abs(mark) < np.inf:  # such marks are written to as few as six digits
            found |= np.abs(values - mark) <= 5e-6 * abs(mark)
        elif float(single) != mark == float(str(single)):
            found |= np.abs(values - float(single)) <= 5e-9 * abs(mark)
        if stored != mark and 0 < abs(stored) < np.inf:
            found |= values == stored
    return np.asarray(found)


def likely_sentinel(extreme: float) -> float | None:
    """Return the usual mark that a number may be."""
    if abs(extreme) >= _HUGE:
        return extreme
    return next((mark for mark in _USUAL if equals_mark(np.array(extreme), mark)), None)
