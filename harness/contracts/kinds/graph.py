"""Graph plugins: `layout -> edges`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts.errors import Unsupported, one_of
from gmrfbench.contracts.layout import SPACES, Layout, Space
from gmrfbench.contracts.params import Param
from gmrfbench.contracts.plugin import Choice, Plugin, Reference, declare

MAX_EDGES = 100_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GraphPlugin(Plugin):
    """A rule that joins sensors. See `graph_plugin`."""

    kind = "graph"

    spaces: tuple[Space, ...] = ("plane",)


def graph_plugin(
    *,
    name: str | None = None,
    spaces: Sequence[Space] = ("plane",),
    references: Sequence[Reference] = (),
    **params: Param,
) -> Callable[[Callable[..., Any]], GraphPlugin]:
    """Declare `function(layout, **params) -> edges`, an array of index pairs.

    The pairs may come in any order, either way round and more than once; loops are dropped.
    Raise `Unsupported` for a layout on which the rule makes no sense.

    spaces: those of "plane", "torus" and "sphere" that the function handles.
    """
    checked = tuple(one_of("space", space, SPACES) for space in spaces)
    return declare(GraphPlugin, name, params=params, references=references, spaces=checked)


class GraphRule(Choice[GraphPlugin]):
    """A graph plugin with its parameters."""

    def raw_edges(self, layout: Layout) -> Any:
        """Return whatever the plugin returns for this layout."""
        if layout.space not in self.plugin.spaces:
            raise Unsupported(
                f"{self.plugin} works on the {' or '.join(self.plugin.spaces)}, "
                f"not on the {layout.space}"
            )
        return self._run(self.plugin.function, layout)
