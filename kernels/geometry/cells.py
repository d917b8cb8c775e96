"""The nearest neighbour on a grid of cells: the fast way for evenly spread points in two axes.

Sorted by cell, sixteen points in a row have the same three runs of memory as their candidates.
Crowded cells and ties are left to the k-d tree, which gives the same answer wherever both apply.
"""

import math
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry.kdtree import bounding_box
from gmrfbench.kernels.geometry.primitives import (
    ROUNDING,
    Periods,
    fill_lanes,
    lanes_to_point,
    rounding,
    slack,
    squared_distance,
    tag_of,
    widened,
)
from gmrfbench.kernels.runtime import bulk, threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean
from gmrfbench.kernels.runtime.lanes import AHEAD, LANES, load, prefetch, store, tagged, without

_PER_CELL = 2
_MOST_CELL_MATES = 16  # on average; past this the tree is faster
_ROW_BITS = 32
_SAMPLE = 4096
_PLANE = (math.inf, math.inf)
_TIED = -1


class _Grid(NamedTuple):
    left: float
    bottom: float
    width: float  # of one cell
    height: float
    columns: int
    lines: int


def nearest_edges(points: Floats, periods: Periods) -> Ints | None:
    """Return the pairs (row, its nearest row), or None if this layout is one for the tree."""
    n = len(points)
    grid = _cover(points, periods) if len(periods) == 2 else None
    if grid is None or _looks_crowded(points, grid):
        return None
    keys = np.empty(n, np.int64)
    threads.blocks(lambda a, b: _cell_keys(points[a:b], a, grid, keys[a:b]), n)
    bulk.sort(keys)
    placed, rows = np.empty((n, 2)), np.empty(n, np.int32)
    starts = np.empty(grid.columns * grid.lines + 1, np.int32)
    mates = threads.blocks(lambda a, b: _place(points, keys, a, b, placed, rows, starts), n)
    if sum(mates) > _MOST_CELL_MATES * n:
        return None
    edges = keys.view(np.int32).reshape(n, 2)  # the keys are spent

    def search(first: int, last: int) -> bool:
        return _search(placed, rows, starts, grid, periods, first, last, edges)

    tied = threads.blocks(search, len(starts) - 1, threads.BLOCK // 4)
    return None if any(tied) else edges


def _cover(points: Floats, periods: Periods) -> _Grid | None:
    if periods[0] < math.inf:
        left, bottom, right, top = 0.0, 0.0, periods[0], periods[1]
    else:
        (left, right), (bottom, top) = bounding_box(points, periods)
    width, height, cells = right - left, top - bottom, len(points) / _PER_CELL
    if not width * height > 0:
        return None
    side = math.sqrt(width * height / cells)
    if min(width, height) < 3 * side:
        return None
    columns, lines = int(width / side), int(height / side)
    return _Grid(left, bottom, width / columns, height / lines, columns, lines)


def _looks_crowded(points: Floats, grid: _Grid) -> bool:
    """Judge from a sample, so that clustered layouts lose no time here."""
    if len(points) < 16 * _SAMPLE:
        return False
    sample = points[np.random.default_rng(0).choice(len(points), _SAMPLE, replace=False)]
    keys = np.empty(_SAMPLE, np.int64)
    _cell_keys(sample, 0, grid, keys)
    counts = np.unique(keys >> _ROW_BITS, return_counts=True)[1]
    return bool(counts @ (counts - 1) * len(points) > _MOST_CELL_MATES * _SAMPLE**2)


@kernel
def _cell_keys(points: Floats, first_row: int, grid: _Grid, keys: Ints) -> None:
    for i in range(len(points)):
        line = min(int((points[i, 1] - grid.bottom) * (1 / grid.height)), grid.lines - 1)
        keys[i] = (line * grid.columns + _column(points, i, grid)) << _ROW_BITS | first_row + i


@kernel
def _place(
    points: Floats, keys: Ints, start: int, stop: int, placed: Floats, rows: Ints, starts: Ints
) -> int:
    """Gather a range of the sorted points, mark where cells start, and count cell mates."""
    for i in range(start, stop):
        prefetch(points, keys[min(i + AHEAD, stop - 1)] & (1 << _ROW_BITS) - 1)
        row = rows[i] = keys[i] & (1 << _ROW_BITS) - 1
        placed[i, 0], placed[i, 1] = points[row, 0], points[row, 1]

    # Each range owns the cells after the previous range's last, up to its own last.
    first = 0 if start == 0 else (keys[start - 1] >> _ROW_BITS) + 1
    last = len(starts) if stop == len(keys) else (keys[stop - 1] >> _ROW_BITS) + 1
    starts[first:last] = stop
    for i in range(stop - 1, start - 1, -1):
        if keys[i] >> _ROW_BITS >= first:
            starts[keys[i] >> _ROW_BITS] = i
    following, mates = stop, 0
    for cell in range(last - 1, first - 1, -1):
        here = min(starts[cell], following)
        mates += (following - here) * (following - here - 1)
        starts[cell] = following = here
    return mates + (following - start) * (following - start)


@kernel
def _search(
    placed: Floats,
    rows: Ints,
    starts: Ints,
    grid: _Grid,
    periods: Periods,
    first: int,
    last: int,
    edges: Ints,
) -> bool:
    """Search from the points in a range of cells; stop and return True at a tie."""
    queries, best = np.empty((2, LANES)), np.empty((2, LANES))
    side = min(grid.width, grid.height)
    noise = ROUNDING * (abs(grid.left) + abs(grid.bottom) + 2 * side * (grid.columns + grid.lines))
    for line in range(first // grid.columns, (last - 1) // grid.columns + 1):
        base = line * grid.columns
        end = starts[min(base + grid.columns, last)]
        for start in range(starts[max(base, first)], end, LANES):
            stop = min(start + LANES, end)
            left, right = _column(placed, start, grid) - 1, _column(placed, stop - 1, grid) + 1
            fill_lanes(queries, placed, start, stop, periods)
            store(best, 0, math.inf)
            nearest = second = load(best, 0)
            for near in range(max(line - 1, 0), min(line + 2, grid.lines)):
                low = near * grid.columns + max(left, 0)
                high = near * grid.columns + min(right + 1, grid.columns)
                for j in range(starts[low], starts[high]):
                    key = tagged(lanes_to_point(queries, placed, j, _PLANE), j)
                    if near == line:
                        key = without(key, j - start)
                    nearest, second = min(nearest, key), min(second, max(nearest, key))
            store(best, 0, nearest)
            store(best, 1, second)
            wraps = periods[0] < math.inf and (
                left < 0 or right == grid.columns or line == 0 or line == grid.lines - 1
            )
            for i in range(start, stop):
                winner, reach = tag_of(best[0, i - start]), widened(best[0, i - start], noise)
                if wraps or reach >= min(side * side, best[1, i - start]):
                    winner = _search_wider(placed, starts, grid, periods, i, line)
                    if winner == _TIED:
                        return True
                edges[i, 0], edges[i, 1] = rows[i], rows[winner]
    return False


@inline
def _column(points: Floats, i: int, grid: _Grid) -> int:
    return min(int((points[i, 0] - grid.left) * (1 / grid.width)), grid.columns - 1)


@lean
def _search_wider(
    placed: Floats, starts: Ints, grid: _Grid, periods: Periods, i: int, line: int
) -> int:
    """Double a square of cells around point i until it holds the nearest point for certain."""
    reach, side, column = 2, min(grid.width, grid.height), _column(placed, i, grid)
    noise = rounding(placed, i, periods)
    while True:
        best, second, winner = math.inf, math.inf, i
        across = min(2 * reach + 1, grid.columns)
        left = (column - reach) % grid.columns
        for up in range(min(2 * reach + 1, grid.lines)):
            base = (line - reach + up) % grid.lines * grid.columns
            # The run of cells, and then the part of it that has wrapped around.
            for low, high in ((left, left + across), (0, left + across - grid.columns)):
                for j in range(starts[base + low], starts[base + min(max(high, 0), grid.columns)]):
                    square = math.inf if j == i else squared_distance(placed, i, j, periods)
                    second = min(second, max(best, square))
                    winner = j if square < best else winner
                    best = min(best, square)
        covered = reach * side
        if widened(best, noise) < covered * covered or reach > max(grid.columns, grid.lines):
            tied = math.sqrt(second) - math.sqrt(best) <= slack(math.sqrt(best), noise)
            return _TIED if tied else winner
        reach *= 2
