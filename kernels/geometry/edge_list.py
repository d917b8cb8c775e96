"""Brings any list of pairs into one form: lower end first, sorted, without repeats or loops."""

import math

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry.primitives import Periods, squared_distance
from gmrfbench.kernels.runtime import bulk, threads
from gmrfbench.kernels.runtime.jit import kernel
from gmrfbench.kernels.runtime.lanes import AHEAD, prefetch

_LOOP = -1  # sorts before every edge


def canonical(pairs: Ints, points: Floats, periods: Periods) -> tuple[Ints, Floats] | None:
    """Return the edges and their straight lengths, or None if an index is out of range."""
    m = len(pairs)
    keys = np.empty(m + 1, np.int64)
    keys[m] = _LOOP  # gives the first edge something to differ from
    if not all(threads.blocks(lambda a, b: _pack(pairs[a:b], len(points), keys[a:b]), m)):
        return None
    bulk.sort(keys)
    ends = np.cumsum([0, *threads.blocks(lambda a, b: _count_new(keys[a : b + 1]), m)])
    edges, lengths = np.empty((ends[-1], 2), np.int64), np.empty(ends[-1])

    def unpack(start: int, stop: int) -> None:
        own = slice(*ends[start // threads.BLOCK :][:2])
        _unpack(keys[start : stop + 1], points, periods, edges[own], lengths[own])

    threads.blocks(unpack, m)
    return edges, lengths


@kernel
def _pack(pairs: Ints, n: int, keys: Ints) -> bool:
    inside = True
    for edge in range(len(pairs)):
        low, high = min(pairs[edge, 0], pairs[edge, 1]), max(pairs[edge, 0], pairs[edge, 1])
        inside &= (low >= 0) & (high < n)
        keys[edge] = np.int64(low) << 32 | high if low != high else _LOOP
    return inside


@kernel
def _count_new(keys: Ints) -> int:
    count = 0
    for at in range(len(keys) - 1):
        count += keys[at + 1] != keys[at]
    return count


@kernel
def _unpack(keys: Ints, points: Floats, periods: Periods, edges: Ints, lengths: Floats) -> None:
    at = edge = 0
    while edge < len(edges):  # a repeat is written too, and then written over
        at += 1
        edges[edge, 0], edges[edge, 1] = keys[at] >> 32, keys[at] & 0xFFFFFFFF
        edge += keys[at] != keys[at - 1]
    for edge in range(len(edges)):
        prefetch(points, edges[min(edge + AHEAD, len(edges) - 1), 1])
        lengths[edge] = math.sqrt(squared_distance(points, edges[edge, 0], edges[edge, 1], periods))
