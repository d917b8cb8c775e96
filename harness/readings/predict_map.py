"""The picture of a prediction, drawn from as much of it as a picture can show."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.contracts import Floats, InputError, Ints
from gmrfbench.files.charts import Chart
from gmrfbench.files.coverage import Coverage
from gmrfbench.files.export import Rows
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.geotiff import Raster
from gmrfbench.files.grids import Grid
from gmrfbench.files.sites import Sites
from gmrfbench.plots import surfaces
from gmrfbench.plots.style import is_own_picture, new_figure, plain
from gmrfbench.readings.predict_sites import Wanted
from gmrfbench.readings.summary import title

SHOWN = ("mean", "sd")

_LABEL = "A prediction by gmrfbench"
_MOST_ALONG_A_SIDE = 1200
_MOST_DOTS = 100_000
_FEWEST_IN_A_LATTICE = 25
_MARGIN = 0.025


class Sketch:
    """The mean and the standard deviation as two images, or at scattered sites as dots."""

    def __init__(self, wanted: Wanted, where: Sites | Coverage) -> None:
        survey = wanted.survey
        self._name, self._chart = plain(title(wanted.name, survey.log)), Chart.of(survey.layout)
        present = survey.layout.take(np.flatnonzero(~np.isnan(survey.values[wanted.snapshot])))
        sensors = self._chart.points_of(present)
        self._grid: Grid | None = None
        self._cells: Ints | None = None
        self._outlines: list[Floats] = []
        self._values: dict[str, Floats] = {}
        if isinstance(where, Coverage):
            self._grid = where.grid
            self._outlines = where.region.outlines() if where.region else []
        else:
            points = self._chart.points_of(where.layout)
            self._grid, self._cells = _lattice_of(self._chart.near(points, self._chart.box(points)))
        if self._grid is None:
            box = self._chart.box(np.vstack([points, sensors]))
            self._stride = math.ceil(len(points) / _MOST_DOTS)
            self._points = self._chart.near(points[:: self._stride], box)
        else:
            box = self._grid.box
            self._stride = math.ceil(max(self._grid.shape) / _MOST_ALONG_A_SIDE)
            shape = [math.ceil(side / self._stride) for side in self._grid.shape[::-1]]
            self._values = {name: np.full(shape, np.nan) for name in SHOWN}
        margin = _MARGIN if self._grid is None or self._outlines else 0
        self._view = surfaces.view_of(box, self._chart.in_degrees, margin)
        self._sensors = self._chart.near(sensors, box)

    def add(self, rows: Rows) -> None:
        """Keep what the picture needs of a piece."""
        cells = rows.layout.lattice if self._cells is None else self._cells
        if self._grid is None or cells is None:
            self._values = {
                name: rows.values[name][:: self._stride].astype(float) for name in SHOWN
            }
            return
        column, row = (cells // self._stride).T
        for name, image in self._values.items():
            image[row, column] = rows.values[name]

    def figure(self) -> Figure:
        """Draw both maps: side by side, or if they are wide, one above the other."""
        (rows, columns), size = surfaces.pair_of_maps(self._view, self._chart.in_degrees)
        with new_figure(*size) as figure:
            figure.set_label(_LABEL)
            figure.set_layout_engine("compressed")
            panels = figure.subplots(rows, columns, sharex=True, sharey=True)
            for axes, column in zip(panels, SHOWN, strict=True):
                self.draw(axes, column)
                axes.label_outer()
        return figure

    def draw(self, axes: Axes, column: str) -> None:
        """Draw one of the maps."""
        is_mean = column == "mean"
        colours = "viridis" if is_mean else "magma_r"
        if self._grid is None:
            drawn = surfaces.draw_dots(axes, self._points, self._values[column], colours)
        else:
            drawn = surfaces.draw_image(axes, self._grid.box, self._values[column], colours)
        surfaces.draw_outlines(axes, self._outlines)
        surfaces.frame_map(axes, self._view, self._chart.in_degrees)
        remark = surfaces.draw_sensors(axes, self._sensors, spares_the_colours=is_mean)
        axes.figure.colorbar(drawn, ax=axes, label=self._name if is_mean else f"sd of {self._name}")
        axes.set_title("Predicted mean" if is_mean else "Standard deviation")
        axes.set_title(remark, loc="right", fontsize=8.5, color="#555555")


def is_own_map(path: Path) -> bool:
    """Whether a PNG file is a sketch's figure."""
    return is_own_picture(path) and _LABEL.encode() in path.read_bytes()


def _lattice_of(points: Floats) -> tuple[Grid, Ints] | tuple[None, None]:
    """Return the upright grid on which the points stand, and their cells, if there is one."""
    if len(points) >= _FEWEST_IN_A_LATTICE:
        with suppress(InputError):
            raster = Raster.of(Features("", points, {}, None))
            (across, skew), (_, down) = raster.steps
            if skew == 0 and min(raster.size) > 1:
                x, y = raster.first_centre
                return Grid(raster.size, (x, y), (across, down)), raster.cells
    return None, None
