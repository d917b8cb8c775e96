"""The result of `route`."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.contracts import Floats, InputError, Ints, Layout, Unsupported, lazy
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import counted
from gmrfbench.contracts.params import POSITIVE
from gmrfbench.design.routing.fusing import fused
from gmrfbench.design.routing.scheme import Scheme
from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.design.words import sensor_named, unit_of
from gmrfbench.field.fields import Field
from gmrfbench.field.settling import Selectors
from gmrfbench.files.export import edge_columns
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.plots.summary import Line, Summarised, Summary, model_lines

_EQUAL = 1e-9  # two sensors' energies, but for rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class Routes(Summarised):
    """What it costs to take one snapshot to the sink. Sensors are named by their data rows.

    Attributes:
        routing: "direct", "shortest-path" or "fusion".
        sensors: The number of sensors, with the sink.
        sink: The sensor that everything is sent to.
        energy: That of the whole network, in the unit of `E0`.
        mean_energy: The same over the number of sensors.
        per_sensor: What each sensor spends in shape (n,). It adds up to `energy`.
        rows: The data row of each of these in shape (n,).
        first_to_run_out: The sensor that spends most, or None if none spends anything.
        alternatives: If no routing was chosen, the energy of each other one that applies.
        fused: For fusion, the number that reached the sink from one simulated snapshot; or None.
        llr: `field.llr` of that snapshot, which it must equal; or None.
        model: For fusion, the plugins of the model, with every parameter spelt out; or None.
        notes: What was assumed.
        layout: The sensors.
        field: For fusion, the field whose log(p1/p0) is computed; or None.
    """

    JSON_KEYS: ClassVar = (
        "routing", "sensors", "sink", "energy", "mean_energy", "per_sensor", "rows",
        "first_to_run_out", "alternatives", "fused", "llr", "model", "notes",
    )  # fmt: skip

    routing: str
    sensors: int
    sink: int
    energy: float
    mean_energy: float
    per_sensor: Floats = field(repr=False)
    rows: Ints = field(repr=False)
    first_to_run_out: int | None
    alternatives: dict[str, float]
    fused: float | None
    llr: float | None
    model: Selectors | None
    notes: tuple[str, ...]
    layout: Layout

    _traffic: Traffic = field(repr=False)
    _sink: int = field(repr=False)
    _scheme: Scheme | None = field(repr=False)
    field: Field | None  # last, since it hides the function of that name

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each link in use: `source`, `target`, `length`, `packets` and `energy`."""
        return pd.DataFrame(link_columns(self._traffic.merged()))

    def fuse(self, readings: ArrayLike, *, noise_sd: float = 1) -> float:
        """Run the scheme of fusion on readings of your own.

        Args:
            readings: One snapshot in shape (n,), with a mean of 0.
            noise_sd: The common standard deviation of the noise, in the readings' own unit.

        Returns:
            The number that reaches the sink, which is log(p1/p0) in nats.
        """
        if self._scheme is None or self.field is None:
            raise Unsupported(
                f"this needs {assigned('routing', 'fusion')}, and a {named('correlation')}"
            )
        if np.ndim(self.field.llr(readings, noise_sd=noise_sd)):  # it checks them too
            raise InputError(f"readings must be one snapshot, in shape ({self.sensors},)")
        sd = POSITIVE.check(named("noise_sd"), noise_sd)
        return fused(self._scheme, self.field, np.asarray(readings, np.float64) / sd)

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the routes and what each sensor spends, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.design.routing.figure import draw_routes
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax, 7.0, 6.0) as axes:
            draw_routes(axes, self._traffic, self._sink)
            axes.set_title(self._headline)
        return axes

    @property
    def _headline(self) -> str:
        return f"{self.routing}: energy {self.energy:.6g} for {counted(self.sensors, 'sensor')}"

    def _summary(self) -> Summary:
        lines: list[Line] = [
            ("sink", sensor_named(self.layout, self._sink)),
            ("mean for a sensor", f"{self.mean_energy:.6g}"),
        ]
        if self.first_to_run_out is not None:
            busiest = int(self.per_sensor.argmax())
            most = self.per_sensor[busiest]
            spends = f"spends {most:.4g}, or {most / self.mean_energy:.3g} times the mean"
            if others := int(np.sum(self.per_sensor > most * (1 - _EQUAL))) - 1:
                spends += f", tied with {counted(others, 'other')}"
            lines.append(("first to run out", f"{sensor_named(self.layout, busiest)}: {spends}"))
        lines += [(f"with {name}", f"{energy:.6g}") for name, energy in self.alternatives.items()]
        if self.fused is not None:
            lines.append(("at the sink", f"{self.fused:.10g} nats, from a simulated snapshot"))
            lines.append(("its log(p1/p0)", f"{self.llr:.10g} nats, computed in one place"))
        lines.append(("a hop costs", f"{self._traffic.radio}, with d {unit_of(self.layout)}"))
        return Summary([self._headline], lines + model_lines(self.model or {}))


def link_values(links: Traffic) -> dict[str, Scalars]:
    """Return what a file of routes has beside each link's ends and length."""
    return {"packets": links.packets.astype(np.int64), "energy": links.energies}


def link_columns(links: Traffic) -> dict[str, Scalars]:
    """Return all the columns of such a file."""
    ends = np.column_stack([links.sources, links.targets])
    return edge_columns(links.layout, ends, links.lengths) | link_values(links)
