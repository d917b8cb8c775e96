"""The numeric half of a sparse factorisation: A = T' D T, real or complex, without pivoting.

Each front is a dense matrix. Its first rows, the panel, are eliminated and kept, with D on their
diagonal; what that leaves on its border, the update, is added into the parent. Takahashi's
recurrences walk the same fronts back down and give the inverse on the matrix's own pattern.
Matrices are symmetric, never Hermitian, and only their upper triangles are used.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints, Scalars
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel
from gmrfbench.kernels.runtime.lanes import span
from gmrfbench.kernels.sparse import blas
from gmrfbench.kernels.sparse.dissection import Fronts
from gmrfbench.kernels.sparse.marks import NONE

_ROWS = 16  # of a panel, eliminated between two matrix products
_STRIP = 96  # rows of an update per product; the triangle below the strips is never computed
_SPLIT_DEPTH = 4  # subtrees from here down are one task each
_THREADED = 2000  # unknowns
_COLUMNS = 32


class Plan(NamedTuple):
    """The fronts, and how they share the threads and the scratch memory."""

    fronts: Fronts
    stages: list[list[tuple[int, int]]]  # ranges of fronts that may run side by side
    updates: Ints  # where a front's update lies in the scratch array
    scratch: int
    tasks: int


def schedule(fronts: Fronts) -> Plan:
    """Cut the tree into tasks. Within one, fronts at the same depth and side share a slot."""
    split = _SPLIT_DEPTH if len(fronts.order) > _THREADED else 0
    depths, firsts, slots = _levels(fronts.children, split)
    sizes = np.diff(fronts.border_starts) ** 2
    slots = np.unique(slots, return_inverse=True)[1]
    room = np.zeros(slots.max() + 1, np.int64)
    np.maximum.at(room, slots, sizes)
    stages = [
        [
            (int(firsts[f] if depth == split else f), int(f + 1))
            for f in np.flatnonzero(depths == depth)
        ]
        for depth in range(split, -1, -1)
    ]
    updates = (np.cumsum(room) - room)[slots]
    return Plan(fronts, stages, updates, int(room.sum()), sum(map(len, stages)))


def factorise(
    plan: Plan, values: Scalars, advance: Callable[[], None], *, by_sums: bool
) -> tuple[Scalars, Scalars]:
    """Return the panels and D. `values` holds the diagonal, and then one value for each edge.

    advance: called after each of the plan's tasks.
    by_sums: the rows' sums stand in the diagonal's place, and each pivot is found from its row. A
    strong field's huge entries then never cancel, and a tiny shift is not lost among them.
    """
    fronts = plan.fronts
    panels, scratch = (
        np.empty(fronts.panels[-1], values.dtype),
        np.empty(plan.scratch, values.dtype),
    )
    pivots = np.empty(len(fronts.order), values.dtype)

    def run(task: tuple[int, int]) -> None:
        _factorise(fronts, plan.updates, *task, values, by_sums, panels, pivots, scratch)
        advance()

    with threads.serial_blas():
        for stage in plan.stages:
            threads.each(run, stage)
    return panels, pivots


def selected_inverse(plan: Plan, panels: Floats, advance: Callable[[], None]) -> Floats:
    """Return the inverse's diagonal, and then its value on each edge."""
    inverse, scratch = np.empty(len(plan.fronts.entries)), np.empty(plan.scratch)

    def run(task: tuple[int, int]) -> None:
        _invert(plan.fronts, plan.updates, *task, panels, inverse, scratch)
        advance()

    with threads.serial_blas():
        for stage in reversed(plan.stages):
            threads.each(run, stage)
    return inverse


def solve(
    plan: Plan, panels: Floats, pivots: Floats, rows: Floats, *, root: bool = False
) -> Floats:
    """Multiply each row by inverse(A), or with `root` by a square root of it."""
    order, out = plan.fronts.order, np.empty(rows.shape)

    def run(start: int, stop: int) -> None:
        columns = np.ascontiguousarray(rows[start:stop].T[order])
        if not root:
            _forward(plan.fronts, panels, columns)
        columns /= (np.sqrt(pivots) if root else pivots)[:, None]
        _backward(plan.fronts, panels, columns)
        out[start:stop, order] = columns.T

    threads.blocks(run, len(rows), _COLUMNS)
    return out


