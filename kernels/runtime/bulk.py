"""NumPy's own vectorised routines, spread over the threads."""

import math

import numpy as np
from numpy.typing import NDArray

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import threads


def extremes(values: Floats) -> tuple[float, float]:
    """Return the least and the greatest of a flat array; NaN if there is one."""
    if len(values) <= threads.BLOCK:
        return values.min(initial=math.inf), values.max(initial=-math.inf)
    parts = np.array(threads.blocks(lambda a, b: extremes(values[a:b]), len(values)))
    return parts[:, 0].min(), parts[:, 1].max()


def concatenate(parts: list[Ints]) -> Ints:
    """Join arrays of one type along their first axis."""
    ends = np.cumsum([0, *map(len, parts)])
    whole = np.empty((ends[-1], *parts[0].shape[1:]), parts[0].dtype)
    threads.each(lambda at: np.copyto(whole[ends[at] : ends[at + 1]], parts[at]), range(len(parts)))
    return whole


def sort(keys: Ints | Floats) -> None:
    """Sort in place: split at the quantiles, then give each thread a part."""
    parts: list[NDArray[np.number]] = [keys]
    while len(parts) < threads.count() and len(parts[0]) > threads.BLOCK:
        threads.each(lambda part: part.partition(len(part) // 2), parts)
        parts = [half for part in parts for half in np.split(part, [len(part) // 2])]
    threads.each(np.ndarray.sort, parts)
