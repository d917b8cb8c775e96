"""Reads sites to predict at, and puts them into the space of the sensors."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, Unsupported, counted, listed
from gmrfbench.contracts.layout import Layout
from gmrfbench.files.charts import Chart, onto_chart, own_coordinates, unrelated
from gmrfbench.files.coordinates import Axes, chosen_axes, usual_axes
from gmrfbench.files.gis.systems import given_system
from gmrfbench.files.names import has_coordinates
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.reader import naming, prefix, read_numbers
from gmrfbench.files.sensors import from_rows
from gmrfbench.files.table import Table
from gmrfbench.kernels.arrays import Floats, Ints

SitesSource = str | os.PathLike[str] | pd.DataFrame | Layout | ArrayLike

_SITES = "the sites"
_AXES = ("x", "y", "lon", "lat")
_MARKS = ("missing", "below_limit")
_FORMAT = ("comments", "separator", "decimal", "encoding", "header", "sheet", "layer")


@dataclass(frozen=True, eq=False)
class Sites:
    """Places to predict at.

    layout: the sites in the sensors' space.
    given: the same as their source has them, which is how they are written.
    covariates: a column for each name, with NaN where it is missing.
    gaps: for each row of the source that has no position, how many sites precede it.
    """

    layout: Layout
    given: Layout
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    gaps: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    notes: tuple[str, ...] = ()


def inheritable(reading: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the sensors' options that may serve sites, in a form that JSON holds."""
    kept: dict[str, Any] = {}
    for name in (*_AXES, "crs", "id", *_MARKS, *_FORMAT):
        given = reading.get(name)
        if isinstance(given, Iterable) and not isinstance(given, str):
            kept[name] = list(map(str, given))
        elif given is not None:
            kept[name] = given if isinstance(given, int) else str(given)
    return kept


def read_sites(
    source: SitesSource,
    sensors: Layout,
    covariates: Sequence[str],
    inherited: Mapping[str, Any],
    own: Mapping[str, Any],
) -> Sites:
    """Read a file, a frame, a layout, or an array in the coordinates of the sensors' source.

    inherited: the options with which the sensors were read. They serve where they fit.
    own: the reader's options for this very source.
    """
    for name in ("values", "drop_rows", "matrix", "keep_gaps"):
        if own.get(name):
            raise InputError(f"{named(name)} does not apply to sites, each of which gets a row")
    if isinstance(source, str | os.PathLike | pd.DataFrame) or hasattr(source, "geometry"):
        numbers = table_beside(source, inherited, own)
        with naming(source):
            sites = sites_of_table(numbers, sensors, covariates, inherited, own)
        summary = (
            f"{prefix(source)}read {counted(len(sites.layout), 'site')} ({numbers.table.form})"
        )
        return replace(sites, notes=(summary, *sites.notes))
    if own:
        raise InputError(f"{named(next(iter(own)))} says how to read a file, but none is given")
    if not isinstance(source, Layout):
        points = Layout(source).points
        layout = _in_space_of(sensors, points)
        return Sites(layout, layout)
    notes: list[str] = []
    layout, given = _beside(sensors, source, _SITES, notes)
    return Sites(layout, given, notes=tuple(notes))


def sites_of_table(
    numbers: Numbers,
    sensors: Layout | None,
    covariates: Sequence[str],
    inherited: Mapping[str, Any],
    own: Mapping[str, Any],
    what: str = _SITES,
) -> Sites:
    """Take a site from each row of a table. With no sensors, they keep their own space."""
    table = numbers.table
    axes = chosen_axes(table, *(own.get(name) for name in _AXES))
    for name in covariates:
        if not _has(table, name):
            columns = listed(map(table.name, range(table.width)), most=12)
            raise InputError(f"{what} need the covariate {name!r}, but the columns are {columns}")
    id_column = inherited.get("id") if _has(table, inherited.get("id")) else None
    axes = axes or _inherited_axes(table, inherited)
    if axes is None:
        _require_usual_axes(table, covariates)
    found = from_rows(
        numbers,
        axes,
        covariates,
        keep_gaps=True,
        system=None if own.get("crs") is None else given_system(own["crs"]),
        id_column=own.get("id", id_column),
        unwanted=(),
    )
    # The reader's advice on sensors, such as to drop a far one, does not hold for sites.
    notes = [
        found.notes[0].replace("readings from", "covariates from"),
        *(note for note in found.notes[1:] if "drop" not in note),
    ]
    given = found.layout
    sensors = sensors or given
    if given.space == "plane" and given.crs is None and inherited.get("crs") is not None:
        given = _labelled(given, sensors, what, notes)
    layout, given = _beside(sensors, given, what, notes)
    is_unplaced = np.ones(len(table.cells), bool) if table.vacant is None else ~table.vacant
    rows = layout.data_rows(np.arange(len(layout)))
    is_unplaced[rows] = False
    gaps = np.searchsorted(rows, np.flatnonzero(is_unplaced))
    return Sites(
        layout, given, dict(zip(covariates, found.values, strict=True)), gaps, tuple(notes)
    )


