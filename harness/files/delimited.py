"""Reads text with separators, whose first lines settle its form."""

import io
import re
from collections.abc import Iterator, Sequence
from statistics import mode

from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import InputError
from gmrfbench.files import cells
from gmrfbench.files.body import Body
from gmrfbench.files.header import Head, Row, find_head, usual_width
from gmrfbench.files.separators import BLANKS, SEPARATORS, best_separator, sample_rows
from gmrfbench.files.table import Table

_SAMPLE_LINES = 2000
_SAMPLE_BYTES = 2**20


def read_delimited(
    content: bytes,
    separator: str | None,
    decimal: str | None,
    header: int | None,
    missing: Sequence[str],
    comments: str | None,
) -> Table:
    """Read CSV, TSV, blank-separated or GeoEAS text: UTF-8, every line ending in a line feed."""
    lines = [line.decode() for line in io.BytesIO(content).readlines(_SAMPLE_BYTES)[:_SAMPLE_LINES]]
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

    body = Body(content, head.first_line, separator)
    width = len(head.names) if head.names else _widest_usual(data, separator)
    frame = body.parse(width, len(data[0].cells), decimal or ".", missing)
    notes = [*body.check_short_rows(frame), *_doubt_about_points(data, separator, decimal)]
    if body.comment_lines:
        notes.append(f"skipped the comment lines among the data ({body.comment_lines:,})")
    form = [f"{SEPARATORS.get(separator, repr(separator))}-separated", head.form]
    if decimal == ",":
        form.append("decimal commas")
    return Table(
        cells=frame,
        names=head.names,
        form=", ".join(form),
        decimal=decimal,
        line_of=body.line_of,
        notes=tuple(notes),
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
            comma = assigned("decimal", ",")
            yield f"took the point in {cell} as a decimal mark; for thousands, give {comma}"
