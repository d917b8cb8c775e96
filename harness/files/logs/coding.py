"""A column whose few distinct cells are each read once."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gmrfbench.files.ids import cell_text
from gmrfbench.files.stacking import factorized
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
        if kept.all():
            return self
        return _without_unused(np.where(kept, self.codes, np.int32(-1)), self.texts)


def coded(cells: pd.Series[Any]) -> Coded:
    """Return any column as text, with dates and times of day in ISO 8601."""
    try:
        codes, distinct = factorized(cells)
    except TypeError:  # lists, as GeoJSON may hold
        codes, distinct = factorized(cells.map(str))
    return _without_unused(codes, [_text(cell) for cell in distinct.tolist()])


def merged(codes: np.ndarray, texts: list[str]) -> Coded:
    """Give equal texts one code, and empty ones -1."""
    new, distinct = pd.factorize(np.array([text or None for text in texts], object))
    if len(distinct) == len(texts):
        return Coded(codes.astype(np.int32, copy=False), texts)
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


def in_use(codes: np.ndarray, count: int) -> Bools:
    """Tell which of so many codes occur."""
    found = np.zeros(count + 1, bool)
    found[codes] = True
    return found[:-1]


def _without_unused(codes: np.ndarray, texts: list[str]) -> Coded:
    pairs = zip(texts, in_use(codes, len(texts)), strict=True)
    return merged(codes, [text if is_used else "" for text, is_used in pairs])


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, datetime.timedelta):  # as a workbook holds 24:00
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(_MIDNIGHT)  # a time of day may follow in another column
    return cell_text(cell)
