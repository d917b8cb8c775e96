"""Reads text with separators. The first lines settle its form; pandas parses the rest."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import mode

import pandas as pd

from gmrfbench.contracts.errors import InputError
from gmrfbench.files import cells
from gmrfbench.files.header import Head, Row, find_head, usual_width
from gmrfbench.files.separators import BLANKS, SEPARATORS, best_separator, records, sample_rows
from gmrfbench.files.table import Table

_SAMPLE_LINES = 2000
_SAMPLE_CHARACTERS = 2**22
_SPELLINGS = sorted({f(m) for m in cells.MISSING_MARKS for f in (str, str.lower, str.upper)})


def read_delimited(
    text: str,
    separator: str | None,
    decimal: str | None,
    header: int | None,
    missing: Sequence[str],
) -> Table:
    """Read CSV, TSV, blank-separated or GeoEAS text whose lines all end in a line feed."""
    sample = text[: text.find("\n", _SAMPLE_CHARACTERS) + 1 or None]
    lines = [f"{line}\n" for line in sample.split("\n", _SAMPLE_LINES)[:-1]]
    head = _geoeas_head(lines) if header is None else None
    titles = head.first_line - 1 if head else 0
    below = ["\n"] * titles + lines[titles:]
    separator = separator or best_separator(below)
    rows = sample_rows(below, separator)
    head = head or find_head(rows, header, has_empty_cells=separator != BLANKS)
    data = [row for row in rows if row.line >= head.first_line and not row.is_comment]
    if not data:
        raise InputError("there are no rows below the header")
    decimal = decimal or cells.decimal_mark(cell for row in data for cell in row.cells)

    body = _Body.of(text, sum(map(len, lines[: head.first_line - 1])), head.first_line, separator)
    width = len(head.names) if head.names else _widest_usual(data, separator)
    frame = body.parse(width, len(data[0].cells), decimal or ".", missing)
    form = [f"{SEPARATORS.get(separator, repr(separator))}-separated", head.form]
    return Table(
        cells=frame,
        names=head.names,
        form=", ".join(form + ["decimal commas"] * (decimal == ",")),
        decimal=decimal,
        line_of=body.line_of,
        notes=(*body.check_short_rows(frame), *_doubt_about_points(data, separator, decimal)),
    )


def _widest_usual(data: Sequence[Row], separator: str) -> int:
    """Without a header, count as columns the empty cells with which most rows end."""
    return usual_width(data) if separator == BLANKS else mode(len(row.cells) for row in data)


def _geoeas_head(lines: Sequence[str]) -> Head | None:
    """GeoEAS has a title, the number of columns, and then a line for each column's name."""
    count = re.fullmatch(r"\s*(\d{1,4})(?:\s+[-+.\deE]+)*\s*", lines[1]) if lines[1:] else None
    if count is None:
        return None
    names = tuple(" ".join(line.split()) for line in lines[2 : 2 + int(count[1])])
    if not 2 <= len(names) == int(count[1]):
        return None
    if not all(name and cells.is_text(re.split(r"[ ,;]", name)[0]) for name in names):
        return None
    return Head(names, len(names) + 3, "GeoEAS header")


def _doubt_about_points(data: Sequence[Row], separator: str, decimal: str | None) -> Iterator[str]:
    """Those who separate with semicolons often write a thousand as 1.000."""
    if separator == ";" and decimal is None:
        doubtful = (c for row in data for c in row.cells if "." in c and cells.is_ambiguous(c))
        if cell := next(doubtful, None):
            yield f"took the point in {cell} as a decimal mark; for thousands, give --decimal ,"


@dataclass(frozen=True)
class _Body:
    """The lines from the first row of data on, with comments and empty rows blanked."""

    content: bytes
    first_line: int
    separator: str

    @classmethod
    def of(cls, text: str, offset: int, first_line: int, separator: str) -> "_Body":
        comment = rf"[ \t]*{cells.COMMENT}.*"
        empty = rf'(?:[ \t{re.escape(separator)}]|"")+$'
        body = re.sub(rf"\n(?![-\d])(?:{comment}|{empty})", "\n", "\n" + text[offset:], flags=re.M)
        if separator == BLANKS and "#" in body:
            body = re.sub(r'[ \t]#[ \t][^"\n]*$', "", body, flags=re.M)
        return cls(body.encode(errors="replace"), first_line - 1, separator)

    def records(self) -> Iterator[tuple[int, list[str]]]:
        lines = io.TextIOWrapper(io.BytesIO(self.content), "utf-8")
        for line, row in records(lines, self.separator):
            yield line + self.first_line - 1, row

    def line_of(self, row: int) -> int:
        return next(islice(self.records(), row, None), (self.first_line,))[0]

    def parse(
        self, width: int, first_width: int, decimal: str, missing: Sequence[str]
    ) -> pd.DataFrame:
        """Return the rows as `width` columns. Refuse a row that fills more."""
        try:
            frame = pd.read_csv(
                io.BytesIO(self.content),
                sep=r"\s+" if self.separator == BLANKS else self.separator,
                names=range(max(width + 1, first_width)),  # one spare, for a closing separator
                header=None,
                decimal=decimal,
                na_values=[*_SPELLINGS, *filter(cells.is_text, missing)],
                keep_default_na=False,
                skipinitialspace=True,
                float_precision="round_trip",
                low_memory=False,
            )
        except (pd.errors.ParserError, OverflowError) as error:
            raise self._malformed(width, str(error)) from None
        if frame.iloc[:, width:].notna().any(axis=None):
            raise self._malformed(width, "a row has too many cells")
        return frame.iloc[:, :width]

    def check_short_rows(self, frame: pd.DataFrame) -> Iterator[str]:
        """Point out a row that lacks cells. Between blanks, nothing shows which: refuse it."""
        last, width = frame.iloc[:, -1], frame.shape[1]
        if not last.hasnans:
            return
        if self.separator == BLANKS:
            if not any(cells.is_number(str(cell)) for cell in last.iloc[:100]):
                return  # a column of remarks
        elif self.content.count(self.separator.encode()) == len(frame) * (width - 1):
            return
        for line, row in self.records():
            if len(row) < width and sum(map(cells.is_number, row)) >= 2:
                found = f"line {line} has {len(row)} cells, not {width}"
                if self.separator == BLANKS:
                    raise InputError(f"{found}; write NA for each value that is missing")
                yield f"{found}; in such rows the last cells are taken as missing"
                return

    def _malformed(self, width: int, cause: str) -> InputError:
        line = self.first_line
        for line, row in self.records():
            if len(row) > width + 1 or "".join(row[width:]).strip():
                return InputError(
                    f"line {line} has {len(row)} cells, not {width}; "
                    "quote the cells that hold the separator, or name another with --separator"
                )
        if "EOF inside string" in cause:
            return InputError(f"line {line} opens a quote that never ends")
        return InputError(f"the rows cannot be read: {cause.strip()}")
