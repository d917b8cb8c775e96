"""GeoTIFF: a sensor at the centre of each cell, and a column for each band."""

import io
import math
from collections.abc import Iterable
from contextlib import ExitStack, redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.params import MAX_SENSORS
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.libraries import blaming, require, scratch_folder
from gmrfbench.files.gis.shapes import with_points
from gmrfbench.files.table import VALUE, Table
from gmrfbench.kernels.arrays import Floats, Ints

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
LIBRARIES = ("rasterio", "pyproj")
MAX_VALUES = 10**8

_OFF_CENTRE = 0.02  # of a cell: coordinates are often rounded
_LEAST_FILLED = 0.1
_CACHE_BYTES = 2**25  # GDAL would hold back a twentieth of the machine's memory
_UNWRITTEN = "cannot write the GeoTIFF"


def read_geotiff(content: bytes) -> Table:
    """Read the bands, then `col` and `row` from the top left, then the centres."""
    require("a GeoTIFF", *LIBRARIES)
    import rasterio

    with scratch_folder() as folder, blaming("cannot read this GeoTIFF"):
        (folder / "grid.tif").write_bytes(content)
        # rasterio prints a traceback, and goes on, if GDAL quotes bytes that are not UTF-8.
        with redirect_stderr(io.StringIO()):
            grid = rasterio.open(folder / "grid.tif", driver="GTiff")
        with grid:
            _refuse_too_large(grid.width * grid.height, grid.count)
            if any("complex" in kind for kind in grid.dtypes):
                raise InputError("its cells are complex numbers; save one part of them")
            bands = grid.read(masked=True).reshape(grid.count, -1)
            # Single precision stays, so that a mark such as -999.9 can be told in it.
            values = bands.astype(np.result_type(bands.dtype, np.float32)).filled(np.nan)
            if set(grid.scales) != {1} or set(grid.offsets) != {0}:
                values = values * np.c_[list(grid.scales)] + np.c_[list(grid.offsets)]
            usual = [f"{VALUE}{band}" for band in grid.indexes] if grid.count > 1 else [VALUE]
            names = [own or name for own, name in zip(grid.descriptions, usual, strict=True)]
            row, col = np.divmod(np.arange(grid.width * grid.height), grid.width)
            a, b, c, d, e, f = grid.transform[:6]
            x, y = a * (col + 0.5) + b * (row + 0.5) + c, d * (col + 0.5) + e * (row + 0.5) + f
            is_placed = not grid.transform.is_identity
            crs = grid.crs.to_wkt(version="WKT2_2019") if grid.crs and is_placed else None
            form = f"a GeoTIFF of {grid.height:,} rows and {grid.width:,} columns"
    table = Table(
        cells=pd.concat([pd.DataFrame(values.T), pd.DataFrame({"col": col, "row": row})], axis=1),
        names=(*names, "col", "row"),
        form=form,
        crs=crs,
        vacant=np.isnan(values).all(axis=0),
        notes=() if is_placed else ("the file gives its cells no position, so they are 1 apart",),
    )
    return with_points(table, np.column_stack([x, y] if is_placed else [col, row]).astype(float))


@dataclass(frozen=True)
class Raster:
    """The column and row of each sensor, and the map from them to the cells' centres."""

    cells: Ints
    size: tuple[int, int]  # the numbers of columns and of rows
    steps: Floats  # of a column and of a row, in shape (2, 2)
    first_centre: Floats

    @classmethod
    def of(cls, features: Features) -> "Raster":
        """Find the lattice on which the points stand, with north up. Refuse if there is none."""
        if (grid := features.grid) is not None and features.lattice is not None:
            _refuse_too_large(math.prod(grid.shape), len(features.columns))
            return cls(features.lattice, grid.shape, np.diag(grid.spacing), np.array(grid.origin))
        points = features.vertices[:, :2]
        raster = None if features.lattice is None else cls._fitted(features.lattice, points)
        if raster is None:
            cells = np.column_stack([_ranks(axis) for axis in points.T])
            # Any whole-number coordinates lie on a lattice, but on one that is nearly empty.
            if len(points) >= _LEAST_FILLED * np.prod(cells.max(axis=0) + 1.0):
                raster = cls._fitted(cells, points)
        if raster is None:
            raise InputError(
                "a GeoTIFF holds a lattice with one point in a cell, which these positions are "
                "not; write a GeoPackage"
            )
        _refuse_too_large(math.prod(raster.size), len(features.columns))
        return raster

    @classmethod
    def _fitted(cls, cells: Ints, points: Floats) -> "Raster | None":
        cells = cells - cells.min(axis=0)
        steps = _steps(cells, points)
        if np.linalg.matrix_rank(steps) < 2 or pd.DataFrame(cells).duplicated().any():
            return None
        flipped = np.diag(steps) * (1, -1) < 0
        cells = np.where(flipped, cells.max(axis=0) - cells, cells)
        steps = np.where(flipped[:, None], 0 - steps, steps)
        origins = points - cells @ steps
        first_centre = np.median(origins, axis=0)
        if np.abs((origins - first_centre) @ np.linalg.inv(steps)).max() > _OFF_CENTRE:
            return None
        width, height = cells.max(axis=0) + 1
        return cls(cells, (int(width), int(height)), steps, first_centre)