@kernel
def _levels(children: Ints, split: int) -> tuple[Ints, Ints, Ints]:
    """Return each front's depth, the first front of its subtree, and a key for its slot."""
    count = len(children)
    depths, tasks, slots = np.zeros(count, np.int64), np.arange(count), np.arange(count)
    firsts = np.arange(count)
    for front in range(count - 1, -1, -1):
        for side in range(2):
            child = children[front, side]
            if child != NONE:
                depths[child] = depths[front] + 1
                if depths[child] > split:
                    tasks[child] = tasks[front]
                    slots[child] = (2 * depths[child] + side) * count + tasks[child]
    for front in range(count):
        for child in children[front]:
            if child != NONE:
                firsts[front] = min(firsts[front], firsts[child])
    return depths, firsts, slots


@inline
def _shape(fronts: Fronts, front: int) -> tuple[int, int]:
    """Return the number of pivots and the length of the border."""
    pivots = fronts.pivots[front + 1] - fronts.pivots[front]
    return pivots, fronts.border_starts[front + 1] - fronts.border_starts[front]


@inline
def _largest_panel(fronts: Fronts, first: int, last: int) -> int:
    largest = 0
    for front in range(first, last):
        largest = max(largest, fronts.panels[front + 1] - fronts.panels[front])
    return largest


@inline
def _largest_front(fronts: Fronts, first: int, last: int) -> int:
    largest = 0
    for front in range(first, last):
        p, b = _shape(fronts, front)
        largest = max(largest, p + b)
    return largest


@kernel
def _factorise(
    fronts: Fronts,
    updates: Ints,
    first: int,
    last: int,
    values: Scalars,
    by_sums: bool,
    panels: Scalars,
    pivots: Scalars,
    scratch: Scalars,
) -> None:
    room, in_parent = blas.workspace(), fronts.in_parent
    work = np.empty(_largest_panel(fronts, first, last), values.dtype)  # the panel as D T
    sums = np.empty(_largest_front(fronts, first, last), values.dtype)
    for front in range(first, last):
        p, b = _shape(fronts, front)
        size, panel, update = p + b, fronts.panels[front], updates[front]
        for at in span(0, p * size):
            work[at] = 0
        for at in span(update, b * b):
            scratch[at] = 0
        for at in range(fronts.entry_starts[front], fronts.entry_starts[front + 1]):
            work[fronts.places[at]] = values[fronts.entries[at]]
        for side in range(2):
            child = fronts.children[front, side]
            if child == NONE:
                continue
            width, start = _shape(fronts, child)[1], fronts.border_starts[child]
            for i in range(width):
                row, source = in_parent[start + i], updates[child] + i * width - start
                if row < p:
                    for j in span(start + i, width - i):
                        work[row * size + in_parent[j]] += scratch[source + j]
                else:
                    target = update + (row - p) * b - p
                    for j in span(start + i, width - i):
                        scratch[target + in_parent[j]] += scratch[source + j]
        if by_sums:
            for i in range(size):
                sums[i] = work[i * size + i] if i < p else scratch[update + (i - p) * (b + 1)]

        for top in range(0, p, _ROWS):
            bottom = min(top + _ROWS, p)
            blas.subtract_product(
                room,
                (bottom - top, size - top, top),
                (panels, panel + top, size, True),
                (work, top, size, False),
                (work, top * size + top, size),
            )
            for k in range(top, bottom):
                if by_sums:
                    rest = sums[k]
                    for j in range(k * size + k + 1, (k + 1) * size):
                        rest -= work[j]
                    work[k * size + k] = rest
                pivot = pivots[fronts.pivots[front] + k] = work[k * size + k]
                # Dividing by a complex zero would raise.
                scale = np.conj(pivot) * (1 / (pivot * np.conj(pivot)).real)
                for j in span(k * size + k, size - k):
                    panels[panel + j] = work[j] * scale
                panels[panel + k * size + k] = pivot
                if by_sums:
                    own, start = sums[k], panel + k * size
                    for j in span(k + 1, size - k - 1):
                        sums[j] -= own * panels[start + j]
                for i in range(k + 1, bottom):
                    factor, down = panels[panel + k * size + i], (i - k) * size
                    for j in span(k * size + i, size - i):
                        work[down + j] -= factor * work[j]
        for top in range(0, b, _STRIP):
            blas.subtract_product(
                room,
                (min(_STRIP, b - top), b - top, p),
                (panels, panel + p + top, size, True),
                (work, p + top, size, False),
                (scratch, update + top * b + top, b),
            )
        if by_sums:
            for i in range(b):
                scratch[update + i * (b + 1)] = sums[p + i]


