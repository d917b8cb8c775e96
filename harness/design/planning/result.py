"""The result of `plan`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import pandas as pd

from gmrfbench.analyses.power_result import spelt_probability
from gmrfbench.contracts import Floats, Layout, lazy
from gmrfbench.contracts.errors import counted, one_of
from gmrfbench.design.area import Area
from gmrfbench.design.planning.cover import REACH
from gmrfbench.design.routing.routes import link_columns
from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.design.words import unit_of
from gmrfbench.field.settling import Selectors
from gmrfbench.plots.summary import Line, Summarised, Summary, model_lines


@dataclass(frozen=True)
class EnergyCurve:
    """The best network of each size that came near. Each attribute has shape (k,).

    Attributes:
        sensors: Their number, from the least.
        snr_db: The signal-to-noise ratio of each sensor, in dB.
        energy: That of sensing and sending together.
        communication_energy: The part that is spent on sending.
        log10_miss: The log of the miss probability.
    """

    JSON_KEYS: ClassVar = ("sensors", "snr_db", "energy", "communication_energy", "log10_miss")

    sensors: Floats
    snr_db: Floats
    energy: Floats
    communication_energy: Floats
    log10_miss: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Summarised):
    """The network of least energy that meets the target; or with a budget, that of the least miss.

    Of scattered sensors, `points` is one typical layout, and the energies and the miss are its own.

    Attributes:
        sensors: Their number.
        snr_db: The signal-to-noise ratio that each needs, in dB.
        energy: That of one snapshot, in the unit of `E0`.
        sensing_energy: The part that is spent on sensing.
        communication_energy: The part that is spent on sending.
        log10_miss: The log of the exact miss probability.
        points: The coordinates in shape (n, 2), as the region has them. A square starts at 0.
        sink: The index of the sink among them.
        routing: "direct", "shortest-path" or "fusion".
        false_alarm: The probability of reporting a field that is not there.
        target: The miss probability that was asked for, or None.
        budget: The energy that was allowed, or None.
        enough: Whether the budget meets the target; None unless both were given.
        least_energy: What the target takes; None without one, or if no network meets it.
        lattice_energy: What it takes on the best plain lattice; None if none was near.
        area: In the square of the unit of length; on the sphere, in km².
        farthest: No point of the area is farther from a sensor; None if they are scattered.
        layouts: The number of scattered layouts that were averaged, or 1.
        mean_energy: The energy, on average over them.
        log10_mean_miss: The log of their mean miss probability.
        curve: The other numbers of sensors.
        model: The plugins of the model, with every parameter spelt out.
        notes: What was read and assumed.
        layout: The sensors.
    """

    JSON_KEYS: ClassVar = (
        "sensors", "snr_db", "energy", "sensing_energy", "communication_energy", "log10_miss",
        "points", "sink", "routing", "false_alarm", "target", "budget", "enough", "least_energy",
        "lattice_energy", "area", "farthest", "layouts", "mean_energy", "log10_mean_miss", "curve",
        "model", "notes",
    )  # fmt: skip

    sensors: int
    snr_db: float
    energy: float
    sensing_energy: float
    communication_energy: float
    log10_miss: float
    points: Floats = field(repr=False)
    sink: int
    routing: str
    false_alarm: float
    target: float | None
    budget: float | None
    enough: bool | None
    least_energy: float | None
    lattice_energy: float | None
    area: float
    farthest: float | None
    layouts: int
    mean_energy: float
    log10_mean_miss: float
    curve: EnergyCurve = field(repr=False)
    model: Selectors
    notes: tuple[str, ...]
    layout: Layout

    _traffic: Traffic = field(repr=False)
    _area: Area = field(repr=False)
    _beta: float = field(repr=False)

    @cached_property
    def routes(self) -> pd.DataFrame:
        """A row for each link in use: `source`, `target`, `length`, `packets` and `energy`."""
        return pd.DataFrame(link_columns(self._traffic.merged()))

    def plot(self, ax: lazy.Axes | None = None, panel: str = "energy") -> lazy.Axes:
        """Draw one panel of the command's picture, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            panel: "energy" for the energy, or on a budget the miss, against the number of sensors.
                "network" for the sensors and their routes.
        """
        from gmrfbench.design.planning.figure import PANELS
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax, 6.4, 5.2) as axes:
            PANELS[one_of("panel", panel, PANELS)](axes, self)
        return axes

    def _summary(self) -> Summary:
        is_scattered = "process" in self.model
        sensors = f"{counted(self.sensors, 'sensor')} at an SNR of {self.snr_db:.2f} dB"
        miss = f"miss {spelt_probability(self.log10_mean_miss)} at false alarm {self.false_alarm:g}"
        mean = " on average" if self.layouts > 1 else ""
        verb = "Scatter" if is_scattered else "Place"
        headlines = [
            *self._verdict(),
            f"{verb} {sensors}: energy {self.mean_energy:.6g}{mean}, {miss}",
        ]
        unit = " km" if self.layout.space == "sphere" else ""
        lines: list[Line] = []
        if self.layouts > 1:
            own = f"energy {self.energy:.6g}, miss {spelt_probability(self.log10_miss)}"
            lines.append(
                ("a typical layout", f"{own}; one of the {self.layouts} that were averaged")
            )
        lines += [
            ("sensing", f"{self.sensing_energy:.6g}, where a unit buys an SNR of {self._beta:g}"),
            (
                "sending",
                f"{self.communication_energy:.6g}, by {self.routing} to sensor {self.sink}",
            ),
            ("a hop costs", f"{self._traffic.radio}, with d {unit_of(self.layout)}"),
            ("area", f"{self.area:.6g}{unit and ' km²'}"),
        ]
        if self.farthest is not None:
            allowed = REACH * math.sqrt(self.area / self.sensors)
            reach = f"{self.farthest:.4g}{unit} from a sensor, where {allowed:.4g} is allowed"
            lines.append(("farthest point", reach))
        if self.lattice_energy is not None and self.budget is None:
            more = 100 * (self.lattice_energy / self.energy - 1)
            lines.append(
                ("best plain lattice", f"energy {self.lattice_energy:.6g}: {more:.1f}% more")
            )
        return Summary(headlines, lines + model_lines(self.model))

    def _verdict(self) -> list[str]:
        if self.budget is None:
            return []
        budget = f"The budget of {self.budget:g}"
        if self.target is None:
            return [f"{budget} buys this network."]
        verdict = f"{budget} is {'' if self.enough else 'not '}enough for a miss of {self.target:g}"
        if self.least_energy is None:
            return [f"{verdict}, and nor is any other. It buys this network."]
        return [f"{verdict}, which takes {self.least_energy:.6g}. It buys this network."]
