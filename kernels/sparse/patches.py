"""A start and a preconditioner for covariance selection, from a small patch around each unknown.

The unknowns are a precision's diagonal and then its edges. The Hessian in them is the covariance of
the products x_i x_j, so Vecchia's idea inverts it: regress each product on a few stronger ones
nearby. A patch holds the unknown's ends and a few sensors that are joined to both. Its pairs that
are no edges get the correlation that the others imply.
"""

import math
import operator
from functools import reduce
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel, lean
from gmrfbench.kernels.runtime.lanes import AHEAD, prefetch
from gmrfbench.kernels.sparse.adjacency import Adjacency, edge_between
from gmrfbench.kernels.sparse.marks import NONE

_SENSORS = 7  # in a patch, at most
_PRODUCTS = _SENSORS * (_SENSORS + 1) // 2
_LEAST_VARIANCE = 1e-15
_PER_TASK = 8192
_SUMS = 4  # partial sums of a step; few, since each takes a whole array


class _Rows(NamedTuple):
    """Sparse rows, one after another. Each turns the products into one unknown's residual."""

    counts: Ints
    columns: Ints
    weights: Floats


class Patches(NamedTuple):
    """What the patches suggest.

    guess: the precision's values. On each edge it is that of the edge's patch alone.
    whitening: the blocks of a matrix R, such that R'R is close to the inverse Hessian.
    least_variance: that any sensor keeps, given a clique of others.
    """

    sensors: int
    guess: Floats
    whitening: tuple[_Rows, ...]
    least_variance: float

    def precondition(self, gradient: Floats) -> Floats:
        """Return nearly Newton's step, reversed."""

        def part(first: int, last: int) -> Floats:
            total = np.zeros(len(gradient))
            for rows in self.whitening[first:last]:
                _add_steps(rows, gradient, total)
            return total

        blocks = len(self.whitening)
        step = reduce(operator.iadd, threads.blocks(part, blocks, math.ceil(blocks / _SUMS)))
        step[: self.sensors] *= 2  # an edge stands twice in the matrix, and a sensor once
        return step


class _Patch(NamedTuple):
    members: Ints
    unknowns: Ints  # of each pair of members, or NONE
    cliques: Ints  # a bit for each earlier member on which a member depends
    root: Floats  # lower triangular, and its rows' products are the members' correlations
    basis: Floats  # orthonormal rows
    lengths: Ints  # of those rows, which never shrink; the rest of a row counts as 0
    triangle: Floats  # what each vector had of the earlier ones in `basis`


def fit(graph: Adjacency, edges: Ints, target: Floats, sweep: Ints) -> Patches:
    """Work through all patches. `target` holds a 1 for each sensor, and then the edges' g.

    sweep: the sensors' ranks across the layout. Nearly each then has earlier neighbours, and so the
        regressions carry long waves, which a random order would cut into short pieces.
    """
    n, precision, priority = len(sweep), np.empty(len(edges)), np.abs(target)
    priority[:n] = 2 + n - sweep
    blocks = threads.blocks(
        lambda a, b: _fit(graph, edges, target, priority, a, b, precision), len(target), _PER_TASK
    )
    whitening, least = zip(*blocks, strict=True)
    # Each row of the precision times the same row of the correlations makes 1.
    diagonal = 1 - np.bincount(edges.ravel(), (precision * target[n:]).repeat(2), n)
    return Patches(n, np.concatenate([diagonal, precision]), whitening, min(least))


@lean
def _add_steps(rows: _Rows, gradient: Floats, total: Floats) -> None:
    start = 0
    for count in rows.counts:
        residual = 0.0
        for at in range(start, start + count):
            soon = rows.columns[min(at + AHEAD, len(rows.columns) - 1)]
            prefetch(gradient, soon)
            prefetch(total, soon)
            residual += rows.weights[at] * gradient[rows.columns[at]]
        for at in range(start, start + count):
            total[rows.columns[at]] += rows.weights[at] * residual
        start += count


@kernel
def _fit(
    graph: Adjacency,
    edges: Ints,
    target: Floats,
    priority: Floats,
    start: int,
    stop: int,
    precision: Floats,
) -> tuple[_Rows, float]:
    n, least, used = len(graph.starts) - 1, 1.0, 0
    patch = _Patch(
        np.empty(_SENSORS + 1, np.int64),
        np.empty((_SENSORS, _SENSORS), np.int64),
        np.empty(_SENSORS, np.int64),
        np.empty((_SENSORS, _SENSORS)),
        np.empty((_PRODUCTS, _PRODUCTS)),
        np.empty(_PRODUCTS, np.int64),
        np.empty((_PRODUCTS, _PRODUCTS)),
    )
    counts, room = np.empty(stop - start, np.int64), (stop - start) * _PRODUCTS
    columns, weights = np.empty(room, np.int32), np.empty(room)
    for own in range(start, stop):
        i, j = (own, own) if own < n else (edges[own - n, 0], edges[own - n, 1])
        size = _choose_members(graph, priority, i, j, patch)
        least = min(least, _complete(target, size, patch))
        if own >= n:
            precision[own - n] = _first_precision(size, patch)
        counts[own - start] = _regress(priority, own, size, patch, used, columns, weights)
        used += counts[own - start]
    return _Rows(counts, columns[:used].copy(), weights[:used].copy()), least


