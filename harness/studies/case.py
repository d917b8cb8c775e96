"""One combination of a study."""

import math
from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts import Correlation, GraphRule, Layout, Measure, Plugin, Process

OWN_LAYOUT = "own layout"  # no plugin can have this name, for the blank


@dataclass(frozen=True, kw_only=True)
class Case:
    """All that decides a row. With no process, the case runs on the study's own layout."""

    process: Process | None
    n: float | None
    window: str | None
    graph: GraphRule
    correlation: Correlation
    measure: Measure
    variance_ratio: float | None
    snr_db: float | None
    replicates: int | None
    seed: int

    @property
    def plugins(self) -> list[Plugin]:
        """The plugins that the case chooses."""
        chosen = (self.process, self.graph, self.correlation, self.measure)
        return [choice.plugin for choice in chosen if choice is not None]

    def columns(self) -> dict[str, Any]:
        """Return the cells that name this case in the results."""
        return {
            "process": self.process.label if self.process else OWN_LAYOUT,
            "n": self.n,
            "window": self.window,
            "graph": self.graph.label,
            "correlation": self.correlation.label,
            "variance_ratio": self.variance_ratio,
            "snr_db": self.snr_db,
            "measure": self.measure.label,
            "seed": self.seed,
        }

    def model(self, layout: Layout | None) -> dict[str, Any]:
        """Return the arguments that `measure` and `Setting.of` share."""
        return {
            "process": self.process,
            "n": None if self.n is None or math.isinf(self.n) else int(self.n),
            "window": self.window,
            "points": layout,
            "graph": self.graph,
            "correlation": self.correlation,
            "seed": self.seed,
        }

    @property
    def observed(self) -> dict[str, Any]:
        """The arguments that choose the observation."""
        return {"variance_ratio": self.variance_ratio, "snr_db": self.snr_db}
