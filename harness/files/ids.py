"""Which column holds the sensors' ids, and what they are."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from gmrfbench.files.names import id_rank
from gmrfbench.files.table import Column, Table, are_whole, texts
from gmrfbench.kernels.arrays import Ints, Scalars

_ESCAPE = re.compile(r"\A'(?=['\t\r\n]|\s*[-=+@])")  # as gmrfbench keeps text from being a formula
_PLAIN_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_SAVED_AS_FLOAT = re.compile(r"[0-9]+\.0+|[0-9]\.[0-9]+e\+[0-9]+")  # as pandas and NumPy save 44
_FLOATS = ("floating", "mixed-integer-float")
_ROWS_TO_JUDGE = 10_000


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
    if table.text_of is not None and (written := table.text_of(column)) is not None:
        return Ids(column, as_ids([cell.strip() for cell in written.iloc[rows].tolist()]))
    series = table.cells.iloc[rows, column]
    if not series.hasnans and (numbers := _whole_numbers(series)) is not None:
        return Ids(column, numbers)
    cells = series.astype(object).where(series.notna(), "").tolist()
    return Ids(
        column, np.array([c.strip() if type(c) is str else cell_text(c) for c in cells], object)
    )


def as_ids(cells: Sequence[str]) -> Scalars:
    """Return whole numbers if all cells are plain ones, and else their text."""
    if all(map(_SAVED_AS_FLOAT.fullmatch, cells)) and are_whole(floats := np.array(cells, float)):
        return floats.astype(np.int64)
    unescaped = [_ESCAPE.sub("", cell) if cell[:1] == "'" else cell for cell in cells]
    return np.array(unescaped, np.int64 if all(map(_PLAIN_WHOLE.fullmatch, cells)) else object)


def _usual_column(table: Table, rows: Ints, taken: Collection[int]) -> int | None:
    """Prefer a column that tells the rows apart, then the plainer name, then the first."""
    merits = []
    for column, name in enumerate(table.names or ()):
        if column in taken or (rank := id_rank(name)) is None:
            continue
        sample = table.cells.iloc[rows[:_ROWS_TO_JUDGE], column]
        given = sample.dropna()
        has_fractions = infer_dtype(given) in _FLOATS and _whole_numbers(given) is None
        if len(given) and not has_fractions:
            merits.append((not texts(sample).is_unique, rank, column))
    return min(merits)[2] if merits else None


def _whole_numbers(series: "pd.Series[Any]") -> Scalars | None:
    """Return a column with no gaps as whole numbers, if that is what it holds."""
    kind = infer_dtype(series)
    with suppress(OverflowError):
        if kind == "integer" and series.max() < 2**63:
            return series.to_numpy(np.int64)
        if kind in _FLOATS and are_whole(series.to_numpy(np.float64)):
            return series.to_numpy(np.int64)
    return None


def cell_text(cell: object) -> str:
    """Return any cell as text, with 44 for 44.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()
