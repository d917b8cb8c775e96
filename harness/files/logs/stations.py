"""Where a log's stations stand: by a second file, or by the log's own columns."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from unicodedata import normalize

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, counted, listed
from gmrfbench.contracts.layout import Layout, with_exact_sites
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.coordinates import Axes, chosen_axes, lattice_indices, usual_axes
from gmrfbench.files.gis.systems import System
from gmrfbench.files.ids import as_ids, find_ids
from gmrfbench.files.logs.coding import Codes
from gmrfbench.files.names import axis_of, has_coordinates, id_rank
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.placement import coordinate_columns, place
from gmrfbench.files.reader import naming, prefix, read_numbers
from gmrfbench.files.sensors import without_footer
from gmrfbench.files.strays import strays
from gmrfbench.files.table import Column, Table
from gmrfbench.kernels.arrays import Ints

_DRIFT = 0.02  # of the layout's width
_ASIDES = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LEADING_ZEROS = re.compile(r"\A0+(?=\d+\Z)")


@dataclass(frozen=True)
class Coordinates:
    """What the user says about the columns of positions, in whichever file they are."""

    x: Column | None
    y: Column | None
    lon: Column | None
    lat: Column | None
    system: System | None

    def are_in(self, table: Table) -> bool:
        """Whether a table has columns of positions, by their names or by the user's word."""
        chosen = (self.x, self.y, self.lon, self.lat) != (None,) * 4
        return chosen or bool(table.geometry) or has_coordinates(table.names or ())

    def axes(self, table: Table, taken: Collection[int]) -> Axes:
        chosen = chosen_axes(table, self.x, self.y, self.lon, self.lat)
        return chosen or usual_axes(table, taken, self.system)


@dataclass(frozen=True)
class Stations:
    """The stations that have a position. Sensor i of `layout` is the log's station `kept[i]`."""

    layout: Layout
    kept: Ints
    notes: list[str]


class StationFile:
    """A table with a row for each station, one of whose columns holds the log's ids."""

    def __init__(
        self, source: str | os.PathLike[str] | pd.DataFrame, key: Column | None, marks: list[str]
    ) -> None:
        if not isinstance(source, str | os.PathLike | pd.DataFrame):
            raise InputError(
                f"{named('stations')} takes a path or a DataFrame, not {type(source).__name__}"
            )
        self._source, self._numbers = source, read_numbers(source, missing=marks)
        with naming(source):
            self._key = None if key is None else self._numbers.table.find(key)

    def count_known(self, names: Sequence[str], measured: str = "") -> int:
        """Return how many of these names the best column holds."""
        counts = (
            np.count_nonzero(_rows_of(names, ids, measured) >= 0) for ids in self._ids.values()
        )
        return int(max(counts, default=0))

    def locate(
        self, names: Sequence[str], heading: str, measured: str, coordinates: Coordinates
    ) -> Stations:
        """Find the stations of a log, whose column of them has this `heading`.

        measured: in a wide log, a word that may stand beside the station in each name.
        """
        with naming(self._source):
            numbers, key = self._numbers, self._key_for(names, heading, measured)
            table, ids = numbers.table, self._ids[key]
            axes = coordinates.axes(table, [key])
            count = len(without_footer(table, axes, []).cells)
            rows = _rows_of(names, ids[:count], measured)
            _refuse_two_positions(table, axes, ids[:count], {ids[row] for row in rows if row >= 0})
            own = [ids[row] if row >= 0 else name for name, row in zip(names, rows, strict=True)]
            found = _placed(numbers, axes, rows, own if measured else names, coordinates.system)
        notes = [f"{prefix(self._source)}{found.notes[0]}; ids from {table.name(key)}"]
        if loose := [f"{a} for {b}" for a, b in zip(names, own, strict=True) if a != b]:
            notes.append(f"matched stations that are spelt otherwise: took {listed(loose, 3)}")
        return replace(found, notes=notes + found.notes[1:])

    @cached_property
    def _ids(self) -> dict[int, list[str]]:
        """The text of each column that may be the key."""
        table = self._numbers.table
        columns = [column for column in range(table.width) if not axis_of(table.name(column))]
        rows, ids = np.arange(len(table.cells)), {}
        for column in columns if self._key is None else [self._key]:
            found = find_ids(table, column + 1, rows, ())
            assert found is not None
            ids[column] = list(map(str, found.values.tolist()))
            given = list(filter(None, ids[column]))
            is_named = self._key is not None or id_rank(table.name(column)) is not None
            if not is_named and 2 * len(set(given)) <= len(given):  # a country, or a pollutant
                del ids[column]
        return ids

    def _key_for(self, names: Sequence[str], heading: str, measured: str) -> int:
        """Prefer the log's own heading, then the most matches, then a usual name for ids."""
        table = self._numbers.table
        rows = {column: _rows_of(names, ids, measured) for column, ids in self._ids.items()}
        merits = {
            column: (
                table.name(column).casefold() == heading.casefold(),
                np.count_nonzero(found >= 0),
                id_rank(table.name(column)) is not None,
            )
            for column, found in rows.items()
            if found.max() >= 0
        }
        if not merits:
            where = "no column holds any" if self._key is None else "that key holds none"
            raise InputError(f"{where} of the log's stations, which are {listed(names, 4)}")
        best = [column for column, merit in merits.items() if merit == max(merits.values())]
        if any((rows[column] != rows[best[0]]).any() for column in best):
            raise InputError(
                f"the log's stations may be those of {' or '.join(map(table.name, best))}; "
                f"give {named('station_key')}"
            )
        return best[0]


