"""Covariance selection on a graph that lacks only a few pairs, by solving for those pairs.

Of all matrices with the given correlations on the edges, the field's has the greatest determinant.
Newton's method finds its missing entries in a few steps, however strong the correlations are.
"""

import math

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from gmrfbench.contracts import Correlation, Floats
from gmrfbench.contracts.kinds.correlation import between_all
from gmrfbench.contracts.progress import working
from gmrfbench.field.graphs import Graph
from gmrfbench.field.limits import MAX_DENSE_SENSORS, MAX_DENSE_UNKNOWNS
from gmrfbench.kernels.runtime import threads

_MOST_STEPS = 30
_WORK_PER_EDGE = 3e5  # of the usual iteration, in the unit in which these steps cost missing^3
_SETTLED = 1e-6  # a Newton decrement; the next is about its square


def is_nearly_complete(graph: Graph) -> bool:
    """Whether so few pairs are missing that solving for them is the faster way."""
    n, edges = graph.nodes, len(graph.edges)
    missing = n * (n - 1) // 2 - edges
    most = min(MAX_DENSE_UNKNOWNS, edges / 4, (_WORK_PER_EDGE * edges) ** (1 / 3))
    return missing <= most and n <= MAX_DENSE_SENSORS


def complete(graph: Graph, g: Floats, correlation: Correlation) -> Floats | None:
    """Return Q's values, from the full field as a first guess; None if that leads nowhere."""
    first, second = graph.edges.T
    c = between_all(correlation, graph.layout.distance_matrix())
    c[first, second] = c[second, first] = g
    is_missing = np.tri(len(c), k=-1, dtype=np.bool_)
    is_missing[second, first] = False
    i, j = np.nonzero(is_missing)
    decrement = math.inf
    with threads.serial_blas(), working("steps of covariance selection") as task:
        try:
            for _ in range(_MOST_STEPS):
                q = cho_solve(cho_factor(c), np.eye(len(c)))
                if decrement < _SETTLED:
                    return np.concatenate([q.diagonal(), q[first, second]])
                hessian = q[np.ix_(i, i)] * q[np.ix_(j, j)]
                across = q[np.ix_(i, j)]
                hessian += across * across.T
                step = cho_solve(cho_factor(hessian, overwrite_a=True), q[i, j])
                decrement = math.sqrt(abs(2 * step @ q[i, j]))
                c[i, j] = c[j, i] = c[i, j] + step / (1 + decrement if decrement > 0.5 else 1)
                task.advance()
        except LinAlgError:
            return None
    return None
