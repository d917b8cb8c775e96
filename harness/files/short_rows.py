"""Rows with too few cells. Either their last cells are missing, or some within were left out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.files import cells
from gmrfbench.kernels.arrays import Bools, Floats, Ints

_ROWS_TO_JUDGE = 1000
_MOST_LEFT_OUT = 16

# A misfit is log(1 + d) for a number that lies d times a column's spread outside its range.
_NUMBER_AMONG_WORDS = 2.0
_WORD_AMONG_NUMBERS = 4.0
_MARGIN = 0.4


@dataclass(frozen=True)
class _Contents:
    """Some rows: their numbers, with NaN for anything else, and which of their cells are words."""

    numbers: Floats
    words: Bools


def settle_short_rows(
    frame: pd.DataFrame,
    counts: Ints,
    full: int,
    line_of: Callable[[int], int],
    *,
    decimal: str,
    has_empty_cells: bool,
) -> tuple[pd.DataFrame, list[str]]:
    """Empty the rows whose cells have slid into other columns, and note the other short ones.

    The rows have `counts` cells, where they should have `full`. Between blanks nothing shows
    which cell is missing, so a short row is refused.
    """
    lacking = np.where(frame.iloc[:, -1].isna(), np.maximum(full - counts, 0), 0)
    lacks_readings = lacking > 0
    if frame.shape[1] > 2 and _holds_remarks(frame.iloc[:, -1]):
        # A row may end before its remark, or before a closing separator.
        last_reading = _contents(frame.iloc[:, [-2]], decimal)
        lacking[(lacking == 1) & ~np.isnan(last_reading.numbers[:, 0])] = 0
        closes = frame.iloc[:, -1].isna().all() and np.median(counts) >= full
        lacks_readings = lacking > (0 if closes else 1)

    rows = np.flatnonzero(lacking)
    short = _contents(frame.iloc[rows], decimal)
    is_data = np.count_nonzero(~np.isnan(short.numbers), axis=1) >= 2

    def found(row: int) -> str:
        return f"line {line_of(row)} has {counts[row]} cells, not {full}"

    doubtful = rows[is_data & lacks_readings[rows]]
    if len(doubtful) and not has_empty_cells:
        raise InputError(f"{found(doubtful[0])}; write NA for each value that is missing")
    whole = np.flatnonzero(lacking == 0)
    if not is_data.any():
        return frame, []
    slid = rows[:0]
    if len(whole):
        usual = _contents(frame.iloc[whole[:: len(whole) // _ROWS_TO_JUDGE + 1]], decimal)
        slid = rows[is_data & _have_slid(short, lacking[rows], usual)]

    notes = []
    if len(slid):
        notes.append(
            f"{found(slid[0])}, and they fit the columns only if some within were left out; "
            f"dropped {'row' if len(slid) == 1 else 'such rows:'} {listed(slid)}. "
            "Write NA for each value that is missing"
        )
        frame = _emptied(frame, slid)
    if len(rest := np.setdiff1d(doubtful, slid)):
        notes.append(
            f"{found(rest[0])}; in such rows the last cells are taken as missing: "
            f"{'row' if len(rest) == 1 else 'rows'} {listed(rest)}"
        )
    return frame, notes


def _holds_remarks(column: pd.Series) -> bool:
    return not any(cells.is_number(str(cell)) for cell in column.dropna().iloc[:100])


def _contents(frame: pd.DataFrame, decimal: str) -> _Contents:
    numbers, words = np.full(frame.shape, np.nan), np.zeros(frame.shape, bool)
    for column, (_, series) in enumerate(frame.items()):
        if series.dtype.kind in "fiu":
            numbers[:, column] = series
            continue
        codes, distinct = pd.factorize(series)  # the code of a missing cell is -1
        texts = [*distinct, ""]
        numbers[:, column] = np.array([_number(cell, decimal) for cell in texts], float)[codes]
        words[:, column] = np.array([cells.is_text(str(cell)) for cell in texts])[codes]
    return _Contents(numbers, words)


def _number(cell: object, decimal: str) -> float | None:
    if isinstance(cell, str):
        return cells.number(cells.numeral(cell), decimal)
    return cells.number(str(cell), ".")


def _have_slid(short: _Contents, lacking: Ints, usual: _Contents) -> Bools:
    """Whether each row fits the usual ones far better once some of its cells move to the right."""
    width = short.numbers.shape[1]
    shifts = np.arange(min(lacking.max(), _MOST_LEFT_OUT) + 1)
    low, high, spread = _ranges(usual.numbers)
    word_misfit = np.where(usual.words.any(axis=0), 0.0, _WORD_AMONG_NUMBERS)
    # The least misfit of the cells so far, for each number of cells that were left out among them.
    least = np.zeros((len(lacking), len(shifts)))
    for cell in range(width):
        columns = np.minimum(cell + shifts, width - 1)
        number = short.numbers[:, [cell]]
        with np.errstate(all="ignore"):
            outside = np.maximum(low[columns] - number, number - high[columns]).clip(0)
            misfit = np.nan_to_num(np.log1p(outside / spread[columns]), nan=_NUMBER_AMONG_WORDS)
        misfit = np.where(np.isnan(number), short.words[:, [cell]] * word_misfit[columns], misfit)
        least = np.minimum.accumulate(least, axis=1) + misfit.clip(max=100)
        least[shifts > lacking[:, None]] = np.inf
    return np.asarray(least[:, 0] > 2 * least.min(axis=1) + _MARGIN)


def _ranges(numbers: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's ends and its spread, which is widened where few rows vouch for it."""
    low, high = np.fmin.reduce(numbers, axis=0), np.fmax.reduce(numbers, axis=0)
    with np.errstate(all="ignore"):
        spread = np.fmax(high - low, np.abs(high) / 20)
        return low, high, np.where(spread > 0, spread, 1) * (1 + 8 / len(numbers))


def _emptied(frame: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    # An id that is a whole number must stay one.
    whole = {name: "Int64" for name, dtype in frame.dtypes.items() if dtype.kind == "i"}
    kept = pd.Series(~np.isin(np.arange(len(frame)), rows), frame.index)
    return frame.astype(whole).where(kept, axis=0)
