"""The baseline's CSV file: a row for each combination, and a column for each number of it."""

import csv
import io
import math
import re
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.observation import OBSERVATIONS
from gmrfbench.gate.changes import Values
from gmrfbench.tracking.combinations import AXES, LOSS, Case, Combination, Part, by_combination

FORMAT = 1

# "with" holds a field, a limit or any further plugin, as in field=vecchia.
_KEYS = ("format", *AXES, "with")
# The last column says so in the last row. Or a file that was cut would pass for a smaller one.
_END = "end"
_DIGITS = 10  # their rounding is a twentieth of the tolerance
_SEPARATORS = ",;\t"  # a spreadsheet saves with any of them


class _Damage(Exception):
    """What is wrong with one line."""


def read(path: Path) -> dict[Case, float]:
    """Return the values in a baseline of this format."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    try:
        return _parse(path, content.decode("utf-8-sig"))
    except (_Damage, UnicodeDecodeError, csv.Error) as error:
        if not _has_heading(content):
            raise InputError(f"{path} is no baseline that gmrfbench wrote") from None
        cause = "it is not UTF-8 text" if isinstance(error, UnicodeDecodeError) else error
        raise InputError(
            f"the baseline {path} is damaged: {cause}; restore it, or delete it and make a new one"
        ) from None


def write(values: Values, path: Path) -> None:
    """Write values in a fixed order, so that a diff shows only those that changed."""
    import pandas as pd

    from gmrfbench.files.writer import write_csv

    groups, rows = by_combination(values), []
    for combination in sorted(groups, key=lambda each: (each.extra or (), each[:3])):
        keys = [FORMAT, *combination[:3], "=".join(combination.extra or ())]
        numbers = {_column(c): float(f"{values[c]:.{_DIGITS}g}") for c in groups[combination]}
        rows.append(dict(zip(_KEYS, keys, strict=True)) | numbers)
    rows[-1][_END] = _END
    write_csv(pd.DataFrame(rows, columns=[*_KEYS, *sorted(set(map(_column, values))), _END]), path)


def _has_heading(content: bytes) -> bool:
    """Whether any line, in any encoding or order, names the columns that only a baseline has."""
    marks = {column.encode() for column in _KEYS}
    lines = content.replace(b"\0", b"").lower().splitlines()
    return any(marks.issubset(re.findall(rb"\w+", line)) for line in lines)


def _column(case: Case) -> str:
    return LOSS if case.measure == LOSS else f"{case.measure}:{case.observation}"


def _parse(path: Path, text: str) -> dict[Case, float]:
    """Not `read_own_csv`: it would take a plugin named 007 for a number, and fill a short row."""
    lines = _lines(text)
    if len(lines) < 2:
        raise _Damage("it has no values")
    (_, header), *rows = lines
    if "format" in header:
        _refuse_newer(path, [row[header.index("format") :][:1] for _, row in rows])
    _check_header(header)
    values: dict[Case, float] = {}
    seen: set[Combination] = set()
    for number, row in rows:
        try:
            cells = _cells(header, row)
            combination = _combination(cells)
            if combination in seen:
                raise _Damage(f"repeats {combination}")
            seen.add(combination)
            values |= _numbers(combination, cells)
        except _Damage as damage:
            raise _Damage(f"line {number} {damage}") from None
    if not any(row[header.index(_END)] == _END for _, row in rows):
        raise _Damage(f"no row has {_END!r} in the column of that name, so it may be cut short")
    return values


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """Return the number and the cells of each line that is not blank."""
    heading = text.lstrip().partition("\n")[0]
    separator = max(_SEPARATORS, key=heading.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
    lines = [(reader.line_num, list(map(_unescaped, row))) for row in reader]
    return [(number, cells) for number, cells in lines if any(cells)]


def _unescaped(cell: str) -> str:
    """Undo the mark that `write_csv` gives to text that a spreadsheet would run."""
    return cell.strip().removeprefix("'")


def _refuse_newer(path: Path, cells: list[list[str]]) -> None:
    formats = [int(text) for cell in cells for text in cell if re.fullmatch(r"[0-9]{1,9}", text)]
    if max(formats, default=FORMAT) > FORMAT:
        raise InputError(
            f"the baseline {path} has format {max(formats)}, and this version reads {FORMAT}; "
            "upgrade gmrfbench"
        )


def _check_header(header: list[str]) -> None:
    if absent := [column for column in (*_KEYS, _END) if column not in header]:
        raise _Damage(f"its first line lacks {listed(map(repr, absent))}")
    for column in filter(None, header):
        measure, _, observation = column.partition(":")
        is_of_a_measure = measure not in ("", LOSS) and observation in OBSERVATIONS
        if not (is_of_a_measure or column in (*_KEYS, LOSS, _END)):
            raise _Damage(f"the column {column!r} is no measure with its observation")
        if header.count(column) > 1:
            raise _Damage(f"the column {column!r} is repeated")


def _cells(header: list[str], row: list[str]) -> dict[str, str]:
    """Return a row's cells by column. A spreadsheet may have added empty columns."""
    if len(row) != len(header):
        raise _Damage(f"has {counted(len(row), 'cell')}, and the heading {len(header)}")
    pairs = list(zip(header, row, strict=True))
    if stray := [cell for column, cell in pairs if cell and not column]:
        raise _Damage(f"has {stray[0][:40]!r} in a column with no name")
    return dict(pairs)


def _combination(cells: dict[str, str]) -> Combination:
    version, process, graph, correlation, extra = (cells[key] for key in _KEYS)
    if version.removesuffix(".0") != str(FORMAT):
        raise _Damage(f"has {version[:40]!r} for its format")
    kind, _, name = extra.partition("=")
    if not (process and correlation and (graph or extra)) or (extra and not (kind and name)):
        raise _Damage("lacks the name of a plugin")
    return Combination(process, graph, correlation, Part(kind, name) if extra else None)


def _numbers(combination: Combination, cells: dict[str, str]) -> dict[Case, float]:
    numbers = {}
    for column, cell in cells.items():
        if cell and column not in (*_KEYS, _END):
            measure, _, observation = column.partition(":")
            numbers[Case(combination, measure, observation)] = _number(cell, column)
    if not numbers:
        raise _Damage("has no values")
    return numbers


def _number(cell: str, column: str) -> float:
    try:
        number = float(cell)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise _Damage(f"has {cell[:40]!r} for {column}, which is no number")
    return number
