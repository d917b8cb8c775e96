"""The two shapes of a log: long, with a row for each reading, and wide, with one for each time."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.files.coordinates import Axes
from gmrfbench.files.dropping import drop
from gmrfbench.files.ids import as_ids
from gmrfbench.files.logs.coding import Coded, coded, joined, looked_up, merged
from gmrfbench.files.logs.columns import all_names, station_columns, value_column
from gmrfbench.files.logs.gathering import Entries
from gmrfbench.files.logs.rows import instants_of, timed_rows
from gmrfbench.files.logs.stations import Coordinates, StationFile, Stations, located_in_log
from gmrfbench.files.names import id_rank
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.table import VALUE, Column, Table
from gmrfbench.kernels.arrays import Bools


@dataclass(frozen=True, kw_only=True)
class Request:
    """A log's table, and what the user says about it.

    kept: the rows that the user does not drop.
    """

    numbers: Numbers
    kept: Bools
    time_columns: Sequence[int]
    value: Column | None
    id: Column | None
    station_file: StationFile | None
    coordinates: Coordinates
    zone: datetime.tzinfo | None
    date_order: str | None


@dataclass(frozen=True)
class Shaped:
    """A log's rows and stations. `taken` says which column was taken for what."""

    entries: Entries
    stations: Stations
    value_name: str
    taken: str


def shaped(request: Request) -> Shaped:
    """Read a log as wide if the file of stations knows its columns, and else as long."""
    table, known = request.numbers.table, request.station_file
    if request.id is None and known is not None and table.names is not None:
        columns = [
            c for c in range(table.width) if c not in request.time_columns and table.names[c]
        ]
        count = known.count_known([table.name(column) for column in columns], _measured(request))
        if count > 1 or (count and not station_columns(table, request.time_columns, by_name=True)):
            return _wide(request, known, columns)
    return _long(request)


def _wide(request: Request, known: StationFile, columns: list[int]) -> Shaped:
    numbers, table = request.numbers, request.numbers.table
    names = [table.name(column) for column in columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"several columns are named {twice}; a wide log has one for each station")
    times, kept = timed_rows(numbers, request.time_columns, request.kept)
    stations = known.locate(names, "", _measured(request), request.coordinates)
    one_station = np.zeros(len(kept), np.int32)
    instants, source = instants_of(
        table, request.time_columns, times, one_station, request.zone, request.date_order
    )
    readings = np.empty((len(stations.kept), len(kept)))
    for target, station in zip(readings, stations.kept, strict=True):
        target[:] = numbers.column(columns[station], kept)
    entries = Entries(
        table=table,
        instants=instants,
        readings=readings.T,
        stations=one_station,
        names=[names[station] for station in stations.kept],
        taken=range(table.width),
    )
    taken = f"took times from {source}, and a station from each other column"
    return Shaped(entries, stations, _measured(request), taken)


def _long(request: Request) -> Shaped:
    numbers, table, known = request.numbers, request.numbers.table, request.station_file
    if known is None and not request.coordinates.are_in(table) and _lacks_room(request):
        raise _without_positions(table)
    value = None if request.value is None else table.find(request.value)
    taken = [*request.time_columns, *([] if value is None else [value])]
    station = _station_column(request, taken)
    taken += [] if station is None else [station]
    axes = None if known is not None else request.coordinates.axes(table, taken)
    taken += [] if axes is None else axes.columns
    if value is None:
        taken.append(value := value_column(table, taken))
    if taken.count(value) > 1 and (axes is None or value not in axes.columns):
        raise InputError(f"{table.name(value)} holds the times or the stations, not the readings")

    times, kept = timed_rows(numbers, request.time_columns, request.kept)
    ids, heading = _ids(table, station, axes, kept)
    kept = drop(kept, ids.codes < 0, heading, "row", numbers.notes)
    instants, source = instants_of(
        table, request.time_columns, times.only(kept), ids.codes, request.zone, request.date_order
    )
    if known is not None:
        stations = known.locate(ids.texts, heading, "", request.coordinates)
    else:
        assert axes is not None
        moments = looked_up(instants.times.argsort().argsort(), instants.codes)
        system = request.coordinates.system
        stations = located_in_log(numbers, axes, system, ids.texts, ids.codes, moments)
    sensor_of = np.full(len(ids.texts), -1)
    sensor_of[stations.kept] = np.arange(len(stations.kept))
    sensors = looked_up(sensor_of, ids.codes)
    entries = Entries(
        table=table,
        instants=instants,
        readings=numbers.column(value, kept & (sensors >= 0))[:, None],
        stations=sensors,
        names=[ids.texts[at] for at in stations.kept],
        taken=taken,
    )
    name = table.name(value) if table.names else VALUE
    said = (
        f"took times from {source}, stations from {heading}, and readings from {table.name(value)}"
    )
    return Shaped(entries, stations, name, said)


def _lacks_room(request: Request) -> bool:
    """Whether columns with no usual names cannot be an id, two coordinates and a reading."""
    table = request.numbers.table
    return table.names is not None or table.width - len(request.time_columns) != 4


def _without_positions(table: Table) -> InputError:
    return InputError(
        f"the coordinates are missing: the columns are {all_names(table)}; give the stations' "
        f"positions with {named('stations')}, or if two of these are coordinates, "
        f"{named('x')} and {named('y')}, or {named('lon')} and {named('lat')}"
    )


def _station_column(request: Request, taken: list[int]) -> int | None:
    """Return None where only their positions tell the stations apart."""
    table, known = request.numbers.table, request.station_file
    if request.id is not None:
        if (chosen := table.find(request.id)) in request.time_columns:
            raise InputError(f"{table.name(chosen)} holds the times, not the stations")
        return chosen
    if known is None:
        if table.names is None:
            return station_columns(table, taken)[0] if not _lacks_room(request) else None
        axes = request.coordinates.axes(table, taken)
        return next(iter(station_columns(table, [*taken, *axes.columns], by_name=True)), None)
    candidates = station_columns(table, taken)
    shares = {}  # under no usual name, whole readings may equal some ids by chance
    for column in candidates:
        names = _names(table, column, request.kept).texts
        if count := known.count_known(names):
            shares[column] = count / len(names)
            if id_rank(table.name(column)) is not None or table.names is None:
                return column
    if shares:
        return max(shares, key=shares.__getitem__)
    if candidates and table.width - len(taken) <= 2:
        return candidates[0]  # the file of stations words the refusal
    some = listed(_names(table, candidates[0], request.kept).texts, 3) if candidates else ""
    raise InputError(
        f"{named('stations')} holds neither the names of the columns, {all_names(table)}, nor what "
        f"is in one of them{some and f', such as {some}'}; the ids must be spelt alike in both"
    )


def _ids(table: Table, station: int | None, axes: Axes | None, kept: Bools) -> tuple[Coded, str]:
    if station is not None:
        return _names(table, station, kept), table.name(station)
    assert axes is not None
    first, second = (coded(table.cells.iloc[:, column]) for column in axes.columns)
    return joined(first, second).only(kept), " and ".join(map(table.name, axes.columns))


def _names(table: Table, column: int, kept: Bools) -> Coded:
    written = coded(table.cells.iloc[:, column]).only(kept)
    return merged(
        written.codes, [normalize("NFC", str(name)) for name in as_ids(written.texts).tolist()]
    )


def _measured(request: Request) -> str:
    return VALUE if request.value is None else str(request.value)
