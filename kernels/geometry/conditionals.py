"""Regresses each point on its neighbours: the small systems of Vecchia's approximation.

Sixteen points' systems are solved at once, with one in each lane. A system lists the neighbours and
then the point itself, and keeps the pairs (i, j) with j < i in rows of a triangle. The correlations
come from a function on whole arrays, so any plugin can supply them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.geometry.primitives import NONE, Periods
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel
from gmrfbench.kernels.runtime.lanes import LANES, load, store

_PAIRS_PER_TASK = threads.BLOCK  # half a megabyte, which stays in a core's cache
_CANCELLED = 3e7  # terms this many times a residual variance leave it eight digits


class Systems(NamedTuple):
    """What the systems are made from.

    diagonal: each point's variance, which is 1 plus any nugget.
    first: the points before it have no neighbours, and are passed over.
    """

    points: Floats
    periods: Periods
    neighbours: Ints
    diagonal: Floats
    first: int


def regress(
    systems: Systems,
    correlation: Callable[[Floats], Floats],
    complement: Callable[[Floats], Floats] | None,
    advance: Callable[[], None],
) -> tuple[Floats, Floats]:
    """Return the coefficients in the shape of `neighbours`, and each point's residual variance.

    Both are 0 where a system is singular, or not positive definite.

    complement: gives 1 - g, if that is known better than g and the diagonal is 1. Systems that
        lost digits to rounding are then solved again.
    advance: called after each block of points.
    """
    points, periods, neighbours, diagonal, first = systems
    n, m = neighbours.shape
    pairs = m * (m + 1) // 2
    coefficients, variances = np.zeros((n, m)), diagonal.copy()

    def solve(start: int, stop: int) -> None:
        start, stop = first + start, first + stop
        own = slice(start, stop)
        lengths = np.empty((math.ceil((stop - start) / LANES) * pairs, LANES))
        _measure(points, periods, neighbours, start, stop, lengths)
        lower = np.require(correlation(lengths), requirements=["C", "W"])
        _solve(lower, neighbours[own], diagonal, coefficients[own], variances[own])
        if complement is not None:
            found = np.empty(stop - start, np.int64)
            if len(rounded := found[: _rounded(coefficients[own], variances[own], found)]):
                by_point = lengths.reshape(-1, pairs, LANES)[rounded // LANES, :, rounded % LANES]
                rows = start + rounded
                again = _from_gaps(complement(by_point), neighbours[rows], diagonal)
                coefficients[rows], variances[rows] = again
        advance()

    threads.blocks(solve, n - first, _block_size(m))
    return coefficients, variances


def block_count(systems: Systems) -> int:
    """Return how often `regress` advances."""
    solved = len(systems.neighbours) - systems.first
    return math.ceil(solved / _block_size(systems.neighbours.shape[1]))


def _block_size(m: int) -> int:
    return LANES * max(1, _PAIRS_PER_TASK // (LANES * m * (m + 1) // 2 + 1))


def _from_gaps(gaps: Floats, neighbours: Ints, ones: Floats) -> tuple[Floats, Floats]:
    """Solve each point's system again from its row of gaps 1 - g, in which no 1 is left to cancel.

    Every member but the first is replaced by its difference from the nearest one before it.
    """
    count, m = neighbours.shape
    systems = np.zeros((math.ceil(count / LANES) * gaps.shape[1], LANES))
    partners, deviations = np.zeros((count, m + 1), np.int64), np.ones((count, m + 1))
    _difference(gaps, neighbours, partners, deviations, systems)
    weights, variances = np.empty((count, m)), np.ones(count)
    _solve(systems, neighbours, ones, weights, variances)
    weights *= deviations[:, -1:] / deviations[:, :-1]
    coefficients, points = weights.copy(), np.arange(count)
    coefficients[points, partners[:, -1]] += 1
    np.subtract.at(coefficients, (points[:, None], partners[:, 1:-1]), weights[:, 1:])
    return coefficients, variances * deviations[:, -1] ** 2


@inline
def _row(i: int) -> int:
    """Return where the pairs of member i start in a triangle."""
    return i * (i - 1) // 2


@kernel
def _measure(
    points: Floats, periods: Periods, neighbours: Ints, start: int, stop: int, lengths: Floats
) -> None:
    """Fill in the distances. A spare lane or an absent neighbour repeats a point."""
    m, axes = neighbours.shape[1], len(periods)
    members, at = np.empty(((m + 1) * axes, LANES)), 0
    for first in range(start, stop, LANES):
        for lane in range(LANES):
            own = min(first + lane, stop - 1)
            for i in range(m + 1):
                member = own if i == m or neighbours[own, i] == NONE else neighbours[own, i]
                for axis in range(axes):
                    members[i * axes + axis, lane] = points[member, axis]
        for i in range(1, m + 1):
            for j in range(i):
                store(lengths, at, 0.0)
                for axis in range(axes):
                    gap = load(members, i * axes + axis) - load(members, j * axes + axis)
                    gap = max(gap, 0.0 - gap)
                    gap = min(gap, periods[axis] - gap)
                    store(lengths, at, load(lengths, at) + gap * gap)
                at += 1
    flat = lengths.reshape(-1)
    for k in range(len(flat)):
        flat[k] = math.sqrt(flat[k])


@kernel
def _rounded(coefficients: Floats, variances: Floats, found: Ints) -> int:
    """List the points whose variance is a small remainder of large terms, and count them."""
    count = 0
    for i in range(len(variances)):
        size = 1.0
        for j in range(coefficients.shape[1]):
            size += coefficients[i, j] * coefficients[i, j]
        found[count] = i
        count += 0 < variances[i] * _CANCELLED < size
    return count


@inline
def _gap(gaps: Floats, i: int, j: int) -> float:
    return 0.0 if i == j else float(gaps[_row(max(i, j)) + min(i, j)])


@kernel
def _difference(
    gaps: Floats, neighbours: Ints, partners: Ints, deviations: Floats, systems: Floats
) -> None:
    """Choose the partners, and fill in the differences' deviations and correlations."""
    count, m = neighbours.shape
    for point in range(count):
        own, partner, deviation = gaps[point], partners[point], deviations[point]
        first, lane = point // LANES * _row(m + 1), point % LANES
        for i in range(1, m + 1):
            if i < m and neighbours[point, i] == NONE:
                continue
            for j in range(1, i):
                if neighbours[point, j] != NONE and _gap(own, i, j) < _gap(own, i, partner[i]):
                    partner[i] = j
            deviation[i] = math.sqrt(2 * _gap(own, i, partner[i]))
            for j in range(i):
                covariance = _gap(own, partner[i], j) - _gap(own, i, j)
                if j > 0:
                    covariance += _gap(own, i, partner[j]) - _gap(own, partner[i], partner[j])
                systems[first + _row(i) + j, lane] = covariance / (deviation[i] * deviation[j])


