"""GeoEAS text has a title, a count of variables, and a line for each one's name.

GSLIB writes a grid in the same form, with its shape after the count and x running fastest.
"""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.errors import InputError, counted
from gmrfbench.files import cells
from gmrfbench.files.grids import Grid
from gmrfbench.files.header import Head, as_name
from gmrfbench.files.names import PAIRS, axis_of, has_coordinates
from gmrfbench.files.table import GEOMETRY, Table
from gmrfbench.kernels.arrays import Ints

_COUNT_LINE = re.compile(
    r"(?P<count>[0-9]{1,4})(?P<numbers>(?: [-+.,0-9][-+.,0-9eEdD]*){0,12})"
    r"(?P<remark> ?(?:[!#(=]|[/:](?!\d)|(?:- ?)?(?:n_?)?(?:var|col|field|number of)[a-z_]*\b)"
    r".*)?",
    re.IGNORECASE,
)
_BETWEEN_CELLS = re.compile(r"[\s;|]+|,\s*")
_MOST_REALISATIONS = 10_000


@dataclass(frozen=True)
class Geoeas:
    """The head of a GeoEAS file, and the numbers that follow its count of variables."""

    head: Head
    variables: int
    numbers: tuple[float, ...]


def geoeas_head(content: bytes) -> Geoeas | None:
    """Return the head of GeoEAS text, or None if this is other text."""
    lines = (as_name(line.decode()) for line in islice(io.BytesIO(content), 1, None))
    count_line = _COUNT_LINE.fullmatch(next(lines, ""))
    if count_line is None or _starts_as_table(content):
        return None
    count = int(count_line["count"])
    numbers = tuple(map(cells.any_number, count_line["numbers"].split()))
    names = tuple(islice(lines, count))
    if not 0 < len(names) == count or not all(names) or any(map(math.isnan, numbers)):
        return None
    first_row = next((line for line in lines if line and not re.match(cells.COMMENT, line)), "")
    if not _are_names(names, first_row, len(numbers), has_remark=bool(count_line["remark"])):
        return None
    return Geoeas(Head(names, count + 3, "GeoEAS header", count + 2), count, numbers)


def _starts_as_table(content: bytes) -> bool:
    """Whether lines 2 and 3 are rows alike, as where a date only looks like a count."""
    rows = list(islice(io.BytesIO(content), 1, 3))
    counts = ({row.count(separator) for row in rows} for separator in b",;|\t")
    return len(rows) == 2 and any(len(each) == 1 and min(each) >= 2 for each in counts)


def _are_names(names: Sequence[str], first_row: str, numbers: int, *, has_remark: bool) -> bool:
    """Tell names such as "Na ppm" and "137 Cs" from the rows, header or comments of a table."""
    if all(name.startswith(("#", "//")) for name in names):
        return False
    words = [_BETWEEN_CELLS.split(name) for name in names]
    widths = len(first_row.split()), len(_BETWEEN_CELLS.split(first_row))
    fits = bool(first_row) and len(names) in widths
    if len(names) == 1:
        is_name = cells.is_text(words[0][0]) or not _is_row(words[0])
        return fits and is_name and _has_letters(names[0])
    if all(cells.is_text(each[0]) for each in words) and not has_remark:
        return not all(_is_row(each) and len(each) == numbers + 1 for each in words)
    is_table = any(
        has_coordinates(each) or (_is_row(each) and not cells.is_text(each[0])) for each in words
    )
    return fits and not is_table and any(map(_has_letters, names))


def _has_letters(name: str) -> bool:
    return any(character.isalpha() for character in name) and not cells.is_number(name)


def _is_row(words: Sequence[str]) -> bool:
    values = sum(not cells.is_text(word) for word in words)
    return values >= 2 and any(map(cells.is_number, words))


