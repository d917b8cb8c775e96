"""Opens a file and tells its format from its content, whatever its name."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.files.delimited import read_delimited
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
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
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
) -> Table:
    """Read a workbook, GeoJSON or text with separators."""
    content = _content(path)
    if content.startswith(_ZIP):
        refuse_options("a workbook", separator=separator, encoding=encoding)
        return read_workbook(content, sheet, header)
    for signature, name in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"this is {name}; save the data as CSV, xlsx or GeoJSON")
    text, notes = _decoded(content, encoding)
    del content  # it may be large
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        refuse_options("GeoJSON", separator=separator, header=header, sheet=sheet)
        table = read_geojson(text)
    else:
        refuse_options("text", sheet=sheet)
        table = read_delimited(text, separator, decimal, header, missing)
    return replace(table, notes=(*notes, *table.notes))


def refuse_options(source: str, **options: object) -> None:
    """Refuse any of these options that was given, since it would have no effect."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} does not apply to {source}")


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


def _decoded(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Return the text with every line ending in a line feed, and a note if that took a guess."""
    notes: tuple[str, ...] = ()
    stated = encoding or _wide_encoding(content)
    try:
        text = content.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or utf-16") from None
    except UnicodeError:
        if stated:
            raise InputError(f"the text is not {stated}; name another --encoding") from None
        text = content.decode("cp1252", errors="replace")
        notes = ("the text is not UTF-8, so it is read as cp1252; --encoding names another",)
    text = text.lstrip("\N{BYTE ORDER MARK}").rstrip("\0\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError("this is not text; save the data as CSV, xlsx or GeoJSON")
    if not text or text.isspace():
        raise InputError("the file is empty")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.endswith("\n") else text + "\n", notes


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(content[:200]) / 4:
        return "utf-16-be" if even else "utf-16-le"
    return None
