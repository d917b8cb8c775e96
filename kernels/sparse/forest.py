"""The field on a forest, in O(n), by passing messages from the leaves to the roots.

Each sensor is g times its parent plus an innovation of variance v = 1 - g^2. The recurrences
use g and v, never 1/v, so they lose nothing when neighbours are almost perfectly correlated.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints, Scalars
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import kernel, lean, summing
from gmrfbench.kernels.sparse.marks import CHILD, EDGE, PARENT


class Forest(NamedTuple):
    """A `Peeling`, with each edge's g and v."""

    steps: Ints
    roots: Ints
    ends: Ints
    g: Floats
    v: Floats


def _runs(forest: Forest) -> list[Ints]:
    """Return the blocks' steps, and last those that join them."""
    return [forest.steps[a:b] for a, b in pairwise([*forest.ends.tolist(), None])]


def is_scattered(forest: Forest) -> bool:
    """Whether neighbours lie far apart in memory, as shuffled rows do. A sample tells."""
    some = forest.steps[:: 1 + len(forest.steps) // 100].astype(np.int64)
    return bool(np.abs(some[:, CHILD] - some[:, PARENT]).sum() > len(some) * threads.BLOCK)


def in_step_order(forest: Forest) -> tuple[Forest, Ints]:
    """Return the forest with sensors and edges numbered by their steps, and the old sensors."""
    order = np.concatenate([forest.steps[:, CHILD], forest.roots.astype(forest.steps.dtype)])
    numbers, count = np.arange(len(order), dtype=order.dtype), len(forest.steps)
    steps, g, v = np.empty_like(forest.steps), np.empty(count), np.empty(count)
    new = np.empty_like(order)
    threads.blocks(lambda a, b: new.put(order[a:b], numbers[a:b]), len(order))

    def fill(start: int, stop: int) -> None:
        own, old = slice(start, stop), forest.steps[start:stop]
        steps[own, CHILD] = steps[own, EDGE] = numbers[own]
        steps[own, PARENT] = new.take(old[:, PARENT])
        g[own], v[own] = forest.g.take(old[:, EDGE]), forest.v.take(old[:, EDGE])

    threads.blocks(fill, count)
    return Forest(steps, np.arange(count, len(order)), forest.ends, g, v), order


def shifted_log_det(
    forest: Forest, shift: complex, scale: complex, weights: Floats | float = 1.0
) -> complex:
    """Return log det(shift I + scale C W), or infinity if that matrix is real and not positive.

    weights: the diagonal of W.
    """
    pivots = np.empty(len(forest.steps) + len(forest.roots), np.complex128)
    if isinstance(weights, np.ndarray):
        threads.blocks(lambda a, b: np.multiply(weights[a:b], scale, out=pivots[a:b]), len(pivots))
    else:
        threads.blocks(lambda a, b: pivots[a:b].fill(scale * weights), len(pivots))
    *within, joining = _runs(forest)
    threads.each(lambda steps: _pivots(steps, forest.g, forest.v, shift, pivots), within)
    _pivots(joining, forest.g, forest.v, shift, pivots)
    threads.blocks(lambda a, b: _finish_roots(forest.roots[a:b], shift, pivots), len(forest.roots))
    return log_product(pivots)


def log_det_over(
    forest: Forest, background: Forest, gaps: Floats, shift: complex, scale: complex
) -> complex:
    """Return log det(shift C0 + scale C) - log det C0, for a background on the same forest.

    gaps: g - g0 on each edge.
    """
    pivots = np.zeros(len(forest.steps) + len(forest.roots), np.complex128)
    *within, joining = _runs(forest)
    terms = forest.g, forest.v, background.g, background.v, gaps, shift, scale, pivots
    threads.each(lambda steps: _pivots_over(steps, *terms), within)
    _pivots_over(joining, *terms)
    roots, own = forest.roots, shift + scale
    threads.blocks(lambda a, b: _finish_roots(roots[a:b], own, pivots), len(roots))
    return log_product(pivots)


def colour(forest: Forest, rows: Floats) -> None:
    """Turn each row of white noise into a sample of the field, from the roots outwards."""
    *within, joining = _runs(forest)
    _colour(joining, forest.g, forest.v, rows)
    threads.each(lambda steps: _colour(steps, forest.g, forest.v, rows), within)


def log_product(pivots: Scalars) -> complex:
    """Return the sum of the principal logs. A real pivot that is not positive gives infinity."""
    parts = np.array(threads.blocks(lambda a, b: _log_product(pivots[a:b]), len(pivots)))
    return complex(parts.sum())


def edge_sums(g: Floats, v: Floats) -> tuple[float, float]:
    """Return log det C and the trace of Q - I: Anandkumar, Tong and Swami's Theorem 1."""

    def part(start: int, stop: int) -> tuple[float, float]:
        squares, rest = g[start:stop] ** 2, v[start:stop]
        if squares.max() < 0.8:
            return np.log1p(-squares).sum(), 2 * (squares / rest).sum()
        return np.log(rest).sum(), 2 * (squares / rest).sum()

    logs, traces = np.reshape(threads.blocks(part, len(g)), (-1, 2)).sum(axis=0)
    return float(logs), float(traces)


@lean
def _pivots(steps: Ints, g: Floats, v: Floats, shift: complex, pivots: Scalars) -> None:
    """Turn what each sensor has received into its pivot of shift Q + scale I, times its v."""
    for step in range(len(steps)):
        child, edge = steps[step, CHILD], steps[step, EDGE]
        received = pivots[child]
        pivot = pivots[child] = shift + received * v[edge]
        weight = g[edge] ** 2 / (pivot.real**2 + pivot.imag**2)
        pivots[steps[step, PARENT]] += weight * shift * received * pivot.conjugate()


@lean
def _pivots_over(
    steps: Ints,
    g: Floats,
    v: Floats,
    g0: Floats,
    v0: Floats,
    gaps: Floats,
    shift: complex,
    scale: complex,
    pivots: Scalars,
) -> None:
    """The same for shift Q + scale Q0.

    An edge holds two springs, shift (x - g y)^2 / v and scale (x - g0 y)^2 / v0, on its child x and
    its parent y. What they leave on the parent is a sum of products, in which nothing cancels.
    """
    for step in range(len(steps)):
        child, edge = steps[step, CHILD], steps[step, EDGE]
        received, spring = pivots[child], scale * (1 / v0[edge])
        pivot = pivots[child] = shift + (spring + received) * v[edge]
        passed = shift * g[edge] ** 2 + spring * (v[edge] * g0[edge] ** 2)
        sent = shift * spring * gaps[edge] ** 2 + received * passed
        pivots[steps[step, PARENT]] += (
            sent * pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
        )


@lean
def _finish_roots(roots: Ints, shift: complex, pivots: Scalars) -> None:
    for root in roots:
        pivots[root] += shift


@kernel
def _log_product(pivots: Scalars) -> complex:
    """Keep a running product, and take its log only when it nears overflow or the branch cut."""
    total, product = 0j, 1 + 0j
    for pivot in pivots:
        if not pivot.real > 0 and not abs(pivot.imag) > -1e-14 * pivot.real:
            return complex(math.inf)
        size = abs(product.real) + abs(product.imag)
        if product.real <= 0 or pivot.real <= 0 or not 1e-100 < size < 1e100:
            total += np.log(product)
            product = 1 + 0j
        product *= pivot
    return complex(total + np.log(product))


@kernel
def _colour(steps: Ints, g: Floats, v: Floats, rows: Floats) -> None:
    for x in rows:
        for step in range(len(steps) - 1, -1, -1):
            child, edge = steps[step, CHILD], steps[step, EDGE]
            x[child] = g[edge] * x[steps[step, PARENT]] + math.sqrt(v[edge]) * x[child]


def gains(forest: Forest, shift: Floats | float) -> tuple[Floats, Floats]:
    """Return for each sensor the inverse pivot of Q + diag(shift), and the weight of its parent."""
    own = np.full(len(forest.steps) + len(forest.roots), shift, np.float64)
    carried = np.zeros(len(own))
    _gains(forest, own, carried)
    return own, carried


@kernel
def _gains(forest: Forest, own: Floats, carried: Floats) -> None:
    steps = forest.steps
    for step in range(len(steps)):
        child, edge = steps[step, CHILD], steps[step, EDGE]
        received = own[child]
        damping = 1 / (1 + received * forest.v[edge])
        own[child], carried[child] = forest.v[edge] * damping, forest.g[edge] * damping
        own[steps[step, PARENT]] += forest.g[edge] * carried[child] * received
    for root in forest.roots:
        own[root] = 1 / (1 + own[root])


@kernel
def solve(forest: Forest, own: Floats, carried: Floats, columns: Floats) -> None:
    """Replace each column y by inverse(Q + shift I) y, given that shift's `gains`."""
    steps, width = forest.steps, columns.shape[1]
    for step in range(len(steps)):
        child, parent = steps[step, CHILD], steps[step, PARENT]
        for at in range(width):
            columns[parent, at] += carried[child] * columns[child, at]
    for root in forest.roots:
        for at in range(width):
            columns[root, at] *= own[root]
    for step in range(len(steps) - 1, -1, -1):
        child, parent = steps[step, CHILD], steps[step, PARENT]
        for at in range(width):
            columns[child, at] = (
                own[child] * columns[child, at] + carried[child] * columns[parent, at]
            )


@kernel
def inverse_diagonal(forest: Forest, own: Floats, carried: Floats) -> Floats:
    """Return the diagonal of inverse(Q + shift I), given that shift's `gains`."""
    steps, diagonal = forest.steps, own.copy()
    for step in range(len(steps) - 1, -1, -1):
        child = steps[step, CHILD]
        diagonal[child] += carried[child] * carried[child] * diagonal[steps[step, PARENT]]
    return diagonal


@summing
def inverse_forms(forest: Forest, own: Floats, carried: Floats, rows: Floats, out: Floats) -> None:
    """Store y' inverse(Q + shift I) y for each row y: half a solve is enough."""
    steps, sent = forest.steps, np.empty(len(own))
    for row in range(len(rows)):
        for i in range(len(sent)):
            sent[i] = rows[row, i]
        for step in range(len(steps)):
            child = steps[step, CHILD]
            sent[steps[step, PARENT]] += carried[child] * sent[child]
        total = 0.0
        for i in range(len(sent)):
            total += own[i] * sent[i] ** 2
        out[row] = total
