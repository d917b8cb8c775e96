"""Opens a file and tells its format from its content, whatever its name."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.files.cells import is_number
from gmrfbench.files.delimited import read_delimited
from gmrfbench.files.encoding import as_utf8, whole_lines
from gmrfbench.files.gis import geojson, geopackage, geotiff, parquet, shapefile
from gmrfbench.files.names import has_coordinates, id_rank
from gmrfbench.files.table import Column, Table
from gmrfbench.files.workbook import read_workbook

MAX_BYTES = 10**9

_SAMPLE_ROWS = 100
_HEAD_BYTES = 2**14
_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or an encrypted workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
    b"<?xml": "XML",
}


@dataclass(frozen=True)
class _Given:
    """The options that apply only to some formats."""

    separator: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | int | None = None
    comments: str | None = None
    layer: str | int | None = None

    def refuse_all_but(self, source: str, *names: str) -> None:
        refuse_options(source, **{key: v for key, v in vars(self).items() if key not in names})


_NO_OPTIONS = _Given()


def read_file(
    path: Path,
    *,
    separator: str | None,
    decimal: str | None,
    encoding: str | None,
    header: int | None,
    sheet: str | int | None,
    missing: Sequence[str],
    comments: str | None = None,
    layer: str | int | None = None,
    of_areas: bool = False,
    log_keys: Sequence[Column] | None = None,
) -> Table:
    """Read a GIS file, Parquet, a workbook, GeoJSON or text with separators.

    of_areas: whether, of several layers, that of polygons is wanted instead of that of points.
    log_keys: None for a survey. For a log, the columns that the user named as times or stations.
    """
    content = file_content(path)
    given = _Given(separator, encoding, header, sheet, comments, layer)
    is_log = log_keys is not None
    if (table := read_binary(content, path, given, of_areas, is_log)) is not None:
        return table
    cut: tuple[str, ...] = ()
    if is_log and not is_geojson(content, path):
        content, cut = whole_lines(content, encoding)
    text, notes = as_utf8(content, encoding)
    del content  # a large file must not be held twice
    if is_geojson(text, path):
        given.refuse_all_but("GeoJSON", "encoding")
        table = geojson.read_geojson(text)
    else:
        given.refuse_all_but("text", "separator", "encoding", "header", "comments")

        def read(line: int | None) -> Table:
            return read_delimited(text, separator, decimal, line, missing, comments, log_keys)

        table = read(header) if is_log else _with_any_header(read, header, _likeliest_header(text))
    return replace(table, notes=(*notes, *table.notes, *cut))


def read_binary(
    content: bytes,
    path: Path,
    given: _Given = _NO_OPTIONS,
    of_areas: bool = False,
    is_log: bool = False,
) -> Table | None:
    """Read a format that has a signature. Return None for what may be text."""
    if content.startswith(geopackage.SIGNATURE):
        given.refuse_all_but("a GeoPackage", "layer")
        return geopackage.read_geopackage(content, path, given.layer, of_areas)
    if content.startswith(shapefile.SIGNATURE):
        given.refuse_all_but("a shapefile", "encoding")
        return shapefile.read_shapefile(content, path, given.encoding)
    if content.startswith(geotiff.SIGNATURES):
        given.refuse_all_but("a GeoTIFF")
        return geotiff.read_geotiff(content)
    if content.startswith(parquet.SIGNATURE) and b"\0" in content:  # PAR1 may name a column
        given.refuse_all_but("Parquet")
        return parquet.read_parquet(content)
    _refuse_other_formats(content, path)
    if content.startswith(_ZIP):
        given.refuse_all_but("a workbook", "sheet", "header")
        if is_log:
            return read_workbook(content, given.sheet, given.header, is_log=True)
        return _with_any_header(partial(read_workbook, content, given.sheet), given.header, 1)
    return None


def is_geojson(text: bytes, path: Path) -> bool:
    """Whether UTF-8 text is meant as GeoJSON."""
    return path.suffix.lower() == ".geojson" or bool(re.match(rb"\s*(\{|\[\s*[\[{])", text))


def refuse_options(source: str, **options: object) -> None:
    """Refuse any of these options that was given, since it would have no effect."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{named(name)} does not apply to {source}")


def _refuse_other_formats(content: bytes, path: Path) -> None:
    for signature, name in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"this is {name}; save the data as CSV, xlsx or GeoJSON")
    if content.startswith(_ZIP) and _holds_a_shapefile(content):
        raise InputError("this archive holds a shapefile; unpack it, and give the .shp file")
    if path.suffix.lower() == ".dbf" and b"\0" in content[:32]:
        raise InputError("this holds the attributes of a shapefile; give its .shp file")


def _holds_a_shapefile(archive: bytes) -> bool:
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(archive)) as opened:  # it may be damaged
        return any(name.lower().endswith(".shp") for name in opened.namelist())
    return False


def _with_any_header(read: Callable[[int | None], Table], header: int | None, guess: int) -> Table:
    """Read a table, even one whose header cannot be found since no row has two plain numbers.

    Its positions may be angles; and if it has none, that is the thing to say.
    """
    try:
        return read(header)
    except InputError:
        if header is None:
            with suppress(InputError):
                table = read(guess)
                rows = table.cells.iloc[:_SAMPLE_ROWS].to_numpy(object)
                most = max((sum(is_number(str(cell)) for cell in row) for row in rows), default=0)
                if table.width > 1 and most < 2 and _names_its_columns(table):
                    return table
        raise


def _names_its_columns(table: Table) -> bool:
    names = table.names or ()
    return has_coordinates(names) or any(id_rank(name) is not None for name in names)


def _likeliest_header(text: bytes) -> int:
    """Return the first line that names coordinates, or else the first of all."""
    lines = text[:_HEAD_BYTES].decode(errors="ignore").split("\n")[:_SAMPLE_ROWS]
    for number, line in enumerate(lines, 1):
        if has_coordinates(re.split(r"[,;|\t]", line)) or has_coordinates(line.split()):
            return number
    return 1


def file_content(path: Path) -> bytes:
    """Return the bytes of a file or a pipe, unless they are too many."""
    try:
        size = path.stat().st_size
        if size <= MAX_BYTES:
            with path.open("rb") as file:
                content = file.read(size or MAX_BYTES + 1)  # a pipe states no size
            size = len(content)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if size > MAX_BYTES:
        raise Unsupported(f"a file may take {MAX_BYTES // 10**6:,} MB at most")
    return content
