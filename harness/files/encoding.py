"""Brings text of any usual encoding and line end into one form."""

import codecs
import re

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.notes import WARNING

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BIG_ENDIAN_MARKS = (codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_CONTROL_CODE = re.compile(rb"[\x01-\x08]")
_LAST_NUMBER = re.compile(rb"(?P<gap>[,;|\t ])-?\d+(?!(?P=gap))[.,](?P<decimals>\d+)$")
_TAIL_BYTES, _LINES_TO_JUDGE, _LONGEST_NUMBER = 2**20, 30, 30
_END_OF_DOS_FILE = b"\x1a"


def as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Return UTF-8 with every line ending in a line feed, and a note if that took a guess."""
    notes: tuple[str, ...] = ()
    stated = encoding or _wide_encoding(content)
    try:
        if not stated and content.startswith(codecs.BOM_UTF8):
            content = content.removeprefix(codecs.BOM_UTF8)  # what is left may need no decoding
        if stated or not content.isascii():
            content = content.decode(stated or "utf-8").lstrip("\N{BYTE ORDER MARK}").encode()
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or utf-16") from None
    except UnicodeError:
        if stated:
            raise InputError(
                f"the text is not {stated}; name another {named('encoding')}"
            ) from None
        content = content.decode("cp1252", "replace").encode()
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


def whole_lines(content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """Leave out a last line that has no end, and return a note on it.

    A logger may have got as far as the 1 of 17.5, or to the middle of a character.
    """
    try:
        codec = codecs.lookup(encoding or _wide_encoding(content) or "utf-8").name
    except LookupError:
        return content, ()  # as_utf8 words the refusal
    size = {"utf-16": 2, "utf-32": 4}.get(codec[:6], 1)
    is_big_endian = codec.endswith("be") or content.startswith(_BIG_ENDIAN_MARKS)
    ends = [code.to_bytes(size, "big" if is_big_endian else "little") for code in b"\n\r"]
    end = len(content) - len(content) % size
    while end and not content.endswith(tuple(ends), 0, end):
        end -= size
    if end == 0 or not content[end:].strip(b" \t\0" + _END_OF_DOS_FILE):
        return content[: end or None], ()
    if _ends_as_the_others(content[-_TAIL_BYTES:]):
        return content, ()
    note = (
        f"{WARNING}left out the last line, which has no line break and may be half written; "
        "if it is whole, end it with one"
    )
    return content[:end], (note,)


def _ends_as_the_others(tail: bytes) -> bool:
    """Whether the last line is whole: it has all cells, and the decimals that every line has."""
    lines = tail.splitlines()[1:][-_LINES_TO_JUDGE:]
    endings = [_LAST_NUMBER.search(line[-_LONGEST_NUMBER:]) for line in lines]
    forms = {
        ending and (line.count(ending["gap"]), len(ending["decimals"]))
        for line, ending in zip(lines, endings, strict=True)
    }
    return len(lines) == _LINES_TO_JUDGE and len(forms) == 1 and None not in forms


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(content[:200]) / 4:
        return "utf-16-be" if even else "utf-16-le"
    return None
