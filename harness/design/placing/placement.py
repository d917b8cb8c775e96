"""The result of `place`."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats, Ints, Layout, lazy
from gmrfbench.contracts.errors import counted, listed, one_of
from gmrfbench.design.placing.ground import Ground
from gmrfbench.design.words import sensor_named
from gmrfbench.field.settling import Selectors
from gmrfbench.files.charts import Chart
from gmrfbench.files.export import sensor_columns
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.plots.summary import Line, Summarised, Summary, model_lines

MAP = "map"
PANELS = ("before", "after", "costs", "gain")
_MOST_NAMED = 8
_LEAST_USEFUL = 5


@dataclass(frozen=True)
class GainCurve:
    """The goal at other numbers of kept or added sensors. Each attribute has shape (k,).

    Fewer are the chosen ones less the least useful, and more are added one at a time. So a search
    for that very number may do a little better.

    Attributes:
        count: The number of sensors that are kept or added.
        value: The goal with them.
    """

    JSON_KEYS: ClassVar = ("count", "value")

    count: Ints
    value: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Placement(Summarised):
    """The sensors to keep or to add. Sensors are named by their data rows.

    Attributes:
        goal: "map", or the selector of a measure.
        chosen: The sensors that are kept, or the candidates that are added, in ascending order.
            In a region without candidates, they count its cells from the north-west.
        points: Their coordinates in shape (k, 2), as the sensors' source has them.
        dropped: The present sensors that are not kept.
        value: For "map", the mean variance that the network leaves, as a share of the field's.
            For a measure, the network's total in nats.
        before: The same for the present sensors; None for a measure of over 5,000.
        ranking: The present sensors, from the least useful to the most.
        costs: What the present network would lose with each of these, in the unit of `value`.
        curve: The goal against the number of sensors.
        model: The plugins of the model, with every parameter spelt out.
        notes: What was read, left out and approximated.
        layout: The network: the kept sensors, or the present ones and then those that are added.
    """

    JSON_KEYS: ClassVar = (
        "goal", "chosen", "points", "dropped", "value", "before", "ranking", "costs", "curve",
        "model", "notes",
    )  # fmt: skip

    goal: str
    chosen: Ints
    points: Floats = field(repr=False)
    dropped: Ints = field(repr=False)
    value: float
    before: float | None
    ranking: Ints = field(repr=False)
    costs: Floats = field(repr=False)
    curve: GainCurve = field(repr=False)
    model: Selectors
    notes: tuple[str, ...]
    layout: Layout

    _ground: Ground = field(repr=False)
    _places: Ints = field(repr=False)  # the chosen ones, as the ground counts them
    _ranked: Ints = field(repr=False)
    _variances: tuple[Floats, Floats] = field(repr=False)  # before and after

    @cached_property
    def table(self) -> pd.DataFrame:
        """The present sensors from the least useful: position, `row`, `cost` and `kept`."""
        sensors = self._ground.sensors
        if sensors is None:
            return pd.DataFrame(ranking_values(self))
        return pd.DataFrame(sensor_columns(sensors.take(self._ranked)) | ranking_values(self))

    def plot(self, ax: lazy.Axes | None = None, panel: str = "after") -> lazy.Axes:
        """Draw one panel of the command's picture, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            panel: "before" or "after" for the map's error with the sensors, "costs" for what the
                loss of each would cost, or "gain" for the goal against their number.
        """
        from gmrfbench.design.placing.figure import Panels
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax, 6.4, 5.2) as axes:
            Panels(self).draw(axes, one_of("panel", panel, PANELS))
        return axes

    @property
    def _adds(self) -> bool:
        return bool(self._places[0] >= len(self._ground.present))

    def _summary(self) -> Summary:
        ground, count = self._ground, len(self.chosen)
        if self._adds:
            to = f" to your {len(ground.present):,}" if len(ground.present) else ""
            headline, lines = f"Add {counted(count, 'sensor')}{to}", self._additions()
        else:
            headline, lines = f"Keep {count:,} of {len(ground.present):,} sensors", self._kept()
        if self.goal == MAP:
            headline += f": the map's variance is {self.value:.6g} of the field's"
        else:
            headline += f": {self.goal} is {self.value:.6g} nats in all"
        if self.before is not None and ground.sensors is not None:
            headline += f", where it was {self.before:.6g}"
        if ground.sensors is not None:
            shown = [*range(len(self.costs))]
            ends = shown[:_LEAST_USEFUL], shown[_LEAST_USEFUL:][-1:]
            for name, ranks in zip(("least useful", "most useful"), ends, strict=True):
                for rank in ranks:
                    sensor = sensor_named(ground.sensors, int(self._ranked[rank]))
                    cost = f"{sensor}: its loss would cost {self.costs[rank]:.3g}"
                    lines.append((name if rank == ranks[0] else "", cost))
        if self.goal == MAP:
            lines.append(("mapped", self._mapped()))
        return Summary([headline], lines + model_lines(self.model))

    def _kept(self) -> list[Line]:
        sensors = self._ground.sensors
        assert sensors is not None
        name, shown = "keep", self._places
        if 0 < len(self.dropped) < len(self.chosen):
            name, shown = "drop", np.setdiff1d(self._ground.present, self._places)
        shown = shown[np.argsort(sensors.data_rows(shown))]
        lines = [(f"{name} rows", listed(sensors.data_rows(shown), 2 * _MOST_NAMED))]
        if sensors.ids is not None:
            lines.append(("their ids", listed(sensors.ids[shown], _MOST_NAMED)))
        return lines

    def _additions(self) -> list[Line]:
        ground = self._ground
        lines: list[Line] = []
        assert ground.candidates is not None
        axes = ("lon", "lat") if Chart.of(ground.places).in_degrees else ("x", "y")
        for place, point in zip(self._places[:_MOST_NAMED], self.points, strict=False):
            where = f"{axes[0]} {point[0]:.7g}, {axes[1]} {point[1]:.7g}"
            if not ground.offers_cells:
                where += f": {sensor_named(ground.candidates, place - len(ground.present))}"
            lines.append(("" if lines else "add at", where))
        if len(self.chosen) > _MOST_NAMED:
            lines.append(("", f"and {len(self.chosen) - _MOST_NAMED:,} more"))
        return lines

    def _mapped(self) -> str:
        ground = self._ground
        if ground.coverage is not None:
            return f"the region, in {counted(len(ground.mapped), 'cell')}"
        parts = {"sensor": ground.sensors, "candidate": ground.candidates}
        return "the places of " + " and ".join(
            counted(len(part), name) for name, part in parts.items() if part is not None
        )


def ranking_values(placement: Placement) -> dict[str, Scalars]:
    """Return what the ranking has beside each sensor's position."""
    kept = ~np.isin(placement.ranking, placement.dropped)
    return {"row": placement.ranking, "cost": placement.costs, "kept": kept.astype(np.int64)}
