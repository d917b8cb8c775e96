"""One time as people and loggers spell it: a date, a time of day and a zone.

pandas and dateutil guess the order of each date on its own, and know no 24:00.
"""

import datetime
import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")

# English, German, French and Spanish. Three letters or more that start a name stand for it.
_MONTHS = (
    "january januar jänner janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_FILLERS = ("t", "at", "of", "de", "st", "nd", "rd", "th")
_FIRST_SHORT_YEAR = 1969  # as POSIX reads two digits
YEARS = range(1000, 3000)

_OFFSET = r"(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?"
_HALF = r"(?:\s*(?P<half>[ap])\.?m\b\.?)"
_ZONE = rf"(?:\s*(?:(?P<name>z|uhr|[a-z]{{1,4}}t|utc|mes?z)(?![a-z]))?\s*(?:{_OFFSET})?)"
_SECONDS = r"(?P<second>\d\d(?:[.,]\d+)?)"
_TIME_OF_DAY = re.compile(
    rf"(?<![\d+])(?P<hour>\d\d?)[:h](?P<minute>\d\d?)(?::{_SECONDS})?(?!\d){_HALF}?{_ZONE}"
)
_WHOLE_DATE = r"(?:\d{8}|\d{1,4}[-/. ]+[^\W_]+[-/. ]+\d{1,4}|[^\W\d]+\.? \d\d?,? \d{4})"
# With no colon, only its place after the date tells a time of day.
_BARE_TIME_OF_DAY = re.compile(
    rf"(?P<date>{_WHOLE_DATE})(?:[t_]|,? +|(?<=^\d{{8}}))(?P<hour>\d\d?)"
    rf"(?:[-. ]?(?P<minute>\d\d|(?<= )\d)(?:[-. ]?{_SECONDS})?)?h?{_HALF}?{_ZONE}"
)
_OFFSET_ALONE = re.compile(rf"(?:utc|gmt)?\s*{_OFFSET}")
_BRACKETED_ZONE = re.compile(r"(?<=[\dz])\s*(?:\[[\w/+-]+\]|\([a-z ]+\))$")
_WORD = re.compile(r"\d+|[^\W\d_]+|[^-/.,_\s]")
_LONGEST = 80


class Spelling(NamedTuple):
    """A time taken apart.

    date: its text, which may need an order to be read. It is empty for a time of day alone.
    microseconds: since midnight, or None for a date alone.
    offset: from UTC in seconds, if it is stated.
    zone: an abbreviation such as CEST, if it stands in place of an offset.
    """

    date: str
    microseconds: int | None = None
    offset: int | None = None
    zone: str | None = None


def taken_apart(cell: str) -> Spelling | None:
    """Return the parts of a cell, or None if its time of day cannot be."""
    text = _BRACKETED_ZONE.sub("", " ".join(cell[:_LONGEST].lower().lstrip("'").split()))
    if (found := _BARE_TIME_OF_DAY.fullmatch(text)) and dates_of(found["date"]):
        date = found["date"]
    elif found := _TIME_OF_DAY.search(text):
        date = f"{text[: found.start()].removesuffix(':')} {text[found.end() :]}"
    else:
        return Spelling(text)
    if (microseconds := _since_midnight(found)) is None:
        return None
    name = None if found["name"] == "uhr" else found["name"]
    if found["sign"]:
        return Spelling(date.strip(), microseconds, _seconds(found))
    if name in ("z", "ut", "utc", "gmt"):
        return Spelling(date.strip(), microseconds, 0)
    return Spelling(date.strip(), microseconds, zone=name and name.upper())


@lru_cache(maxsize=2**12)
def dates_of(text: str) -> dict[str, datetime.date]:
    """Return the date under each order in which it can be read. Most spellings need no order."""
    words = [word for word in _WORD.findall(text) if not _is_filler(word)]
    numbers = [word for word in words if word.isdecimal()]
    if len(words) == 1 and numbers and len(text.strip("t ")) == 8:
        words = numbers = [words[0][:4], words[0][4:6], words[0][6:]]
    if len(words) == len(numbers) + 1:
        return _with_named_month(words, numbers)
    if len(words) != len(numbers):
        return {}
    if len(numbers) == 2 and "." not in text:  # a month, and no decimal number
        year, month = sorted(numbers, key=len, reverse=True)
        return _in_any_order(year, month, "1") if len(year) == 4 else {}
    if len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _in_any_order(first, second, third)
    return _possible(
        dmy=_date(third, second, first),
        mdy=_date(third, first, second),
        ymd=_date(first, second, third),
    )


def names_a_month(text: str) -> bool:
    """Whether a date is a whole month, such as 2024-05 or May 2024."""
    words = [word for word in _WORD.findall(text) if not _is_filler(word)]
    return len(words) == 2


def is_moment(cell: str) -> bool:
    """Whether a cell is a date or a time of day, and no plain number."""
    if cell.strip().lstrip("-").replace(".", "", 1).isdecimal() or not cell:
        return False
    spelling = taken_apart(cell)
    if spelling is None:
        return False
    return bool(dates_of(spelling.date)) if spelling.date else spelling.microseconds is not None


def offset_in(text: str) -> int | None:
    """Return the seconds that a text such as +01:00 or UTC-5 stands for."""
    found = _OFFSET_ALONE.fullmatch(text.strip().lower())
    return _seconds(found) if found and int(found["hours"]) < 24 else None


def _seconds(found: re.Match[str]) -> int:
    size = 3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
    return -size if found["sign"] == "-" else size


def _since_midnight(found: re.Match[str]) -> int | None:
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > 24 * 3600 or int(found["hours"] or 0) > 23:
        return None
    return round(seconds * 10**6)


def _is_filler(word: str) -> bool:
    return word in _FILLERS or _starts_one_of(word, _WEEKDAYS)


def _starts_one_of(word: str, names: str) -> bool:
    return len(word) >= 3 and any(name.startswith(word) for name in names.split())


def _with_named_month(words: list[str], numbers: list[str]) -> dict[str, datetime.date]:
    name = next(word for word in words if not word.isdecimal())
    months = [str(month) for month, names in enumerate(_MONTHS, 1) if _starts_one_of(name, names)]
    if len(months) != 1 or len(numbers) not in (1, 2):
        return {}
    if len(numbers) == 1:
        return _in_any_order(numbers[0], months[0], "1") if len(numbers[0]) == 4 else {}
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _in_any_order(year, months[0], day)


def _in_any_order(year: str, month: str, day: str) -> dict[str, datetime.date]:
    return _possible(**dict.fromkeys(ORDERS, _date(year, month, day)))


def _possible(**dates: datetime.date | None) -> dict[str, datetime.date]:
    return {order: date for order, date in dates.items() if date is not None}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year)
    if len(year) == 2:
        number = _FIRST_SHORT_YEAR + (number - _FIRST_SHORT_YEAR) % 100
    with suppress(ValueError):
        return datetime.date(number, int(month), int(day)) if number in YEARS else None
    return None
