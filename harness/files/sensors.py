"""Takes the sensors out of a table: one in each row, or one in each cell of a matrix."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.contracts.layout import Layout, with_exact_sites
from gmrfbench.files.angles import is_position
from gmrfbench.files.coordinates import Axes, counts_up, lattice_indices, usual_axes
from gmrfbench.files.dropping import blanked, drop, wanted_rows
from gmrfbench.files.gis.systems import System
from gmrfbench.files.ids import find_ids
from gmrfbench.files.logs.mistaken import log_notes
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.placement import coordinate_columns, place
from gmrfbench.files.strays import stray_notes
from gmrfbench.files.table import VALUE, Column, Table
from gmrfbench.kernels.arrays import Floats

_WIDEST_PLAIN_TABLE = 4  # id, x, y, value
_LONGEST_FOOTER = 20
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sensors:
    """Positions and readings, as the reader found them.

    Attributes:
        layout: The sensors that were kept. `layout.rows` holds the 0-based data row of each.
        values: The readings in shape (columns, n). All are finite, unless gaps were kept.
        value_names: The name of each of those columns.
        notes: What was read, assumed and dropped, a line each.
    """

    layout: Layout
    values: Floats
    value_names: tuple[str, ...]
    notes: tuple[str, ...]


def from_rows(
    numbers: Numbers,
    axes: Axes | None,
    values: Sequence[Column],
    *,
    keep_gaps: bool,
    system: System | None,
    id_column: Column | None,
    unwanted: Sequence[range],
) -> Sensors:
    """Return a sensor for each row with both coordinates and, unless `keep_gaps`, all `values`."""
    table, notes = numbers.table, numbers.notes
    unnamed = table.names is None and _only_value(values)
    readings = [table.width - 1] if unnamed else [table.find(value) for value in values]
    axes = axes or usual_axes(table, readings, system)
    if unnamed and (table.width > _WIDEST_PLAIN_TABLE or max(axes.columns) != table.width - 2):
        raise InputError(
            f"there is no header; choose the readings by number, or give {assigned('matrix', True)}"
        )
    if axes.assumption:
        notes.append(axes.assumption)

    kept = wanted_rows(unwanted, len(table.cells), "row", notes)
    table = without_footer(table, axes, notes)
    kept = kept[: len(table.cells)]
    numbers = replace(numbers, table=blanked(table, ~kept))
    if table.vacant is not None:
        kept = drop(kept, table.vacant, "a value", "cell", notes)
    columns = dict(zip(axes.columns, coordinate_columns(numbers, axes), strict=True))
    columns |= {column: numbers.column(column) for column in readings if column not in columns}
    for column in axes.columns if keep_gaps else columns:
        kept = drop(kept, np.isnan(columns[column]), table.name(column), "row", notes)
    rows = np.flatnonzero(kept)
    columns = {column: data[rows] for column, data in columns.items()}
    for column, data in columns.items():
        if len(present := data[~np.isnan(data)]):
            numbers.point_out_sentinel(table.name(column), present)

    points = np.column_stack([columns[column] for column in axes.columns])
    placed = place(numbers, axes, points, rows, system)
    ids = find_ids(table, id_column, rows, taken=columns)
    layout = Layout(
        placed.points,
        placed.space,
        lattice=lattice_indices(table, rows),
        rows=rows,
        ids=None if ids is None else ids.values,
        crs=placed.crs,
        source_points=placed.source_points,
    )
    layout, joined = with_exact_sites(layout)
    if len(joined):
        notes.append(
            f"rows {listed(rows[joined])} are only a rounding step apart, and share a site"
        )
    notes += log_notes(table, layout, taken=columns)
    notes += stray_notes(layout)

    first, second = map(table.name, axes.columns)
    names = tuple(map(table.name, readings))
    taken = f"took {first} and {second} as {placed.meaning}"
    taken += f"; readings from {listed(names)}" if names else ""
    taken += f"; ids from {table.name(ids.column)}" if ids else ""
    stacked = np.array([columns[column] for column in readings]).reshape(len(names), len(rows))
    return Sensors(layout, stacked, names, (taken, *notes))


def notes_for(sensors: Sensors, *, readings: int) -> tuple[str, ...]:
    """Return the notes, for a caller to whom only the first few columns are readings."""
    columns = sensors.value_names
    if len(columns) <= readings:
        return sensors.notes
    apart = f"; readings from {listed(columns[:readings])}" if readings else ""
    apart += f"; also read {listed(columns[readings:])}"
    whole = f"; readings from {listed(columns)}"
    return tuple(note.replace(whole, apart) for note in sensors.notes)


def from_matrix(numbers: Numbers, values: Sequence[Column], unwanted: Sequence[range]) -> Sensors:
    """Return a sensor for each filled cell: x is its column and y its row, both from 0."""
    table, notes = numbers.table, numbers.notes
    if values and not _only_value(values):
        raise InputError(f"a matrix holds one set of readings, named {VALUE!r}")
    has_row_names = table.names is not None and not table.names[0]
    filled = np.flatnonzero(table.cells.notna().any().to_numpy())
    columns = range(1 if has_row_names else 0, filled.max(initial=0) + 1)
    grid = np.array([numbers.column(column) for column in columns]).T
    if table.line_of and table.line_of(len(grid) - 1) - table.line_of(0) >= len(grid):
        notes.append("empty lines among the rows do not count; if one is a row, write NA in it")
    readings = grid.ravel()
    kept = wanted_rows(unwanted, grid.size, "cell", notes)
    cells = np.flatnonzero(drop(kept, np.isnan(readings), VALUE, "cell", notes))
    numbers.point_out_sentinel(VALUE, readings[cells])
    lattice = np.column_stack(np.divmod(cells, len(columns))[::-1])
    taken = (
        f"took the cells as a lattice of {len(grid):,} rows and {len(columns):,} columns with "
        f"spacing 1; for a table with a sensor in each row, give {named('x')} and {named('y')}"
    )
    return Sensors(
        Layout(lattice, lattice=lattice, rows=cells),
        np.tile(readings[cells], (len(values), 1)),
        (VALUE,) * len(values),
        (taken, *notes),
    )


def is_bare_matrix(table: Table, values: Sequence[Column]) -> bool:
    """Whether numbers with no header are a matrix rather than a table. Refuse if in doubt."""
    if table.names is not None or table.width <= _WIDEST_PLAIN_TABLE:
        return False
    if values:
        return _only_value(values)
    if counts_up(table, 0):
        return False
    if len(table.cells) > table.width**2:
        raise InputError(
            f"{table.width} columns with no header may be a table or a matrix; "
            f"give {named('x')} and {named('y')} by number, or {assigned('matrix', True)}"
        )
    return True


def _only_value(values: Sequence[Column]) -> bool:
    return [str(value).lower() for value in values] == [VALUE]


def without_footer(table: Table, axes: Axes, notes: list[str]) -> Table:
    """Drop the last rows if they are no sensors, but totals or words with no position."""
    if table.geometry:  # a feature is never a row of totals
        return table
    tail = table.cells.iloc[-_LONGEST_FOOTER:].to_numpy(object)
    placed = [
        any(is_position(str(row[column])) for column in axes.columns)
        and not any(_TOTAL.fullmatch(str(cell).strip()) for cell in row[:2])
        for row in tail
    ]
    if placed[-1] or not any(placed):
        return table
    end = len(table.cells) - placed[::-1].index(True)
    notes.append(f"dropped the end, from {table.place(end)} on: totals, or rows with no position")
    return replace(table, cells=table.cells.iloc[:end])
