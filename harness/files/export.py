"""Writes sensors, sites and edges in the format that the file's suffix names."""

import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.progress import working
from gmrfbench.files.charts import own_coordinates
from gmrfbench.files.gis import geojson, geopackage, geotiff, layers, parquet, shapefile
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.libraries import require, scratch_folder
from gmrfbench.files.gis.systems import WGS84
from gmrfbench.files.grids import Grid
from gmrfbench.files.replacing import replacing
from gmrfbench.files.writer import coordinate_names, write_columns, write_pieces
from gmrfbench.kernels.arrays import Floats, Ints, Scalars

ID = "id"

SENSORS, SITES, _EDGES = "sensors", "sites", "edges"  # the names of layers


@dataclass(frozen=True)
class Rows:
    """Positions with columns of values: all of a file, or one piece of it.

    gaps: for each row that has no position and stays empty, how many of the others precede it.
    grid: the grid in which the layout's lattice counts, if it is only a part of one.
    """

    layout: Layout
    values: Mapping[str, Scalars]
    gaps: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    grid: Grid | None = None

    def columns(self) -> list[tuple[str, Scalars]]:
        """Return the position, the values, and then what else `sensor_columns` has."""
        first, second, *others = sensor_columns(self.layout).items()
        columns = [first, second, *self.values.items(), *others]
        return [(name, with_gaps(column, self.gaps)) for name, column in columns]


@dataclass(frozen=True)
class _Format:
    name: str
    libraries: tuple[str, ...]
    write: Callable[[Iterable[Features], Path], None]
    most_columns: int | None = None  # of values, which leaves room for an id and the shapes


_GEOJSON = _Format("GeoJSON", (), geojson.write_geojson)
_GEOPACKAGE = _Format("a GeoPackage", layers.LIBRARIES, geopackage.write_geopackage, 1990)
_GEOTIFF = _Format("a GeoTIFF", geotiff.LIBRARIES, geotiff.write_geotiff, 65_535)
_PARQUET = _Format("Parquet", ("pyarrow",), parquet.write_parquet)
_SHAPEFILE = _Format("a shapefile", layers.LIBRARIES, shapefile.write_shapefile, 254)
_FORMATS = {
    ".geojson": _GEOJSON,
    ".gpkg": _GEOPACKAGE,
    ".parquet": _PARQUET,
    ".shp": _SHAPEFILE,
    ".tif": _GEOTIFF,
    ".tiff": _GEOTIFF,
}


def sensor_columns(layout: Layout) -> dict[str, Scalars]:
    """Return a layout's columns for a CSV file.

    They are x and y, or lon and lat; then the source's own x, y and z, where it has others; then
    the id, if there is one.
    """
    columns: dict[str, Scalars] = dict(
        zip(coordinate_names(layout.space), layout.points.T, strict=True)
    )
    own = own_coordinates(layout)
    is_converted = not np.array_equal(own[:, :2], layout.points)
    for name, axis in zip("xyz", own.T, strict=False):
        if is_converted or name == "z":
            columns.setdefault(name, axis)
    return columns if layout.ids is None else columns | {ID: layout.ids}


def write_sensors(layout: Layout, values: Mapping[str, Scalars], path: Path) -> list[str]:
    """Write the sensors with columns of values, all or nothing. Return notes on what is lost."""
    return write_rows([Rows(layout, values)], path, SENSORS)


def write_rows(pieces: Iterable[Rows], path: Path, layer: str) -> list[str]:
    """Write pieces as they come, all or nothing. Return notes on what is lost."""
    remaining = iter(pieces)
    first = next(remaining)
    check_rows(first, path, layer)
    form, pieces = _format(path), chain([first], remaining)
    if form is None:
        write_pieces((rows.columns() for rows in pieces), path)
        return []
    notes = _write(form, (_points(rows, form, layer) for rows in pieces), path)
    if form is _GEOTIFF and first.layout.ids is not None:
        notes.append(f"a GeoTIFF has no place for the {layer}' ids")
    if form is _GEOTIFF:
        for side in (Path(f"{path}{suffix}") for suffix in (".aux.xml", ".ovr")):
            if side.exists():
                notes.append(f"{side} describes an earlier file, and may mislead a GIS; remove it")
    return notes


def edge_columns(layout: Layout, edges: Ints, lengths: Floats) -> dict[str, Scalars]:
    """Return pairs of sensors under the names that `networkx.from_pandas_edgelist` looks for."""
    rows = layout.data_rows(edges).astype(np.int64)
    columns: dict[str, Scalars] = {"source": rows[:, 0], "target": rows[:, 1], "length": lengths}
    if layout.ids is not None:
        columns |= {"source_id": layout.ids[edges[:, 0]], "target_id": layout.ids[edges[:, 1]]}
    return columns


def write_edges(
    layout: Layout,
    edges: Ints,
    lengths: Floats,
    path: Path,
    values: Mapping[str, Scalars] | None = None,
) -> list[str]:
    """Write the `edge_columns`, and any further values. Return notes on what is lost."""
    check_edges(path)
    columns = edge_columns(layout, edges, lengths) | dict(values or {})
    form = _format(path)
    if form is None:
        write_columns(list(columns.items()), path)
        return []
    lines = Features(_EDGES, own_coordinates(layout)[edges], columns, _system(layout))
    return _write(form, [lines], path)


