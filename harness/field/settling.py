"""A scenario with every default spelt out, as results name it and as limits see it."""

from __future__ import annotations

from typing import TypedDict, cast

from gmrfbench.contracts import FieldRule, GraphRule, Model
from gmrfbench.contracts.anisotropy import local_plane, refuse_torus
from gmrfbench.contracts.progress import working
from gmrfbench.contracts.window import Shape
from gmrfbench.field.scenario import Scenario, choices, from_values, is_default, values_of


class Selectors(TypedDict, total=False):
    """The plugins of a result's model, with every parameter spelt out. They work as keywords.

    Attributes:
        process: Absent for your own points.
        field: Absent for "selection".
        graph: Absent for your own edges, and where no field uses it.
        correlation: Always present.
        anisotropy: As "RATIO,ANGLE". Absent if the field is the same in all directions.
        background: The background's correlation function. Absent if there is none.
    """

    process: str
    field: str
    graph: str
    correlation: str
    anisotropy: str
    background: str


# What `Model` carries, or a limit does not depend on. Any other option rules out a closed form.
_KNOWN_TO_LIMITS = (
    "process", "n", "window", "graph", "correlation", "variance_ratio", "snr_db", "seed",
    "background", "background_db",
)  # fmt: skip


def settled(scenario: Scenario, window: Shape = "square", spacing: float | None = None) -> Scenario:
    """Spell out every default, so that all layouts of the scenario get the same parameters.

    window: for a process that has none. A field that does not wrap gets the square.
    spacing: the unit of the default lengths, if it is not the sensors' own spacing.
    """
    chosen = choices(scenario)
    changes: dict[str, object] = {}
    if scenario.anisotropy is not None and scenario.anisotropy.ratio == 1:
        scenario = scenario.replace(anisotropy=None)
    if scenario.anisotropy is not None:
        window = "square"
        refuse_torus(scenario.window)
        if scenario.points is not None:  # too wide a layout is refused before its graph is built
            local_plane(scenario.points)
    if scenario.process is not None:
        chosen["process"] = process = scenario.process.settled()
        spacing = spacing or process.density**-0.5
        if scenario.window is None:
            changes["window"] = window if wraps(scenario.field, scenario.graph) else "square"
    elif any(choice.needs_spacing for choice in chosen.values()):
        assert scenario.points is not None
        with working("measuring the spacing"):
            spacing = spacing or scenario.points.spacing
    if scenario.background is not None and scenario.snr_db is not None:
        changes["background_db"] = scenario.background_db or 0.0
    at_spacing = {name: choice.at_spacing(spacing or 1) for name, choice in chosen.items()}
    return from_values(values_of(scenario) | changes | at_spacing)


def wraps(field: FieldRule, graph: object) -> bool:
    """Whether the torus is a model's natural window. Those without a graph follow `full`."""
    if not field.plugin.uses_graph or not isinstance(graph, GraphRule):
        return False
    return "torus" in field.plugin.spaces and "torus" in graph.plugin.spaces


def selectors(scenario: Scenario) -> Selectors:
    """Return a settled scenario's plugins with every parameter spelt out, and its anisotropy."""
    chosen = {name: c for name, c in choices(scenario).items() if not is_default(name, c)}
    if not scenario.field.plugin.uses_graph:
        chosen.pop("graph", None)
    spelt_out = {name: choice.resolved for name, choice in chosen.items()}
    if scenario.anisotropy is not None:
        spelt_out["anisotropy"] = str(scenario.anisotropy)
    return cast(Selectors, spelt_out)


def limit_model(scenario: Scenario) -> Model | None:
    """Return what a limit plugin is shown of a settled scenario; None if that is not all of it."""
    if scenario.process is None or not isinstance(scenario.graph, GraphRule):
        return None
    for name, value in values_of(scenario).items():
        if name not in _KNOWN_TO_LIMITS and not is_default(name, value):
            return None
    return Model(
        scenario.process,
        scenario.graph,
        scenario.correlation,
        scenario.observation,
        scenario.background,
        scenario.background_db,
    )
