"""Writes files so that a crash loses nothing and a spreadsheet runs nothing."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.progress import working
from gmrfbench.files.numbers import EXACT_FLOATS
from gmrfbench.files.replacing import replacing
from gmrfbench.kernels.arrays import Scalars

# An apostrophe in front marks a cell as text. Text that begins with one gets a second, so that
# the escape can be undone.
_NEEDS_ESCAPE = re.compile(r"['\t\r\n]|\s*[-=+@]")
_CELLS_PER_STEP = 100_000


def coordinate_names(space: str) -> list[str]:
    """Return the column names under which the reader takes positions back into this space."""
    return ["lon", "lat"] if space == "sphere" else ["x", "y"]


def write_text(text: str, path: str | os.PathLike[str]) -> None:
    """Write UTF-8 text, all or nothing, and create the folders on the way."""
    with replacing(Path(path)) as temporary, _opened(temporary) as file:
        file.write(text)


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a frame without its index, all or nothing. Floats keep every digit."""
    write_columns([(name, _array(cells)) for name, cells in frame.items()], Path(path))


def write_columns(columns: Sequence[tuple[object, Scalars]], path: Path) -> None:
    """Write named arrays as CSV, in steps, and at one speed however wide the table."""
    write_pieces([columns], path)


def write_pieces(pieces: Iterable[Sequence[tuple[object, Scalars]]], path: Path) -> None:
    """Write tables with the same columns below each other, and hold only one at a time."""
    with replacing(path) as temporary, _opened(temporary) as file:
        for number, columns in enumerate(pieces):
            _write_rows(columns, file, with_header=number == 0)


def _write_rows(columns: Sequence[tuple[object, Scalars]], file: TextIO, with_header: bool) -> None:
    names, arrays = [name for name, _ in columns], [array for _, array in columns]
    count, step = len(arrays[0]), _CELLS_PER_STEP // len(arrays) + 1
    texts: list[Iterable[object]] = [
        names,
        *(array for array in arrays if array.dtype.kind in "OU"),
    ]
    # The csv module quotes a carriage return only if lines end in one.
    line_end = "\r\n" if any("\r" in str(cell) for text in texts for cell in text) else "\n"
    with working("rows", count) as task:
        writer = csv.writer(file, lineterminator=line_end)
        if with_header:
            writer.writerow(map(_escaped, names))
        for start in range(0, count, step):
            for row in zip(*(_cells(array[start : start + step]) for array in arrays), strict=True):
                writer.writerow(row)
                task.advance()


def _array(cells: "pd.Series[Any]") -> Scalars:
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fiub":
        return cells.to_numpy()
    return np.where(cells.isna(), np.array(None), cells.to_numpy(object))


def _cells(array: Scalars) -> list[object]:
    if array.dtype.kind in "OU":
        return [_escaped(cell) for cell in array.tolist()]
    return [cell if cell == cell else None for cell in array.tolist()]  # NaN is an empty cell


def read_own_csv(path: str | os.PathLike[str], as_text: Sequence[str] = ()) -> pd.DataFrame:
    """Read what `write_csv` wrote. Only an empty cell is missing: "NA" and "None" are text.

    as_text: the columns that stay text even if they look like numbers.
    """
    try:
        frame = pd.read_csv(
            path,
            dtype=dict.fromkeys(as_text, str),
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            low_memory=False,
            **EXACT_FLOATS,
        )
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {error.strerror}") from None
    except ValueError as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{os.fspath(path)}: not a table that gmrfbench wrote: {cause}") from None
    return _with_text_unescaped(frame)


def _escaped(cell: Any) -> Any:
    if pd.api.types.is_number(cell) or cell is None:
        return cell
    return f"'{cell}" if _NEEDS_ESCAPE.match(str(cell)) else cell


def _unescaped(cell: Any) -> Any:
    return cell.removeprefix("'") if isinstance(cell, str) else cell


def _with_text_unescaped(frame: pd.DataFrame) -> pd.DataFrame:
    changed = frame.rename(columns=_unescaped)
    for column, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = [_unescaped(cell) for cell in frame.iloc[:, column]]
            kind = dtype if isinstance(dtype, pd.StringDtype) else object
            changed.isetitem(column, pd.Series(cells, frame.index, kind).array)
    return changed


def _opened(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", errors="backslashreplace", newline="")
