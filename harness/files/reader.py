"""The one reader that serves every command."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, counted, one_of
from gmrfbench.contracts.keywords import checks_keywords, takes_keywords
from gmrfbench.contracts.params import Param
from gmrfbench.contracts.progress import working
from gmrfbench.files.cells import DECIMAL_MARKS
from gmrfbench.files.coordinates import chosen_axes
from gmrfbench.files.dropping import row_ranges
from gmrfbench.files.formats import read_file, refuse_options
from gmrfbench.files.frames import read_frame, with_times_named
from gmrfbench.files.gis.systems import given_system
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.sensors import Sensors, from_matrix, from_rows, is_bare_matrix
from gmrfbench.files.separators import named_separator
from gmrfbench.files.table import Column

_HEADER_LINE = Param(default=0, low=0, high=1000, integer=True)


class ReadOptions(TypedDict, total=False):
    """The keywords of `read_sensors`, which `detect` takes too."""

    values: Column | Iterable[Column]
    x: Column | None
    y: Column | None
    lon: Column | None
    lat: Column | None
    crs: str | int | None
    id: Column | None
    drop_rows: int | str | Iterable[int | str]
    missing: str | float | Iterable[str | float]
    below_limit: str | float | None
    comments: str | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    header: int | None
    sheet: str | int | None
    layer: str | int | None
    matrix: bool
    keep_gaps: bool


@checks_keywords
def read_sensors(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series,
    *,
    values: Column | Iterable[Column] = (),
    x: Column | None = None,
    y: Column | None = None,
    lon: Column | None = None,
    lat: Column | None = None,
    crs: str | int | None = None,
    id: Column | None = None,
    drop_rows: int | str | Iterable[int | str] = (),
    missing: str | float | Iterable[str | float] = (),
    below_limit: str | float | None = None,
    comments: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    layer: str | int | None = None,
    matrix: bool = False,
    keep_gaps: bool = False,
) -> Sensors:
    """Read positions and readings from a file, a DataFrame, a GeoDataFrame or a GeoSeries.

    A file may be text with separators, GeoEAS, GeoJSON or xlsx; with pyarrow, Parquet; and with the
    extra `geo`, a GeoPackage, a shapefile or a GeoTIFF. A column is chosen by its name, in any
    case, or by its number from 1. What is not given is found from the content, and the result's
    `notes` say what was found. Rows that lack a coordinate or a reading are dropped.

    Args:
        source: The path of a file, or the frame.
        values: The columns of readings.
        x: The column of planar x.
        y: The column of planar y.
        lon: The column of longitude in degrees.
        lat: The column of latitude in degrees.
        crs: The coordinate system of a source that states none, or a wrong one: a code such as
            "EPSG:2180", WKT, or a PROJ string.
        id: The column of the sensors' ids, if it has no usual name such as "station".
        drop_rows: 0-based data rows to leave out, as numbers or as text such as "3,10-12".
        missing: Marks for a missing value beyond the usual ones, such as -999.
        below_limit: What stands for a reading below a limit of detection, such as "ND" or "<0.5":
            a number; or "limit" or "half", for the limit that the cell states or half of it.
        comments: What a line that starts with "#", "%" or "//" is, where it fits the table: "skip"
            for a comment, or "data" for a sensor.
        separator: One character, or "tab", "comma", "semicolon", "pipe" or "blank".
        decimal: The decimal mark, "." or ",".
        encoding: The text's encoding, by any name that Python knows.
        header: The line that holds the names, from 1; or 0 if none does.
        sheet: The workbook's sheet, by name or by number from 1.
        layer: The GeoPackage's layer, by name or by number from 1.
        matrix: Takes each cell as a sensor of a lattice, whose readings are named "value".
        keep_gaps: Keeps the rows that lack a reading, with NaN in its place.

    Returns:
        The layout, the readings, and notes on what was read.
    """
    wanted = several(values)
    system = None if crs is None else given_system(crs)
    unwanted = row_ranges(several(drop_rows))
    if matrix:
        refuse_options("a matrix", x=x, y=y, lon=lon, lat=lat)
    numbers = read_numbers(
        source,
        missing=missing,
        below_limit=below_limit,
        comments=comments,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header=header,
        sheet=sheet,
        layer=layer,
    )
    table = numbers.table
    with naming(source):
        axes = chosen_axes(table, x, y, lon, lat)
        if not table.geometry and (matrix or (axes is None and is_bare_matrix(table, wanted))):
            refuse_options("a matrix", crs=crs, id=id)
            sensors = from_matrix(numbers, wanted, unwanted)
        else:
            sensors = from_rows(
                numbers,
                axes,
                wanted,
                keep_gaps=keep_gaps,
                system=system,
                id_column=id,
                unwanted=unwanted,
            )
    summary = f"{prefix(source)}read {counted(len(sensors.layout), 'sensor')} ({table.form})"
    return replace(sensors, notes=(summary, *sensors.notes))


def read_numbers(
    source: object,
    *,
    missing: str | float | Iterable[str | float] = (),
    below_limit: str | float | None = None,
    comments: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    layer: str | int | None = None,
    of_areas: bool = False,
    log_keys: Sequence[Column] | None = None,
) -> Numbers:
    """Read the table of a file or a frame, before any column is given a meaning."""
    marks = [str(mark).strip() for mark in several(missing)]
    decimal = None if decimal is None else one_of("decimal mark", decimal, DECIMAL_MARKS)
    separator = None if separator is None else named_separator(separator)
    header = None if header is None else _HEADER_LINE.whole(named("header"), header)
    if isinstance(source, pd.Series) and hasattr(source, "crs"):  # a GeoSeries
        source = source.to_frame()
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"sensors come from a path or a DataFrame, not {type(source).__name__}")
    with naming(source):
        if isinstance(source, pd.DataFrame):
            refuse_options(
                "a DataFrame",
                separator=separator,
                encoding=encoding,
                header=header,
                sheet=sheet,
                layer=layer,
                comments=comments,
            )
            table = read_frame(source if log_keys is None else with_times_named(source))
        else:
            with working("reading the file"):
                table = read_file(
                    Path(source).expanduser(),
                    separator=separator,
                    decimal=decimal,
                    encoding=encoding,
                    header=header,
                    sheet=sheet,
                    missing=marks,
                    comments=comments,
                    layer=layer,
                    of_areas=of_areas,
                    log_keys=log_keys,
                )
        if table.cells.empty and not (of_areas and table.shapes):
            raise InputError(table.not_points or "there are no rows of data")
        return Numbers(table, marks, decimal, list(table.notes), below_limit)


def prefix(source: object) -> str:
    """Return what a message about a source starts with: a file's name, and else nothing."""
    return f"{os.fspath(source)}: " if isinstance(source, str | os.PathLike) else ""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Start each refusal in the block with the name of the file."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{prefix(source)}{error}") from None


takes_read_options = takes_keywords(
    ReadOptions, defaults=inspect.unwrap(read_sensors).__kwdefaults__
)


def several(given: Any) -> list[Any]:
    """Accept one item where several may be given; text is one item."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]