@lean
def _choose_members(graph: Adjacency, priority: Floats, i: int, j: int, patch: _Patch) -> int:
    """Take i, j and those most strongly joined to both, or for a sensor its earlier neighbours."""
    n, members, strengths = len(graph.starts) - 1, patch.members, patch.triangle[0]
    size = ends = 1 if i == j else 2
    members[0], members[1] = i, j
    if graph.starts[i + 1] - graph.starts[i] > graph.starts[j + 1] - graph.starts[j]:
        i, j = j, i
    for at in range(graph.starts[i], graph.starts[i + 1]):
        other = graph.neighbours[at]
        edge = edge_between(graph, j, other)
        if edge != NONE and (i != j or priority[other] > priority[i]):
            place, strength = size, priority[n + graph.edges[at]] * priority[n + edge]
            while place > ends and strengths[place - 1] < strength:
                members[place], strengths[place] = members[place - 1], strengths[place - 1]
                place -= 1
            members[place], strengths[place] = other, strength
            size = min(size + 1, _SENSORS)
    for a in range(size):
        patch.unknowns[a, a] = members[a]
        for b in range(a):
            edge = edge_between(graph, members[b], members[a])
            patch.unknowns[a, b] = NONE if edge == NONE else n + edge
    return size


@inline
def _dot(first: Floats, a: int, second: Floats, b: int, length: int) -> float:
    total = 0.0
    for at in range(length):
        total += first[a, at] * second[b, at]
    return total


@inline
def _orthonormalise(patch: _Patch, row: int, length: int) -> None:
    """Gram and Schmidt's step. It keeps the digits that the Hessian itself would lose."""
    basis, triangle = patch.basis, patch.triangle
    patch.lengths[row] = length
    for earlier in range(row):
        share = triangle[row, earlier] = _dot(basis, row, basis, earlier, patch.lengths[earlier])
        for at in range(patch.lengths[earlier]):
            basis[row, at] -= share * basis[earlier, at]
    triangle[row, row] = math.sqrt(_dot(basis, row, basis, row, length))
    scale = 1 / triangle[row, row]
    for at in range(length):
        basis[row, at] *= scale


@lean
def _complete(target: Floats, size: int, patch: _Patch) -> float:
    """Fill `root`: each member depends on a clique of earlier ones. Return the least variance."""
    root, unknowns, least = patch.root, patch.unknowns, 1.0
    for a in range(size):
        for at in range(size):
            root[a, at] = 0.0
        clique = count = 0
        for b in range(a):
            if unknowns[a, b] != NONE and clique & ~patch.cliques[b] == 0:
                for at in range(a):
                    patch.basis[count, at] = root[b, at]
                _orthonormalise(patch, count, a)
                lacking = target[unknowns[a, b]] - _dot(root, a, root, b, a)
                for at in range(a):
                    root[a, at] += lacking / patch.triangle[count, count] * patch.basis[count, at]
                clique, count = clique | 1 << b, count + 1
        patch.cliques[a] = clique
        variance = 1 - _dot(root, a, root, a, a)
        root[a, a], least = math.sqrt(max(variance, _LEAST_VARIANCE)), min(least, variance)
    return least


@lean
def _first_precision(size: int, patch: _Patch) -> float:
    """Return the patch's precision between its first two members."""
    root, solved = patch.root, patch.basis
    for column in range(2):
        for a in range(size):
            solved[column, a] = ((a == column) - _dot(root, a, solved, column, a)) / root[a, a]
    return _dot(solved, 0, solved, 1, size)


@inline
def _add_product(patch: _Patch, a: int, b: int, size: int, row: int) -> None:
    """Write x_a x_b in the uncorrelated products of the members' shocks, as a row of the basis.

    size: the shocks to count. Those past a's own have no part in it.
    """
    root, at = patch.root, 0
    for r in range(size):
        for s in range(r):
            patch.basis[row, at + s] = root[a, r] * root[b, s] + root[a, s] * root[b, r]
        patch.basis[row, at + r] = math.sqrt(2.0) * root[a, r] * root[b, r]
        at += r + 1
    _orthonormalise(patch, row, at)


@lean
def _regress(
    priority: Floats, own: int, size: int, patch: _Patch, used: int, columns: Ints, weights: Floats
) -> int:
    """Append the row that turns the products into own's residual, and return its length."""
    count = 0
    for a in range(size):
        for b in range(a + 1):
            other = patch.unknowns[a, b]
            if other != NONE and (priority[other], own) > (priority[own], other):
                _add_product(patch, a, b, a + 1, count)
                columns[used + count] = other
                count += 1
    _add_product(patch, 0 if own == patch.members[0] else 1, 0, size, count)
    columns[used + count] = own
    for row in range(count, -1, -1):
        rest = 1.0 if row == count else 0.0
        for later in range(row + 1, count + 1):
            rest -= patch.triangle[later, row] * weights[used + later]
        weights[used + row] = rest / patch.triangle[row, row]
    return count + 1
