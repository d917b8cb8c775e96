"""What a report draws beside the results. Workers make these too: no plugin runs outside one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gmrfbench.analyses.deployments import central_patch
from gmrfbench.contracts import Choice, GraphRule, Layout, Plugin
from gmrfbench.execution.outcome import Failure, Outcome
from gmrfbench.field.graphs import build_graph
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.results.schema import Row
from gmrfbench.results.sketches import MOST_SKETCHES, CorrelationSketch, GraphSketch, Sketches
from gmrfbench.studies.case import Case

_MOST_JOINED = 5000  # sensors; on a small map, more edges than theirs are a blot
_SKETCHED_SENSORS = 64
_SPACINGS = np.append(0, np.geomspace(0.02, 100, 160))


@dataclass(frozen=True)
class Drawing:
    """A graph or a correlation of a scenario, as the study names it."""

    choice: Choice[Plugin]
    scenario: Scenario

    def __call__(self) -> Row:
        scenario = settled(self.scenario)
        if not isinstance(self.choice, GraphRule):
            return _correlation(scenario).stored()
        assert isinstance(scenario.graph, GraphRule)
        if is_mapped_whole(scenario.points):
            return {"edges": build_graph(scenario.graph, scenario.draw_layout()).edges.tolist()}
        layout = _few_sensors(scenario)
        return GraphSketch(layout, build_graph(scenario.graph, layout).edges).stored()


def is_mapped_whole(layout: Layout | None) -> bool:
    """Whether the graphs are drawn on all of a study's own sensors, and so need no sketch."""
    return layout is not None and len(layout) <= _MOST_JOINED


def drawings(cases: Sequence[Case]) -> list[Drawing]:
    """Draw each plugin for its first case. The graphs then share a layout wherever they can."""
    graphs: dict[str, Drawing] = {}
    correlations: dict[str, Drawing] = {}
    for case in cases:
        scenario = case.scenario
        if isinstance(scenario.graph, GraphRule):
            graphs.setdefault(scenario.graph.label, Drawing(scenario.graph, scenario))
        for choice in filter(
            None, (scenario.correlation, scenario.background, case.truth_correlation)
        ):
            drawing = Drawing(choice, scenario.replace(correlation=choice))
            correlations.setdefault(choice.label, drawing)
    return [*list(graphs.values())[:MOST_SKETCHES], *list(correlations.values())[:MOST_SKETCHES]]


def collected(
    tasks: Mapping[str, Drawing], outcomes: Mapping[str, Outcome]
) -> tuple[dict[str, list[list[int]]], Sketches]:
    """Return the edges on the study's own layout, and the sketches, less any that failed."""
    edges, sketches = {}, Sketches()
    for key, task in tasks.items():
        outcome, label = outcomes[key], task.choice.label
        if isinstance(outcome, Failure) or "status" in outcome:
            continue
        if not isinstance(task.choice, GraphRule):
            sketches.correlations[label] = CorrelationSketch.from_stored(outcome)
        elif is_mapped_whole(task.scenario.points):
            edges[label] = outcome["edges"]
        else:
            sketches.graphs[label] = GraphSketch.from_stored(outcome)
    return edges, sketches


def _few_sensors(scenario: Scenario) -> Layout:
    if scenario.points is not None:
        return central_patch(scenario.points, _SKETCHED_SENSORS)
    return scenario.replace(n=_SKETCHED_SENSORS, window="square").draw_layout()


def _correlation(scenario: Scenario) -> CorrelationSketch:
    if scenario.process is not None:
        spacing = scenario.process.density**-0.5
    else:
        spacing = scenario.draw_layout().spacing
    return CorrelationSketch(spacing * _SPACINGS, scenario.correlation(spacing * _SPACINGS))
