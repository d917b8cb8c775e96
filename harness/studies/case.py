"""One combination of a study."""

import math
from dataclasses import dataclass, field

from gmrfbench.contracts import Correlation, FieldRule, Measure, Plugin
from gmrfbench.design.routing.radio import Radio
from gmrfbench.field.scenario import AXES, Scenario, as_given, choices
from gmrfbench.results.schema import OWN_LAYOUT, TRIAL, Row


@dataclass(frozen=True)
class Case:
    """All that decides a row. With no `false_alarm` it has no misses.

    noise_column: the column of the study's points that gave the scenario's `noise_scale`.
    radio: what a hop of fusion costs.
    """

    scenario: Scenario
    measure: Measure
    replicates: int | None
    truth: FieldRule | None = None
    truth_correlation: Correlation | None = None
    false_alarm: float | None = None
    noise_column: str | None = None
    radio: Radio = field(default_factory=Radio)

    @property
    def plugins(self) -> list[Plugin]:
        """The plugins that the case chooses."""
        own = (*choices(self.scenario).values(), self.truth, self.truth_correlation, self.measure)
        return [choice.plugin for choice in own if choice is not None]

    def columns(self) -> Row:
        """Return the cells that name this case in the results."""
        values = {name: getattr(self.scenario, name) for name in AXES}
        values |= {name: getattr(self, name) for name in TRIAL}
        values["noise_scale"] = self.noise_column
        cells: Row = {name: as_given(value) for name, value in values.items()}
        if self.scenario.process is None:
            cells["process"] = OWN_LAYOUT
        elif self.scenario.n is None:
            cells["n"] = math.inf
        return cells | {"measure": self.measure.label, "seed": self.scenario.seed}
