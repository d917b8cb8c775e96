"""Small cliques that cover a graph, and the preconditioner that their inverses give.

On one clique alone, covariance selection is solved by the inverse K of its block, and the inverse
of its Hessian is V -> K V K. Summed over the cliques, these are a start and a preconditioner.
"""

import math
from typing import NamedTuple

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import inline, kernel
from gmrfbench.kernels.sparse import blas
from gmrfbench.kernels.sparse.adjacency import Adjacency, edge_between

_LARGEST = 40
_LARGEST_BLOCK = _LARGEST**2
_FOR_BLAS = 12  # sensors in a clique, from which a call costs less than the loops
_PER_TASK = 8192


class Cover(NamedTuple):
    """Clique c is the square block `starts[c]:starts[c + 1]` of `entries`.

    An entry indexes a matrix's values: the diagonal first, then one value for each edge.
    """

    starts: Ints
    entries: Ints


@kernel
def cover(graph: Adjacency, edges: Ints, strength: Floats) -> Cover:
    """Grow a clique from each edge not yet in enough, adding the most strongly tied sensors."""
    n = len(graph.starts) - 1
    covered = np.zeros(len(edges), np.int32)
    starts, entries = np.zeros(len(edges) + n + 1, np.int64), np.empty(_LARGEST_BLOCK + n, np.int32)
    members, count = np.empty(_LARGEST, np.int64), 0
    candidates, scores = np.empty(n, np.int64), np.empty(n)
    for seed in range(len(edges) + n):
        if seed >= len(edges):
            members[0], size = seed - len(edges), 1
            if graph.starts[members[0] + 1] > graph.starts[members[0]]:
                continue
        elif covered[seed] >= 2:
            continue
        else:
            a, b = edges[seed, 0], edges[seed, 1]
            if graph.starts[a + 1] - graph.starts[a] > graph.starts[b + 1] - graph.starts[b]:
                a, b = b, a
            members[0], members[1], size, left = a, b, 2, 0
            for at in range(graph.starts[a], graph.starts[a + 1]):
                candidates[left] = graph.neighbours[at]
                scores[left] = _appeal(strength, covered, graph.edges[at])
                left += 1
            while size < _LARGEST:
                kept, best = 0, 0
                for at in range(left):
                    edge = edge_between(graph, members[size - 1], candidates[at])
                    if edge >= 0:
                        candidates[kept] = candidates[at]
                        scores[kept] = scores[at] + _appeal(strength, covered, edge)
                        best = kept if scores[kept] > scores[best] else best
                        kept += 1
                if kept == 0:
                    break
                members[size], size, left = candidates[best], size + 1, kept

        start = starts[count]
        if start + size * size > len(entries):
            entries = np.append(entries, entries)
        for i in range(size):
            entries[start + i * size + i] = members[i]
            for j in range(i):
                edge = edge_between(graph, members[i], members[j])
                entries[start + i * size + j] = entries[start + j * size + i] = n + edge
                covered[edge] += 1
        count += 1
        starts[count] = start + size * size
    return Cover(starts[: count + 1], entries[: starts[count]])


@inline
def _appeal(strength: Floats, covered: Ints, edge: int) -> float:
    return float(strength[edge] - covered[edge])


@kernel
def invert_blocks(cliques: Cover, values: Floats) -> tuple[Floats, Floats]:
    """Return the blocks' inverses, by Gauss-Jordan sweeps, and each block's least pivot."""
    inverses, least = np.empty(len(cliques.entries)), np.ones(len(cliques.starts) - 1)
    for at in range(len(inverses)):
        inverses[at] = values[cliques.entries[at]]
    for clique in range(len(least)):
        block = inverses[cliques.starts[clique] : cliques.starts[clique + 1]]
        size = int(math.sqrt(len(block)))
        for k in range(size):
            pivot = block[k * size + k]
            least[clique] = min(least[clique], pivot)
            if pivot < 1e-14:
                break
            block[k * size + k] = 1
            for j in range(size):
                block[k * size + j] /= pivot
            for i in range(size):
                if i != k:
                    factor, block[i * size + k] = block[i * size + k], 0
                    for j in range(size):
                        block[i * size + j] -= factor * block[k * size + j]
    return inverses, least


@kernel
def add_blocks(cliques: Cover, blocks: Floats, count: int) -> Floats:
    """Sum the blocks' upper triangles into a matrix's values."""
    values = np.zeros(count)
    for clique in range(len(cliques.starts) - 1):
        start = cliques.starts[clique]
        size = int(math.sqrt(cliques.starts[clique + 1] - start))
        for i in range(size):
            for at in range(start + i * size + i, start + i * size + size):
                values[cliques.entries[at]] += blocks[at]
    return values


def precondition(cliques: Cover, inverses: Floats, values: Floats) -> Floats:
    """Return the sum of K V K over the cliques. Call it under `serial_blas`."""
    blocks = np.empty(len(inverses))
    threads.blocks(
        lambda a, b: _sandwich(cliques, inverses, values, a, b, blocks),
        len(cliques.starts) - 1,
        _PER_TASK,
    )
    return add_blocks(cliques, blocks, len(values))


@kernel
def _sandwich(
    cliques: Cover, inverses: Floats, values: Floats, first: int, last: int, blocks: Floats
) -> None:
    row, room = np.empty(_LARGEST), blas.workspace()
    gathered, half = np.empty(_LARGEST_BLOCK), np.empty(_LARGEST_BLOCK)
    for clique in range(first, last):
        start = cliques.starts[clique]
        size = int(math.sqrt(cliques.starts[clique + 1] - start))
        if size >= _FOR_BLAS:
            for at in range(size * size):
                gathered[at] = values[cliques.entries[start + at]]
                half[at] = blocks[start + at] = 0
            shape, inverse = (size, size, size), (inverses, start, size, False)
            blas.subtract_product(room, shape, inverse, (gathered, 0, size, False), (half, 0, size))
            blas.subtract_product(
                room, shape, (half, 0, size, False), inverse, (blocks, start, size)
            )
            continue
        for i in range(size):
            for j in range(size):
                total = 0.0
                for k in range(size):
                    total += (
                        inverses[start + i * size + k]
                        * values[cliques.entries[start + j * size + k]]
                    )
                row[j] = total
            for j in range(i, size):
                total = 0.0
                for k in range(size):
                    total += row[k] * inverses[start + j * size + k]
                blocks[start + i * size + j] = total
