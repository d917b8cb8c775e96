"""The pluggy hooks. A module of decorated functions implements them without saying so."""

from collections.abc import Iterable
from typing import Protocol

import pluggy

from gmrfbench.contracts.kinds.correlation import CorrelationPlugin
from gmrfbench.contracts.kinds.graph import GraphPlugin
from gmrfbench.contracts.kinds.limit import LimitPlugin
from gmrfbench.contracts.kinds.measure import MeasurePlugin
from gmrfbench.contracts.kinds.process import ProcessPlugin
from gmrfbench.contracts.plugin import Plugin

PROJECT = "gmrfbench"

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


class Hooks(Protocol):
    """Implement one with `@hookimpl` to supply plugins that are made at run time."""

    @_hookspec
    def gmrfbench_processes(self) -> Iterable[ProcessPlugin]:
        """Return point processes."""

    @_hookspec
    def gmrfbench_graphs(self) -> Iterable[GraphPlugin]:
        """Return dependency graphs."""

    @_hookspec
    def gmrfbench_correlations(self) -> Iterable[CorrelationPlugin]:
        """Return correlation functions."""

    @_hookspec
    def gmrfbench_measures(self) -> Iterable[MeasurePlugin]:
        """Return information measures."""

    @_hookspec
    def gmrfbench_limits(self) -> Iterable[LimitPlugin]:
        """Return closed-form limits."""


HOOK_OF: dict[type[Plugin], str] = {
    ProcessPlugin: "gmrfbench_processes",
    GraphPlugin: "gmrfbench_graphs",
    CorrelationPlugin: "gmrfbench_correlations",
    MeasurePlugin: "gmrfbench_measures",
    LimitPlugin: "gmrfbench_limits",
}
KINDS = tuple(kind.kind for kind in HOOK_OF)
