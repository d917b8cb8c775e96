"""Reads the distinct times of a log together, since one of them may settle the order of all."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import InputError
from gmrfbench.files import cells
from gmrfbench.files.logs.spellings import ORDERS, YEARS, Spelling, dates_of, taken_apart
from gmrfbench.kernels.arrays import Floats, Scalars

_EPOCH = datetime.date(1970, 1, 1)
_DAY = 86_400 * 10**6
_UNIX_SECONDS = (10**8, 10**10)  # 1973 to 2286
_UNIX_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_PACKED = {8: "yyyymmdd", 10: "yyyymmddhh", 12: "yyyymmddhhmm", 14: "yyyymmddhhmmss"}
_PACKED_CENTURIES = ("18", "19", "20")
_UNIX_UNTIL_2030 = "18"  # so ten digits that start with it are no date
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100
_SAYS_DATE = re.compile(r"(?<!up)dat(e|um)", re.IGNORECASE)
_YEAR_AND_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")
_OFFSETS = (-12 * 3600, 14 * 3600)  # the least and the greatest on Earth
_ISO_LENGTHS = (16, 19)
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Stamps:
    """Times as a log's clocks show them.

    shown: dates and times of day with no zone; or plain numbers.
    offsets: from UTC in seconds, with NaN where none is stated.
    zones: the abbreviations such as CEST, by the place of the times that have one.
    form: how they were read, where that is not plain to see.
    """

    shown: Scalars
    offsets: Floats
    zones: dict[int, str]
    form: str = ""

    @property
    def are_dates(self) -> bool:
        return self.shown.dtype.kind == "M"


class Unreadable(InputError):
    """One of the texts, at `index`, is no time."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def read_stamps(
    texts: Sequence[str], order: str | None, decimal: str = ".", heading: str = ""
) -> Stamps:
    """Read times that are all dates or all numbers. A `heading` may say that numbers are dates."""
    if (stamps := _plain_iso(texts)) is not None:
        return stamps
    numbers = [_number(text, decimal) for text in texts]
    if 2 * numbers.count(None) >= len(numbers):
        return _dates(texts, order)
    if None in numbers:
        raise Unreadable("where the other times are numbers", numbers.index(None))
    says_date = bool(_SAYS_DATE.search(heading))
    if dates := _with_the_year_last(texts, order, says_date):
        return _dates(dates, order)
    stamps = _numbers([number for number in numbers if number is not None], order)
    return _with_serial_days(stamps, says_date)


def _with_the_year_last(texts: Sequence[str], order: str | None, says_date: bool) -> list[str]:
    """Part digits such as 31052024 or 310524, which as numbers would sort by the day."""
    width = max(map(len, texts))
    # As a number, a date loses its leading zero.
    if width not in (6, 7, 8) or not all(t.isdecimal() and len(t) >= width - 1 for t in texts):
        return []
    digits = [text.zfill(6 if width == 6 else 8) for text in texts]
    dates = [f"{each[:2]}/{each[2:4]}/{each[4:]}" for each in digits]
    if width == 6:
        are_days = all(map(dates_of, dates)) and not all(map(_YEAR_AND_MONTH.fullmatch, digits))
        are_dates = order is not None or (says_date and are_days)
    else:
        are_dates = all(date[6:8] in _PACKED_CENTURIES[1:] and dates_of(date) for date in dates)
    return dates if are_dates else []


def _with_serial_days(stamps: Stamps, says_date: bool) -> Stamps:
    """Read a spreadsheet's count of days where the heading says date; elsewhere it may be steps."""
    low, high = _SERIAL_DAYS
    if stamps.are_dates or not ((low <= stamps.shown) & (stamps.shown < high)).all():
        return stamps
    if not says_date:
        return replace(stamps, form="plain numbers; for a spreadsheet's days, name the column date")
    seconds = np.round((stamps.shown - low) * 86_400.0).astype("m8[s]")
    return replace(stamps, shown=np.datetime64(_EPOCH, "us") + seconds, form="a spreadsheet's days")


def _plain_iso(texts: Sequence[str]) -> Stamps | None:
    """The commonest spelling at speed, since jitter may give each row a time of its own."""
    is_utc = all(text.endswith("Z") for text in texts)
    bare = [text[:-1] for text in texts] if is_utc else list(texts)
    first = bare[0]
    if len(first) < _ISO_LENGTHS[0] or first[4] + first[7] + first[13] != "--:":
        return None
    if first[10] not in "T ":  # after + or - comes an offset
        return None
    if len(first) not in _ISO_LENGTHS and not first[20:].isdecimal():
        return None
    pattern = f"%Y-%m-%d{first[10]}%H:%M" + {16: "", 19: ":%S"}.get(len(first), ":%S.%f")
    with suppress(ValueError):
        shown = pd.to_datetime(bare, format=pattern).as_unit("us")
        if not shown.hasnans and shown.year.min() in YEARS and shown.year.max() in YEARS:
            return Stamps(shown.to_numpy(), np.full(len(bare), 0.0 if is_utc else np.nan), {})
    return None


