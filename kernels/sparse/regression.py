"""A field in which each sensor is a weighted sum of earlier ones, plus its own noise.

Drawing it and weighing readings take one pass over the neighbours, and no factorisation.
"""

import math

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import kernel
from gmrfbench.kernels.sparse.marks import NONE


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
            residual = y[i]
            for slot in range(neighbours.shape[1]):
                if neighbours[i, slot] != NONE:
                    residual -= weights[i, slot] * y[neighbours[i, slot]]
            total += residual * residual / variances[i]
        sums[row] = total
