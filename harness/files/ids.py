"""Which column holds the sensors' ids, and what they are."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.files.names import id_rank
from gmrfbench.files.table import Column, Table, are_whole
from gmrfbench.kernels.arrays import Ints, Scalars

# The zero that starts a cell such as 007, and not a part of a decimal, a date or a time.
_LEADING_ZERO = re.compile(rb"0(?<![\w.:/+-]0)(?=[0-9]+(?![\w.:/-]))")
_ESCAPE = re.compile(r"\A'(?=['\t\r\n]|\s*[-=+@])")  # as gmrfbench keeps text from being a formula


@dataclass(frozen=True)
class Ids:
    """A column, and its whole numbers or its text. An id that is missing is empty text."""

    column: int
    values: Scalars


def find_ids(table: Table, chosen: Column | None, rows: Ints, taken: Collection[int]) -> Ids | None:
    """Return the ids of these rows: from the chosen column, or from one with a usual name."""
    column = _usual_column(table, rows, taken) if chosen is None else table.find(chosen)
    if column is None:
        return None
    series = table.cells.iloc[:, column]
    if table.text_of is not None:
        series = table.text_of(column)
    series = series.iloc[rows].infer_objects()
    if series.dtype.kind in "iu" and not series.hasnans:
        return Ids(column, series.to_numpy())
    if series.dtype.kind == "f" and are_whole(series.to_numpy(np.float64, na_value=np.nan)):
        return Ids(column, series.to_numpy(np.int64))
    cells = series.astype(object).where(series.notna(), "")
    return Ids(column, np.array([_text(cell) for cell in cells.tolist()], object))


def as_written(
    table: Table, content: bytes, parse: Callable[[bytes], Table], column: int
) -> "pd.Series[Any]":
    """Return a column of a text file as it is written, where parsing has made 7 of 007.

    Such cells are parsed again with a 1 in front, which leaves the form of the file as it is.
    """
    series = table.cells.iloc[:, column]
    if not pd.api.types.is_string_dtype(series) and _LEADING_ZERO.search(content):
        marked = parse(_LEADING_ZERO.sub(b"10", content)).cells.iloc[:, column]
        if len(marked) == len(series) and not marked.equals(series):
            cells, longer = series.to_numpy(object, copy=True), marked.to_numpy(object)
            for row in np.flatnonzero((cells != longer) & series.notna().to_numpy()):
                if not isinstance(cells[row], str):
                    cells[row] = _text(longer[row])[1:]
            series = pd.Series(cells, dtype=object)
    if series.dtype.kind != "O" or b"'" not in content:
        return series
    unescaped = [_ESCAPE.sub("", c) if isinstance(c, str) else c for c in series.tolist()]
    return pd.Series(unescaped, dtype=object)


def _usual_column(table: Table, rows: Ints, taken: Collection[int]) -> int | None:
    """Prefer a column that tells the rows apart, then the plainer name, then the first."""
    ranks = {
        column: rank
        for column, name in enumerate(table.names or ())
        if column not in taken and (rank := id_rank(name)) is not None
        if _may_hold_ids(table.cells.iloc[rows, column])
    }
    candidates = sorted(ranks, key=ranks.__getitem__)
    if len(candidates) > 1:
        candidates.sort(key=lambda column: not table.cells.iloc[rows, column].map(str).is_unique)
    return next(iter(candidates), None)


def _may_hold_ids(series: "pd.Series[Any]") -> bool:
    given = series.dropna().infer_objects()
    return len(given) > 0 and (given.dtype.kind != "f" or are_whole(given.to_numpy(np.float64)))


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()
