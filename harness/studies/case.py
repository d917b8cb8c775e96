"""One combination of a study."""

import math
from dataclasses import dataclass

from gmrfbench.contracts import Choice, Measure, Plugin
from gmrfbench.field.scenario import AXES, Scenario, choices
from gmrfbench.results.schema import OWN_LAYOUT, Row


@dataclass(frozen=True)
class Case:
    """All that decides a row."""

    scenario: Scenario
    measure: Measure
    replicates: int | None

    @property
    def plugins(self) -> list[Plugin]:
        """The plugins that the case chooses."""
        return [choice.plugin for choice in (*choices(self.scenario).values(), self.measure)]

    def columns(self) -> Row:
        """Return the cells that name this case in the results."""
        cells: Row = {}
        for name in AXES:
            value = getattr(self.scenario, name)
            cells[name] = value.label if isinstance(value, Choice) else value
        if self.scenario.process is None:
            cells["process"] = OWN_LAYOUT
        elif self.scenario.n is None:
            cells["n"] = math.inf
        return cells | {"measure": self.measure.label, "seed": self.scenario.seed}
