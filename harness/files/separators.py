"""Splits the first lines of a text into cells, and finds the separator that does it best."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from statistics import mode

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.files.cells import COMMENT, is_number
from gmrfbench.files.header import SAMPLE_ROWS, Row, usual_width

BLANKS = " "
# In order of preference: a comma may be a decimal mark, and a blank part of a name.
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", BLANKS: "blank"}

_COMMENT = re.compile(rf"[ \t]*{COMMENT}[#%/ ]*")
_RUN_OF_NUMBERS = re.compile(r"[-+\d.eE]+(?:[\s,;|]+[-+\d.eE]+)+")
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?')
_SAMPLE_CELLS = 5000


def named_separator(name: str) -> str:
    """Return the character for a separator, which may be given by its name."""
    by_name = {word: character for character, word in SEPARATORS.items()}
    character = (by_name | {"\\t": "\t", "space": BLANKS}).get(str(name).lower(), str(name))
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise InputError(
            f"{named('separator')} takes one character or {', '.join(by_name)}; not {name!r}"
        )
    return character


def records(
    lines: Iterable[str], separator: str, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with its line. A quoted cell may span lines."""
    if separator == BLANKS:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(f"line {line} has an overlong cell, or a quote that never ends") from None


def sample_rows(lines: Sequence[str], separator: str) -> list[Row]:
    """Split the first lines into rows. Comments are kept, since one may be the header."""
    comments = {
        i: line[m.end() :] for i, line in enumerate(lines, 1) if (m := _COMMENT.match(line))
    }
    uncommented = ("\n" if i in comments else line for i, line in enumerate(lines, 1))
    rows: list[Row] = []
    for line, cells in islice(records(uncommented, separator), SAMPLE_ROWS):
        rows.append(Row(line, cells))
        if len(rows) > 20 and len(rows) * len(cells) > _SAMPLE_CELLS:
            break
    width = usual_width(rows)
    if separator == BLANKS:
        rows = [row if row.numbers else _resplit(row, lines[row.line - 1], width) for row in rows]
    for line, text in comments.items():
        cells = next(records([text], separator), (line, []))[1]
        rows.append(_resplit(Row(line, cells, is_comment=True), text, width))
    return sorted(rows, key=lambda row: row.line)


def best_separator(lines: Sequence[str]) -> str:
    """Return the separator that gives the most rows of clean numbers and of one width."""
    text = "".join(lines)
    present = [separator for separator in SEPARATORS if separator in text or separator == BLANKS]
    return max(present, key=lambda separator: _merit(lines, separator))


def _merit(lines: Sequence[str], separator: str) -> tuple[bool, float]:
    try:
        rows = [row for row in sample_rows(lines, separator) if not row.is_comment]
    except InputError:
        return False, 0
    data = [row for row in rows if row.may_be_data]
    if not data:
        return False, 0
    below_titles = sum(row.line >= data[0].line for row in rows)
    usual = mode(len(row.cells) for row in data)
    clean = sum(len(row.cells) == usual and not _has_run(row, separator) for row in data)
    return 2 * len(data) >= below_titles, (clean + 0.01) / below_titles


def _has_run(row: Row, separator: str) -> bool:
    """Whether a cell holds several numbers, as "5 2" does when "1,5 2,5" is split at commas."""
    return any(
        _RUN_OF_NUMBERS.fullmatch(cell)
        and (not is_number(cell) or (separator == "," and " " in cell))
        for cell in map(str.strip, row.cells)
    )


def _resplit(row: Row, text: str, width: int) -> Row:
    """Split a line of words another way if that gives a name to each column: "# id, lat, lon"."""
    splits = [
        *(text.strip().split(separator) for separator in ",;"),
        list(row.cells),
        re.split(r"\s{2,}|\t", text.strip()),
        [word.strip('"') for word in _WORD_WITH_UNIT.findall(text)],
    ]
    cells = next((cells for cells in splits if len(cells) == width), row.cells)
    return Row(row.line, cells, row.is_comment)