@kernel
def _solve(
    systems: Floats, neighbours: Ints, diagonal: Floats, coefficients: Floats, variances: Floats
) -> None:
    """Factorise each system as L D L'. Its last row of L, solved back, gives the coefficients.

    variances: each point's own at first, and then what its neighbours leave of that.
    """
    count, m = neighbours.shape
    present, inverses = np.ones((m + 1, LANES)), np.empty((m + 1, LANES))
    scaled, pivots = np.empty((m + 1, LANES)), np.ones((m + 1, LANES))
    for first in range(0, count, LANES):
        lower, lanes = systems[first // LANES * _row(m + 1) :], min(LANES, count - first)
        for lane in range(lanes):
            for i in range(m):
                member = neighbours[first + lane, i]
                present[i, lane] = member != NONE
                pivots[i, lane] = 1.0 if member == NONE else diagonal[member]
            pivots[m, lane] = variances[first + lane]
        for i in range(m + 1):
            _eliminate(lower, i, present, inverses, scaled, pivots)
        last = _row(m)
        for i in range(m - 1, 0, -1):
            weight = load(lower, last + i)
            for j in range(i):
                store(lower, last + j, load(lower, last + j) - weight * load(lower, _row(i) + j))
        for lane in range(lanes):
            is_regular = pivots[m, lane] > 0
            for i in range(m):
                is_regular &= pivots[i, lane] > 1e-12
            for i in range(m):
                coefficients[first + lane, i] = lower[last + i, lane] if is_regular else 0.0
            variances[first + lane] = pivots[m, lane] if is_regular else 0.0


@inline
def _eliminate(
    lower: Floats, i: int, present: Floats, inverses: Floats, scaled: Floats, pivots: Floats
) -> None:
    """Turn row i into its row of L. An absent neighbour is correlated with nothing."""
    for j in range(i):
        rest = load(lower, _row(i) + j) * load(present, i) * load(present, j)
        for k in range(j):
            rest = rest - load(scaled, k) * load(lower, _row(j) + k)
        store(scaled, j, rest)
        store(lower, _row(i) + j, rest * load(inverses, j))
        store(pivots, i, load(pivots, i) - rest * load(lower, _row(i) + j))
    store(inverses, i, 1.0 / load(pivots, i))
