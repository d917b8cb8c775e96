"""The baseline's CSV file: a row for each combination, and a column for each number of it."""

import csv
import io
import math
import re
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.observation import OBSERVATIONS
from gmrfbench.gate.changes import Values
from gmrfbench.tracking.combinations import AXES, LOSS, Case, Combination, Part, by_combination

FORMAT = 1

# "with" holds a field, a limit or any further plugin, as in field=vecchia.
_KEYS = ("format", *AXES, "with")
# The last column says so in the last row. Or a file that was cut would pass for a smaller one.
_END = "end"
_DIGITS = 10  # their rounding is a twentieth of the tolerance
# Wherever it stands and whatever separates it, this heading marks a file as a baseline.
_SIGNATURE = re.compile(rb"format\W+process\W+graph\W+correlation", re.IGNORECASE)


class NoBaseline(InputError):
    """The file holds something else, and no damaged baseline."""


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
        if not _SIGNATURE.search(content.replace(b"\0", b"")):
            raise NoBaseline(f"{path} is no baseline that gmrfbench wrote") from None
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


def _column(case: Case) -> str:
    return LOSS if case.measure == LOSS else f"{case.measure}:{case.observation}"


def _parse(path: Path, text: str) -> dict[Case, float]:
    """Not `read_own_csv`: it would take a plugin named 007 for a number, and fill a short row."""
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    lines = [(reader.line_num, list(map(_unescaped, row))) for row in reader if any(row)]
    if len(lines) < 2:
        raise _Damage("it has no values")
    (_, header), *rows = lines
    if "format" in header:
        _refuse_newer(path, [row[header.index("format") :][:1] for _, row in rows])
    _check_header(header)
    if not any(row[-1] == _END for _, row in rows):
        raise _Damage(f"it is cut short, since no row closes with {_END!r}")
    values: dict[Case, float] = {}
    seen: set[Combination] = set()
    for number, row in rows:
        try:
            if len(row) != len(header):
                raise _Damage(f"has {len(row)} cells, and the heading {len(header)}")
            combination = _combination(row)
            if combination in seen:
                raise _Damage(f"repeats {combination}")
            seen.add(combination)
            values |= _numbers(combination, header, row)
        except _Damage as damage:
            raise _Damage(f"line {number} {damage}") from None
    return values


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
    if tuple(header[: len(_KEYS)]) != _KEYS:
        raise _Damage(f"its first line must begin with {','.join(_KEYS)}")
    if header[-1] != _END:
        raise _Damage(f"its first line must close with {_END}")
    for column in header[len(_KEYS) : -1]:
        measure, _, observation = column.partition(":")
        if column != LOSS and (measure in ("", LOSS) or observation not in OBSERVATIONS):
            raise _Damage(f"the column {column!r} is no measure with its observation")
        if header.count(column) > 1:
            raise _Damage(f"the column {column!r} is repeated")


def _combination(row: list[str]) -> Combination:
    version, process, graph, correlation, extra = row[: len(_KEYS)]
    if version != str(FORMAT):
        raise _Damage(f"has {version!r} for its format")
    kind, _, name = extra.partition("=")
    if not (process and correlation and (graph or extra)) or (extra and not (kind and name)):
        raise _Damage("lacks the name of a plugin")
    return Combination(process, graph, correlation, Part(kind, name) if extra else None)


def _numbers(combination: Combination, header: list[str], row: list[str]) -> dict[Case, float]:
    numbers = {}
    for column, cell in zip(header[len(_KEYS) : -1], row[len(_KEYS) : -1], strict=True):
        if cell:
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
