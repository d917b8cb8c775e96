"""One way of routing on one layout, to any sink."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from gmrfbench.contracts import InputError, Ints, Layout
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.progress import working
from gmrfbench.design.routing import paths
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.routing.scheme import Scheme
from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.design.routing.trees import Tree
from gmrfbench.field.graphs import Graph, build_graph
from gmrfbench.field.scenario import Scenario

Routing = Literal["direct", "shortest-path", "fusion"]
ROUTINGS: tuple[Routing, ...] = get_args(Routing)
USUAL_ROUTING: Routing = "shortest-path"


def as_routing(given: object) -> Routing:
    """Check the user's choice, which may be None."""
    return USUAL_ROUTING if given is None else one_of("routing", given, ROUTINGS)


def has_graph(scenario: Scenario) -> bool:
    """Whether the field lies on a graph, along which it could be fused."""
    return scenario.graph is not None and scenario.field.plugin.uses_graph


def require_graph(scenario: Scenario, routing: Routing) -> None:
    """Refuse fusion for a field in which every reading depends on all others."""
    if routing != "fusion" or has_graph(scenario):
        return
    if scenario.graph is None:
        raise InputError(f"fusion needs a graph, such as {assigned('graph', 'mst')}")
    raise InputError(
        f"fusion needs a field on a graph, and {scenario.field.name} uses none; "
        f"leave out {named('field')}"
    )


@dataclass(frozen=True, eq=False)
class Router:
    """Keeps what all sinks and routings share. Only fusion uses the edges of `graph`.

    most_steps: fusion is refused if the search for one block of its edges tries more links.
    """

    graph: Graph
    radio: Radio
    most_steps: float = math.inf

    @property
    def layout(self) -> Layout:
        """The sensors."""
        return self.graph.layout

    @cached_property
    def _links(self) -> Graph:
        return self._built("gabriel")

    @cached_property
    def _spanning(self) -> Graph:
        return self._built("mst")

    def _built(self, name: str) -> Graph:
        if self.graph.name == name:
            return self.graph
        with working("finding the links"):
            return build_graph(name, self.layout)

    def traffic(self, routing: Routing, sink: int) -> Traffic:
        """Return the hops that take one snapshot to the sink."""
        n = len(self.layout)
        if routing == "fusion":
            return self.scheme(sink).traffic(self.radio)
        senders = np.delete(np.arange(n), sink)
        if routing == "direct":
            return Traffic(self.layout, self.radio, senders, np.full(n - 1, sink), np.ones(n - 1))
        with working("finding the cheapest paths"):
            if self.radio.always_relays:
                parents = paths.along_links(self._links, self.radio, sink)
            else:
                paths.require_few_for_all_pairs(n, self.radio)
                parents = paths.among_all_pairs(self.layout, self.radio, sink)
            loads = Tree.of(parents, sink).passed_up(np.ones(n))
        return Traffic(self.layout, self.radio, senders, parents[senders], loads[senders])

    def scheme(self, sink: int) -> Scheme:
        """Return the messages of fusion."""
        with working("laying out the fusion"):
            return Scheme.of(
                self.graph, self._spanning, self._relays, self.radio, sink, self.most_steps
            )

    def _relays(self) -> Graph:
        """Delaunay's graph holds Gabriel's, which then need not be built."""
        holds_all = self.graph.name == "delaunay" and self.radio.always_relays
        return self.graph if holds_all else self._links


def central_sensors(layout: Layout, count: int) -> Ints:
    """Return the sensors nearest to their own mean, from the nearest. Ties follow coordinates."""
    points = layout.cartesian
    middle = np.sort(points, axis=0).mean(axis=0)  # the same to the last bit in any order of rows
    away = np.linalg.norm(points - middle, axis=1)
    away = np.round(away / (away.max() or 1), 9)
    count = min(count, len(away))
    near = np.flatnonzero(away <= np.partition(away, count - 1)[count - 1])
    return near[np.lexsort((*layout.points[near].T, away[near]))][:count]