def write_geotiff(pieces: Iterable[Features], path: Path) -> None:
    """Write a band of doubles for each column, with NaN where no sensor stands.

    Several pieces belong to one grid, and share none of its rows.
    """
    import rasterio

    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES), ExitStack() as opened:
        file = None
        for features in pieces:
            raster = Raster.of(features)
            with blaming(_UNWRITTEN):
                if file is None:
                    file = opened.enter_context(_created(path, raster, features))
                    file.descriptions = tuple(features.columns)
                _write_rows(file, raster, features)
        with blaming(_UNWRITTEN):
            opened.close()
    if len(list(path.parent.iterdir())) > 1:  # GDAL put what did not fit into a second file
        raise InputError("a GeoTIFF cannot state the coordinate system; write a GeoPackage")


def _created(path: Path, raster: Raster, features: Features) -> Any:
    import rasterio

    from gmrfbench.files.gis.proj import for_gdal

    corner = raster.first_centre - raster.steps.sum(axis=0) / 2
    return rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=raster.size[0],
        height=raster.size[1],
        count=len(features.columns),
        dtype="float64",
        nodata=np.nan,
        crs=for_gdal(features.crs),
        transform=rasterio.Affine(*np.vstack([raster.steps, corner]).T.ravel()),
        interleave="band",
    )


def _write_rows(file: Any, raster: Raster, features: Features) -> None:
    col, row = raster.cells.T
    top, bottom, width = int(row.min()), int(row.max()) + 1, raster.size[0]
    band = np.full((bottom - top, width), np.nan)
    for number, values in enumerate(features.columns.values(), 1):
        band[row - top, col] = values
        file.write(band, number, window=((top, bottom), (0, width)))


def _steps(cells: Ints, points: Floats) -> Floats:
    """Return what a step of one column, and of one row, adds to the coordinates."""
    fitted = np.linalg.lstsq(cells - cells.mean(axis=0), points - points.mean(axis=0))[0]
    size, counts = np.abs(fitted).max() or 1.0, cells.max(axis=0)
    if np.abs(fitted[[0, 1], [1, 0]] * counts).max() >= _OFF_CENTRE * size:
        return np.asarray(fitted)
    # Along the axes, the ends give a round spacing exactly, and a fit does not.
    spacing = np.ptp(points, axis=0) / np.maximum(counts, 1)
    return np.diag(np.where(counts > 0, np.copysign(spacing, np.diag(fitted)), size))


def _ranks(values: Floats) -> Ints:
    """Number evenly spaced values from 0, where some may be absent or rounded."""
    levels, level = np.unique(values, return_inverse=True)
    gaps = np.diff(levels)
    step = gaps[gaps > 1e-9 * np.ptp(levels)].min(initial=np.inf)
    return np.append(0, np.rint(gaps / step).cumsum()).astype(np.int64)[level]


def _refuse_too_large(cells: int, bands: int) -> None:
    """Refuse more than can be read back."""
    if cells > MAX_SENSORS or cells * bands > MAX_VALUES:
        raise Unsupported(
            f"a GeoTIFF may have {MAX_SENSORS:,} cells and {MAX_VALUES:,} values at most, "
            f"not {cells:,} and {cells * bands:,}"
        )