def with_gaps(column: Scalars, gaps: Ints) -> Scalars:
    """Put an empty cell before each of these rows. Whole numbers, which are ids, become text."""
    if len(gaps) == 0:
        return column
    if column.dtype.kind == "f":
        return np.insert(column, gaps, np.nan, axis=0)
    return np.insert(column.astype(str).astype(object), gaps, "")


def check_rows(rows: Rows, path: Path, layer: str) -> None:
    """Refuse a file that cannot hold such rows. Of the values, only the names are looked at."""
    check_sensors(path, len(rows.values), layer)
    form = _format(path)
    if form is _SHAPEFILE:
        shapefile.refuse_long_names(rows.values)
    if form is _GEOTIFF:
        geotiff.Raster.of(_points(rows, form, layer))
    if form is not None:
        _check_system(form, rows.layout)


def is_csv(path: Path) -> bool:
    """Whether a file of this name is written as CSV."""
    return _format(path) is None


def is_raster(path: Path) -> bool:
    """Whether a file of this name holds bands instead of rows."""
    return _format(path) is _GEOTIFF


def check_sensors(path: Path, columns: int, layer: str = SENSORS) -> None:
    """Refuse, before the work, a file to which this many columns of values cannot be written."""
    _check_target(path, layer)
    form = _format(path)
    if form is not None and columns > (form.most_columns or columns):
        raise Unsupported(
            f"{form.name} takes at most {form.most_columns:,} columns of values, not {columns:,}; "
            "write CSV or Parquet"
        )


def check_edges(path: Path) -> None:
    """Refuse, before the work, a file to which edges cannot be written."""
    if _format(path) is _GEOTIFF:
        raise InputError("a GeoTIFF holds no edges; write .csv, .gpkg, .shp, .geojson or .parquet")
    _check_target(path, _EDGES)


def check_layout(path: Path, layout_of: Callable[[], Layout]) -> None:
    """Refuse, before the work, a layout that the format cannot hold. CSV asks for none."""
    form = _format(path)
    if form is None or form is _GEOJSON:
        return
    layout = layout_of()
    _check_system(form, layout)
    if form is _GEOTIFF:
        geotiff.Raster.of(_points(Rows(layout, {}), form, SENSORS))


def with_side_files(paths: Iterable[Path | None]) -> list[Path]:
    """Return the files that are read or replaced under these names: a shapefile is several."""
    given = [path.expanduser() for path in paths if path is not None]
    shapes = [path for path in given if _format(path) is _SHAPEFILE]
    return given + [side for path in shapes for side in shapefile.side_files(path)]


def _format(path: Path) -> _Format | None:
    return _FORMATS.get(path.suffix.lower())


def _check_target(path: Path, layer: str) -> None:
    form = _format(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if form is not None:
        require(form.name, *form.libraries)
    if form is _SHAPEFILE:
        shapefile.refuse_foreign_side_files(path)
    if form is _GEOPACKAGE:
        geopackage.refuse_other_layers(path, layer)


def _check_system(form: _Format, layout: Layout) -> None:
    if form is not _GEOJSON and layout.crs not in (None, WGS84):
        require(f"to state the coordinate system in {form.name}", "pyproj")
        from gmrfbench.files.gis.proj import known

        known(str(layout.crs))


def _system(layout: Layout) -> str | None:
    return layout.crs or (WGS84 if layout.space == "sphere" else None)


def _points(rows: Rows, form: _Format, layer: str) -> Features:
    layout, columns = rows.layout, dict(rows.values)
    points = own_coordinates(layout)
    if form is _GEOTIFF:
        return Features(layer, points, columns, _system(layout), layout.lattice, rows.grid)
    if layout.ids is not None:
        columns = {ID: layout.ids} | columns
    columns = {name: with_gaps(column, rows.gaps) for name, column in columns.items()}
    return Features(layer, with_gaps(points, rows.gaps), columns, _system(layout))


def _write(form: _Format, pieces: Iterable[Features], path: Path) -> list[str]:
    pieces = (
        replace(each, columns={name: _storable(c) for name, c in each.columns.items()})
        for each in pieces
    )
    try:
        with working("writing the file"):
            if form is _SHAPEFILE:
                form.write(pieces, path)
                return ["a shapefile keeps 15 decimals of a value; a GeoPackage keeps every digit"]
            with scratch_folder() as folder, replacing(path) as temporary:
                complete = folder / f"layer{path.suffix.lower()}"
                form.write(pieces, complete)
                with complete.open("rb") as source, temporary.open("wb") as target:
                    shutil.copyfileobj(source, target)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return []


def _storable(column: Scalars) -> Scalars:
    """JSON may hold half of a character, which UTF-8 cannot."""
    if column.dtype.kind not in "OU":
        return np.ascontiguousarray(column)
    return np.array([str(c).encode(errors="backslashreplace").decode() for c in column], object)
