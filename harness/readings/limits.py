"""What `detect` and `fit` refuse, before they build or fit anything."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gmrfbench.analyses.deployments import central_patch
from gmrfbench.contracts import Floats, GmrfError, GraphRule, InputError, Layout, Unsupported
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.field.graphs import Graph, build_graph
from gmrfbench.field.limits import MAX_SPARSE_SENSORS
from gmrfbench.readings.residuals import PERMUTATIONS

MAX_FITTED_SENSORS = 2_000_000
MAX_FITTED_WITH_CYCLES = 50_000
MAX_PATTERNS = 5000  # of gaps; each has a covariance of its own

# Every snapshot's result keeps its readings, its permutations' scores and its graph.
MAX_SNAPSHOTS = 100_000
MAX_READINGS = 50_000_000
MAX_SCORES = 100_000_000
MAX_REJOINED_SENSORS = 10_000_000

_PATCH = 1000  # sensors


def _in_parts(advice: str = "test them in parts") -> str:
    return f"{advice}; in a log, {named('during')} chooses a span of times"


def require_enough_permutations(count: int, false_alarm: float) -> None:
    """Refuse a test that could never find a field."""
    least = math.ceil((1 - 1e-9) / false_alarm) - 1
    if least > PERMUTATIONS.high:
        raise InputError(
            f"permutations show no p-value below {1 / PERMUTATIONS.high:g}, so "
            f"{named('false_alarm')} cannot be {false_alarm:g} unless the whole model is given"
        )
    if count < least:
        raise InputError(
            f"a false-alarm probability of {false_alarm:g} needs at least "
            f"{least:,} permutations, not {count}"
        )


def require_few_readings(snapshots: int, sensors: int) -> None:
    """Refuse more snapshots than memory holds the results of."""
    if snapshots > MAX_SNAPSHOTS:
        raise Unsupported(
            f"one call takes at most {MAX_SNAPSHOTS:,} snapshots, not {snapshots:,}; {_in_parts()}"
        )
    if snapshots * sensors > MAX_READINGS:
        raise Unsupported(
            f"{snapshots:,} snapshots of {sensors:,} sensors are over the limit of "
            f"{MAX_READINGS:,} readings in one call; {_in_parts()}"
        )


def require_few_scores(snapshots: int, permutations: int) -> None:
    """Refuse more permutations in all than memory holds the scores of."""
    if snapshots * permutations > MAX_SCORES:
        raise Unsupported(
            f"{snapshots:,} snapshots with {permutations:,} permutations each are over the limit "
            f"of {MAX_SCORES:,} in all; give at most "
            f"{assigned('permutations', MAX_SCORES // snapshots)}"
        )


def require_few_graphs(snapshots: Sequence[Floats]) -> None:
    """Refuse gaps that change so often that memory would not hold the graphs."""
    sensors = len(snapshots[0])
    changes = sum(not np.array_equal(a, b) for a, b in pairwise(map(np.isnan, snapshots)))
    if changes * sensors > MAX_REJOINED_SENSORS:
        raise Unsupported(
            f"the gaps change {changes:,} times, and so many graphs of {sensors:,} sensors are "
            f"over the limit of {MAX_REJOINED_SENSORS:,} sensors in all; {_in_parts()}"
        )


def require_few_to_fit(sensors: int) -> None:
    """Refuse more sensors than any fit takes."""
    if sensors > MAX_FITTED_SENSORS:
        raise Unsupported(f"a fit takes at most {MAX_FITTED_SENSORS:,} sensors, not {sensors:,}")


def require_few_patterns(sizes: Sequence[int]) -> None:
    """Refuse to pool snapshots whose gaps differ too often. Each pattern has so many sensors."""
    if len(sizes) > MAX_PATTERNS or sum(sizes) > MAX_FITTED_SENSORS:
        raise Unsupported(
            f"the snapshots have {len(sizes):,} different sets of gaps, with {sum(sizes):,} "
            f"sensors in all, and a fit takes at most {MAX_PATTERNS:,} with "
            f"{MAX_FITTED_SENSORS:,}; {_in_parts('pool fewer of them')}"
        )


def require_few_sensors(layout: Layout, graph: GraphRule | Graph, *, fitted: bool) -> None:
    """Refuse too many sensors for a fit, or for a graph with cycles."""
    n = len(layout)
    if fitted:
        require_few_to_fit(n)
    most = MAX_FITTED_WITH_CYCLES if fitted else MAX_SPARSE_SENSORS
    if n > most and shows_cycles(graph, layout):
        raise Unsupported(
            f"a {'fit' if fitted else 'field'} on a graph with cycles takes at most {most:,} "
            f"sensors, not {n:,}; use a forest such as {assigned('graph', 'mst')}"
        )


def shows_cycles(graph: GraphRule | Graph, layout: Layout) -> bool:
    """Whether a graph has a cycle. A rule is tried on a small patch alone, so it may hide one."""
    if isinstance(graph, Graph):
        return not graph.is_forest
    try:
        return not build_graph(graph, central_patch(layout, _PATCH)).is_forest
    except GmrfError:
        # The whole layout may suit the rule, and if not, its error is the one to show.
        return False
