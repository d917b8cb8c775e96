"""Masked values are missing ones. NumPy's own conversions would use the numbers under the mask."""

from collections import deque
from typing import Any

import numpy as np


def masked_as_nan(values: Any) -> Any:
    """Put NaN for what is masked, in an array or in nested sequences. All else is left as it is."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(np.float64, copy=False), np.nan)
    if isinstance(values, list | tuple | deque) and not set(map(type, values)) <= {float, int}:
        return [masked_as_nan(each) for each in values]
    return values
