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


class _Column:
    """Holds numbers until it meets text, and from then on codes of the distinct cells."""

    def __init__(self, most_rows: int) -> None:
        self._cells: np.ndarray = np.empty(most_rows)
        self._distinct: list[np.ndarray] = []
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
        codes = np.append(merged, -1).astype(np.int32)[cells]
        return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)

    def _add_codes(self, cells: "pd.Series[Any]") -> None:
        codes, distinct = pd.factorize(cells)  # the code of a missing cell is -1
        codes[codes >= 0] += sum(map(len, self._distinct))
        self._distinct.append(distinct.to_numpy(object))
        self._append(codes)

    def _append(self, cells: np.ndarray) -> None:
        self._cells[self._rows : self._rows + len(cells)] = cells
        self._rows += len(cells)
