"""Readings that come as arrays or lists, with every way to mark a gap."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_list_like

from gmrfbench.contracts import Floats, InputError
from gmrfbench.contracts.errors import listed
from gmrfbench.readings.limits import require_few_readings


def as_readings(values: ArrayLike, n: int) -> Floats:
    """Return one snapshot of readings or several in rows, with NaN for every kind of gap."""
    _require_few(values, n)
    try:
        readings = _with_gaps(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"readings must be numbers: {error}") from None
    if readings.ndim not in (1, 2) or readings.shape[-1] != n or readings.size == 0:
        raise InputError(
            f"readings must have shape ({n},) or (snapshots, {n}), not {readings.shape}"
        )
    if np.isinf(readings).any():
        rows = np.unique(np.nonzero(np.isinf(readings))[-1])
        raise InputError(f"readings must be finite; see rows {listed(rows)}")
    return readings


def _require_few(values: Any, n: int) -> None:
    """Count the snapshots before they are copied."""
    if _is_nested(values):
        require_few_readings(len(values), n)
    elif getattr(values, "shape", ())[1:] == (n,):
        require_few_readings(values.shape[0], n)


def _is_nested(values: object) -> bool:
    return isinstance(values, list | tuple) and len(values) > 0 and is_list_like(values[0])


def _with_gaps(values: Any) -> Floats:
    """NumPy's own conversion drops the masks of arrays in a list, and refuses pandas' NA."""
    if _is_nested(values):
        return np.array([_with_gaps(row) for row in values])
    array = np.fromiter(values, object) if isinstance(values, list | tuple) else np.asarray(values)
    if array.dtype.kind in "cmM":
        raise TypeError(f"these are {array.dtype}")
    gaps = (
        np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else np.zeros(array.shape, bool)
    )
    if array.dtype == object:
        gaps = gaps | np.vectorize(_is_gap, otypes=[bool])(array)
    if not gaps.any():
        return array.astype(np.float64, copy=False)
    readings = np.full(array.shape, np.nan)
    readings[~gaps] = array[~gaps]
    return readings


def _is_gap(cell: object) -> bool:
    return cell is None or cell is pd.NA or cell is np.ma.masked
