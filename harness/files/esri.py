"""Reads an ESRI ASCII grid: a few lines of keywords, then the cells, from the north-west."""

import io
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError, Unsupported, counted
from gmrfbench.contracts.params import MAX_SENSORS, POSITIVE, Param
from gmrfbench.files import cells
from gmrfbench.files.body import parse_cells
from gmrfbench.files.grids import Grid
from gmrfbench.files.records import BLANKS
from gmrfbench.files.sentinels import equals_mark
from gmrfbench.files.table import Table
from gmrfbench.kernels.arrays import Bools

_KEYWORD = r"n(?:cols|rows)|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?"
_KEYWORD_LINE = re.compile(rf"\s*({_KEYWORD})[ \t]+(\S+)[ \t]*\n".encode(), re.IGNORECASE)
_SIDE = Param(default=1, low=1, integer=True)
_POSITION = Param(default=0)
_SAMPLE_BYTES = 2**14


def is_esri_grid(content: bytes) -> bool:
    """Whether the text opens with the keywords of a grid."""
    keywords, _ = _header(content)
    return len(keywords) > 2 and bool(keywords.keys() & {"ncols", "nrows"})


def read_esri_grid(
    content: bytes, separator: str | None, decimal: str | None, missing: Sequence[str]
) -> Table:
    """Return a row for each cell that has a value. Lines may break anywhere between cells."""
    keywords, start = _header(content)
    grid = _grid(keywords)
    columns, rows = grid.shape
    gaps = f" \t{separator or ''}".encode()
    text = content[start:].translate(bytes.maketrans(gaps, b"\n" * len(gaps)))
    sample = text[:_SAMPLE_BYTES].decode(errors="replace").split()
    decimal = decimal or cells.decimal_mark([*keywords.values(), *sample])
    nodata = keywords.get("nodata_value", keywords.get("nodata", ""))
    try:
        frame = parse_cells(io.BytesIO(text), BLANKS, 1, decimal or ".", [nodata, *missing])
    except (pd.errors.ParserError, OverflowError):
        raise InputError("the cells of the grid are not all numbers") from None
    if len(frame) != columns * rows:
        raise InputError(
            f"ncols and nrows ask for {columns:,} x {rows:,} cells, but there are {len(frame):,}"
        )

    filled = np.flatnonzero(~_are_nodata(frame[0], cells.any_number(nodata)))
    if len(filled) == 0:
        raise InputError("no cell of the grid has a value")
    empty = len(frame) - len(filled)
    table = Table(
        cells=frame.iloc[filled],
        names=("value",),
        form=f"ESRI grid of {grid}",
        decimal=decimal,
        notes=(f"left out {counted(empty, 'cell')} with no value",) if empty else (),
        line_of=lambda row: _line_of_cell(content, text, int(filled[row])),
    )
    from_north, from_west = np.divmod(filled, columns)
    return grid.placing(table, from_west, from_north)


def _header(content: bytes) -> tuple[dict[str, str], int]:
    """The keywords in lower case with their values, and the offset of what follows them."""
    keywords, start = {}, 0
    while found := _KEYWORD_LINE.match(content, start):
        keywords[found[1].decode().lower().replace("centre", "center")] = found[2].decode()
        start = found.end()
    return keywords, start


def _grid(keywords: Mapping[str, str]) -> Grid:
    def value(param: Param, *names: str) -> float:
        name = next((name for name in names if name in keywords), None)
        if name is None:
            raise InputError(f"the header of the grid lacks {' or '.join(names)}")
        return param.check(name, keywords[name].replace(",", "."))

    def centre(axis: str, size: float) -> float:
        position = value(_POSITION, f"{axis}llcenter", f"{axis}llcorner")
        return position if f"{axis}llcenter" in keywords else position + size / 2

    shape = int(value(_SIDE, "ncols")), int(value(_SIDE, "nrows"))
    if math.prod(shape) > MAX_SENSORS:
        raise Unsupported(
            f"a grid may have {MAX_SENSORS:,} cells at most, not {shape[0]:g} x {shape[1]:g}"
        )
    dx, dy = value(POSITIVE, "dx", "cellsize"), value(POSITIVE, "dy", "cellsize")
    north = centre("y", dy) + (shape[1] - 1) * dy
    return Grid(shape, (centre("x", dx), north), (dx, -dy))


def _are_nodata(column: pd.Series, nodata: float) -> Bools:
    if column.dtype.kind in "fiu":
        numbers = column.to_numpy(np.float64)
    else:  # what is text stays, to be refused with its line
        numbers = np.array([cells.any_number(str(cell)) for cell in column])
    return np.asarray(column.isna().to_numpy() | equals_mark(numbers, nodata))


def _line_of_cell(content: bytes, text: bytes, cell: int) -> int:
    """`text` is the end of the content, with a line feed in place of each gap."""
    is_gap = np.frombuffer(b"\n" + text, np.uint8) == ord("\n")
    starts = np.flatnonzero(is_gap[:-1] > is_gap[1:])
    offset = len(content) - len(text) + int(starts[min(cell, len(starts) - 1)])
    return content.count(b"\n", 0, offset) + 1
