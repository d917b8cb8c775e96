"""Reads text with separators, whose first lines settle its form."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from statistics import mode

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, one_of
from gmrfbench.files import cells
from gmrfbench.files.body import Body
from gmrfbench.files.comments import CHOICES, Comments
from gmrfbench.files.esri import is_esri_grid, read_esri_grid
from gmrfbench.files.geoeas import Geoeas, geoeas_head, placed_on_grid
from gmrfbench.files.header import Head, Row, find_head, usual_width
from gmrfbench.files.logs.heading import find_log_form, key_columns
from gmrfbench.files.records import BLANKS, Syntax, is_marked, syntax_of
from gmrfbench.files.separators import SEPARATORS, best_separator, sample_rows
from gmrfbench.files.short_rows import settle_short_rows
from gmrfbench.files.table import Column, Table


@dataclass(frozen=True)
class _Form:
    """What the first rows of a text show.

    keys: in a log, the columns that may hold times or stations.
    """

    syntax: Syntax
    head: Head
    rows: Sequence[Row]
    all_marked: bool = False
    keys: Collection[int] | None = None

    @property
    def data(self) -> list[Row]:
        return [row for row in self.rows if row.line >= self.head.first_line and not row.is_comment]


def read_delimited(
    content: bytes,
    separator: str | None,
    decimal: str | None,
    header: int | None,
    missing: Sequence[str],
    comments: str | None,
    log_keys: Sequence[Column] | None = None,
) -> Table:
    """Read CSV, TSV, blank-separated or GeoEAS text, or a GSLIB or ESRI grid.

    The content is UTF-8, with every line ending in a line feed.
    """
    if comments is not None:
        one_of(f"choice of {named('comments')}", comments, CHOICES)
    if header is None and is_esri_grid(content):
        return read_esri_grid(content, separator, decimal, missing)
    geoeas = geoeas_head(content) if header is None else None
    if log_keys is not None and geoeas is None:
        form = _find_form_of_log(content, separator, header, log_keys)
    else:
        form = _find_form(content, separator, header, geoeas, comments)
    table = _read_rows(content, form, decimal, missing, comments)
    return table if geoeas is None else placed_on_grid(table, geoeas)


def _find_form(
    content: bytes,
    separator: str | None,
    header: int | None,
    geoeas: Geoeas | None,
    comments: str | None,
) -> _Form:
    """Find the form with marked lines as comments; or, if no other rows are left, as data."""
    top = geoeas.head.first_line if geoeas else 1
    if geoeas and geoeas.variables == 1:
        separator = BLANKS

    def form(all_marked: bool) -> _Form:
        syntax = syntax_of(separator or best_separator(content, top, marked_are_data=all_marked))
        rows = sample_rows(content, syntax, top, marked_are_data=all_marked)
        has_empty_cells = syntax.separator != BLANKS
        head = geoeas.head if geoeas else find_head(rows, header, has_empty_cells=has_empty_cells)
        found = _Form(syntax, head, rows, all_marked)
        if not found.data:
            raise InputError("there are no rows below the header")
        return found

    try:
        plain = form(all_marked=False)
    except InputError:
        if comments != "skip":
            with suppress(InputError):
                if _has_only_marked_data(marked := form(all_marked=True)):
                    return marked
        raise
    # What passed for data may be a title with numbers, or the inside of a quoted cell.
    lines = [row.line for row in plain.data if row.may_be_data]
    if comments != "skip" and 0 < len(lines) <= sum(row.is_comment for row in plain.rows):
        with suppress(InputError):
            marked = form(all_marked=True)
            others = {row.line for row in marked.data if not _is_marked(row)}
            if _has_only_marked_data(marked) and marked.head.line and others.isdisjoint(lines):
                return marked
    return plain


def _find_form_of_log(
    content: bytes, separator: str | None, header: int | None, named_keys: Sequence[Column]
) -> _Form:
    syntax, rows, head = find_log_form(content, separator, header)
    form = _Form(syntax, head, rows)
    if not form.data:
        raise InputError("there are no rows below the header")
    return replace(form, keys=key_columns(head, form.data, named_keys))


def _has_only_marked_data(form: _Form) -> bool:
    data = [row for row in form.data if row.may_be_data]
    return bool(data) and all(map(_is_marked, data))


def _is_marked(row: Row) -> bool:
    return is_marked(row.cells[0].encode())


def _read_rows(
    content: bytes, form: _Form, decimal: str | None, missing: Sequence[str], choice: str | None
) -> Table:
    head, data, separator = form.head, form.data, form.syntax.separator
    decimal = decimal or cells.decimal_mark(cell for row in data for cell in row.cells)
    comments = Comments("data" if form.all_marked else choice, head, data, separator)
    body = Body(content, comments.first_line(head, form.rows), form.syntax, comments)
    width = len(head.names) if head.names else _widest_usual(data, separator)
    frame = body.parse(width, decimal or ".", missing, form.keys)
    line_of = body.line_finder(len(frame))

    notes: list[str] = []
    if frame.iloc[:, -1].hasnans:
        full = max(width, min(width + 1, mode(len(row.cells) for row in data)))
        counts = body.cell_counts(len(frame), full)
        if counts.min() < full:
            frame, notes = settle_short_rows(
                frame,
                counts,
                full,
                line_of,
                decimal=decimal or ".",
                has_empty_cells=separator != BLANKS,
            )
    notes += body.doubt_about_quotes(len(frame), width)
    notes += _doubt_about_points(data, separator, decimal)
    if form.all_marked and choice is None:
        notes.append("the rows all start as comments do, so they are taken as data")
    words = [f"{SEPARATORS.get(separator, repr(separator))}-separated", head.form]
    if decimal == ",":
        words.append("decimal commas")
    return Table(
        cells=frame,
        names=head.names,
        form=", ".join(words),
        decimal=decimal,
        line_of=line_of,
        text_of=partial(body.text_of, frame) if form.keys is None else None,
        notes=(*notes, *comments.notes()),
    )


def _widest_usual(data: Sequence[Row], separator: str) -> int:
    """Without a header, count as columns the empty cells with which most rows end."""
    return (separator == BLANKS and usual_width(data)) or mode(len(row.cells) for row in data)


def _doubt_about_points(data: Sequence[Row], separator: str, decimal: str | None) -> Iterator[str]:
    """Those who separate with semicolons often write a thousand as 1.000."""
    if separator == ";" and decimal is None:
        doubtful = (c for row in data for c in row.cells if "." in c and cells.is_ambiguous(c))
        if cell := next(doubtful, None):
            comma = assigned("decimal", ",")
            yield f"took the point in {cell} as a decimal mark; for thousands, give {comma}"
