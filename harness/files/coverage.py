"""A grid over the sensors or a region, whose cells come a few rows at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.notes import WARNING
from gmrfbench.contracts.params import MAX_SENSORS, POSITIVE
from gmrfbench.contracts.progress import working
from gmrfbench.files.charts import Chart
from gmrfbench.files.grids import Box, Grid
from gmrfbench.files.regions import Region
from gmrfbench.kernels.arrays import Bools, Floats, Ints

MAX_CELLS = MAX_SENSORS
MAX_SIDE = 100_000

_CELLS_PER_STEP = 2**18
_MOST_TRIED = 4_000_000  # cells of a box, when a thin region is filled
_ROUNDING = 1e-9  # of a cell


@dataclass(frozen=True, eq=False)
class Coverage:
    """Cells on the sensors' chart, in reading order from the north-west."""

    grid: Grid
    chart: Chart
    region: Region | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, sensors: Layout, step: object, region: Region | None = None) -> Coverage:
        """Cover the region's box, or else the sensors'. Edges lie at whole multiples of `step`."""
        chart, size = Chart.of(sensors), POSITIVE.check(named("grid"), step)
        box = chart.box(chart.points_of(sensors)) if region is None else region.bounds
        _refuse_too_fine(box, size, chart)
        (left, width), (bottom, height) = _span(box[0::2], size), _span(box[1::2], size)
        west, north = left * size, (bottom + height) * size
        if chart.in_degrees:  # no place is covered twice, and no centre lies beyond a pole
            if width * size >= 360:
                west, width = box[0], max(1, math.ceil(360 / size - 0.5))
            north = min(north, 90)
            height = min(height, math.floor((north + 90) / size + 0.5))
            if height == 0:
                raise InputError(f"{named('grid')} is in degrees here, and {size:g} are too many")
        grid = Grid((width, height), (west + size / 2, north - size / 2), (size, -size))
        notes = () if region is None else region.notes
        if size > (extent := max(box[2] - box[0], box[3] - box[1])):
            unit = " degrees" if chart.in_degrees else ""
            notes += (
                f"{WARNING}a step of {size:g} is more than the whole width, {extent:.4g}{unit}",
            )
        coverage = cls(grid, chart, region, notes)
        _refuse_too_fine((0, 0, width * size, height * size), size, chart)
        if len(coverage) == 0:
            raise InputError(f"no cell's centre lies in the region; give a finer {named('grid')}")
        return coverage

    @classmethod
    def filling(cls, region: Region, count: int) -> Coverage:
        """Return about so many cells in a region, which fit its box and are nearly square."""
        west, south, east, north = region.bounds
        width, height = east - west, north - south
        shrunk = math.cos(math.radians((south + north) / 2)) if region.chart.in_degrees else 1
        step = math.sqrt(shrunk * max(region.shape.area / count, width * height / _MOST_TRIED))
        columns = min(max(1, round(shrunk * width / step)), _MOST_TRIED)
        rows = min(max(1, round(height / step)), _MOST_TRIED)
        across, down = width / columns, height / rows
        grid = Grid((columns, rows), (west + across / 2, north - down / 2), (across, -down))
        coverage = cls(grid, region.chart, region)
        if len(coverage) < count / 20:
            raise Unsupported(
                "the region fills too little of its box to be laid out in cells; "
                "take its parts one at a time"
            )
        return coverage

    def __len__(self) -> int:
        return int(np.count_nonzero(self._inside))

    def strips(self, most: int) -> list[range]:
        """Split the rows into strips that hold about as many cells each, up to about `most`."""
        counts = self._inside.sum(axis=1)
        rows = np.flatnonzero(counts)
        before = (np.cumsum(counts) - counts)[rows]
        strip = before * math.ceil(len(self) / most) // len(self)
        parts = np.split(rows, np.flatnonzero(np.diff(strip)) + 1)
        return [range(part[0], part[-1] + 1) for part in parts]

    def cells(self, rows: range) -> Layout:
        """Return the cells of some rows, with their columns and rows as the lattice."""
        cells = np.flatnonzero(self._inside[rows.start : rows.stop])
        return self._layout(cells + rows.start * self.grid.shape[0])

    def every_cell(self) -> Layout:
        """Return all the cells at once."""
        return self.cells(range(self.grid.shape[1]))

    def areas(self, cells: Layout) -> Floats:
        """Return the true area of each of these cells, which differs on the sphere."""
        across, down = np.diag(self.grid.spacing) / 4
        if not self.chart.is_on_sphere:
            return np.full(len(cells), abs(math.prod(self.grid.spacing)))
        points = self.chart.points_of(cells)
        sides = [
            self.chart.layout(points + step).cartesian - self.chart.layout(points - step).cartesian
            for step in (across, down)
        ]
        return np.asarray(4 * np.linalg.norm(np.cross(sides[0], sides[1]), axis=1))

    def sample(self, most: int) -> Layout:
        """Return up to `most` cells, spread evenly."""
        stride = math.ceil(math.sqrt(len(self) / most))
        start = [min(stride, side) // 2 for side in self._inside.shape]
        rows, columns = np.nonzero(self._inside[start[0] :: stride, start[1] :: stride])
        cells = (start[0] + rows * stride) * self.grid.shape[0] + start[1] + columns * stride
        if len(cells) == 0:  # a thin region slipped between them
            cells = np.flatnonzero(self._inside)
        return self._layout(cells[:: math.ceil(len(cells) / most)])

    @cached_property
    def _inside(self) -> Bools:
        """Which cells are wanted, in shape (rows, columns)."""
        inside = np.ones(math.prod(self.grid.shape), bool)
        if self.region is not None or self.chart.projection is not None:
            starts = range(0, len(inside), _CELLS_PER_STEP)
            with working("laying out the grid", len(starts)) as task:
                for start in starts:
                    part = inside[start : start + _CELLS_PER_STEP]
                    centres = self._centres(self._indices(start + np.arange(len(part))))
                    part &= np.isfinite(self.chart.positions(centres)).all(axis=1)
                    if self.region is not None:
                        part &= self.region.contains(centres)
                    task.advance()
        return inside.reshape(self.grid.shape[::-1])

    def _indices(self, cells: Ints) -> Ints:
        return np.column_stack(np.divmod(cells, self.grid.shape[0])[::-1])

    def _centres(self, indices: Ints) -> Floats:
        """Rounded far below a cell's size, so that a step of 0.1 gives 0.15 and no more digits."""
        centres = np.array(self.grid.origin) + indices * np.array(self.grid.spacing)
        return np.asarray(centres.round(7 - math.floor(math.log10(self.grid.spacing[0]))))

    def _layout(self, cells: Ints) -> Layout:
        indices = self._indices(cells)
        return replace(self.chart.layout(self._centres(indices)), lattice=indices)


def _span(ends: tuple[float, ...], size: float) -> tuple[int, int]:
    """Return the first of the cells that cover an interval, and their number."""
    first = math.floor(ends[0] / size + _ROUNDING)
    return first, max(1, math.ceil(ends[1] / size - _ROUNDING) - first)


def _refuse_too_fine(box: Box, size: float, chart: Chart) -> None:
    extent = box[2] - box[0], box[3] - box[1]
    width, height = (max(1.0, side / size - _ROUNDING) for side in extent)
    if width * height > MAX_CELLS or max(width, height) > MAX_SIDE:
        unit = " degrees" if chart.in_degrees else ""
        usual = float(f"{max(extent) / 500:.1g}")
        raise Unsupported(
            f"a grid has at most {MAX_CELLS:,} cells, and {MAX_SIDE:,} along a side; a step of "
            f"{size:g} over {extent[0]:.6g} by {extent[1]:.6g}{unit} gives {width * height:.3g}; "
            f"try {assigned('grid', int(usual) if usual >= 1 else usual)}"
        )
    if max(map(abs, box)) > 1e12 * size:
        raise InputError(f"{named('grid')} is finer than the digits of the coordinates")
