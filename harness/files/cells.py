"""What one cell holds: a number as people write it, a mark for no value or a low one, or text."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

_EXCEL_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#NULL!", "#REF!", "#NAME?", "#NV")
MISSING_MARKS = (
    *("", "NA", "N/A", "N.A.", "<NA>", "NaN", "-NaN", "NULL", "None", "nil", "\\N"),
    *("MISS", "missing", "NoData", "no data", ".", "..", "?", "*", "-", "--", "---"),
    *("\N{EN DASH}", "\N{EM DASH}", *_EXCEL_ERRORS),
)
_FOLDED_MARKS = frozenset(mark.casefold() for mark in MISSING_MARKS)

# Starts a comment line, unless it starts an error that a spreadsheet left in the first cell.
COMMENT = rf"(?!{'|'.join(map(re.escape, _EXCEL_ERRORS))})(?:#|%|//)"

_LIMIT_WORD = r"n\.?d\.?|b\.?d\.?l\.?|lod|loq|mdl|not detected|non-?detect"
_LESS_THAN = "(?:<=?|\N{LESS-THAN OR EQUAL TO})"
_BELOW_LIMIT = re.compile(
    rf"(?:(?:{_LIMIT_WORD}) *)?{_LESS_THAN} *(?P<limit>[-+.,\d].*)"
    rf"|(?:{_LESS_THAN}|below )? *(?:{_LIMIT_WORD})|{_LESS_THAN} *(?:dl|rl|ql|ld|lq|bg|ng)",
    re.IGNORECASE,
)

_PLAIN = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
    "\N{FULLWIDTH FULL STOP}\N{FULLWIDTH HYPHEN-MINUS}"
    "\N{RIGHT SINGLE QUOTATION MARK}Dd",  # D is Fortran's exponent
    "--   .-'ee",
)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}(?:[{decimal}]\d*)?)")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
DECIMAL_MARKS = tuple(_NUMBER)
_SIMPLE = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?") for mark in DECIMAL_MARKS}


@dataclass(frozen=True)
class Uncalculated:
    """Stands in a workbook's cell for a formula that was saved without its result."""

    address: str

    def __str__(self) -> str:
        return f"the formula in {self.address}"


def number(cell: str, decimal: str) -> float | None:
    """Return the number in a cell under this decimal mark, or None if it holds none."""
    if _SIMPLE[decimal].fullmatch(cell):  # most cells, in a third of the time
        return float(cell.replace(",", "."))
    plain = cell.translate(_PLAIN).strip().removeprefix("'").removesuffix("\N{DEGREE SIGN}")
    if not _NUMBER[decimal].fullmatch(plain):
        return None
    return float(plain.translate(_TO_PYTHON[decimal]))


def any_number(cell: str) -> float:
    """Return the number in a cell under the first decimal mark that gives one, or else NaN."""
    readings = (number(cell, decimal) for decimal in DECIMAL_MARKS)
    return next((value for value in readings if value is not None), math.nan)


@lru_cache(maxsize=2**14)  # a file's first rows are judged under several separators
def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(cell) and any(number(cell, decimal) is not None for decimal in DECIMAL_MARKS)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or one of the usual marks for a missing value."""
    return cell.strip().casefold() in _FOLDED_MARKS


def is_below_limit(cell: str) -> bool:
    """Whether the cell says, like ND or <0.5, that a reading was too low to be measured."""
    found = _BELOW_LIMIT.fullmatch(cell.strip())
    return found is not None and (found["limit"] is None or is_number(found["limit"]))


def numeral(cell: str) -> str:
    """Return the 0.5 of <0.5, and any other cell as it is."""
    found = _BELOW_LIMIT.fullmatch(cell.strip())
    return (found and found["limit"]) or cell


def is_text(cell: str) -> bool:
    """Whether the cell is no number, and does not stand in for one."""
    return not (is_missing(cell) or is_number(cell) or is_below_limit(cell))


def is_ambiguous(cell: str) -> bool:
    """Whether the cell is, like 1,234, a different number under each decimal mark."""
    with_point, with_comma = number(cell, "."), number(cell, ",")
    return None not in (with_point, with_comma) and with_point != with_comma


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells prove, as 1,5 does; None if none proves one."""
    points = commas = 0
    for cell in map(numeral, cells):
        points += number(cell, ".") is not None
        commas += number(cell, ",") is not None
    if points == commas:
        return None
    return "." if points > commas else ","
