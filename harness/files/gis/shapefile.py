"""Shapefiles, which are several files of one name."""

import hashlib
import json
import shutil
import struct
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from gmrfbench.contracts.errors import InputError
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.layers import LIBRARIES, read_layer, write_layer
from gmrfbench.files.gis.libraries import require, scratch_folder
from gmrfbench.files.replacing import replace_together
from gmrfbench.files.table import Table

SIGNATURE = b"\x00\x00\x27\x0a"

_DRIVER = "ESRI Shapefile"
_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_INDEXES = (".qix", ".sbn", ".sbx", ".qpj")  # other programs add these, and trust them
_LONGEST_NAME = 10


def side_files(path: Path) -> list[Path]:
    """Return the files beside a shapefile that belong to it."""
    suffixes = [spell(suffix) for suffix in _PARTS + _INDEXES for spell in (str.lower, str.upper)]
    return [side for suffix in suffixes if (side := path.with_suffix(suffix)).is_file()]


def read_shapefile(content: bytes, path: Path, encoding: str | None) -> Table:
    """Read a .shp file, with its index, attributes, coordinate system and encoding."""
    require("a shapefile", *LIBRARIES)
    if path.suffix.lower() == ".shx":
        raise InputError("this is the index of a shapefile; give its .shp file")
    sides = {side.suffix.lower(): side for side in side_files(path) or side_files(path.resolve())}
    if ".shx" not in sides:
        raise InputError(f"this shapefile lacks its index, {path.with_suffix('.shx').name}")
    if len(content) < 100 or len(content) < 2 * struct.unpack_from(">I", content, 24)[0]:
        raise InputError("this shapefile is cut short")
    with scratch_folder() as folder:
        copy = folder / "layer.shp"
        copy.write_bytes(content)
        for suffix in sides.keys() & _PARTS:
            shutil.copyfile(sides[suffix], copy.with_suffix(suffix))
        if ".dbf" in sides:
            _check_attributes(sides[".dbf"], shapes=(sides[".shx"].stat().st_size - 100) // 8)
        table = read_layer(copy, _DRIVER, "a shapefile", encoding=encoding)
    notes = list(table.notes)
    if ".dbf" not in sides:
        notes.append(f"there is no {path.with_suffix('.dbf').name}, so the points have no columns")
    if ".prj" in sides and table.crs is None:
        notes.append(f"{sides['.prj'].name} holds no readable coordinate system")
    return replace(table, notes=tuple(notes))


def refuse_foreign_side_files(path: Path) -> None:
    """Refuse if a new shapefile would replace, or be read with, a file that is not our own."""
    try:
        written = json.loads(_record(path).read_bytes())
    except (OSError, ValueError):
        written = {}
    for side in side_files(path):
        if not isinstance(written, dict) or written.get(side.suffix.lower()) != _digest(side):
            raise InputError(
                f"{side} would be lost or taken for a part of {path.name}, and gmrfbench did not "
                "write it as it is; remove it, or write to another name"
            )


def refuse_long_names(columns: Iterable[str]) -> None:
    """Refuse names that a shapefile would cut."""
    for name in columns:
        if len(name.encode()) > _LONGEST_NAME:
            raise InputError(f"{name!r} is too long a name for a shapefile; write a GeoPackage")


def write_shapefile(pieces: Iterable[Features], path: Path) -> None:
    """Write all the files or none, with a record by which they are known as ours."""
    with scratch_folder() as folder:
        shapes = folder / "layer.shp"
        write_layer(pieces, shapes, _DRIVER)
        sides = side_files(shapes)
        record = folder / "record"
        record.write_text(json.dumps({side.suffix.lower(): _digest(side) for side in sides}))
        new = {path.with_suffix(side.suffix.lower()): side for side in sides}
        replace_together({_record(path): record, **new, path: shapes}, stale=side_files(path))


def _check_attributes(path: Path, shapes: int) -> None:
    """GDAL pairs shapes with attributes as far as both go, even those of another shapefile."""
    with path.open("rb") as file:
        head = file.read(12).ljust(12, b"\xff")
    records, start, size = struct.unpack_from("<IHH", head, 4)
    if path.stat().st_size < start + records * size:
        raise InputError(f"{path.name} is cut short")
    if records != shapes:
        raise InputError(f"{path.name} has {records:,} rows, but there are {shapes:,} shapes")


def _record(path: Path) -> Path:
    return path.with_name(f".{path.stem}.gmrfbench")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
