"""Quadratic forms of a sparse symmetric matrix, for many rows of readings."""

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import summing


class Form:
    """sum(row_sums y^2) + sum(weights (y_i - y_j)^2), which with weights = -A_ij is y'Ay.

    Differences keep the digits that a strong field's huge entries would cancel.
    """

    def __init__(self, row_sums: Floats, edges: Ints, weights: Floats) -> None:
        first, second = np.ascontiguousarray(edges.T, np.uint32)
        self._terms = row_sums, first, second, weights

    def __call__(self, rows: Floats) -> Floats:
        """Return the form of each row."""
        out, batch = np.empty(len(rows)), 1 + 16 * threads.BLOCK // rows.shape[1]
        threads.blocks(lambda a, b: _forms(*self._terms, rows[a:b], out[a:b]), len(rows), batch)
        return out


@summing
def _forms(
    row_sums: Floats, first: Ints, second: Ints, weights: Floats, rows: Floats, out: Floats
) -> None:
    for row in range(len(rows)):
        y, total = rows[row], 0.0
        for i in range(len(y)):
            total += row_sums[i] * y[i] * y[i]
        for edge in range(len(weights)):
            total += weights[edge] * (y[first[edge]] - y[second[edge]]) ** 2
        out[row] = total
