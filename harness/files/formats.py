"""Opens a file and tells its format from its content, whatever its name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.files.delimited import read_delimited
from gmrfbench.files.encoding import as_utf8
from gmrfbench.files.geojson import read_geojson
from gmrfbench.files.table import Table
from gmrfbench.files.workbook import read_workbook

MAX_BYTES = 10**9

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or an encrypted workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"SQLite format": "a GeoPackage or a database",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
    b"<?xml": "XML",
}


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
) -> Table:
    """Read a workbook, GeoJSON or text with separators."""
    content = _content(path)
    if content.startswith(_ZIP):
        refuse_options("a workbook", separator=separator, encoding=encoding, comments=comments)
        return read_workbook(content, sheet, header)
    for signature, name in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"this is {name}; save the data as CSV, xlsx or GeoJSON")
    content, notes = as_utf8(content, encoding)
    if path.suffix.lower() == ".geojson" or re.match(rb"\s*(\{|\[\s*[\[{])", content):
        refuse_options(
            "GeoJSON", separator=separator, header=header, sheet=sheet, comments=comments
        )
        table = read_geojson(content)
    else:
        refuse_options("text", sheet=sheet)
        table = read_delimited(content, separator, decimal, header, missing, comments)
    return replace(table, notes=(*notes, *table.notes))


def refuse_options(source: str, **options: object) -> None:
    """Refuse any of these options that was given, since it would have no effect."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{named(name)} does not apply to {source}")


def _content(path: Path) -> bytes:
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
