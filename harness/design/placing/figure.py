"""The map's error before and after, each sensor's worth, and the goal against their number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gmrfbench.contracts import Floats, InputError, Ints
from gmrfbench.contracts.errors import counted
from gmrfbench.design.placing.placement import MAP, PANELS, Placement
from gmrfbench.files.charts import Chart
from gmrfbench.plots import surfaces
from gmrfbench.plots.style import COLOURS, GREY, legend_below, new_figure, plain

_ERRORS, _COSTS = "YlGnBu", "viridis"
_INK = "#1c1c1c"
_MOST_DROPPED = 1000  # that are drawn; more would hide the map
_WIDE = 30  # the greatest cost over the least, from which the colours go by logs
_DECADES = 4
_MARKED = 5  # least useful sensors


class Panels:
    """Draws any of a placement's four panels."""

    def __init__(self, placement: Placement) -> None:
        self._placement, self._ground = placement, placement._ground
        self._chart = Chart.of(self._ground.places)
        points = self._chart.points_of(self._ground.places)
        box = self._chart.box(points)
        coverage = self._ground.coverage
        if coverage is not None:
            box = self._chart.box(self._chart.near(points, coverage.grid.box))
            if self._chart.in_degrees:  # the cells keep the region's own longitudes
                turns = round((sum(coverage.grid.box[0::2]) - sum(box[0::2])) / 720)
                box = (box[0] + 360 * turns, box[1], box[2] + 360 * turns, box[3])
        self._points = self._chart.near(points, box)
        self._view = surfaces.view_of(box, self._chart.in_degrees, 0.05)

    def figure(self) -> Figure:
        """Draw all that apply."""
        panels: Sequence[str] = PANELS if len(self._ground.present) else ("after", "gain")
        (rows, _), (width, height) = surfaces.pair_of_maps(self._view, self._chart.in_degrees)
        if rows == 2:
            width, height = 12.0, height / 3 + 0.9
        with new_figure(max(width, 10), (height + 0.4) * len(panels) / 2) as figure:
            grid = figure.subplots(len(panels) // 2, 2, squeeze=False)
            for axes, panel in zip(grid.ravel(), panels, strict=True):
                self.draw(axes, panel)
        return figure

    def draw(self, axes: Axes, panel: str) -> None:
        """Draw one."""
        if panel == "gain":
            return self._gain(axes)
        if panel == "costs":
            self._costs(axes)
        else:
            self._errors(axes, is_after=panel == "after")
        coverage = self._ground.coverage
        if coverage is not None and coverage.region is not None:
            surfaces.draw_outlines(axes, coverage.region.outlines())
        surfaces.frame_map(axes, self._view, self._chart.in_degrees)
        if axes.get_legend_handles_labels()[0]:
            legend_below(axes)
        return None

    def _errors(self, axes: Axes, *, is_after: bool) -> None:
        placement, ground = self._placement, self._ground
        variances = placement._variances[is_after]
        shown = self._surface(axes, variances)
        compared = placement._variances[0 if len(ground.present) else 1 :]
        shown.set_clim(min(map(np.min, compared)), max(map(np.max, compared)))
        _colour_bar(axes, shown, "share of the variance")
        present, chosen = ground.present, placement._places
        if not is_after:
            self._mark(axes, present, ".", counted(len(present), "sensor"))
        elif placement._adds:
            self._mark(axes, present, ".", f"{len(present):,} present")
            self._mark(axes, chosen, "P", f"{len(chosen):,} added", color=COLOURS[1], scale=1.9)
        else:
            dropped = np.setdiff1d(present, chosen)
            gone, kept = f"{len(dropped):,} dropped", f"{len(chosen):,} kept"
            if len(dropped) <= len(chosen):  # the fewer are the news
                self._mark(axes, chosen, ".", kept)
                self._mark(axes, dropped, "X", gone, color=COLOURS[1], scale=1.5)
            else:
                if len(dropped) <= _MOST_DROPPED:
                    self._mark(axes, dropped, ".", gone, scale=0.8)
                self._mark(axes, chosen, "o", kept, color=COLOURS[1], scale=1.4)
        mean = float(ground.weights @ variances)
        axes.set_title(
            f"The map's error {'after' if is_after else 'before'}: {mean:.3g} on average"
        )

    def _surface(self, axes: Axes, values: Floats) -> ScalarMappable:
        coverage = self._ground.coverage
        if coverage is None:
            return surfaces.draw_dots(axes, self._points, values, _ERRORS)
        lattice = coverage.every_cell().lattice
        assert lattice is not None
        image = np.full(coverage.grid.shape[::-1], np.nan)
        image[lattice[:, 1], lattice[:, 0]] = values
        return surfaces.draw_image(axes, coverage.grid.box, image, _ERRORS)

    def _mark(
        self, axes: Axes, places: Ints, marker: str, label: str, color: str = _INK, scale: float = 1
    ) -> None:
        if len(places) == 0:
            return
        size = scale * float(np.clip(90 / np.sqrt(len(places)), 1.5, 6))
        style: dict[str, Any] = {"mec": "white", "mew": size / 12, "rasterized": len(places) > 5000}
        axes.plot(*self._points[places].T, marker, color=color, ms=size, label=label, **style)

    def _costs(self, axes: Axes) -> None:
        placement = self._placement
        if len(placement.costs) == 0:
            raise InputError("there were no sensors before, so none has a cost")
        points = self._points[placement._ranked]
        unit = "share of the variance" if placement.goal == MAP else "nats"
        dots = surfaces.draw_dots(axes, points, placement.costs, _COSTS)
        least, greatest = placement.costs[[0, -1]]
        if 0 < _WIDE * least < greatest:
            dots.set_norm(LogNorm(max(least, greatest / 10**_DECADES), greatest, clip=True))
        _colour_bar(axes, dots, unit)
        if len(points) > 2 * _MARKED:
            label = f"the {_MARKED} least useful"
            axes.plot(*points[:_MARKED].T, "o", mfc="none", mec=COLOURS[1], ms=14, label=label)
        axes.set_title("What the loss of each sensor would cost")

    def _gain(self, axes: Axes) -> None:
        placement, curve = self._placement, self._placement.curve
        count, verb = len(placement.chosen), "added" if placement._adds else "kept"
        axes.plot(curve.count, curve.value, marker="." if len(curve.count) <= 60 else "")
        label = f"{count:,} {verb}: {placement.value:.4g}"
        axes.plot(count, placement.value, "o", color=COLOURS[1], label=label)
        if placement.before is not None and len(self._ground.present):
            label = f"the present {len(self._ground.present):,}: {placement.before:.4g}"
            axes.axhline(placement.before, color=GREY, linestyle="--", linewidth=1, label=label)
        goal = f"total {plain(placement.goal)} (nats)"
        if placement.goal == MAP:
            goal = "mean share of the variance"
        axes.set(xlabel=f"sensors {verb}", ylabel=goal, title=f"The goal against the number {verb}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()


def _colour_bar(axes: Axes, shown: ScalarMappable, label: str) -> None:
    """As high as the map, whatever its shape."""
    axes.figure.colorbar(shown, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label=label)
