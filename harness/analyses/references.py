"""How far a plugin is from the values that were computed without it.

Dense algebra calls the same graph and correlation as the fast solvers, so a fault in either
cancels in that comparison. Only a plugin's own `references` can show it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gmrfbench.contracts import EigenSpectrum, Plugin, PluginError, Reference
from gmrfbench.registry import choose_graph, choose_measure, correlation


def reference_error(plugin: Plugin) -> float | None:
    """Return the worst error of a correlation, graph or measure; None if it has no references.

    A process has None too: its references are means, which only a statistical test can check.
    """
    if plugin.kind not in _COMPUTE:
        return None
    return max((compare(plugin, reference)[0] for reference in plugin.references), default=None)


def compare(plugin: Plugin, reference: Reference) -> tuple[float, Any]:
    """Return the error against one reference, and what the plugin gave.

    For numbers the error is relative to the largest expected one. For a graph it is the share of
    edges that only one side has.
    """
    found = _COMPUTE[plugin.kind](plugin, reference)
    if plugin.kind == "graph":
        wanted = edge_set(reference.expected)
        return len(found ^ wanted) / max(len(found | wanted), 1), found
    expected = np.asarray(reference.expected, dtype=np.float64)
    if expected.shape != np.shape(found) or not np.isfinite(expected).all():
        raise PluginError(
            f"{plugin}: the reference from {reference.source} must expect finite numbers in "
            f"shape {np.shape(found)}"
        )
    error = np.abs(found - expected).max(initial=0) / (np.abs(expected).max(initial=0) or 1)
    return (float(error) if np.isfinite(error) else math.inf), found


def edge_set(edges: Any) -> set[tuple[int, int]]:
    """Return edges as a set of pairs, each with its lower end first."""
    pairs = np.asarray(list(edges), dtype=np.int64).reshape(-1, 2).tolist()
    return {(min(i, j), max(i, j)) for i, j in pairs}


def _correlations(plugin: Plugin, reference: Reference) -> Any:
    return correlation(plugin.using(**reference.params))(reference.given)


def _edges(plugin: Plugin, reference: Reference) -> Any:
    from gmrfbench.field.graphs import build_graph

    rule = choose_graph(plugin.using(**reference.params)).at_spacing(1)
    return edge_set(build_graph(rule, reference.given).edges)


def _value(plugin: Plugin, reference: Reference) -> Any:
    spectrum = EigenSpectrum.of(np.array(reference.given, dtype=np.float64))
    return choose_measure(plugin.using(**reference.params))(spectrum)


_COMPUTE: dict[str, Callable[[Plugin, Reference], Any]] = {
    "correlation": _correlations,
    "graph": _edges,
    "measure": _value,
}
