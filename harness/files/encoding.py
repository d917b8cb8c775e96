"""Brings text of any usual encoding and line end into one form."""

import codecs
import re

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_CODE = re.compile(rb"[\x01-\x08]")
_END_OF_DOS_FILE = b"\x1a"


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Return UTF-8 with every line ending in a line feed, and a note if that took a guess."""
    notes: tuple[str, ...] = ()
    stated = encoding or _wide_encoding(content)
    try:
        if stated or not content.isascii():
            content = content.decode(stated or "utf-8").lstrip("\N{BYTE ORDER MARK}").encode()
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or utf-16") from None
    except UnicodeError:
        if stated:
            raise InputError(
                f"the text is not {stated}; name another {named('encoding')}"
            ) from None
        content = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace").encode()
        notes = (
            f"the text is not UTF-8, so it is read as cp1252; {named('encoding')} names another",
        )
    if b"\0" in content:
        if _CONTROL_CODE.search(content):
            raise InputError("this is not text; save the data as CSV, xlsx or GeoJSON")
        content = content.replace(b"\0", b" ")  # the padding of fixed-width exports
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.removesuffix(_END_OF_DOS_FILE)
    if not content or content.isspace():
        raise InputError("the file is empty")
    return content if content.endswith(b"\n") else content + b"\n", notes


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(content[:200]) / 4:
        return "utf-16-be" if even else "utf-16-le"
    return None