def table_beside(
    source: object, inherited: Mapping[str, Any], own: Mapping[str, Any], of_areas: bool = False
) -> Numbers:
    """Read a second source. The sensors' format is tried only if its content tells none."""

    def among(options: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
        return {name: options[name] for name in names if name in options}

    options: dict[str, Any] = {"of_areas": of_areas}
    options |= among(inherited, _MARKS) | among(own, _MARKS + _FORMAT)
    try:
        numbers = read_numbers(source, **options)
    except InputError:
        if among(inherited, _FORMAT):
            with suppress(InputError):
                return read_numbers(source, **among(inherited, _FORMAT) | options)
        raise
    if numbers.decimal is None and numbers.table.decimal is None:
        return replace(numbers, decimal=inherited.get("decimal"))
    return numbers


def _has(table: Table, column: str | int | None) -> bool:
    """Whether a table has a column of this name. A number may mean another column here."""
    if column is None or (str(column).isdecimal() and str(column) not in (table.names or ())):
        return False
    try:
        table.find(column)
    except InputError:
        return False
    return True


def _inherited_axes(table: Table, inherited: Mapping[str, Any]) -> Axes | None:
    columns = [inherited.get(name) for name in _AXES]
    chosen = [column for column in columns if column is not None]
    are_numbers = all(str(column).isdecimal() for column in chosen)
    if are_numbers:
        has_own = table.geometry or has_coordinates(table.names or ())
        fits = not has_own and all(int(column) <= table.width for column in chosen)
    else:
        fits = all(_has(table, column) for column in chosen)
    return chosen_axes(table, *columns) if fits else None


def _require_usual_axes(table: Table, covariates: Sequence[str]) -> None:
    """The reader would advise options, but beside a file of readings those are for that file."""
    if table.names is None or table.not_points or has_coordinates(table.names):
        return
    try:
        usual_axes(table, [table.find(name) for name in covariates], None)
    except InputError:
        raise InputError(
            f"cannot tell the coordinates among {listed(table.names, most=12)}; "
            "name them x and y, or lon and lat, or as the sensors' are named"
        ) from None


def _labelled(given: Layout, sensors: Layout, what: str, notes: list[str]) -> Layout:
    """Take bare coordinates for those of the sensors' system."""
    chart = Chart.of(sensors)
    if chart.crs is None:
        return given
    notes.append(f"{what} state no coordinate system, so they are taken to be in the sensors'")
    placed = _in_space_of(sensors, given.points)
    return replace(placed, lattice=given.lattice, rows=given.rows, ids=given.ids)


def _beside(sensors: Layout, given: Layout, what: str, notes: list[str]) -> tuple[Layout, Layout]:
    """Return sites in the sensors' space, and as they are to be written."""
    chart = Chart.of(sensors)
    if (given.space, given.crs, given.period) == (sensors.space, sensors.crs, sensors.period):
        return given, given
    if "torus" in (given.space, sensors.space):
        raise Unsupported(f"{what} are on the {given.space}, and the sensors on another space")
    crs = Chart.of(given).system if given.crs is None else given.crs
    if given.crs is None and given.space == "sphere" and chart.system is None:
        raise unrelated(what, "in degrees")
    if crs is None and chart.in_degrees:
        raise InputError(
            f"the sensors are in degrees, but {what} are planar and state no coordinate system; "
            "if they are degrees too, name their columns lon and lat"
        )
    if crs is None:
        given = _labelled(given, sensors, what, notes)
        return given, given
    placed = _in_space_of(sensors, onto_chart(own_coordinates(given), crs, sensors, what, notes))
    return replace(placed, rows=given.rows), given


def _in_space_of(sensors: Layout, points: Floats) -> Layout:
    if sensors.space == "torus":
        return Layout(points, "torus", period=sensors.period)
    return Chart.of(sensors).layout(points)
