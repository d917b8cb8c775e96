"""The data rows of a text. pandas parses them; only a fault makes us walk them one by one."""

import io
import operator
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.files import cells
from gmrfbench.files.comments import Comments
from gmrfbench.files.numbers import EXACT_FLOATS
from gmrfbench.files.records import BLANKS, Syntax, count_lines, is_marked, offset_of_line
from gmrfbench.files.stacking import stacked
from gmrfbench.kernels.arrays import Ints

# The start of a cell such as 007, +7 or -0, and not a part of a decimal, a date or a time.
_PADDED_NUMBER = re.compile(rb"[0+-](?<![\w.:/+-].)(?!(?<=-)[1-9])(?=[0-9]+(?![\w.:/-]))")
_ROWS_AT_ONCE, _CELLS_AT_ONCE = 2**19, 2**24
_HEAD_BYTES = 2**16
_SPELLINGS = sorted({f(m) for m in cells.MISSING_MARKS for f in (str, str.lower, str.upper)})


def parse_cells(
    stream: io.BytesIO, separator: str, width: int, decimal: str, missing: Sequence[str]
) -> pd.DataFrame:
    """Return the rest of a stream as `width` columns, with NaN for what is missing."""
    # A column that is part numbers and part text is sorted out later, if it is wanted.
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        frame: pd.DataFrame = pd.read_csv(stream, **_dialect(separator, width, decimal, missing))
    return frame


def _dialect(separator: str, width: int, decimal: str, missing: Sequence[str]) -> dict[str, Any]:
    return {
        "sep": r"\s+" if separator == BLANKS else separator,
        "names": range(width),
        "header": None,
        "decimal": decimal,
        "na_values": [*_SPELLINGS, *filter(cells.is_text, missing)],
        "keep_default_na": False,
        "skipinitialspace": True,
        **EXACT_FLOATS,
    }


class _NotAsWritten(Exception):
    """pandas made numbers of some cells of a column that starts with text."""


