"""From what the clocks show to instants, through the hour that comes twice each autumn."""

import datetime
import re
import zoneinfo
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, unknown
from gmrfbench.files.logs.coding import Codes
from gmrfbench.files.logs.spellings import offset_in
from gmrfbench.files.logs.stamps import Stamps, Unreadable
from gmrfbench.kernels.arrays import Bools, Floats, Ints, Scalars

_HOUR = np.timedelta64(1, "h")
_AROUND_A_CHANGE = np.timedelta64(1, "D")
_LEAST_SHARE_IN_ORDER = 0.8
_NEARLY_AN_HOUR = 0.75
_CROWDED = 1.5  # times the rows of the hour before
# One zone for each of the common rules on when the clocks go back.
_CHANGING_ZONES = (
    *("Europe/Vienna", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "America/Santiago", "Africa/Cairo", "Asia/Jerusalem"),
)
_UTC_IN_NAME = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?([-+][\d:]+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Instants:
    """The time of row i is `times[codes[i]]`. A row that has none has the code -1."""

    codes: Codes
    times: "pd.Index[Any]"


def named_zone(zone: str | datetime.tzinfo) -> datetime.tzinfo:
    """Return the zone for a name such as Europe/Vienna, or for an offset such as +01:00."""
    if isinstance(zone, datetime.tzinfo):
        return zone
    name = str(zone).strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return datetime.UTC
    if (seconds := offset_in(name)) is not None:
        return _fixed(seconds)
    with suppress(KeyError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name)
    known = {each.lower(): each for each in zoneinfo.available_timezones()}
    if name.lower() in known:
        return zoneinfo.ZoneInfo(known[name.lower()])
    hint = re.search(r" \(did you mean.*?\)", str(unknown("zone", name, known.values())))
    raise InputError(
        f"unknown time zone {name!r}{hint[0] if hint else ''}; {named('zone')} takes a name such "
        "as Europe/Vienna, or UTC, or an offset such as +01:00"
    )


def offset_in_name(name: str) -> int | None:
    """Return the offset that a column's name such as "time (UTC)" states."""
    found = _UTC_IN_NAME.search(name)
    return found and offset_in(found[1] or "+0")


def instants(
    stamps: Stamps,
    codes: Codes,
    stations: Codes,
    zone: datetime.tzinfo | None,
    place: Callable[[int], str],
) -> Instants:
    """Apply the stated offsets, and the zone to the other times.

    Without a zone, all are shown at the offset of the earliest, which stays as a log grows.
    """
    if not stamps.are_dates:
        if zone is not None:
            raise InputError(f"{named('zone')} does not apply to times that are plain numbers")
        return Instants(codes, pd.Index(stamps.shown))
    offsets = _with_abbreviations(stamps, zone)
    stated = ~np.isnan(offsets)
    utc = stamps.shown - np.nan_to_num(offsets).astype("m8[s]")
    if zone is None:
        if not stated.any():
            return Instants(codes, pd.DatetimeIndex(utc))
        if not stated.all():
            raise Unreadable(
                f"which has no offset from UTC as other times have; give its {named('zone')}",
                int(np.argmin(stated)),
            )
        return Instants(codes, _in_zone(utc, _fixed(offsets[utc.argmin()])))
    early, late = (np.where(stated, utc, each) for each in _both_readings(stamps.shown, zone))
    if np.isnat(early).any():
        raise Unreadable(
            f"which the clocks of {zone} skip; if the log keeps one time all year, give its "
            f"offset, such as {assigned('zone', '+01:00')}",
            int(np.argmax(np.isnat(early))),
        )
    twice = np.flatnonzero(early != late)
    codes = codes.copy() if len(twice) else codes
    days = stamps.shown[twice].astype("M8[D]")
    for day in np.unique(days):
        rows = _second_round(stamps.shown, twice[days == day], codes, stations, place)
        codes[rows] = len(early) + twice.searchsorted(codes[rows])
    return Instants(codes, _in_zone(np.concatenate([early, late[twice]]), zone))


def hour_that_repeats(found: Instants, stations: Codes) -> datetime.datetime | None:
    """In times with no zone, find an hour that is crowded on a night when clocks go back."""
    times = found.times
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        return None
    hours = times.to_numpy().astype("M8[h]")
    distinct = np.unique(hours).astype("M8[us]")
    suspects: set[np.datetime64] = set()
    for name in _CHANGING_ZONES:
        with suppress(zoneinfo.ZoneInfoNotFoundError):
            early, late = _both_readings(distinct + _HOUR.astype("m8[m]") // 2, named_zone(name))
            suspects.update(distinct[early < late])

    def rows_and_repeats(hour: np.datetime64) -> tuple[int, int]:
        rows = np.flatnonzero(np.append(hours == hour, False)[found.codes])
        pairs = pd.DataFrame({"time": times[found.codes[rows]], "station": stations[rows]})
        return len(rows), int(pairs.duplicated().sum())

    for hour in sorted(suspects):
        rows, repeats = rows_and_repeats(hour)
        rows_before, repeats_before = rows_and_repeats(hour - _HOUR)
        if (repeats and not repeats_before) or 0 < _CROWDED * rows_before <= rows:
            earliest: datetime.datetime = min(times[hours == hour])
            return earliest
    return None


def coming_twice(time: datetime.datetime) -> str:
    """Say that an hour repeats, and what settles it."""
    return (
        f"{time:%Y-%m-%d %H:%M} comes twice, as it does when the clocks go back; give their "
        f"zone, such as {assigned('zone', 'Europe/Vienna')}, or {assigned('zone', 'UTC')} "
        "if they never change"
    )


def _fixed(seconds: float) -> datetime.tzinfo:
    return datetime.timezone(datetime.timedelta(seconds=seconds))


def _in_zone(utc: Scalars, zone: datetime.tzinfo) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone)


def _both_readings(shown: Scalars, zone: datetime.tzinfo) -> tuple[Scalars, Scalars]:
    """Return the earlier and the later instant of each time, or NaT where the clocks skip it."""
    times = pd.DatetimeIndex(shown)
    are_days = times.is_normalized  # a day exists even where its midnight does not
    summer, winter = (
        times.tz_localize(zone, np.full(len(times), flag), "shift_forward" if are_days else "NaT")
        .tz_convert(None)
        .to_numpy()
        for flag in (True, False)
    )
    early = np.minimum(summer, winter)
    return early, early if are_days else np.maximum(summer, winter)


def _with_abbreviations(stamps: Stamps, zone: datetime.tzinfo | None) -> Floats:
    """CST or IST means several offsets, so only the zone can say what an abbreviation is."""
    offsets = stamps.offsets.copy()
    for index, name in stamps.zones.items():
        shown = stamps.shown[index].item()
        english = {"MEZ": "CET", "MESZ": "CEST"}.get(name, name)
        readings = (shown.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        match = next((each for each in readings if each.tzname() == english), None)
        if match is None:
            remedy = f"give the zone that uses it, such as {assigned('zone', 'Europe/Vienna')}"
            where = "may mean several offsets" if zone is None else f"is not the time in {zone}"
            raise Unreadable(f"whose {name} {where}; {remedy}", index)
        offsets[index] = match.utcoffset().total_seconds()
    return offsets


def _second_round(
    shown: Scalars, twice: Ints, codes: Codes, stations: Codes, place: Callable[[int], str]
) -> Ints:
    """Return the rows of one night's repeated hour that were read after the clocks went back."""
    is_near = np.zeros(codes.max() + len(shown) + 1, bool)
    is_near[: len(shown)] = np.abs(shown - shown[twice[0]]) <= _AROUND_A_CHANGE
    near = np.flatnonzero(is_near[codes])
    nothing = near[:0]
    firsts, seconds, lone, backwards = [nothing], [nothing], [nothing], False
    for places in pd.Series(near).groupby(stations[near]).indices.values():
        rows = near[places]
        in_doubt = np.isin(codes[rows], twice)
        direction = _direction(shown[codes[rows]], in_doubt)
        rows, in_doubt = rows[:: direction or 1], in_doubt[:: direction or 1]
        is_second = _after_the_turn(shown[codes[rows]], in_doubt)
        rows, backwards = rows[in_doubt], backwards or direction < 0
        if direction == 0 and len(rows) > 1:
            raise InputError(
                f"{pd.Timestamp(shown[codes[rows[0]]])} in {place(int(rows[0]))} comes twice as "
                "the clocks go back, and the rows are in no order that tells which is meant; "
                f"write the offsets from UTC, or leave that hour out with {named('drop_rows')}"
            )
        (firsts if is_second.any() else lone).append(rows[~is_second])
        seconds.append(rows[is_second])
    # Where all stations turn at one place of the file, that places those with a gap, too.
    sign = -1 if backwards else 1
    first, second, alone = (sign * np.concatenate(each) for each in (firsts, seconds, lone))
    if len(second) and (first < second.min()).all():
        second = np.concatenate([second, alone[alone > second.min()]])
    return np.asarray(sign * second)


def _direction(times: Scalars, in_doubt: Bools) -> int:
    """Return 1 if a station's rows run forwards in time, -1 if backwards, and else 0."""
    moves = np.diff(times)[~(in_doubt[1:] & in_doubt[:-1])].astype(np.int64)
    forwards, backwards = np.count_nonzero(moves > 0), np.count_nonzero(moves < 0)
    least = _LEAST_SHARE_IN_ORDER * (forwards + backwards)
    return 1 if forwards >= least else -1 if backwards >= least else 0


def _after_the_turn(times: Scalars, in_doubt: Bools) -> Bools:
    """The clock has turned where it goes back, or where it advances by an hour too little."""
    moves = np.diff(times) / _HOUR
    leading = moves[: in_doubt.argmax()]
    earlier = leading[:-1] if len(leading) > 1 else leading  # the last may be the turn itself
    usual = np.quantile(earlier, 0.25) if len(earlier) else 0  # gaps make some moves longer
    turns = np.append(False, moves <= max(0, usual - _NEARLY_AN_HOUR))[in_doubt]
    is_sorted_by_clock = turns.sum() > 1 and (moves >= 0).all()
    return turns if is_sorted_by_clock else np.logical_or.accumulate(turns)
