"""A column whose few distinct cells are each read once."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gmrfbench.files.ids import cell_text
from gmrfbench.kernels.arrays import Bools

Codes = NDArray[np.int32]

_MIDNIGHT = " 00:00:00"


@dataclass(frozen=True)
class Coded:
    """The text in row i is `texts[codes[i]]`. An empty cell has the code -1."""

    codes: Codes
    texts: list[str]

    def first_row(self, chosen: ArrayLike) -> int:
        """Return the first row that holds one of the texts with these codes."""
        return int(np.argmax(np.isin(self.codes, chosen)))

    def only(self, kept: Bools) -> Coded:
        """Empty all other rows, and forget the texts that only they hold."""
        codes = np.where(kept, self.codes, np.int32(-1))
        in_use = np.zeros(len(self.texts) + 1, bool)
        in_use[codes] = True
        texts = [text if used else "" for text, used in zip(self.texts, in_use, strict=False)]
        return merged(codes, texts)


def coded(cells: pd.Series[Any]) -> Coded:
    """Return any column as text, with dates and times of day in ISO 8601."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes, distinct = cells.cat.codes.to_numpy(), cells.cat.categories
    else:
        try:
            codes, distinct = pd.factorize(cells)
        except TypeError:  # lists, as GeoJSON may hold
            codes, distinct = pd.factorize(cells.map(str))
    return merged(codes, [_text(cell) for cell in distinct.tolist()])


def merged(codes: np.ndarray, texts: list[str]) -> Coded:
    """Give equal texts one code, and empty ones -1."""
    new, distinct = pd.factorize(np.array([text or None for text in texts], object))
    return Coded(looked_up(new, codes), distinct.tolist())


def joined(first: Coded, second: Coded) -> Coded:
    """Return two columns as one, with a blank between them. It is empty where either is."""
    width = len(second.texts)
    pairs = np.where(
        (first.codes < 0) | (second.codes < 0), -1, first.codes * np.int64(width) + second.codes
    )
    codes, distinct = pd.factorize(pairs)
    texts = [
        f"{first.texts[pair // width]} {second.texts[pair % width]}" if pair >= 0 else ""
        for pair in distinct.tolist()
    ]
    return merged(codes, texts)


def looked_up(new: ArrayLike, codes: np.ndarray) -> Codes:
    """Return `new[codes]`, where -1 stays -1."""
    return np.asarray(np.append(new, -1).astype(np.int32)[codes])


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, datetime.timedelta):  # as a workbook holds 24:00
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(_MIDNIGHT)  # a time of day may follow in another column
    return cell_text(cell)
