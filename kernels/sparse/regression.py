"""A field in which each sensor is a weighted sum of earlier ones, plus its own noise.

Drawing it and weighing readings take one pass over the neighbours, and no factorisation.
"""

import math

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel, summing
from gmrfbench.kernels.sparse.marks import NONE

_SLOTS = 256  # the numbers that stand for one site in `spread_variances`


def looks_back(neighbours: Ints, rank: Ints) -> bool:
    """Whether every neighbour has a lower rank than its sensor, and is named once."""
    return all(threads.blocks(lambda a, b: _looks_back(neighbours, rank, a, b), len(rank)))


def colour(order: Ints, neighbours: Ints, weights: Floats, variances: Floats, rows: Floats) -> None:
    """Turn each row of white noise into a sample, in place."""

    def run(start: int, stop: int) -> None:
        _colour(order, neighbours, weights, variances, rows[start:stop])

    threads.blocks(run, len(rows), 1 + threads.BLOCK // len(order))


def squared_residuals(neighbours: Ints, weights: Floats, variances: Floats, rows: Floats) -> Floats:
    """Return y'Qy for each row y: the sum of its squared residuals, each over its variance."""
    n = len(variances)
    sums, batch = np.empty((math.ceil(n / threads.BLOCK), len(rows))), 1 + threads.BLOCK // n

    def run(task: tuple[int, int]) -> None:
        block, first = task
        start, some = block * threads.BLOCK, slice(first, first + batch)
        stop = min(start + threads.BLOCK, n)
        _sum_squares(neighbours, weights, variances, start, stop, rows[some], sums[block, some])

    threads.each(run, [(b, row) for row in range(0, len(rows), batch) for b in range(len(sums))])
    return np.asarray(sums.sum(axis=0))


def whiten(neighbours: Ints, weights: Floats, variances: Floats, rows: Floats) -> Floats:
    """Return each row's residuals, over their standard deviations."""
    white = np.empty(rows.shape)

    def run(start: int, stop: int) -> None:
        _whiten(neighbours, weights, variances, start, stop, rows, white)

    threads.blocks(run, len(variances), 8192)
    return white


@kernel
def unwhiten(neighbours: Ints, weights: Floats, variances: Floats, white: Floats) -> Floats:
    """Apply the transpose of `whiten`. The two together multiply by Q."""
    rows = np.zeros(white.shape)
    for row in range(len(rows)):
        for i in range(len(variances)):
            share = white[row, i] / math.sqrt(variances[i])
            rows[row, i] += share
            for slot in range(neighbours.shape[1]):
                if neighbours[i, slot] != NONE:
                    rows[row, neighbours[i, slot]] -= weights[i, slot] * share
    return rows


@kernel
def precision_diagonal(neighbours: Ints, weights: Floats, variances: Floats) -> Floats:
    """Return the diagonal of Q."""
    diagonal = 1 / variances
    for i in range(len(variances)):
        for slot in range(neighbours.shape[1]):
            if neighbours[i, slot] != NONE:
                diagonal[neighbours[i, slot]] += weights[i, slot] * weights[i, slot] / variances[i]
    return diagonal


def spread_variances(order: Ints, neighbours: Ints, weights: Floats, variances: Floats) -> Floats:
    """Return the variances of the last rows, which come in this order, given all other rows.

    Each is a weighted sum of independent shocks, one from every row up to its own. The weights
    are kept in a fixed number of slots, so that far-apart rows share one: each row puts its own
    shock in the slot of which its neighbours make the least use. Up to that many rows, it is exact.
    """
    loadings, found = np.empty((len(order), min(len(order), _SLOTS))), np.empty(len(order))
    _spread(order, neighbours, weights, variances, loadings, found)
    return found


def excess_trace(neighbours: Ints, weights: Floats, variances: Floats) -> float:
    """Return the trace of Q - I."""

    def part(start: int, stop: int) -> float:
        used = np.where(neighbours[start:stop] == NONE, 0, weights[start:stop])
        own = variances[start:stop]
        return float(((np.einsum("ij,ij->i", used, used) + (1 - own)) / own).sum())

    return math.fsum(threads.blocks(part, len(variances), 8192))


@kernel
def _looks_back(neighbours: Ints, rank: Ints, start: int, stop: int) -> bool:
    named_by = np.full(len(rank), NONE, np.int32)
    for i in range(start, stop):
        for j in neighbours[i]:
            if j != NONE:
                if rank[j] >= rank[i] or named_by[j] == i:
                    return False
                named_by[j] = i
    return True


@kernel
def _colour(
    order: Ints, neighbours: Ints, weights: Floats, variances: Floats, rows: Floats
) -> None:
    for x in rows:
        for i in order:
            total = math.sqrt(variances[i]) * x[i]
            for slot in range(neighbours.shape[1]):
                if neighbours[i, slot] != NONE:
                    total += weights[i, slot] * x[neighbours[i, slot]]
            x[i] = total


@inline
def _residual(neighbours: Ints, weights: Floats, y: Floats, i: int) -> float:
    residual = y[i]
    for slot in range(neighbours.shape[1]):
        if neighbours[i, slot] != NONE:
            residual -= weights[i, slot] * y[neighbours[i, slot]]
    return float(residual)


@kernel
def _sum_squares(
    neighbours: Ints,
    weights: Floats,
    variances: Floats,
    start: int,
    stop: int,
    rows: Floats,
    sums: Floats,
) -> None:
    for row in range(len(rows)):
        y, total = rows[row], 0.0
        for i in range(start, stop):
            residual = _residual(neighbours, weights, y, i)
            total += residual * residual / variances[i]
        sums[row] = total


@kernel
def _whiten(
    neighbours: Ints,
    weights: Floats,
    variances: Floats,
    start: int,
    stop: int,
    rows: Floats,
    white: Floats,
) -> None:
    for row in range(len(rows)):
        for i in range(start, stop):
            white[row, i] = _residual(neighbours, weights, rows[row], i) / math.sqrt(variances[i])


@summing
def _spread(
    order: Ints,
    neighbours: Ints,
    weights: Floats,
    variances: Floats,
    loadings: Floats,
    found: Floats,
) -> None:
    given, slots = len(variances) - len(order), loadings.shape[1]
    own, use = np.empty(slots), np.empty(slots)
    for rank, i in enumerate(order):
        own[:], use[:] = 0, 0
        for place in range(neighbours.shape[1]):
            if neighbours[i, place] >= given:
                other, weight = loadings[neighbours[i, place] - given], weights[i, place]
                for slot in range(slots):
                    own[slot] += weight * other[slot]
                    use[slot] += other[slot] * other[slot]
        total, free = variances[i], rank % slots
        for slot in range(slots):
            total += own[slot] * own[slot]
        for slot in range(slots):
            if use[slot] < use[free]:
                free = slot
        # Signs that alternate keep the errors of shared slots from adding up.
        sign = -1 if rank // slots % 2 else 1
        own[free] = sign * math.sqrt(own[free] ** 2 + variances[i])
        found[i - given] = total
        for slot in range(slots):
            loadings[i - given, slot] = own[slot]
