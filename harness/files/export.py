"""Writes sensors and edges in the format that the file's suffix names."""

import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.progress import working
from gmrfbench.files.gis import geojson, geopackage, geotiff, layers, parquet, shapefile
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.libraries import require, scratch_folder
from gmrfbench.files.gis.systems import WGS84
from gmrfbench.files.replacing import replacing
from gmrfbench.files.writer import coordinate_names, write_columns
from gmrfbench.kernels.arrays import Floats, Ints, Scalars

ID = "id"

_SENSORS, _EDGES = "sensors", "edges"


@dataclass(frozen=True)
class _Format:
    name: str
    libraries: tuple[str, ...]
    write: Callable[[Features, Path], None]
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
    own = _own_coordinates(layout)
    is_converted = not np.array_equal(own[:, :2], layout.points)
    for name, axis in zip("xyz", own.T, strict=False):
        if is_converted or name == "z":
            columns.setdefault(name, axis)
    return columns if layout.ids is None else columns | {ID: layout.ids}


def write_sensors(layout: Layout, values: Mapping[str, Scalars], path: Path) -> list[str]:
    """Write the sensors with columns of values, all or nothing. Return notes on what is lost."""
    check_sensors(path, len(values))
    form = _format(path)
    if form is None:
        first, second, *others = sensor_columns(layout).items()
        write_columns([first, second, *values.items(), *others], path)
        return []
    notes = _write(form, _points(layout, values, form), path)
    if form is _GEOTIFF and layout.ids is not None:
        notes.append("a GeoTIFF has no place for the sensors' ids")
    if form is _GEOTIFF:
        for side in (Path(f"{path}{suffix}") for suffix in (".aux.xml", ".ovr")):
            if side.exists():
                notes.append(f"{side} describes an earlier file, and may mislead a GIS; remove it")
    return notes


def write_edges(layout: Layout, edges: Ints, lengths: Floats, path: Path) -> list[str]:
    """Write pairs of sensors under the names that `networkx.from_pandas_edgelist` looks for."""
    check_edges(path)
    rows = layout.data_rows(edges).astype(np.int64)
    columns: dict[str, Scalars] = {"source": rows[:, 0], "target": rows[:, 1], "length": lengths}
    if layout.ids is not None:
        columns |= {"source_id": layout.ids[edges[:, 0]], "target_id": layout.ids[edges[:, 1]]}
    form = _format(path)
    if form is None:
        write_columns(list(columns.items()), path)
        return []
    lines = Features(_EDGES, _own_coordinates(layout)[edges], columns, _system(layout))
    return _write(form, lines, path)


def check_sensors(path: Path, columns: int) -> None:
    """Refuse, before the work, a file to which this many columns of values cannot be written."""
    _check_target(path, _SENSORS)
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
    if layout.crs not in (None, WGS84):
        require(f"to state the coordinate system in {form.name}", "pyproj")
        from gmrfbench.files.gis.proj import known

        known(str(layout.crs))
    if form is _GEOTIFF:
        geotiff.Raster.of(_points(layout, {}, form))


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


def _own_coordinates(layout: Layout) -> Floats:
    return layout.points if layout.source_points is None else layout.source_points


def _system(layout: Layout) -> str | None:
    return layout.crs or (WGS84 if layout.space == "sphere" else None)


def _points(layout: Layout, values: Mapping[str, Scalars], form: _Format) -> Features:
    columns = dict(values)
    if layout.ids is not None and form is not _GEOTIFF:
        columns = {ID: layout.ids} | columns
    return Features(_SENSORS, _own_coordinates(layout), columns, _system(layout), layout.lattice)


def _write(form: _Format, features: Features, path: Path) -> list[str]:
    features = replace(features, columns={n: _storable(c) for n, c in features.columns.items()})
    try:
        with working("writing the file"):
            if form is _SHAPEFILE:
                form.write(features, path)
                return ["a shapefile keeps 15 decimals of a value; a GeoPackage keeps every digit"]
            with scratch_folder() as folder, replacing(path) as temporary:
                complete = folder / f"{features.name}{path.suffix.lower()}"
                form.write(features, complete)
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
