"""Where the names and the data begin, among titles, comments and rows of units."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.files.angles import is_position
from gmrfbench.files.cells import is_number, is_text
from gmrfbench.files.names import has_coordinates

SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Row:
    """One of the first rows of a file that are not empty.

    line: where it starts, from 1.
    height: the number of lines that it takes.
    marked_cells: for a comment, the cells that it has if its mark is part of the first.
    """

    line: int
    cells: Sequence[str]
    height: int = 1
    marked_cells: Sequence[str] = ()

    @property
    def is_comment(self) -> bool:
        return bool(self.marked_cells)

    @cached_property
    def numbers(self) -> frozenset[int]:
        """The positions of the cells that hold numbers."""
        return frozenset(i for i, cell in enumerate(self.cells) if is_number(cell))

    @cached_property
    def width(self) -> int:
        """The number of cells, up to the last that is not empty."""
        return max(self.filled, default=-1) + 1

    @cached_property
    def filled(self) -> frozenset[int]:
        """The positions of the cells that are not empty."""
        return frozenset(i for i, cell in enumerate(self.cells) if cell.strip())

    @property
    def may_be_data(self) -> bool:
        return not self.is_comment and len(self.numbers) >= 2


@dataclass(frozen=True)
class Head:
    """The columns' names, the first line of data, and how the two were found, in words.

    line: that of the names, or 0.
    """

    names: tuple[str, ...] | None
    first_line: int
    form: str
    line: int = 0


def usual_width(rows: Sequence[Row]) -> int:
    """Return the width that most rows of data have."""
    widths = Counter(row.width for row in rows if row.may_be_data)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def numeric_columns(rows: Sequence[Row]) -> set[int]:
    """Return the positions at which most rows of data have a number."""
    data = [row for row in rows if row.may_be_data]
    votes = Counter(position for row in data for position in row.numbers)
    return {position for position, count in votes.items() if 2 * count > len(data)}


def find_head(rows: Sequence[Row], header_line: int | None, *, has_empty_cells: bool) -> Head:
    """Find the header, or take the one on `header_line`, where 0 means that there is none.

    Blank-separated text has no empty cells, so its header cannot be wider than its data.
    """
    width = usual_width([row for row in rows if row.line > (header_line or 0)])
    if header_line:
        header = next((row for row in rows if row.line == header_line), None)
        if header is None:
            raise InputError(
                f"{named('header')} names line {header_line}, which is empty or past the end"
            )
        return _head(header, header_line + header.height, rows, width)
    most_cells = max((len(row.cells) for row in rows if row.may_be_data), default=0)
    in_use = len({i for row in rows if row.may_be_data for i in row.filled if i < width})

    def fits(row: Row) -> bool:
        # A shorter header lacks the name of R's column of row names.
        widest = most_cells if row.is_comment else row.width
        widest = widest if has_empty_cells else width
        shortest = width if row.is_comment else width - 1
        return len(row.filled) >= max(2, in_use // 2) and shortest <= row.width <= widest

    labelled = next((row for row in rows if fits(row) and has_coordinates(row.cells)), None)
    start = _first_data_line(
        [row for row in rows if not labelled or row.line > labelled.line], width
    )
    above = [row for row in rows if row.line < start]
    headless = Head(None, start, f"no header, data from line {start}")
    if header_line == 0:
        return headless
    candidates = [row for row in above if fits(row) and _may_be_header(row, width)]
    if not labelled and (
        misfit := next((r for r in above[::-1] if has_coordinates(r.cells)), None)
    ):
        names = [as_name(cell) for cell in misfit.cells[: misfit.width]]
        raise InputError(
            f"line {misfit.line} looks like a header of {len(names)} names "
            f"({listed(names)}), but the rows have {width} cells; "
            "check the separator and quote names with blanks, "
            f"or give {assigned('header', 0)} to skip it"
        )
    if not candidates:
        return headless
    header = max(candidates, key=_likeness_to_header)
    # What follows the header is data, however incomplete, unless it is a row of units.
    below = (r.line for r in above if r.line > header.line and not r.is_comment and not _units(r))
    return _head(header, next(below, start), rows, width)


def as_name(cell: str) -> str:
    """Return a header's cell on one line, with single blanks."""
    return " ".join(cell.split())


def _first_data_line(rows: Sequence[Row], width: int) -> int:
    numeric = numeric_columns(rows)
    for row in rows if any(row.may_be_data for row in rows) else ():
        if row.is_comment or _is_ruler(row):
            continue
        if row.may_be_data:
            # "Grid, 20, 25" is a title and "a, b, 2023, 2024" a header; one typing error is data.
            words = sum(is_text(cell) for i, cell in enumerate(row.cells) if i in numeric)
            if words < (2 if row.width >= width else 1):
                return row.line
        elif row.width == width and not any(map(is_text, row.cells)):
            return row.line  # data, though most of it is missing
    raise InputError(f"found no row with two numbers; if there is one, give {named('separator')}")


def _is_ruler(row: Row) -> bool:
    """Whether the row is ",0,1,2", as above a matrix that has numbered rows and columns."""
    rulers = ([str(first + i) for i in range(row.width - 1)] for first in (0, 1))
    return row.width > 3 and not row.cells[0] and list(row.cells[1 : row.width]) in rulers


def _may_be_header(row: Row, width: int) -> bool:
    """Tell a header from a title that happens to have about as many words."""
    if has_coordinates(row.cells) or _is_ruler(row):
        return True
    if row.is_comment:  # it may be a row that was commented out
        return len(row.numbers) < 2 or sum(map(is_text, row.cells)) >= 2
    return not row.may_be_data or row.width >= width


def _likeness_to_header(row: Row) -> tuple[bool, bool, int, int, int]:
    distinct_words = len({cell for cell in row.cells if is_text(cell)})
    labelled = has_coordinates(row.cells)
    # Of equals, the last is nearest to the data; but units come after the names they belong to.
    return labelled, not row.is_comment, distinct_words, not _bracketed(row), row.line


def _bracketed(row: Row) -> bool:
    return any(cell.lstrip().startswith(("(", "[")) for cell in row.cells)


def _units(row: Row) -> bool:
    return not any(map(is_position, row.cells)) and any(map(is_text, row.cells))


def _head(header: Row, first_line: int, rows: Sequence[Row], width: int) -> Head:
    names = tuple(map(as_name, header.cells))
    form = f"header on line {header.line}"
    if len(names) == width - 1:
        labels = [row.cells[0] for row in rows if row.line >= first_line and row.may_be_data]
        if len(set(labels)) < len(labels) or not all(s.isdigit() or is_text(s) for s in labels):
            raise InputError(
                f"line {header.line} has {len(names)} names, but the rows have {width} cells; "
                f"name every column, or give {assigned('header', 0)} and choose columns by number"
            )
        names, form = ("", *names), f"{form}, row names in column 1"
    return Head(names, first_line, form, header.line)
