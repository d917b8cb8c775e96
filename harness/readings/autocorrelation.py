"""Moran's I, with row-standardised weights."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import Floats, InputError, Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.params import SEED
from gmrfbench.field.graphs import Graph, sparse_matrix, sum_at_ends
from gmrfbench.kernels.sparse import quadratic
from gmrfbench.readings.arrays import as_readings
from gmrfbench.readings.residuals import PERMUTATIONS, Residuals, upper_p_value

# A remark beside the test should be rarer on noise than the test's own false alarms.
_CLEAR_LEVEL, _CLEAR_PERMUTATIONS = 0.005, 999


@dataclass(frozen=True)
class Moran:
    """Moran's I: how alike neighbouring readings are, with row-standardised weights.

    Attributes:
        i: The statistic. It is near 0 for independent readings, and near 1 for a smooth field.
        expected: Its mean under randomisation; after a plane, that of normal residuals.
        variance: Its variance, in the same way.
        z: Its standard score. It is None where I cannot vary, as on a complete graph.
        p_value: The permutation test's, against positive autocorrelation; None without one.
    """

    JSON_KEYS: ClassVar = ("i", "expected", "variance", "z", "p_value")

    i: float
    expected: float
    variance: float
    z: float | None
    p_value: float | None


@checks_keywords
def moran(
    graph: Graph, values: ArrayLike, *, trend: str = "mean", permutations: int = 0, seed: int = 0
) -> Moran:
    """Say how alike neighbouring readings are.

    Args:
        graph: From `build_graph`.
        values: One reading for each sensor, in shape (n,).
        trend: What to remove first: "mean", or "linear" for a plane.
        permutations: The number of random rearrangements behind the p-value, or 0 for none.
        seed: The seed of those.

    Returns:
        Moran's I, with its moments under independence.
    """
    if not isinstance(graph, Graph):
        raise InputError(f"Moran's I needs a graph from gb.build_graph, not {graph!r}")
    readings = as_readings(values, graph.nodes)
    if readings.ndim != 1:
        raise InputError(f"Moran's I takes one snapshot, in shape ({graph.nodes},)")
    if len(gaps := np.flatnonzero(np.isnan(readings))):
        raise InputError(
            "Moran's I needs a reading for each sensor; drop the gaps first: "
            f"rows {listed(graph.layout.data_rows(gaps))}"
        )
    count = PERMUTATIONS.whole(named("permutations"), permutations)
    residuals = Residuals.of(readings, graph.layout, trend)
    return moran_of(graph, residuals, count, SEED.whole(named("seed"), seed))


def moran_of(graph: Graph, residuals: Residuals, permutations: int = 0, seed: int = 0) -> Moran:
    """`moran`, for residuals that are ready."""
    weights = _weights(graph)
    sums = sum_at_ends(graph, weights)
    values = residuals.permuted(_statistic(graph, weights, sums), permutations, seed)
    if len(residuals.basis) == 1:
        expected, square = _randomisation_moments(residuals.unit, weights, sums)
    else:
        expected, square = _residual_moments(graph, weights, residuals.basis)
    variance = square - expected**2 if square > expected**2 * (1 + 1e-9) else 0.0
    return Moran(
        float(values[0]),
        expected,
        variance,
        (float(values[0]) - expected) / math.sqrt(variance) if variance else None,
        upper_p_value(values) if permutations else None,
    )


def is_clear(found: Moran, graph: Graph, residuals: Residuals, seed: int) -> bool:
    """Whether Moran's I lies farther out on its own side than nearly all of its permutations."""
    if found.z is None or abs(found.z) < 2:  # not worth the permutations
        return False
    weights = _weights(graph)
    statistic = _statistic(graph, weights, sum_at_ends(graph, weights))
    values = residuals.permuted(statistic, _CLEAR_PERMUTATIONS, seed)
    return upper_p_value(math.copysign(1, found.z) * values) <= _CLEAR_LEVEL


def _weights(graph: Graph) -> Floats:
    """Return the weights made symmetric, A = (W + W') / 2, and scaled to sum to n.

    That leaves I as it is.
    """
    n, edges = graph.nodes, graph.edges
    if len(edges) == 0:
        raise Unsupported(f"the graph {graph.name} has no edges here, so there is nothing to test")
    degrees = np.bincount(edges.ravel(), minlength=n)
    shares: Floats = 1 / degrees[edges[:, 0]] + 1 / degrees[edges[:, 1]]
    return shares * (n / 2 / int(np.count_nonzero(degrees)))


def _statistic(graph: Graph, weights: Floats, sums: Floats) -> quadratic.Form:
    return quadratic.Form(sums / graph.nodes, graph.edges, -weights / graph.nodes)


def _randomisation_moments(unit: Floats, weights: Floats, sums: Floats) -> tuple[float, float]:
    """Return the mean and the mean square of I over all permutations (Cliff and Ord)."""
    n, kurtosis = float(len(unit)), np.mean((unit * unit) ** 2)
    s0, s1, s2 = n, 4 * np.sum(weights**2), 4 * np.sum(sums**2)
    normal = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    heavy = kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * s0**2)
    return -1 / (n - 1), float((normal - heavy) / ((n - 1) * (n - 2) * (n - 3) * s0**2))


def _residual_moments(graph: Graph, weights: Floats, basis: Floats) -> tuple[float, float]:
    """Return the same for the residuals of normal readings, from traces of M A and its square."""
    spread = sparse_matrix(graph, weights) @ basis.T
    within, freedom = np.einsum("ki,il->kl", basis, spread), graph.nodes - len(basis)
    trace = -np.trace(within)
    square = 2 * np.sum(weights**2) - 2 * np.sum(spread**2) + np.sum(within**2)
    return float(trace / freedom), float((2 * square + trace**2) / (freedom * (freedom + 2)))
