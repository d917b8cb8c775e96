"""Writes files so that a crash loses nothing and a spreadsheet runs nothing."""

import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from gmrfbench.contracts.errors import InputError
from gmrfbench.files.numbers import EXACT_FLOATS

# An apostrophe in front marks a cell as text. Text that begins with one gets a second, so that
# the escape can be undone.
_NEEDS_ESCAPE = re.compile(r"['\t\r\n]|\s*[-=+@]")


def coordinate_names(space: str) -> list[str]:
    """Return the column names under which the reader takes positions back into this space."""
    return ["lon", "lat"] if space == "sphere" else ["x", "y"]


def write_text(text: str, path: str | os.PathLike[str]) -> None:
    """Write UTF-8 text, all or nothing, and create the folders on the way."""
    with replacing(Path(path)) as temporary, _opened(temporary) as file:
        file.write(text)


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a frame without its index, all or nothing. Floats keep every digit."""
    texts = [frame.columns, *(cells for _, cells in frame.items() if cells.dtype.kind == "O")]
    # The csv module quotes a carriage return only if lines end in one.
    line_end = "\r\n" if any("\r" in str(cell) for text in texts for cell in text) else "\n"
    with replacing(Path(path)) as temporary, _opened(temporary) as file:
        _map_text(frame, _escaped).to_csv(file, index=False, lineterminator=line_end)


def read_own_csv(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote. Only an empty cell is missing: "NA" and "None" are text."""
    try:
        frame = pd.read_csv(
            path,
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
    return _map_text(frame, _unescaped)


def _escaped(cell: Any) -> Any:
    if pd.api.types.is_number(cell) or cell is None:
        return cell
    return f"'{cell}" if _NEEDS_ESCAPE.match(str(cell)) else cell


def _unescaped(cell: Any) -> Any:
    return cell.removeprefix("'") if isinstance(cell, str) else cell


def _map_text(frame: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    """Change the names, and the cells of the columns that are not numeric."""
    changed = frame.rename(columns=change)
    for column, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = [change(cell) for cell in frame.iloc[:, column]]
            kind = dtype if isinstance(dtype, pd.StringDtype) else object
            changed.isetitem(column, pd.Series(cells, frame.index, kind).array)
    return changed


def refuse_inputs(inputs: Iterable[object], outputs: Iterable[Path | None]) -> None:
    """Refuse to write over a file that is being read. Inputs that are no paths are passed over."""
    paths = [Path(each).expanduser() for each in inputs if isinstance(each, str | os.PathLike)]
    existing = [path for path in paths if path.exists()]
    for path in outputs:
        if path and path.exists() and any(path.samefile(source) for source in existing):
            raise InputError(f"{path} is an input of this command; write somewhere else")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which takes the place of `path` once written."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    target = path.resolve()  # write through a link, not over it
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}.part{path.suffix[:16]}")
    try:
        yield temporary
        with temporary.open("ab") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.filename is not None:
            error.filename = str(path)  # the user knows nothing of the temporary file
        raise
    finally:
        temporary.unlink(missing_ok=True)


def _opened(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", errors="backslashreplace", newline="")
