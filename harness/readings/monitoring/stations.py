"""Stations by their ids, in a form that does not depend on which others a log has."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.files.logs.log import Log

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_BLOCK = 256  # steps


def ids_of(layout: Layout) -> list[int | str]:
    """Return the ids, which every log's layout has."""
    assert layout.ids is not None
    return list(layout.ids.tolist())


def names_of(layout: Layout) -> list[str]:
    """Return the ids as text, since one new station with a letter turns all of them into text."""
    return list(map(str, ids_of(layout)))


def members_of(baseline: Log) -> Layout:
    """Return the stations that have a reading in the baseline, as if the log had no others."""
    present = np.flatnonzero(~np.isnan(baseline.values).all(axis=0))
    return _sorted([baseline.layout.take(present)])


def united(first: Layout, second: Layout) -> Layout:
    """Return the stations of the first, and those that only the second has."""
    others = np.flatnonzero(~np.isin(names_of(second), names_of(first)))
    return _sorted([first, second.take(others)]) if len(others) else first


def _sorted(layouts: Sequence[Layout]) -> Layout:
    names = [name for layout in layouts for name in names_of(layout)]
    ids = np.array(list(map(int, names)) if all(map(_WHOLE.fullmatch, names)) else names)
    order, first = ids.argsort(), layouts[0]
    sources = [each.source_points for each in layouts if each.source_points is not None]
    return Layout(
        np.vstack([layout.points for layout in layouts])[order],
        first.space,
        period=first.period,
        ids=ids[order],
        crs=first.crs,
        source_points=np.vstack(sources)[order] if len(sources) == len(layouts) else None,
    )


def moved(stored: Layout, now: Layout) -> list[str]:
    """Return the stations of both layouts whose positions differ."""
    before = dict(zip(names_of(stored), stored.points.tolist(), strict=True))
    return [
        name
        for name, point in zip(names_of(now), now.points.tolist(), strict=True)
        if name in before and (before[name] != point or stored.space != now.space)
    ]


def readings_of(log: Log, stations: Layout) -> Floats:
    """Return the readings of these stations, in their order. Those that the log lacks are gaps."""
    return _taken(log.values, _columns(log, stations))


def rows_of(log: Log, stations: Layout) -> Iterator[Floats]:
    """Yield the same step by step, so that a long log is never copied."""
    columns = _columns(log, stations)
    for start in range(0, len(log.values), _BLOCK):
        yield from _taken(log.values[start : start + _BLOCK], columns)


def _columns(log: Log, stations: Layout) -> Ints:
    column = {name: at for at, name in enumerate(names_of(log.layout))}
    return np.array([column.get(name, -1) for name in names_of(stations)])


def _taken(values: Floats, columns: Ints) -> Floats:
    if np.array_equal(columns, np.arange(values.shape[1])):
        return np.ascontiguousarray(values, np.float64)
    taken = np.take(np.asarray(values, np.float64), columns, axis=1)
    taken[:, columns < 0] = np.nan
    return taken


def cut(log: Log, start: int, stop: int | None = None) -> Log:
    """Return some of a log's steps, without a copy."""
    return replace(log, times=log.times[start:stop], values=log.values[start:stop])


def latecomers(log: Log, members: Layout) -> list[str]:
    """Return the other stations that have a reading."""
    names = np.array(names_of(log.layout))
    others = np.flatnonzero(~np.isin(names, names_of(members)))
    return list(names[others[~np.isnan(log.values[:, others]).all(axis=0)]].tolist())


def digests_of(log: Log, stations: Layout) -> Ints:
    """Return 64 bits for each step. All gaps are alike, whatever the bits of their NaN."""
    digests = bytearray()
    for row in rows_of(log, stations):
        plain = np.where(np.isnan(row), np.nan, row).astype("<f8")
        digests += hashlib.sha256(plain.tobytes()).digest()[:8]
    return np.frombuffer(digests, "<i8").astype(np.int64)
