"""The cases of a study's `[[data]]` tables: each fits one model to one data set."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gmrfbench.contracts import Choice, Correlation, FieldRule, GraphRule, Plugin
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.field.scenario import as_given
from gmrfbench.registry import registry
from gmrfbench.results.schema import Row
from gmrfbench.studies import axes
from gmrfbench.studies.data_sets import DataSet

# The axes that a fit has. Any other asks for simulated cases.
FITTED_AXES = ("correlation", "anisotropy", "field", "graph")
# The user's own plugins join these. Every combination of the built-in ones would take too long.
_IF_LEFT_OUT = {
    "field": (SELECTION, "full", "vecchia"),
    "graph": ("mst", "delaunay"),
    "correlation": ("exponential",),
}


@dataclass(frozen=True)
class DataCase:
    """All that decides a row of scores."""

    data: DataSet
    field: FieldRule
    graph: GraphRule | None
    correlation: Correlation
    anisotropy: Anisotropy | Literal["fit"] | None
    seed: int

    @property
    def plugins(self) -> list[Plugin]:
        """The plugins that the case chooses."""
        own: tuple[Choice[Plugin] | None, ...] = (self.field, self.graph, self.correlation)
        return [choice.plugin for choice in own if choice is not None]

    def columns(self) -> Row:
        """Return the cells that name this case in the results."""
        model = {name: as_given(getattr(self, name)) for name in FITTED_AXES}
        return self.data.columns() | model | {"seed": self.seed}


def is_the_users(plugin: Plugin) -> bool:
    """Whether a plugin is none of gmrfbench's own."""
    entries = registry().entries(plugin.kind)
    return not any(entry.plugin is plugin and entry.origin == PROJECT for entry in entries)


def completed(block: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """Return the axes of a fit, with those that are left out filled in."""
    own = {name: block[name] for name in FITTED_AXES if name in block}
    if "graph" in own:
        own.setdefault("field", axes.plugins("field", SELECTION))
    for kind, usual in _IF_LEFT_OUT.items():
        users = [entry.plugin for entry in registry().entries(kind) if is_the_users(entry.plugin)]
        own.setdefault(kind, axes.plugins(kind, [*usual, *users]))
    own.setdefault("anisotropy", [None])
    return own


def data_cases(
    data: DataSet, blocks: Sequence[Mapping[str, list[Any]]], seed: int
) -> Iterator[DataCase]:
    """Yield every combination of each completed block."""
    for block in blocks:
        for correlation, anisotropy, field in itertools.product(
            block["correlation"], block["anisotropy"], block["field"]
        ):
            for graph in block["graph"] if field.plugin.uses_graph else [None]:
                yield DataCase(data, field, graph, correlation, anisotropy, seed)
