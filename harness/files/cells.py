"""What one cell holds: a number as people write it, a mark for a missing value, or text."""

import re
from collections.abc import Iterable

_EXCEL_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#NULL!", "#REF!", "#NV")
MISSING_MARKS = (
    *("", "NA", "N/A", "N.A.", "<NA>", "NaN", "-NaN", "ND", "N.D.", "NULL", "None", "nil", "\\N"),
    *("MISS", "missing", "NoData", "no data", ".", "..", "?", "*", "-", "--", "---"),
    *("\N{EN DASH}", "\N{EM DASH}", *_EXCEL_ERRORS),
)
_FOLDED_MARKS = frozenset(mark.casefold() for mark in MISSING_MARKS)

# Starts a comment line, unless it starts an error that a spreadsheet left in the first cell.
COMMENT = rf"(?!{'|'.join(map(re.escape, _EXCEL_ERRORS))})(?:#|%|//)"

_PLAIN = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
    "\N{RIGHT SINGLE QUOTATION MARK}Dd",  # D is Fortran's exponent
    "--   'ee",
)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}(?:[{decimal}]\d*)?)")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
DECIMAL_MARKS = tuple(_NUMBER)


def number(cell: str, decimal: str) -> float | None:
    """Return the number in a cell under this decimal mark, or None if it holds none."""
    plain = cell.translate(_PLAIN).strip().removeprefix("'").removesuffix("\N{DEGREE SIGN}")
    if not _NUMBER[decimal].fullmatch(plain):
        return None
    return float(plain.translate(_TO_PYTHON[decimal]))


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(number(cell, decimal) is not None for decimal in DECIMAL_MARKS)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or one of the usual marks for a missing value."""
    return cell.strip().casefold() in _FOLDED_MARKS


def is_text(cell: str) -> bool:
    """Whether the cell is neither a number nor missing."""
    return not is_missing(cell) and not is_number(cell)


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is, like 1,234, a different number under each decimal mark."""
    with_point, with_comma = number(cell, "."), number(cell, ",")
    return None not in (with_point, with_comma) and with_point != with_comma


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells prove, as 1,5 does; None if none proves one."""
    points = commas = 0
    for cell in cells:
        points += number(cell, ".") is not None
        commas += number(cell, ",") is not None
    if points == commas:
        return None
    return "." if points > commas else ","