def placed_on_grid(table: Table, geoeas: Geoeas) -> Table:
    """Give the rows their positions, if the count line describes a grid."""
    shape, names = geoeas.numbers[:3], table.names or ()
    if len(shape) < 3 or not all(size.is_integer() and size >= 1 for size in shape):
        if geoeas.variables == 1:
            raise InputError(
                "one variable gives no positions; for a grid, write its numbers of cells along "
                "x, y and z after the 1 in line 2"
            )
        return table
    sizes = [int(size) for size in shape]
    count, rows = math.prod(sizes), len(table.cells)
    stated = f"line 2 gives a grid of {' x '.join(f'{size:,}' for size in sizes)} cells"
    if _lists_points(table, geoeas, sizes):
        return table
    if rows % count or count == 1 or rows > _MOST_REALISATIONS * count:
        raise InputError(
            f"{stated}, but it is followed by {counted(rows, 'row')}; "
            "if this is no grid, leave only the count of variables in that line"
        )
    if min(sizes) > 1:
        raise InputError(f"{stated}, and sensors lie in two dimensions; save one layer")

    grid = _grid(sizes, geoeas.numbers[3:])
    grid_rows, grid_columns = np.divmod(np.arange(count), grid.shape[0])
    if rows == count and _holds_own_positions(table, grid_columns, grid_rows):
        return table
    notes = [*table.notes]
    if has_coordinates(names):
        notes.append(
            f"{stated}, which places the sensors as {GEOMETRY[0]} and {GEOMETRY[1]}; "
            f"to use two variables instead, give {assigned('x', 'COL')} {assigned('y', 'COL')}"
        )
    if rows > count:
        table = _side_by_side(table, count)
        notes.append(f"the grid is filled {rows // count:,} times; each has columns of its own")
    form = table.form.replace(geoeas.head.form, f"GSLIB grid of {grid}")
    return grid.placing(replace(table, form=form, notes=tuple(notes)), grid_columns, grid_rows)


def _lists_points(table: Table, geoeas: Geoeas, sizes: Sequence[int]) -> bool:
    """Some programs write a shape above scattered points too, such as "n 1 1"."""
    is_flat = sum(size > 1 for size in sizes) <= 1
    if has_coordinates(table.names or ()):
        return is_flat or min(sizes) > 1 or len(table.cells) % math.prod(sizes) != 0
    return is_flat and geoeas.variables > 1 and len(geoeas.numbers) < 9


def _grid(sizes: Sequence[int], numbers: Sequence[float]) -> Grid:
    """The plane of the grid. `numbers` may give the centre of its first cell, then cell sizes."""
    first, second = (0, 1) if sizes[2] == 1 else (0, 2) if sizes[1] == 1 else (1, 2)
    shape = sizes[first], sizes[second]
    if len(numbers) < 6:
        return Grid(shape)
    origin, spacing = numbers[:3], numbers[3:6]
    if not all(spacing[axis] > 0 or sizes[axis] == 1 for axis in (first, second)):
        raise InputError("line 2 must give the first cell's x, y and z, then sizes above 0")
    return Grid(shape, (origin[first], origin[second]), (spacing[first], spacing[second]))


def _holds_own_positions(table: Table, columns: Ints, rows: Ints) -> bool:
    """Whether two variables that are named as coordinates trace out the grid."""
    axes = [axis_of(name) for name in table.names or ()]

    def follows(axis: str, indices: Ints) -> bool:
        column = table.cells.iloc[:, axes.index(axis)]
        if column.dtype.kind not in "fiu":
            return False
        values = column.to_numpy(np.float64, na_value=np.nan)
        levels = values[np.unique(indices, return_index=True)[1]]
        is_ordered = (levels[1:] > levels[:-1]).all() or (levels[1:] < levels[:-1]).all()
        return bool(is_ordered and (values == levels[indices]).all())

    pairs = [pair for pair in PAIRS if set(pair) <= set(axes)]
    return any(
        follows(x, along) and follows(y, across)
        for x, y in pairs[:1]
        for along, across in ((columns, rows), (rows, columns))
    )


def _side_by_side(table: Table, count: int) -> Table:
    """Make columns of realisations that follow each other: "v 1", "v 2" and so on."""
    starts = range(0, len(table.cells), count)
    blocks = [table.cells.iloc[start : start + count].reset_index(drop=True) for start in starts]
    names = [f"{name} {block + 1}" for block in range(len(blocks)) for name in table.names or ()]
    return replace(
        table,
        cells=pd.concat(blocks, axis=1, ignore_index=True),
        names=tuple(names),
        line_of=None,
    )