def _number(text: str, decimal: str) -> Decimal | None:
    """Floats would lose the last digits of Unix times."""
    if text.isdecimal():
        return Decimal(text)
    number = cells.number(text, decimal)
    number = cells.any_number(text) if number is None and text.count(".") < 2 else number
    return None if number is None or not math.isfinite(number) else Decimal(repr(number))


def _numbers(numbers: list[Decimal], order: str | None) -> Stamps:
    """The middle one says what they are, so that a stray time is refused and changes no other."""
    middle = sorted(numbers)[len(numbers) // 2]
    digits = f"{middle.normalize():f}"
    if _is_packed(digits):
        whole = [f"{number.normalize():f}" for number in numbers]
        return _dates(whole, order, form=_PACKED[len(digits)])
    low, high = _UNIX_SECONDS
    for unit, in_second in _UNIX_UNITS.items():
        if low * in_second <= middle < high * in_second:
            for index, number in enumerate(numbers):
                if not low * in_second <= number < high * in_second:
                    raise Unreadable(f"where the other times are Unix {unit}", index)
            shown = np.array([round(number * 10**6 / in_second) for number in numbers], "M8[us]")
            return Stamps(shown, np.zeros(len(shown)), {}, f"Unix {unit}")
    are_whole = all(abs(number) < 2**63 and number == int(number) for number in numbers)
    convert: Callable[[Decimal], float] = int if are_whole else float
    plain = np.array(list(map(convert, numbers)))
    return Stamps(plain, np.full(len(plain), np.nan), {}, "plain numbers")


def _is_packed(digits: str) -> bool:
    if len(digits) not in _PACKED or not digits.isdecimal() or digits[:2] not in _PACKED_CENTURIES:
        return False
    if len(digits) == 10 and digits.startswith(_UNIX_UNTIL_2030):
        return False
    spelling = taken_apart(digits)
    return spelling is not None and bool(dates_of(spelling.date))


def _dates(texts: Sequence[str], order: str | None, form: str = "") -> Stamps:
    spellings: list[Spelling] = []
    readings: dict[str, dict[str, datetime.date]] = {}
    holders: dict[str, int] = {}
    for index, text in enumerate(texts):
        spelling = taken_apart(text)
        if spelling is not None and not spelling.date:
            raise Unreadable("which has no date", index)
        if spelling is None or not (dates := dates_of(spelling.date)):
            raise Unreadable("where a time such as 2024-05-31 14:30 belongs", index)
        spellings.append(spelling)
        readings[spelling.date] = dates
        holders.setdefault(spelling.date, index)
    _refuse_spans(spellings)
    order = _order(readings, holders, texts, order)
    if any(len(dates) < len(ORDERS) or len(set(dates.values())) > 1 for dates in readings.values()):
        form = _ORDER_WORDS[order]
    midnights = {date: (dates[order] - _EPOCH).days * _DAY for date, dates in readings.items()}
    return Stamps(
        np.array([midnights[each.date] + (each.microseconds or 0) for each in spellings], "M8[us]"),
        np.array([each.offset for each in spellings], float),
        {index: each.zone for index, each in enumerate(spellings) if each.zone},
        form,
    )


def _refuse_spans(spellings: Sequence[Spelling]) -> None:
    """In 09:00-10:00, the end looks like an offset. Unlike one, it moves on with the start."""
    offsets = np.array([each.offset for each in spellings], float)
    is_span = (offsets < _OFFSETS[0]) | (offsets > _OFFSETS[1])
    clocks = np.array([each.microseconds for each in spellings], float) / 10**6
    lengths = -offsets - clocks
    if np.ptp(offsets) > 0 and np.ptp(lengths) == 0 and lengths[0] > 0:
        is_span[:] = True
    if is_span.any():
        raise Unreadable(
            "which ends in no offset from UTC; of a span, keep only its start or its end",
            int(is_span.argmax()),
        )


def _order(
    readings: dict[str, dict[str, datetime.date]],
    holders: dict[str, int],
    texts: Sequence[str],
    given: str | None,
) -> str:
    """Return the one order that all dates allow. Refuse if there is none, or a choice."""
    orders, witness = [given] if given else list(ORDERS), None
    for date, dates in readings.items():
        left = [order for order in orders if order in dates]
        if not left:
            cause = assigned("date_order", given) if witness is None else repr(texts[witness])
            words = _ORDER_WORDS[orders[0]]
            raise Unreadable(f"which is no date with the {words}, as {cause} has it", holders[date])
        if len(left) < len(orders):
            orders, witness = left, holders[date]

    def span(order: str) -> datetime.timedelta:
        days = [dates[order] for dates in readings.values()]
        return max(days) - min(days)

    # Read with the year first, 13/01/24 and 14/01/24 would be a year apart.
    if "ymd" in orders and span("ymd") > min(map(span, orders)):
        orders.remove("ymd")
    for date, dates in readings.items():
        meanings = {dates[order]: order for order in reversed(orders)}
        if len(meanings) > 1:
            choices = " or ".join(
                f"{day.day} {day:%B %Y} ({assigned('date_order', order)})"
                for day, order in sorted(meanings.items(), key=lambda pair: pair[1])
            )
            raise AmbiguousDate(f"which may be {choices}", holders[date])
    return orders[0]


class AmbiguousDate(Unreadable):
    """A date can be read in several orders, and no other settles which."""