class Body:
    """The lines of UTF-8 `content` from `first_line` on.

    Comments and rows of empty cells are blanked, not removed, so that lines keep their numbers.
    """

    def __init__(self, content: bytes, first_line: int, syntax: Syntax, comments: Comments) -> None:
        self._first_line, self._syntax = first_line, syntax
        self._content, self._offset = content, offset_of_line(content, first_line)
        self._blank_idle_records(comments)
        if syntax.separator == BLANKS and self._content.find(b"#", self._offset) >= 0:
            self._content, self._offset = syntax.without_closing_comments(self._text()), 0

    def parse(
        self, width: int, decimal: str, missing: Sequence[str], keys: Collection[int] | None = None
    ) -> pd.DataFrame:
        """Return the rows as `width` columns. Refuse a row that fills more.

        keys: in a log, the columns to keep as written. All text of a log comes as categories.
        """
        room, separator = self._room(width), self._syntax.separator
        try:
            if keys is None:
                frame = parse_cells(self._stream(), separator, room, decimal, missing)
                return self._trimmed(frame, width)
            dialect = _dialect(separator, room, decimal, missing)
            # Text is parsed far faster where pandas finds it than where it is told to.
            first = self._syntax.split(next(self._records())[1])
            words = {key for key in keys if key < len(first) and cells.is_text(first[key])}
            with suppress(_NotAsWritten):
                return stacked(self._pieces(dialect, width, keys, words), self._line_count)
            return stacked(self._pieces(dialect, width, keys, set()), self._line_count)
        except (pd.errors.ParserError, OverflowError) as error:
            raise self._malformed(width, str(error)) from None

    def text_of(self, frame: pd.DataFrame, column: int) -> "pd.Series[str] | None":
        """Return a column of the parsed `frame` as it is written, or None for plain whole numbers.

        Parsing makes 7 of 007, 1.1 of 1.10, and nothing of NA.
        """
        parsed = frame.iloc[:, column]
        if parsed.dtype.kind == "i" and not _PADDED_NUMBER.search(self._content, self._offset):
            return None
        if infer_dtype(parsed) == "string" and not parsed.hasnans:
            return parsed
        separator = self._syntax.separator
        texts = pd.read_csv(
            io.BytesIO(self._text()),
            sep=r"\s+" if separator == BLANKS else separator,
            names=range(self._room(frame.shape[1])),
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        )
        return texts.iloc[:, column]

    def line_finder(self, rows: int) -> Callable[[int], int]:
        """Return what finds the line on which a data row starts, if it can without the text."""
        if self._line_count == rows:
            return partial(operator.add, self._first_line)
        return lambda row: next(islice(self._records(), row, None), (self._first_line,))[0]

    def cell_counts(self, rows: int, usual: int) -> Ints:
        """Return the number of cells in each of the rows, at speed if all have the usual number."""
        if self._all_have(rows, usual):
            return np.broadcast_to(usual, rows)
        lines = filter(None, self._syntax.without_quoted(self._text()).split(b"\n"))
        if self._syntax.separator == BLANKS:
            return np.array([len(line.split()) for line in lines])
        separator = self._syntax.separator.encode()
        return np.array([line.count(separator) + 1 for line in lines])

    def doubt_about_quotes(self, rows: int, width: int) -> Iterator[str]:
        """Point out a quoted cell with whole rows in it, as a ditto mark makes one."""
        content, start = self._content, self._offset
        if content.find(b'"', start) < 0 or self._line_count == rows:
            return
        for record in self._syntax.spanning_records(content, start):
            lines = map(self._syntax.split, content[record].replace(b'"', b"q").split(b"\n"))
            if sum(len(row) >= width and sum(map(cells.is_number, row)) >= 2 for row in lines) > 1:
                line = self._first_line + content.count(b"\n", start, record.start)
                yield (
                    f"a quoted cell in line {line} takes in further lines that look like rows; "
                    "if they are, remove the quote or close it"
                )
                return

    @cached_property
    def _line_count(self) -> int:
        return count_lines(self._content, self._offset)

    def _stream(self) -> io.BytesIO:
        stream = io.BytesIO(self._content)
        stream.seek(self._offset)  # a slice would copy the whole file
        return stream

    def _pieces(
        self, dialect: dict[str, Any], width: int, keys: Collection[int], words: set[int]
    ) -> Iterator[pd.DataFrame]:
        """The `keys` stay as written, since 007 and NA may be stations; `words` should, unasked."""
        columns, marks = dialect["names"], dialect["na_values"]
        own: dict[str, Any] = {
            "dtype": {key: object for key in keys if key not in words},
            "na_values": {column: [""] if column in keys else marks for column in columns},
            "skipinitialspace": self._needs_blanks_skipped(),
        }
        rows = min(_ROWS_AT_ONCE, _CELLS_AT_ONCE // len(columns) + 1)
        with (
            warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
            pd.read_csv(self._stream(), chunksize=rows, **(dialect | own)) as pieces,
        ):
            for piece in pieces:
                if any(infer_dtype(piece[key]) != "string" for key in words):
                    raise _NotAsWritten
                yield self._trimmed(piece, width)

    def _needs_blanks_skipped(self) -> bool:
        """Skipping them slows pandas by half, and a few that stay are stripped from the cells."""
        gap, start = f"{self._syntax.separator} ".encode(), self._offset
        is_padded = self._content.find(gap, start, start + _HEAD_BYTES) >= 0
        return is_padded or self._syntax.separator == BLANKS or b'"' in self._content

    def _trimmed(self, frame: pd.DataFrame, width: int) -> pd.DataFrame:
        spare = frame.iloc[:, width:].dropna(how="all").to_numpy(object).flat
        if any(pd.notna(cell) and str(cell).strip(" ") for cell in spare):
            raise self._malformed(width, "a row has too many cells")
        return frame.iloc[:, :width]

    def _room(self, width: int) -> int:
        first = next(self._records(), None)
        if first is None:
            raise InputError("there are no rows below the header")
        # One spare is for a closing separator. pandas takes a longer first row to have an index.
        return max(width + 1, len(self._syntax.split(first[1])))

    def _blank_idle_records(self, comments: Comments) -> None:
        content, line, done = self._content, self._first_line, self._offset
        pieces: list[bytes | memoryview] = []
        for idle in self._syntax.idle_records(content, self._offset, comments.fits):
            record = content[idle]
            line += content.count(b"\n", done, idle.start)
            height = record.count(b"\n")
            is_data = is_marked(record) and comments.keeps(line, self._syntax.row_cells(record))
            pieces += [
                memoryview(content)[done : idle.start],
                record if is_data else b"\n" * height,
            ]
            line, done = line + height, idle.stop
        if pieces:
            self._content, self._offset = b"".join([*pieces, memoryview(content)[done:]]), 0

    def _all_have(self, rows: int, count: int) -> bool:
        """Whether each row plainly has so many cells. A separator in quotes leaves that open."""
        if self._syntax.separator != BLANKS:
            separator = self._syntax.separator.encode()
            skeleton = self._skeleton(separator)
            return b'"' not in skeleton and skeleton.count(separator * (count - 1) + b"\n") == rows
        if self._content.find(b'"', self._offset) >= 0 and b'"' in self._skeleton(b" \t"):
            return False
        in_word = np.frombuffer(self._content, np.uint8, offset=self._offset) > ord(BLANKS)
        return bool(np.count_nonzero(in_word[:-1] > in_word[1:]) == rows * count)

    def _skeleton(self, separators: bytes) -> bytes:
        """The separators and line feeds, and the quotes that have any of them in between."""
        others = bytes(set(range(256)) - set(separators + b'\n"'))
        above = len(self._content[: self._offset].translate(None, others))
        skeleton = self._content.translate(None, others)[above:]
        return skeleton.replace(b'""', b"") if b'"' in skeleton else skeleton

    def _text(self) -> bytes:
        return self._content[self._offset :]

    def _records(self) -> Iterator[tuple[int, bytes]]:
        # What still starts with a comment mark is data.
        return self._syntax.records(self._content, self._offset, self._first_line, lambda _: True)

    def _malformed(self, width: int, cause: str) -> InputError:
        line = self._first_line
        for line, record in self._records():
            row = self._syntax.split(record)
            if len(row) > width + 1 or "".join(row[width:]).strip():
                return InputError(
                    f"line {line} has {len(row)} cells, not {width}; "
                    "quote the cells that hold the separator, "
                    f"or name another with {named('separator')}"
                )
        if "EOF inside string" in cause:
            return InputError(f"line {line} opens a quote that never ends")
        return InputError(f"the rows cannot be read: {' '.join(cause.split())}")
