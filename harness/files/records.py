"""The grammar of text with separators, as pandas reads it: records, quoted cells and comments."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import TypeAlias

import numpy as np

from gmrfbench.files.cells import COMMENT

BLANKS = " "

# Whether the cells of a record that starts with a comment mark make a row of the table.
RowTest: TypeAlias = Callable[[list[str]], bool]

_IN_QUOTES = r'[^"]*+(?:""[^"]*+)*'
_QUOTED = rf'"{_IN_QUOTES}(?:"|\Z)'
_MARKED = re.compile(rf"[ \t]*{COMMENT}".encode())
_CLOSING_COMMENT = re.compile(rb'[ \t]#[ \t][^"\n]*(?=\n)')
_LINE_FEED = ord("\n")
_BYTES_AT_ONCE = 2**18
_RECORDS_AT_ONCE = 1000  # a regular expression keeps memory for each repetition


class Syntax:
    """Finds records and cells in UTF-8 whose lines all end in a line feed.

    A record is a line, or several if a quoted cell spans them. Only the start of a record can
    start a comment or an empty row. Python's `csv` knows neither, and limits a cell's length.
    """

    def __init__(self, separator: str) -> None:
        self.separator = separator
        gap, indent = (r" \t", "") if separator == BLANKS else (re.escape(separator), " *")
        cell = rf"(?:{indent}{_QUOTED})?[^{gap}\n]*+"
        record = rf'(?:[^"\n]*+\n|{cell}(?:[{gap}]{cell})*(?:\n|\Z))'
        empty = rf'(?:[ \t\f\v{gap}]|"[ \t]*"(?!"))+\n'
        idle = rf"[ \t]*{COMMENT}|{empty}"
        closed_cell = rf'(?:{indent}"{_IN_QUOTES}"{indent}|(?!{indent}")[^{gap}\n]*)'
        single_line = r'[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*\n'
        between = rf"[{gap}]+" if separator == BLANKS else rf"[{gap}] *"

        self._record = re.compile(record.encode())
        self._empty = re.compile(rf"\n|{empty}".encode())
        self._before_idle = re.compile(rf"\n(?:{idle})".encode())
        self._starts_idle = np.isin(np.arange(256), list(f' \t\f\v"#%/{separator}'.encode()))
        self._busy = re.compile(rf"(?:(?!{idle}){record}){{0,{_RECORDS_AT_ONCE}}}".encode())
        self._single_lines = re.compile(rf"(?:{single_line}){{0,{_RECORDS_AT_ONCE}}}".encode())
        self._closed = re.compile(rf"(?:(?>{closed_cell})[{gap}])*(?>{closed_cell})\n".encode())
        self._quoted = re.compile(rf"(?<![^{gap}\n]){indent}{_QUOTED}".encode())
        self._cells = re.compile(rf'{between}(?:"({_IN_QUOTES})(?:"|\Z))?([^{gap}\n]*)')

    def split(self, record: bytes) -> list[str]:
        """Return the cells of one record."""
        text = record.decode().removesuffix("\n")
        if self.separator == BLANKS:
            text = text.strip(" \t")
        found = self._cells.findall(self.separator + text)
        return [quoted.replace('""', '"') + plain for quoted, plain in found]

    def row_cells(self, record: bytes) -> list[str]:
        """Return the cells of a row of data, which may close with a comment."""
        return self.split(self.without_closing_comments(record))

    def records(
        self, content: bytes, start: int, line: int, is_row: RowTest
    ) -> Iterator[tuple[int, bytes]]:
        """Yield each record that is not empty, with its line. `start` is the offset of `line`."""
        while start < len(content):
            end = self._end_of_record(content, start, is_row)
            if not self._empty.match(content, start):
                yield line, content[start:end]
            line += content.count(b"\n", start, end)
            start = end

    def idle_records(self, content: bytes, start: int, is_row: RowTest) -> Iterator[slice]:
        """Yield where comments and rows of empty cells are, passing over all others at speed."""
        at_start = _MARKED.match(content, start) or self._empty.match(content, start)
        if not at_start and not self._has_idle_line(content, start):
            return
        while start < len(content):
            end = _end(self._busy, content, start)
            if end == start:
                end = self._end_of_record(content, start, is_row)
                yield slice(start, end)
            start = end

    def spanning_records(self, content: bytes, start: int) -> Iterator[slice]:
        """Yield where the records are that leave a quote open at the end of their first line."""
        while start < len(content):
            end = _end(self._single_lines, content, start)
            if end == start:
                end = _end(self._record, content, start)
                yield slice(start, end)
            start = end

    def without_quoted(self, content: bytes) -> bytes:
        """Put one letter for each quoted cell, so that every separator and line feed is real."""
        return self._quoted.sub(b"q", content) if b'"' in content else content

    def without_closing_comments(self, content: bytes) -> bytes:
        """Between blanks, a # that stands alone ends a row."""
        closes = self.separator == BLANKS and b"#" in content
        return _CLOSING_COMMENT.sub(b"", content) if closes else content

    def _has_idle_line(self, content: bytes, start: int) -> bool:
        """Most lines cannot be idle by their first byte, which NumPy checks far faster."""
        for offset in range(start, len(content), _BYTES_AT_ONCE):
            block = np.frombuffer(content, np.uint8)[offset : offset + _BYTES_AT_ONCE + 1]
            if self._starts_idle[block[np.flatnonzero(block[:-1] == _LINE_FEED) + 1]].any():
                return self._before_idle.search(content, offset) is not None
        return False

    def _end_of_record(self, content: bytes, start: int, is_row: RowTest) -> int:
        if not _MARKED.match(content, start):
            return _end(self._record, content, start)
        # In a mere comment, a quote opens nothing.
        end_of_line = content.index(b"\n", start) + 1
        whole = self._closed.match(content, start)
        spans_lines = whole and whole.end() > end_of_line and is_row(self.row_cells(whole[0]))
        return whole.end() if whole and spans_lines else end_of_line


@cache
def syntax_of(separator: str) -> Syntax:
    """Return the grammar of this separator, which is compiled once."""
    return Syntax(separator)


def is_marked(record: bytes) -> bool:
    """Whether the record starts as a comment does."""
    return _MARKED.match(record) is not None


def is_bare_mark(cell: str, separator: str) -> bool:
    """Whether a first cell is no id, but the # of a comment with a blank after it."""
    return separator == BLANKS and not cell.strip("#%/")


def count_lines(content: bytes, start: int) -> int:
    """Return the number of line feeds from an offset on, three times as fast as `bytes.count`."""
    codes, offsets = np.frombuffer(content, np.uint8), range(start, len(content), _BYTES_AT_ONCE)
    return sum(
        int(np.count_nonzero(codes[at : at + _BYTES_AT_ONCE] == _LINE_FEED)) for at in offsets
    )


def offset_of_line(content: bytes, line: int) -> int:
    """Return where a line starts, or the length of the content if it has fewer lines."""
    offset = 0
    for _ in range(line - 1):
        offset = content.find(b"\n", offset) + 1 or len(content)
    return offset


def _end(pattern: re.Pattern[bytes], content: bytes, start: int) -> int:
    found = pattern.match(content, start)
    return found.end() if found else start
