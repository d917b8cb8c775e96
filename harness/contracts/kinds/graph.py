"""Graph plugins: `layout -> edges`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts.errors import Unsupported, listed, one_of
from gmrfbench.contracts.kind import Deviation, Kind
from gmrfbench.contracts.layout import SPACES, Layout, Space
from gmrfbench.contracts.params import Param
from gmrfbench.contracts.plugin import Choice, Plugin, Reference, declare

MAX_EDGES = 100_000_000

# Pairs of sensors. SciPy's matrices, libpysal's weights and NetworkX's graphs are iterables too.
Edges: TypeAlias = ArrayLike | Iterable[object]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GraphPlugin(Plugin):
    """A rule that joins sensors, as `graph_plugin` returns it."""

    kind = "graph"

    spaces: tuple[Space, ...] = ("plane",)


def graph_plugin(
    *,
    name: str | None = None,
    spaces: Sequence[Space] = ("plane",),
    references: Sequence[Reference] = (),
    **params: Param,
) -> Callable[[Callable[..., Edges]], GraphPlugin]:
    """Declare a dependency graph, `function(layout, **params) -> edges`.

    It takes a `Layout`, and returns pairs of 0-based sensors in shape (m, 2). They may come in any
    order, either way round and more than once, and loops are dropped. It raises `Unsupported` for
    a layout on which the rule makes no sense.

    Args:
        name: What selectors call it, if not the function's own name.
        spaces: Those of "plane", "torus" and "sphere" that the function handles.
        references: Values that it must reproduce.
        **params: A `Param` for each of the function's other arguments.

    Returns:
        The decorator.
    """
    checked = tuple(one_of("space", space, SPACES) for space in spaces)
    return declare(GraphPlugin, name, params=params, references=references, spaces=checked)


class GraphRule(Choice[GraphPlugin]):
    """A graph plugin with its parameters. `build_graph` applies it to a layout."""

    def __call__(self, layout: Layout) -> Edges:
        """Return whatever the plugin returns for this layout."""
        if layout.space not in self.plugin.spaces:
            raise Unsupported(
                f"{self.plugin} works on the {' or '.join(self.plugin.spaces)}, "
                f"not on the {layout.space}"
            )
        edges: Edges = self._run(self.plugin.function, layout)
        return edges


def edge_set(edges: Any) -> set[tuple[int, int]]:
    """Return edges as a set of pairs, each with its lower end first, and without loops."""
    pairs = np.asarray(list(edges), dtype=np.int64).reshape(-1, 2).tolist()
    return {(min(i, j), max(i, j)) for i, j in pairs if i != j}


def _deviation(rule: GraphRule, reference: Reference) -> Deviation:
    """The error is the share of edges that only one side has."""
    settled = rule.at_spacing(1)
    found, wanted = edge_set(settled(Layout(reference.given))), edge_set(reference.expected)
    lacks, adds = (listed(sorted(edges)) or "none" for edges in (wanted - found, found - wanted))
    return Deviation(
        len(found ^ wanted) / max(len(found | wanted), 1),
        f"against {reference.source}, {rule.label} lacks the edges {lacks} and adds {adds}",
    )


KIND = Kind(
    plugin=GraphPlugin,
    choice=GraphRule,
    plural="graphs",
    step=2,
    first_use="kl --process poisson --graph {} --correlation exponential --n 500",
    scopes=("spaces",),
    deviation=_deviation,
)
