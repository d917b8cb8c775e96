"""The steps from a scenario to a graph, and the refusal of a field that would be too large."""

from __future__ import annotations

from collections.abc import Callable

import gmrfbench as gb
from gmrfbench.contracts import GraphRule, Layout
from gmrfbench.contracts.progress import working
from gmrfbench.field import limits
from gmrfbench.field.scenario import Scenario


def size_of(scenario: Scenario) -> int:
    """Return the number of sensors. For a process it is the mean, or 0 if that is not given."""
    return (scenario.n or 0) if scenario.points is None else len(scenario.points)


def is_random(scenario: Scenario) -> bool:
    """Whether the layout changes from one replicate to the next."""
    return scenario.process is not None and scenario.process.plugin.random


def has_hidden_background(scenario: Scenario) -> bool:
    """Whether all but the samples take dense algebra, whatever the field."""
    return scenario.background is not None and scenario.snr_db is not None


def is_dense(scenario: Scenario) -> bool:
    """Whether the algebra is dense, or nearly so."""
    return not scenario.field.plugin.uses_graph or has_hidden_background(scenario)


def require_room(
    scenario: Scenario, solver: str | None = None, use: Callable[[gb.Field], object] | None = None
) -> None:
    """Refuse a field that is past a limit of size, before its sensors are drawn or joined.

    use: what will be done with the field, if that may call for a factorisation.
    """
    n, uses_graph = size_of(scenario), scenario.field.plugin.uses_graph
    if use is not None and has_hidden_background(scenario):
        limits.require_few_for_background(n)
    if solver == "dense" and n > limits.MAX_DENSE_SENSORS:
        limits.require_reference(n, "sensors plus edges" if uses_graph else "unknowns")
    may_be_factorised = use is not None and not uses_graph and n * n > 2 * limits.MAX_FACTORISED
    if n >= limits.REHEARSED_FROM or may_be_factorised:
        from gmrfbench.field.rehearsal import rehearse

        rehearse(scenario, use)


def join(scenario: Scenario, layout: Layout) -> gb.Graph:
    """Build a settled scenario's graph on one of its layouts."""
    from gmrfbench.field.graphs import build_graph, no_graph

    if scenario.graph is None or not scenario.field.plugin.uses_graph:
        return no_graph(layout)
    if not isinstance(scenario.graph, GraphRule) and layout is scenario.points:
        return scenario.graph
    if size_of(scenario) <= limits.MAX_SPARSE_SENSORS < len(layout):  # more than were asked for
        require_room(scenario.replace(points=layout, noise_scale=None))
    with working("building the graph"):
        return build_graph(scenario.graph, layout)


def unused_graph(scenario: Scenario) -> tuple[str, ...]:
    """Return a note if the user gave a graph that has no effect."""
    if scenario.graph is None or scenario.field.plugin.uses_graph:
        return ()
    return (f"the field {scenario.field.name} uses no graph, so the one that you gave is ignored",)
