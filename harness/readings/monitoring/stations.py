"""Stations by their ids, in a form that does not depend on which others a log has."""

import hashlib
import re
from collections.abc import Sequence

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.files.logs.log import Log

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)


def ids_of(layout: Layout) -> list[int | str]:
    """Return the ids, which every log's layout has."""
    assert layout.ids is not None
    return list(layout.ids.tolist())


def names_of(layout: Layout) -> list[str]:
    """Return the ids as text, since one new station with a letter turns all of them into text."""
    return list(map(str, ids_of(layout)))


def members_of(log: Log, baseline: int) -> Layout:
    """Return the stations that have a reading in the baseline, as if the log had no others."""
    present = np.flatnonzero(~np.isnan(log.values[:baseline]).all(axis=0))
    return _sorted([log.layout.take(present)])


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
    column = {name: at for at, name in enumerate(names_of(log.layout))}
    columns = np.array([column.get(name, -1) for name in names_of(stations)])
    if np.array_equal(columns, np.arange(len(column))):
        return np.ascontiguousarray(log.values, np.float64)
    values = np.take(np.asarray(log.values, np.float64), columns, axis=1)
    values[:, columns < 0] = np.nan
    return values


def latecomers(log: Log, members: Layout) -> list[str]:
    """Return the other stations that have a reading."""
    names = np.array(names_of(log.layout))
    others = np.flatnonzero(~np.isin(names, names_of(members)))
    return list(names[others[~np.isnan(log.values[:, others]).all(axis=0)]].tolist())


def digests_of(values: Floats) -> Ints:
    """Return 64 bits for each step. All gaps are alike, whatever the bits of their NaN."""
    rows = (np.where(np.isnan(row), np.nan, row).astype("<f8").tobytes() for row in values)
    joined = b"".join(hashlib.blake2b(row, digest_size=8).digest() for row in rows)
    return np.frombuffer(joined, "<i8").astype(np.int64)
