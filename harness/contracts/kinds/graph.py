"""Graph plugins: `layout -> edges`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts.errors import listed, one_of
from gmrfbench.contracts.kind import Deviation, Kind
from gmrfbench.contracts.layout import SPACES, Layout, Space, require_space
from gmrfbench.contracts.params import Param, WordParam
from gmrfbench.contracts.plugin import Choice, Params, Plugin, Reference, declare, gathered

MAX_EDGES = 100_000_000

# Pairs of sensors. SciPy's matrices, libpysal's weights and NetworkX's graphs are iterables too.
Edges: TypeAlias = ArrayLike | Iterable[object]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GraphPlugin(Plugin):
    """A rule that joins sensors, as `graph_plugin` returns it."""

    kind = "graph"

    spaces: tuple[Space, ...] = ("plane",)
    isotropic: bool = False


def graph_plugin(
    *,
    name: str | None = None,
    spaces: Sequence[Space] = ("plane",),
    isotropic: bool = False,
    references: Sequence[Reference] = (),
    params: Params | None = None,
    **keywords: Param | WordParam,
) -> Callable[[Callable[..., Edges]], GraphPlugin]:
    """Declare a dependency graph, `function(layout, **params) -> edges`.

    It takes a `Layout`, and returns pairs of 0-based sensors in shape (m, 2). They may come in any
    order, either way round and more than once, and loops are dropped. It raises `Unsupported` for
    a layout on which the rule makes no sense.

    Args:
        name: What selectors call it, if not the function's own name.
        spaces: Those of "plane", "torus" and "sphere" that the function handles.
        isotropic: True claims that rotating the sensors keeps the edges, unless lengths are tied.
        references: Values that it must reproduce.
        params: Parameters by name, for names that this decorator has or may get.
        **keywords: A `Param` or a `WordParam` for each of the function's other arguments.

    Returns:
        The decorator.
    """
    checked = tuple(one_of("space", space, SPACES) for space in spaces)
    if isinstance(cast(object, isotropic), Param):  # a parameter may have this name
        keywords, isotropic = {**keywords, "isotropic": cast(Param, isotropic)}, False
    return declare(
        GraphPlugin,
        name,
        params=gathered(params, keywords),
        references=references,
        spaces=checked,
        isotropic=isotropic,
    )


class GraphRule(Choice[GraphPlugin]):
    """A graph plugin with its parameters. `build_graph` applies it to a layout."""

    def __call__(self, layout: Layout) -> Edges:
        """Return whatever the plugin returns for this layout."""
        require_space(self.plugin, self.plugin.spaces, layout.space)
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
