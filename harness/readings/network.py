"""What snapshots with the same sensors share. None of it depends on a reading."""

from functools import cached_property

from gmrfbench.analyses import tails
from gmrfbench.analyses.trial import CountedSpectrum
from gmrfbench.contracts.progress import working
from gmrfbench.field.fields import Field, make_field
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.field.solver import Quadratic
from gmrfbench.readings.score_test import score_statistics


class Network:
    """A scenario on one graph. The permutation test uses `scores`, and a known model the rest."""

    def __init__(self, scenario: Scenario, graph: Graph, false_alarm: float) -> None:
        self.scenario, self.graph, self.false_alarm = scenario, graph, false_alarm

    @cached_property
    def scores(self) -> Quadratic:
        return score_statistics(self.graph, self.scenario.correlation)

    @cached_property
    def known_field(self) -> Field:
        return make_field(settled(self.scenario), self.graph)

    @cached_property
    def known_threshold(self) -> float:
        with working("steps to the threshold") as task:
            spectrum = CountedSpectrum(self.known_field.spectrum, task)
            return tails.threshold(spectrum, self.graph.nodes, self.false_alarm)
