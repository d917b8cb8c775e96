"""From a fit to a map: at sites or on a grid, as a table, a file and a picture."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.contracts import InputError, Layout, lazy
from gmrfbench.contracts.errors import counted, one_of
from gmrfbench.files import export
from gmrfbench.files.coverage import Coverage
from gmrfbench.files.export import Rows
from gmrfbench.files.reader import ReadOptions, takes_read_options
from gmrfbench.plots.outputs import Outputs
from gmrfbench.plots.style import drawing_on, save
from gmrfbench.plots.summary import Summarised, Summary
from gmrfbench.readings.fit_result import Fit
from gmrfbench.readings.predict_map import SHOWN, Sketch
from gmrfbench.readings.predict_plan import Plan
from gmrfbench.readings.predict_sites import MOMENTS, UNLOGGED, Wanted
from gmrfbench.readings.summary import title


@dataclass(frozen=True, kw_only=True, eq=False)
class PredictedMap(Summarised):
    """What `predict` found, and where it went.

    Attributes:
        value: The name of the readings.
        log: Whether `mean`, `sd`, `sd_reading` and the draws describe their natural logs.
        sites: The number of sites or cells.
        shape: The grid's numbers of rows and of columns, or None at sites.
        columns: The names of the columns of values.
        ranges: The least and the greatest `mean`, `sd`, `sd_reading` and any `unlogged_median`.
        table: The rows that a CSV file would have; or None if they went to `out`.
        out: The file that was written, or None.
        picture: The picture that was written, or None.
        notes: What was read, converted and left empty.
    """

    JSON_KEYS: ClassVar = (
        "value", "log", "sites", "shape", "columns", "ranges", "out", "picture", "notes",
    )  # fmt: skip

    value: str
    log: bool
    sites: int
    shape: tuple[int, int] | None
    columns: tuple[str, ...]
    ranges: dict[str, tuple[float, float]]
    table: pd.DataFrame | None = field(repr=False)
    out: Path | None
    picture: Path | None
    notes: tuple[str, ...]

    _sketch: Sketch = field(repr=False)
    _place: str = field(repr=False)

    def plot(self, ax: lazy.Axes | None = None, column: str = "mean") -> lazy.Axes:
        """Draw a map with the sensors and the region's outline, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            column: "mean" or "sd".
        """
        column = one_of("column", column, SHOWN)
        with drawing_on(ax, 6.4, 5.2) as axes:
            self._sketch.draw(axes, column)
        return axes

    def _summary(self) -> Summary:
        lines = [(name, f"{low:.4g} to {high:.4g}") for name, (low, high) in self.ranges.items()]
        if draws := len(set(self.columns) - {*MOMENTS, *UNLOGGED}):
            lines.append(("draws", f"{draws:,}"))
        if self.out is not None:
            lines.append(("written to", str(self.out)))
        if self.picture is not None:
            lines.append(("picture in", str(self.picture)))
        return Summary([f"Predicted {title(self.value, self.log)} {self._place}."], lines)


@takes_read_options
def predict(
    fit: Fit,
    at: str | os.PathLike[str] | pd.DataFrame | Layout | ArrayLike | None = None,
    *,
    grid: float | None = None,
    region: str | os.PathLike[str] | pd.DataFrame | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    value: str | None = None,
    draws: int = 0,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **reading: Unpack[ReadOptions],
) -> PredictedMap:
    """Map a fitted field at sites or on a grid, with its standard deviations.

    Args:
        fit: The result of `fit` or of `load_fit`.
        at: The sites, in any form that `Fit.predict` takes.
        grid: Instead of sites, the side of a grid's cells: in the unit of the sensors' own
            coordinates, which may be degrees.
        region: Clips the grid to the polygons of a GIS file or a GeoDataFrame, or to a table of
            vertices.
        covariates: Their values at the sites by name, where `at` has no such columns.
        value: The name of the readings to predict, if the fit pools several. Of a log it is a
            time, and by default the last.
        draws: The number of conditional simulations.
        seed: Their seed.
        out: A file to write in pieces, instead of returning a table: .tif, .gpkg, .shp, .geojson
            or .parquet, and else CSV.
        plot: A PNG, SVG or PDF file for the maps of the mean and of the standard deviation.
        **reading: The keywords of `read_sensors`, for the file or frame of sites or of vertices.

    Returns:
        The table or the name of its file, and the ranges of the values.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"`fit` takes the result of `gb.fit`, not {type(fit).__name__}")
    plan = Plan.of(
        Wanted.of(fit._survey, value, draws, seed),
        Outputs.of(out, plot, [at, region, *fit._files]),
        at=at,
        grid=grid,
        region=region,
        covariates=covariates,
        inherited=fit._reading,
        own=reading,
    )
    return carry_out(plan, fit)


def carry_out(plan: Plan, fit: Fit) -> PredictedMap:
    """Predict, write and draw. Of a piece that is written, only a thinned sketch is kept."""
    wanted, out, picture = plan.wanted, plan.outputs.out, plan.outputs.plot
    sketch = Sketch(wanted, plan.where)
    ranged = [name for name in wanted.columns if name in (*MOMENTS, UNLOGGED[0])]
    ranges = dict.fromkeys(ranged, (np.inf, -np.inf))

    def watched() -> Iterator[Rows]:
        for rows in plan.pieces(fit._kriging):
            sketch.add(rows)
            for name, (low, high) in ranges.items():
                values = rows.values[name]
                ranges[name] = (
                    min(low, float(np.nanmin(values))),
                    max(high, float(np.nanmax(values))),
                )
            yield rows

    table, notes, pieces = None, (*plan.notes, *plan.outputs.notes()), watched()
    if out is None:
        table = pd.concat(
            [pd.DataFrame(dict(rows.columns())) for rows in pieces], ignore_index=True
        )
    else:
        if export.is_raster(out):
            pieces = (replace(rows, values=plan.as_bands(rows.values)) for rows in pieces)
        notes += tuple(export.write_rows(pieces, out, export.SITES))
    if picture is not None:
        save(sketch.figure(), picture)
    return PredictedMap(
        value=wanted.name,
        log=wanted.survey.log,
        sites=plan.count,
        shape=plan.where.grid.shape[::-1] if isinstance(plan.where, Coverage) else None,
        columns=wanted.columns,
        ranges=ranges,
        table=table,
        out=out,
        picture=picture,
        notes=notes,
        _sketch=sketch,
        _place=_place(plan),
    )


def _place(plan: Plan) -> str:
    if not isinstance(plan.where, Coverage):
        return f"at {counted(plan.count, 'site')}"
    (width, height), step = plan.where.grid.shape, plan.where.grid.spacing[0]
    size = f"{step:g}°" if plan.where.chart.in_degrees else f"{step:g}"
    grid = f"a grid of {counted(height, 'row')} and {counted(width, 'column')}, {size} apart"
    return f"on {grid}" if plan.count == width * height else f"in {plan.count:,} cells of {grid}"
