"""The data rows of a text. pandas parses them; only a fault makes us walk them one by one."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.files import cells
from gmrfbench.files.numbers import EXACT_FLOATS
from gmrfbench.files.separators import BLANKS, records

_SPELLINGS = sorted({f(m) for m in cells.MISSING_MARKS for f in (str, str.lower, str.upper)})
_COMMENT_LINE = re.compile(rf"\n[ \t]*{cells.COMMENT}.*".encode())
_CLOSING_COMMENT = re.compile(rb'[ \t]#[ \t][^"\n]*(?=\n)')


class Body:
    """The lines of UTF-8 `content` from `first_line` on.

    Comments and rows of empty cells are blanked, not removed, so that lines keep their numbers.
    """

    def __init__(self, content: bytes, first_line: int, separator: str) -> None:
        self._first_line, self._separator = first_line, separator
        self._offset = sum(map(len, islice(io.BytesIO(content), first_line - 1)))
        self.comment_lines = 0
        if any(content.find(mark, self._offset) >= 0 for mark in (b"#", b"%", b"/")):
            rows, self.comment_lines = _COMMENT_LINE.subn(b"\n", b"\n" + content[self._offset :])
            content = _CLOSING_COMMENT.sub(b"", rows) if separator == BLANKS else rows
            self._offset = 1
        empty_row = re.compile(rf'\n(?!"\n)[ \t"{re.escape(separator)}]+(?=\n)'.encode())
        if empty_row.search(content, max(0, self._offset - 1)):
            content = empty_row.sub(b"\n", b"\n" + content[self._offset :])
            self._offset = 1
        self._content = content

    def parse(
        self, width: int, first_width: int, decimal: str, missing: Sequence[str]
    ) -> pd.DataFrame:
        """Return the rows as `width` columns. Refuse a row that fills more."""
        try:
            # A column that is part numbers and part text is sorted out later, if it is wanted.
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame: pd.DataFrame = pd.read_csv(
                    self._opened(),
                    sep=r"\s+" if self._separator == BLANKS else self._separator,
                    names=range(max(width + 1, first_width)),  # one spare, for a closing separator
                    header=None,
                    decimal=decimal,
                    na_values=[*_SPELLINGS, *filter(cells.is_text, missing)],
                    keep_default_na=False,
                    skipinitialspace=True,
                    **EXACT_FLOATS,
                )
        except (pd.errors.ParserError, OverflowError) as error:
            raise self._malformed(width, str(error)) from None
        if frame.iloc[:, width:].notna().any(axis=None):
            raise self._malformed(width, "a row has too many cells")
        return frame.iloc[:, :width]

    def line_of(self, row: int) -> int:
        """Return the line on which a data row starts."""
        return next(islice(self._records(), row, None), (self._first_line,))[0]

    def check_short_rows(self, frame: pd.DataFrame) -> Iterator[str]:
        """Point out a row that lacks cells. Between blanks, nothing shows which: refuse it."""
        last, width = frame.iloc[:, -1], frame.shape[1]
        if not last.hasnans or self._cell_count(len(frame)) == frame.size:
            return
        holds_remarks = not any(cells.is_number(str(cell)) for cell in last.iloc[:100])
        needed = width - 1 if holds_remarks else width
        for line, row in self._records():
            if len(row) < needed and sum(map(cells.is_number, row)) >= 2:
                found = f"line {line} has {len(row)} cells, not {width}"
                if self._separator == BLANKS:
                    raise InputError(f"{found}; write NA for each value that is missing")
                yield f"{found}; in such rows the last cells are taken as missing"
                return

    def _cell_count(self, rows: int) -> int:
        """Count the cells at speed, as if nothing were quoted."""
        if self._separator != BLANKS:
            return self._content.count(self._separator.encode(), self._offset) + rows
        in_word = np.frombuffer(self._content, np.uint8, offset=self._offset) > ord(BLANKS)
        return int(np.count_nonzero(in_word[:-1] > in_word[1:]))

    def _opened(self) -> io.BytesIO:
        stream = io.BytesIO(self._content)
        stream.seek(self._offset)  # a slice would copy the whole file
        return stream

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        return records(map(bytes.decode, self._opened()), self._separator, self._first_line)

    def _malformed(self, width: int, cause: str) -> InputError:
        line = self._first_line
        for line, row in self._records():
            if len(row) > width + 1 or "".join(row[width:]).strip():
                return InputError(
                    f"line {line} has {len(row)} cells, not {width}; "
                    "quote the cells that hold the separator, "
                    f"or name another with {named('separator')}"
                )
        if "EOF inside string" in cause:
            return InputError(f"line {line} opens a quote that never ends")
        return InputError(f"the rows cannot be read: {cause.strip()}")