def located_in_log(
    numbers: Numbers,
    axes: Axes,
    system: System | None,
    names: Sequence[str],
    stations: Codes,
    moments: Codes,
) -> Stations:
    """Give each station its earliest position, which no later row and no order of rows changes."""
    usable = (stations >= 0) & (moments >= 0)
    for column in axes.columns:
        cells = numbers.table.cells.iloc[:, column]
        is_plain = cells.dtype.kind in "fiu" and numbers.missing
        usable &= ~np.isnan(numbers.column(column)) if is_plain else cells.notna().to_numpy()
    stations = np.where(usable, stations, np.int32(-1))
    earliest, latest = (_extreme_rows(stations, m, len(names)) for m in (moments, -moments))
    found = _placed(numbers, axes, earliest, names, system)
    later = _placed(numbers, axes, latest, names, system)
    if np.array_equal(found.kept, later.kept) and found.layout.space == later.layout.space:
        points = found.layout.cartesian
        drift = np.abs(later.layout.cartesian - points).max(axis=1)
        is_far = drift > _DRIFT * np.ptp(points, axis=0).max()
        if is_far.any():
            moved = listed((names[station] for station in found.kept[is_far]), 4)
            found.notes.append(
                f"{WARNING}the last position of {moved} is far from the first, which is taken for "
                "all readings; give a station that has moved a new id"
            )
        elif drift.any():
            found.notes.append("the positions drift a little; each station keeps its earliest")
    return found


def _extreme_rows(stations: Codes, moments: Codes, count: int) -> Ints:
    """Return a row of each station with its least moment, or -1."""
    least = np.full(count + 1, np.iinfo(np.int32).max, np.int32)
    np.minimum.at(least, stations, moments)
    candidates = np.flatnonzero(moments == least[stations])[::-1]
    rows = np.full(count + 1, -1)
    rows[stations[candidates]] = candidates
    return rows[:-1]


