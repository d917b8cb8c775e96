"""Joins the pieces of a long table in little memory, with each text that repeats held once."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def stacked(pieces: Iterable[pd.DataFrame], most_rows: int) -> pd.DataFrame:
    """Return the pieces as one frame, whose columns are floats or categories."""
    columns: list[_Column] = []
    for piece in pieces:
        columns = columns or [_Column(most_rows) for _ in piece.columns]
        for column, (_, cells) in zip(columns, piece.items(), strict=True):
            column.add(cells)
    return pd.DataFrame(dict(enumerate(column.whole() for column in columns)), copy=False)


def factorized(cells: "pd.Series[Any]") -> tuple[np.ndarray, "pd.Index[Any]"]:
    """Return a code for each cell, with -1 for a missing one, and the cells that they stand for."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.codes.to_numpy(), cells.cat.categories
    return pd.factorize(cells)


class _Column:
    """Holds numbers until it meets text, and from then on codes, at first each piece's own."""

    def __init__(self, most_rows: int) -> None:
        self._cells: np.ndarray = np.empty(most_rows)
        self._distinct: list[np.ndarray] = []
        self._ends: list[int] = []
        self._rows = 0

    def add(self, cells: "pd.Series[Any]") -> None:
        if not self._distinct and cells.dtype.kind in "fiu":
            self._append(cells.to_numpy())
            return
        if not self._distinct:
            numbers = pd.Series(self._cells[: self._rows])
            self._cells, self._rows = np.empty(len(self._cells), np.int32), 0
            self._add_codes(numbers)
        self._add_codes(cells)

    def whole(self) -> "np.ndarray | pd.Categorical":
        cells = self._cells[: self._rows]
        if not self._distinct:
            return cells
        merged, distinct = pd.factorize(np.concatenate(self._distinct))
        of_pieces = np.split(
            merged, np.cumsum([len(each) for each in self._distinct[:-1]], dtype=int)
        )
        for codes, new in zip(np.split(cells, self._ends[:-1]), of_pieces, strict=True):
            codes[:] = np.append(new, -1)[codes]
        return pd.Categorical.from_codes(cells, pd.Index(distinct, dtype=object), validate=False)

    def _add_codes(self, cells: "pd.Series[Any]") -> None:
        codes, distinct = factorized(cells)
        self._distinct.append(distinct.to_numpy(object))
        self._append(codes)
        self._ends.append(self._rows)

    def _append(self, cells: np.ndarray) -> None:
        self._cells[self._rows : self._rows + len(cells)] = cells
        self._rows += len(cells)
