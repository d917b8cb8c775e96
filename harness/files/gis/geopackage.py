"""GeoPackages, which are SQLite databases with a table for each layer."""

import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, listed, unknown
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.layers import LIBRARIES, read_layer, write_layer
from gmrfbench.files.gis.libraries import blaming, require, scratch_folder
from gmrfbench.files.table import Table

SIGNATURE = b"SQLite format 3\0"

_OURS = "written by gmrfbench"
_POINTS = ("POINT", "MULTIPOINT")
_AREAS = ("POLYGON", "MULTIPOLYGON")


class _Layer(NamedTuple):
    name: str
    contents: str  # "features", "attributes", "tiles" and so on
    description: str | None


def read_geopackage(content: bytes, path: Path, layer: str | int | None, of_areas: bool) -> Table:
    """Read the layer of this name or number, or else the only one of points, or of areas."""
    require("a GeoPackage", *LIBRARIES)
    with scratch_folder() as folder:
        copy = folder / "layers.gpkg"
        copy.write_bytes(content)
        if _journal(path).is_file():  # it holds the latest edits
            shutil.copyfile(_journal(path), _journal(copy))
        with blaming("this is no readable GeoPackage"), closing(sqlite3.connect(copy)) as database:
            _check(database)
            names = [each.name for each in _layers(database) if each.contents != "tiles"]
            shapes = "SELECT table_name, upper(geometry_type_name) FROM gpkg_geometry_columns"
            kinds = _AREAS if of_areas else _POINTS
            fitting = [name for name, kind in database.execute(shapes) if kind in kinds]
        name = _chosen(names, fitting, layer, of_areas)
        return read_layer(copy, "GPKG", f"a GeoPackage, layer {name!r}", layer=name)


def write_geopackage(pieces: Iterable[Features], path: Path) -> None:
    """Write one layer, marked as ours."""
    write_layer(pieces, path, "GPKG", DESCRIPTION=_OURS)


def refuse_other_layers(path: Path, name: str) -> None:
    """Refuse to replace a GeoPackage that holds more than our own layer of this name."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        if file.read(len(SIGNATURE)) != SIGNATURE:
            return
    if _journal(path).exists():
        raise InputError(f"{path} is open in another program; close it, or write to another file")
    address = f"{path.resolve().as_uri()}?immutable=1"
    failure = f"{path} is a database that gmrfbench did not write, so it is not replaced"
    with blaming(failure), closing(sqlite3.connect(address, uri=True)) as database:
        own = name if _Layer(name, "features", _OURS) in _layers(database) else None
        tables = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        others = [
            repr(table)
            for (table,) in tables
            if table != own and not table.startswith(("gpkg_", "rtree_", "sqlite_"))
        ]
    if others:
        raise InputError(
            f"{path} holds layers that would be lost ({listed(others)}); write to another file"
        )


def _journal(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.name}-wal")


def _check(database: sqlite3.Connection) -> None:
    """Refuse damage, which GDAL may read past, and tables that stand for other files."""
    virtual = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND NOT rootpage"
    for name, definition in database.execute(virtual):
        if "virtual" in definition.lower().rpartition("using")[2].partition("(")[0]:
            raise InputError(f"the table {name!r} refers to another file; export it as a layer")
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(verdict)


def _layers(database: sqlite3.Connection) -> list[_Layer]:
    query = "SELECT table_name, data_type, description FROM gpkg_contents ORDER BY rowid"
    return [_Layer(str(name), *rest) for name, *rest in database.execute(query)]


def _chosen(names: list[str], fitting: list[str], wanted: str | int | None, of_areas: bool) -> str:
    if wanted is not None:
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        by_name = {name.casefold(): name for name in names}
        if name := (by_number | by_name).get(str(wanted).casefold()):
            return name
        raise unknown("layer", wanted, names)
    likely = [name for name in names if name in fitting] or names
    if not likely:
        raise InputError("this GeoPackage holds no layer of features; save a raster as GeoTIFF")
    if len(likely) > 1:
        layers = listed(map(repr, likely))
        remedy = (
            "save one in a file of its own" if of_areas else f"choose one with {named('layer')}"
        )
        raise InputError(f"there are several layers ({layers}); {remedy}")
    return likely[0]
