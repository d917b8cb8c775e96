"""Reads a DataFrame, or a GeoDataFrame without importing geopandas."""

from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError
from gmrfbench.files.table import GEOMETRY, HEIGHT, Table


def read_frame(frame: pd.DataFrame) -> Table:
    """Return the frame's columns, followed by its named index and its geometry."""
    for level, name in enumerate(frame.index.names):
        if name and name not in frame.columns:
            frame = frame.assign(**{str(name): frame.index.get_level_values(level)})
    names = tuple(str(name).strip() for name in frame.columns)
    geometry = getattr(frame, "geometry", None)
    if geometry is None or not hasattr(geometry, "crs"):
        numbered = names == tuple(map(str, range(len(names))))
        return Table(cells=frame, names=None if numbered else names, form="a DataFrame")
    points = _points(geometry)
    return Table(
        cells=pd.concat([pd.DataFrame(frame).reset_index(drop=True), points], axis=1),
        names=(*names, *points.columns),
        form="a GeoDataFrame" + (" with no CRS" if geometry.crs is None else ""),
        geometry="sphere" if geometry.crs is not None and geometry.crs.is_geographic else "plane",
        crs=getattr(geometry.crs, "srs", None),
    )


def with_times_named(frame: pd.DataFrame) -> pd.DataFrame:
    """Give a nameless index of times a name, so that it is read as a column."""
    holds_times = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    return frame.rename_axis("time") if holds_times and not frame.index.name else frame


def _points(geometry: Any) -> pd.DataFrame:
    kinds = geometry.geom_type
    if len(others := np.flatnonzero(kinds.notna() & (kinds != "Point"))):
        raise InputError(
            f"row {others[0]} is a {kinds.iloc[others[0]]}, not a point; "
            "pass frame.set_geometry(frame.centroid) instead"
        )
    points = pd.DataFrame(np.column_stack([geometry.x, geometry.y]), columns=GEOMETRY)
    if np.any(getattr(geometry, "has_z", False)):
        points[HEIGHT] = np.asarray(geometry.z)
    return points