@kernel
def _invert(
    fronts: Fronts,
    updates: Ints,
    first: int,
    last: int,
    panels: Floats,
    inverse: Floats,
    scratch: Floats,
) -> None:
    """With the panel [T, B] and Y = inverse(T) [I, B], the inverse Z on a front follows from
    Z on its border: Z_pb = -Y_b Z_bb, and Z_pp = Y_p inverse(D) Y_p' - Z_pb Y_b'."""
    room, in_parent = blas.workspace(), fronts.in_parent
    largest = _largest_panel(fronts, first, last)
    y, z, z_pp = np.empty(largest), np.empty(largest), np.empty(largest)
    for front in range(last - 1, first - 1, -1):
        p, b = _shape(fronts, front)
        size, panel, known = p + b, fronts.panels[front], updates[front]
        for at in span(0, p * size):
            y[at], z[at], z_pp[at] = panels[panel + at], 0.0, 0.0
        for i in range(p):
            for j in span(i * size, p):
                y[j] = 0.0
            y[i * size + i] = 1.0
        if p:
            blas.solve_unit_upper(room, (p, size), (panels, panel, size), (y, 0, size))
        for j in range(p):
            scale = -1 / panels[panel + j * size + j]
            for i in span(0, j + 1):
                z[i * size + j] = scale * y[i * size + j]
        blas.subtract_product(
            room, (p, b, b), (y, p, size, False), (scratch, known, b, False), (z, p, size)
        )
        blas.subtract_product(
            room, (p, p, size), (z, 0, size, False), (y, 0, size, True), (z_pp, 0, p)
        )
        for i in range(p):
            for j in span(0, p):
                z[i * size + j] = z_pp[i * p + j]

        for at in range(fronts.entry_starts[front], fronts.entry_starts[front + 1]):
            inverse[fronts.entries[at]] = z[fronts.places[at]]
        for side in range(2):
            child = fronts.children[front, side]
            if child == NONE:
                continue
            width, start = _shape(fronts, child)[1], fronts.border_starts[child]
            for i in range(width):
                row, target = in_parent[start + i], updates[child] + i * width - start
                if row < p:
                    for j in span(start + i, width - i):
                        scratch[target + j] = z[row * size + in_parent[j]]
                else:
                    source = known + (row - p) * b - p
                    for j in span(start + i, width - i):
                        scratch[target + j] = scratch[source + in_parent[j]]
                for j in span(0, i):
                    above = scratch[updates[child] + j * width + i]
                    scratch[updates[child] + i * width + j] = above


@inline
def _unknown(fronts: Fronts, front: int, p: int, j: int) -> int:
    """Return the unknown in column j of a front."""
    if j < p:
        return int(fronts.pivots[front] + j)
    return int(fronts.border[fronts.border_starts[front] + j - p])


@kernel
def _forward(fronts: Fronts, panels: Floats, x: Floats) -> None:
    for front in range(len(fronts.children)):
        p, b = _shape(fronts, front)
        for k in range(p):
            own, row = fronts.pivots[front] + k, fronts.panels[front] + k * (p + b)
            for j in range(k + 1, p + b):
                other, factor = _unknown(fronts, front, p, j), panels[row + j]
                for at in range(x.shape[1]):
                    x[other, at] -= factor * x[own, at]


@kernel
def _backward(fronts: Fronts, panels: Floats, x: Floats) -> None:
    for front in range(len(fronts.children) - 1, -1, -1):
        p, b = _shape(fronts, front)
        for k in range(p - 1, -1, -1):
            own, row = fronts.pivots[front] + k, fronts.panels[front] + k * (p + b)
            for j in range(k + 1, p + b):
                other, factor = _unknown(fronts, front, p, j), panels[row + j]
                for at in range(x.shape[1]):
                    x[own, at] -= factor * x[other, at]
