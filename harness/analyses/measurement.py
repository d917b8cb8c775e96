"""The result of `measure`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from gmrfbench.contracts.errors import counted
from gmrfbench.field.settling import Selectors
from gmrfbench.plots.summary import Summarised, Summary, model_lines


class StageTimes(NamedTuple):
    """The mean time that one layout took, in seconds. A stage that did not run has None.

    Attributes:
        layout: Drawing the sensors.
        graph: Joining them.
        field: Finding the field on that graph.
        measure: Evaluating the measure.
    """

    layout: float | None = None
    graph: float | None = None
    field: float | None = None
    measure: float | None = None

    @property
    def total(self) -> float:
        """All stages together."""
        return sum(seconds for seconds in self if seconds is not None)


@dataclass(frozen=True, kw_only=True)
class Measurement(Summarised):
    """How much each sensor tells.

    Attributes:
        measure: The measure's selector.
        value: In nats per sensor. It may be infinite, and a note then says why.
        stderr: The standard error: 0 unless simulated, and None where it would mislead.
        interval: The 95% interval of a simulated value.
        method: "exact" for one fixed layout, "limit" for a closed form, or "simulated".
        solver: The solver, or the name of the closed form.
        nodes: The mean number of sensors in a layout; None for a limit.
        edges: The mean number of pairs that depend on each other directly; None for a limit.
        replicates: The number of layouts that were averaged.
        window: The region that the process filled; None for your own points or a limit.
        model: The selector of each plugin by its keyword, with every parameter spelt out.
        notes: What a user should know about this value.
        seconds: Where the time went.
    """

    JSON_KEYS: ClassVar = (
        "measure", "value", "stderr", "interval", "method", "solver", "nodes", "edges",
        "replicates", "window", "model", "notes",
    )  # fmt: skip

    measure: str
    value: float
    stderr: float | None = 0.0
    interval: tuple[float, float] | None = None
    method: str
    solver: str
    nodes: float | None = None
    edges: float | None = None
    replicates: int = 0
    window: str | None = None
    model: Selectors
    notes: tuple[str, ...] = ()
    seconds: StageTimes = field(default=StageTimes(), repr=False, compare=False)

    def _summary(self) -> Summary:
        value, method = f"{self.value:.12g}", f"{self.method} ({self.solver})"
        if self.method == "simulated":
            value, method = f"{self.value:.6g}", f"{method}, {counted(self.replicates, 'layout')}"
            if self.stderr is not None:
                value += f" +/- {self.stderr:.2g}"
        lines = []
        if self.interval is not None:
            low, high = self.interval
            lines.append(("95% interval", f"{low:.6g} to {high:.6g} nats per sensor"))
        lines.append(("method", method))
        if self.nodes is not None:
            lines.append(("size", f"{self.nodes:,.0f} sensors, {self.edges:,.0f} edges"))
        if self.window is not None:
            lines.append(("window", self.window))
        headline = f"{self.measure} = {value} nats per sensor"
        return Summary([headline], lines + model_lines(self.model))
