"""The field on a forest, in O(n), by passing messages from the leaves to the roots.

Each sensor is g times its parent plus an innovation of variance v = 1 - g^2. The recurrences
use g and v, never 1/v, so they lose nothing when neighbours are almost perfectly correlated.
"""

import math
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels import threads
from gmrfbench.kernels.arrays import Floats, Ints, Scalars
from gmrfbench.kernels.jit import kernel, summing

CHILD, PARENT, EDGE = range(3)


class Forest(NamedTuple):
    """`steps` has a row (CHILD, PARENT, EDGE) for each edge, children before their parents."""

    steps: Ints
    roots: Ints
    g: Floats  # by edge
    v: Floats


def peel(edges: Ints, n: int) -> tuple[Ints, Ints] | None:
    """Return the steps and the roots, or None if the graph has a cycle."""
    if len(edges) >= n:
        return None
    steps, roots = np.empty((len(edges) + 1, 3), np.uint32), np.empty(n + 1, np.uint32)
    if _peel(edges, np.zeros((n, 3), np.uint32), steps, roots) < len(edges):
        return None
    return steps[:-1], roots[: n - len(edges)].copy()


def shifted_log_det(forest: Forest, shift: complex, scale: complex) -> complex:
    """Return log det(shift I + scale C), or infinity if a pivot leaves the right half-plane."""
    pivots = np.empty(len(forest.steps) + len(forest.roots), np.complex128)
    _pivots(forest, shift, scale, pivots)
    return log_product(pivots)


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


@kernel
def _peel(edges: Ints, links: Ints, steps: Ints, roots: Ints) -> int:
    """Strip leaves. A sensor keeps the XOR of its neighbours, which for a leaf is the neighbour."""
    degree, neighbour, via = 0, 1, 2
    for edge in range(len(edges)):
        for end in range(2):
            i = edges[edge, end]
            links[i, degree] += 1
            links[i, neighbour] ^= edges[edge, 1 - end]
            links[i, via] ^= edge
    queue, queued, rooted = np.empty(len(links) + 1, np.uint32), 0, 0
    for i in range(len(links)):
        queue[queued], roots[rooted] = i, i
        queued += links[i, degree] == 1
        rooted += links[i, degree] == 0
    done = at = 0
    while at < queued:
        child = queue[at]
        at += 1
        if links[child, degree] == 0:  # its last neighbour was a leaf too, and went first
            roots[rooted] = child
            rooted += 1
            continue
        parent, edge = links[child, neighbour], links[child, via]
        steps[done, CHILD], steps[done, PARENT], steps[done, EDGE] = child, parent, edge
        done += 1
        links[parent, degree] -= 1
        links[parent, neighbour] ^= child
        links[parent, via] ^= edge
        queue[queued] = parent
        queued += links[parent, degree] == 1
    return done


@kernel
def _pivots(forest: Forest, shift: complex, scale: complex, pivots: Scalars) -> None:
    """The pivots of shift Q + scale I, each times its v. Until then, what the children sent."""
    steps = forest.steps
    pivots[:] = scale
    for step in range(len(steps)):
        child, edge = steps[step, CHILD], steps[step, EDGE]
        received = pivots[child]
        pivot = pivots[child] = shift + received * forest.v[edge]
        weight = forest.g[edge] ** 2 / (pivot.real**2 + pivot.imag**2)
        pivots[steps[step, PARENT]] += weight * shift * received * pivot.conjugate()
    for root in forest.roots:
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
def colour(forest: Forest, rows: Floats) -> None:
    """Turn each row of white noise into a sample of the field, from the roots outwards."""
    steps = forest.steps
    for x in rows:
        for step in range(len(steps) - 1, -1, -1):
            child, edge = steps[step, CHILD], steps[step, EDGE]
            x[child] = (
                forest.g[edge] * x[steps[step, PARENT]] + math.sqrt(forest.v[edge]) * x[child]
            )


@kernel
def gains(forest: Forest, shift: float) -> tuple[Floats, Floats]:
    """Return for each sensor the inverse pivot of Q + shift I, and the weight of its parent."""
    steps = forest.steps
    own = np.full(len(steps) + len(forest.roots), shift)
    carried = np.zeros(len(own))
    for step in range(len(steps)):
        child, edge = steps[step, CHILD], steps[step, EDGE]
        received = own[child]
        damping = 1 / (1 + received * forest.v[edge])
        own[child], carried[child] = forest.v[edge] * damping, forest.g[edge] * damping
        own[steps[step, PARENT]] += forest.g[edge] * carried[child] * received
    for root in forest.roots:
        own[root] = 1 / (1 + own[root])
    return own, carried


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
        diagonal[child] += carried[child] ** 2 * diagonal[steps[step, PARENT]]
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
