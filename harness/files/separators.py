"""Splits the first lines of a text into cells, and finds the separator that does it best."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from statistics import mode
from typing import NamedTuple

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.files.angles import is_position
from gmrfbench.files.cells import COMMENT, is_number, is_text
from gmrfbench.files.header import SAMPLE_ROWS, Row, usual_width
from gmrfbench.files.names import axis_of, has_coordinates
from gmrfbench.files.records import (
    BLANKS,
    Syntax,
    is_bare_mark,
    is_marked,
    offset_of_line,
    syntax_of,
)

# In order of preference: a comma may be a decimal mark, and a blank part of a name.
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", BLANKS: "blank"}

_COMMENT = re.compile(rf"[ \t]*{COMMENT}[#%/ ]*".encode())
_RUN_OF_NUMBERS = re.compile(r"[-+\d.eE]+(?:[\s,;|]+[-+\d.eE]+)+")
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')
_ENDS_IN_QUOTED_CELL = re.compile(r' "[^ ]*" *$')
_SAMPLE_RECORDS = 2000
_SAMPLE_CELLS = 5000
_SAMPLE_BYTES = 2**20
_BYTES_OF_CELL = 100  # under a wrong separator, a long row is one cell


class _Merit(NamedTuple):
    """What speaks for a separator, the weightiest first."""

    most_rows_are_data: bool
    names_of_coordinates_fit: bool
    share_of_clean_rows: float
    rows_of_data: int


def named_separator(name: str) -> str:
    """Return the character for a separator, which may be given by its name."""
    by_name = {word: character for character, word in SEPARATORS.items()}
    character = (by_name | {"\\t": "\t", "space": BLANKS}).get(str(name).lower(), str(name))
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise InputError(
            f"{named('separator')} takes one character or {', '.join(by_name)}; not {name!r}"
        )
    return character


def sample_rows(
    content: bytes, syntax: Syntax, first_line: int = 1, *, marked_are_data: bool = False
) -> list[Row]:
    """Split the first records into rows. Comments are kept, since one may be the header."""
    start = offset_of_line(content, first_line)
    sample: list[tuple[Row, bytes]] = []
    rows = 0
    for line, record in syntax.records(content, start, first_line, _has_two_numbers):
        row = _row(line, record, syntax)
        if is_marked(record) and not (marked_are_data and _may_start_with_id(row, syntax)):
            record = _COMMENT.sub(b"", record, count=1)
            row = Row(line, syntax.split(record), row.height, marked_cells=row.cells)
        sample.append((row, record))
        rows += not row.is_comment
        is_large = rows * max(len(row.cells), len(record) // _BYTES_OF_CELL) > _SAMPLE_CELLS
        if rows == SAMPLE_ROWS or len(sample) == _SAMPLE_RECORDS or (rows > 20 and is_large):
            break

    return list(_split_as_headers(sample, syntax.separator))


def _split_as_headers(sample: Sequence[tuple[Row, bytes]], separator: str) -> Iterator[Row]:
    """Yield the rows, with those that may be the header split so as to name each column."""
    data = [row for row, _ in sample if row.may_be_data]
    width = usual_width(data)
    widths = range(width, max((len(row.cells) for row in data), default=0) + 1)
    marks_above: set[str] = set()
    for row, text in sample:
        if row.is_comment:
            is_name = _mark_is_part_of_name(row.marked_cells, marks_above)
            marks_above.add(row.marked_cells[0].lstrip()[:1])
            marked = replace(row, cells=row.marked_cells)
            yield marked if is_name and marked.width in widths else _resplit(row, text, width)
        elif separator == BLANKS and not row.numbers:
            yield _resplit(row, text, width)
        else:
            yield row


def best_separator(content: bytes, first_line: int = 1, *, marked_are_data: bool = False) -> str:
    """Return the separator that gives the most rows of clean numbers and of one width."""

    def merit(separator: str) -> _Merit:
        syntax = syntax_of(separator)
        rows = sample_rows(content, syntax, first_line, marked_are_data=marked_are_data)
        return _merit(rows, separator, marked_are_data)

    return max(likely_separators(content, first_line), key=merit)


def likely_separators(content: bytes, first_line: int = 1) -> list[str]:
    """Return the usual separators that the first lines hold, in order of preference."""
    start = offset_of_line(content, first_line)
    top = content[start : start + _SAMPLE_BYTES]
    return [each for each in SEPARATORS if each.encode() in top or each == BLANKS]


def _row(line: int, record: bytes, syntax: Syntax) -> Row:
    cells = syntax.row_cells(record)
    if syntax.separator == BLANKS:
        if not _has_two_numbers(cells):
            cells = syntax.split(record)  # in a header, a # may be a name
        else:
            cells = [cell.strip() or "NA" for cell in cells]  # a closing "" is a cell too
    return Row(line, cells, record.count(b"\n"))


def _has_two_numbers(cells: Sequence[str]) -> bool:
    return Row(0, cells).may_be_data


def _may_start_with_id(row: Row, syntax: Syntax) -> bool:
    return row.may_be_data and not is_bare_mark(row.cells[0], syntax.separator)


def _mark_is_part_of_name(cells: Sequence[str], marks_above: Collection[str]) -> bool:
    """Tell "%RH,x,y" and "#eggs,#birds,x,y" from a header in a comment, such as "%x,y,RH"."""
    first, *others = map(str.strip, cells)
    mark, name = first[:1], first[1:]
    if axis_of(name) or mark in marks_above or name.startswith(mark):
        return False
    is_shared = any(other.startswith(mark) for other in others)
    return is_shared or (mark == "%" and name[:1].isalpha())


def _merit(sample: Sequence[Row], separator: str, marked_are_data: bool) -> _Merit:
    rows = [row for row in sample if not row.is_comment]
    passed_over = len(sample) - len(rows) if marked_are_data else 0
    data = [row for row in rows if row.may_be_data or _has_two_angles(row)]
    gappy = [row for row in rows if len(row.numbers) == 1 and not any(map(is_text, row.cells))]
    if not data:
        return _Merit(False, False, 0, 0)
    below_titles = sum(row.line >= data[0].line or not _has_words(row) for row in rows)
    usual, width = mode(len(row.cells) for row in data), usual_width(data)
    whole = [row for row in (*data, *gappy) if len(row.cells) == usual]
    clean = sum(not _is_split_wrongly(row, separator) for row in whole)
    is_labelled = any(
        width <= row.width <= usual and has_coordinates(row.cells) and not _has_loose_unit(row)
        for row in sample
        if row.line < data[-1].line and not row.may_be_data
    )
    share = clean / (below_titles + passed_over)
    return _Merit(2 * (len(data) + len(gappy)) >= below_titles, is_labelled, share, len(data))


def _has_two_angles(row: Row) -> bool:
    """Whether it holds a position such as "51 30 15 N" and "1 20 10 W"."""
    return sum(is_text(cell) and is_position(cell) for cell in row.cells) >= 2


def _has_loose_unit(row: Row) -> bool:
    """Whether a name such as "X (m)" was split in two."""
    return any(cell.startswith(("(", "[")) for cell in row.cells)


def _has_words(row: Row) -> bool:
    return any(is_text(word.strip('"')) for cell in row.cells for word in cell.split())


def _is_split_wrongly(row: Row, separator: str) -> bool:
    """Whether a cell holds several numbers, as "5 2" does when "1,5 2,5" is split at commas.

    Or whether cells end in another separator, as those of "1, 2, 3" do between blanks.
    """
    endings = sum(cell.endswith((",", ";", "|")) for cell in row.cells)
    if separator == BLANKS and 2 * endings >= len(row.cells):
        return True
    if separator == "\t" and any(_ENDS_IN_QUOTED_CELL.search(cell) for cell in row.cells):
        return True
    return any(_is_run(cell.strip(), separator) for cell in row.cells)


def _is_run(cell: str, separator: str) -> bool:
    if _RUN_OF_NUMBERS.fullmatch(cell):
        return not is_number(cell) or (separator == "," and " " in cell)
    words = cell.split()  # "1.5 NA" is a run too
    has_values = len(words) > 1 and any(map(is_number, words)) and not any(map(is_text, words))
    return has_values and is_text(cell)


def _resplit(row: Row, record: bytes, width: int) -> Row:
    """Split a line of words another way if that gives a name to each column: "# id, lat, lon"."""
    if len(row.numbers) >= 2 and sum(map(is_text, row.cells)) < 2:
        return row  # data in a comment
    text = record.decode().strip()
    splits = [
        *(syntax_of(separator).split(text.encode()) for separator in ",;"),
        list(row.cells),
        re.split(r"\s{2,}|\t", text),
        [word.strip('"') for word in _WORD_WITH_UNIT.findall(text)],
    ]
    cells = next((cells for cells in splits if Row(0, cells).width == width), row.cells)
    return replace(row, cells=cells)
