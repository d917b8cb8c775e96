"""The result of `density`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from gmrfbench.contracts import Floats, Ints, lazy
from gmrfbench.contracts.errors import counted
from gmrfbench.field.settling import Selectors
from gmrfbench.plots.summary import Summarised, Summary, model_lines


@dataclass(frozen=True)
class DensityCurve:
    """Every network that was tried, from the smallest. Each attribute has shape (k,).

    Attributes:
        n: On the lattice, the rings around the centre: it has (2n + 1)^2 sensors. For any
            other network it is empty.
        density: Sensors per unit area.
        snr_db: The signal-to-noise ratio that each sensor can afford, in dB.
        rho: The correlation of two sensors that are one spacing apart.
        total: The information of the whole network, in nats.
        sensors: Their number.
        stderr: The standard error of `total` over random layouts, or else 0.
    """

    n: Ints
    density: Floats
    snr_db: Floats
    rho: Floats
    total: Floats
    sensors: Ints | None = None
    stderr: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class OptimalDensity(Summarised):
    """The network that makes the most of an energy budget.

    Attributes:
        measure: The selector of what was maximised.
        n: On the lattice, the rings around the centre; for any other network, None.
        sensors: The number of sensors.
        density: Sensors per unit area.
        spacing: The distance between a lattice's neighbours, or else 1 / sqrt(density), in the
            unit of `L`.
        snr_db: The signal-to-noise ratio that each sensor can afford, in dB.
        rho: The correlation of two sensors that are one spacing apart.
        total: The information of the whole network, in nats.
        sensing_energy: The part of the budget that is spent on sensing.
        communication_energy: The part that is spent on sending.
        correlation: The correlation's selector, with every parameter spelt out.
        notes: Says so if the total never falls, and there is no optimum.
        curve: Every network that was tried.
        routing: "direct", "shortest-path" or "fusion".
        stderr: The standard error of `total` over random layouts, or else 0.
        layouts: The number of layouts that were averaged; 0 for the paper's closed form.
        model: The plugins of the model, with every parameter spelt out.
    """

    JSON_KEYS: ClassVar = (
        "measure", "n", "sensors", "density", "spacing", "snr_db", "rho", "total",
        "sensing_energy", "communication_energy", "correlation", "notes", "routing", "stderr",
        "layouts", "model",
    )  # fmt: skip

    measure: str
    n: int | None
    sensors: int
    density: float
    spacing: float
    snr_db: float
    rho: float
    total: float
    sensing_energy: float
    communication_energy: float
    correlation: str
    notes: tuple[str, ...]
    curve: DensityCurve = field(repr=False, compare=False)
    routing: str = "shortest-path"
    stderr: float = 0.0
    layouts: int = 0
    model: Selectors = field(default_factory=lambda: Selectors(), compare=False)

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the total information against the density, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.design.densities.figure import draw_density
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax) as axes:
            draw_density(axes, self)
        return axes

    def _summary(self) -> Summary:
        count = counted(self.sensors, "sensor")
        if self.n is not None:
            count = f"{2 * self.n + 1} x {2 * self.n + 1} sensors"
        total = f"{self.total:.10g} nats"
        if self.layouts > 1:
            total = f"{self.total:.4g} +/- {self.stderr:.2g} nats, over {self.layouts} layouts"
        spent = f"{self.sensing_energy:.4g} sensing, {self.communication_energy:.4g} sending"
        shown = self.model if self.layouts else Selectors(correlation=self.correlation)
        return Summary(
            [f"best: {count}, {self.density:.6g} per unit area"],
            [
                (f"total {self.measure}", total),
                (
                    "spacing",
                    f"{self.spacing:.4g} units of length{'' if self.n else ', as on a lattice'}",
                ),
                ("SNR", f"{self.snr_db:.2f} dB"),
                ("neighbours' correlation", f"{self.rho:.4g}"),
                ("energy", f"{spent} by {self.routing}, in the unit of the budget"),
                *model_lines(shown),
            ],
        )