def _placed(
    numbers: Numbers, axes: Axes, rows: Ints, names: Sequence[str], system: System | None
) -> Stations:
    """Place each station by its row, where -1 is none. The first note says what was taken."""
    kept = np.flatnonzero(rows >= 0)
    table = numbers.table.take(rows[kept])
    numbers = replace(numbers, table=table, notes=[])
    points = np.column_stack(coordinate_columns(numbers, axes))
    whole = np.flatnonzero(~np.isnan(points).any(axis=1))
    if len(whole) == 0:
        raise InputError("no station has a position")
    ids = as_ids([names[station] for station in kept[whole]])
    order = np.argsort(ids, kind="stable")
    whole, ids = whole[order], ids[order]
    for column, values in zip(axes.columns, points[whole].T, strict=True):
        numbers.point_out_sentinel(table.name(column), values)
    placed = place(numbers, axes, points[whole], whole, system)
    layout, _ = with_exact_sites(
        Layout(
            placed.points,
            placed.space,
            lattice=lattice_indices(table, whole),
            rows=rows[kept[whole]],
            ids=ids,
            crs=placed.crs,
            source_points=placed.source_points,
        )
    )
    first, second = map(table.name, axes.columns)
    notes = [f"took {first} and {second} as {placed.meaning}", *numbers.notes]
    notes += [axes.assumption] if axes.assumption else []
    if lacking := sorted(names[at] for at in np.setdiff1d(np.arange(len(names)), kept[whole])):
        count = counted(len(lacking), "station")
        notes.append(f"{WARNING}left out {count} without a position: {listed(lacking)}")
    notes += _alike(names)
    if (far := strays(layout)).any():
        notes.append(
            f"far from all other stations: {listed(ids[far])}; if that means no position, "
            "empty its coordinates"
        )
    return Stations(layout, kept[whole], notes)


def _alike(names: Sequence[str]) -> Iterator[str]:
    firsts: dict[str, str] = {}
    for name in names:
        if (first := firsts.setdefault(_folded(name), name)) != name:
            yield (
                f"{WARNING}{first} and {name} count as two stations; "
                "if they are one, spell it one way"
            )
            return


def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split()).removesuffix(".")


def _rows_of(names: Sequence[str], ids: Sequence[str], measured: str) -> Ints:
    """Return the first row of each name, or -1. Spreadsheets make 7 of 007, so that matches too."""
    exact = {name: row for row, name in reversed(list(enumerate(ids))) if name}
    strangers = {
        name: _loosely(name, measured)
        for name in _of_quantity(names, measured)
        if name not in exact
    }
    if strangers:
        spare = {name: _loosely(name, "") for name in exact.keys() - set(names)}
        ours, theirs = Counter(strangers.values()), Counter(spare.values())
        loose = {key: exact[name] for name, key in spare.items() if ours[key] == theirs[key] == 1}
        exact |= {name: loose[key] for name, key in strangers.items() if key in loose}
    return np.array([exact.get(name, -1) for name in names], np.int64)


def _of_quantity(names: Sequence[str], measured: str) -> Sequence[str]:
    """If some brackets say what was measured, as in "A (no2)", the others hold something else."""
    if not measured:
        return names
    word = re.compile(rf"(?<![^\W_]){re.escape(_folded(measured))}(?![^\W_])")
    asides = {name: " ".join(_ASIDES.findall(_folded(name))) for name in names}
    if not any(map(word.search, asides.values())):
        return names
    return [name for name, aside in asides.items() if not aside or word.search(aside)]


def _loosely(name: str, measured: str) -> str:
    bare = _folded(name)
    if measured:
        word = re.escape(_folded(measured))
        bare = re.sub(rf"\A{word}[\W_]+|[\W_]+{word}\Z", "", _ASIDES.sub("", bare).strip())
    return _LEADING_ZEROS.sub("", bare)


def _refuse_two_positions(table: Table, axes: Axes, ids: Sequence[str], used: set[str]) -> None:
    firsts: dict[str, int] = {}
    cells = table.cells.iloc[:, list(axes.columns)].astype(str).to_numpy().tolist()
    for row, name in enumerate(ids):
        if name in used and str(cells[first := firsts.setdefault(name, row)]) != str(cells[row]):
            raise InputError(
                f"station {name} has one position in {table.place(first)} and another in "
                f"{table.place(row)}; keep one of them"
            )
