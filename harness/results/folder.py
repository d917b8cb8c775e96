"""A run's folder: who may write there, and the record of the finished run."""

import errno
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from gmrfbench.contracts import GmrfError, InputError, Layout
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.execution.journal import Journal
from gmrfbench.files.json_form import to_json
from gmrfbench.files.writer import write_csv, write_text
from gmrfbench.results.schema import FORMAT, Row, migrated, to_frame
from gmrfbench.results.sketches import Sketches, stored_layout
from gmrfbench.results.wording import is_blank

JOURNAL, RECORD, RESULTS, REPORT = "cases.jsonl", "run.json", "results.csv", "report.html"

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True, kw_only=True)
class Record:
    """All that a report is drawn from, so that drawing one needs no plugin.

    study: the text of the study's file, if there was one.
    layout, edges: the user's own sensors, and each graph on them.
    sketches: each graph on a small layout, and each correlation function.
    """

    title: str
    command: str
    study: str
    frame: pd.DataFrame
    layout: Layout | None
    edges: dict[str, list[list[int]]]
    sketches: Sketches


def save(record: Record, folder: Path) -> None:
    """Write the record and the table of results."""
    content = {
        "format": FORMAT,
        "title": record.title,
        "command": record.command,
        "study": record.study,
        "rows": [_filled(row) for row in record.frame.to_dict("records")],
        "layout": None if record.layout is None else stored_layout(record.layout),
        "edges": record.edges,
        "sketches": record.sketches.stored(),
    }
    write_text(to_json(content) + "\n", folder / RECORD)
    write_csv(record.frame, folder / RESULTS)


def load(folder: Path) -> Record:
    """Read the record of a finished run, of this format or an older one."""
    path = folder / RECORD
    if not path.is_file():
        if (folder / JOURNAL).is_file():
            raise InputError(f"the run in {folder} is unfinished; repeat its command to resume it")
        writer = spelt(python="`gb.run(..., out=folder)`", shell="`run --out`")
        raise InputError(f"{folder} holds no run; give the folder that {writer} wrote")
    try:
        content = json.loads(path.read_bytes())
        _require_known(content["format"], folder)
        return Record(
            title=content["title"],
            command=content["command"],
            study=content["study"],
            frame=to_frame(migrated(row, content["format"]) for row in content["rows"]),
            layout=Layout(**content["layout"]) if content["layout"] else None,
            edges=content["edges"],
            sketches=Sketches.from_stored(content.get("sketches", {})),
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged; repeat the run's command to write it again") from None


def _require_known(version: int, folder: Path) -> None:
    if version > FORMAT:
        raise InputError(
            f"{folder} is in format {version}, and this gmrfbench reads up to format {FORMAT}; "
            "upgrade gmrfbench"
        )


def _filled(row: dict[Any, Any]) -> Row:
    return {name: cell for name, cell in row.items() if not is_blank(cell)}


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Wait until no other command writes into the folder. A killed one leaves no lock behind."""
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        warnings.warn(f"another run is writing into {folder}; waiting for it", stacklevel=2)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def opened(folder: Path | None) -> Iterator[Journal]:
    """Take a folder for a run, unless that would write over files that no run made."""
    if folder is None:
        yield Journal(None, FORMAT)
        return
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; {named('out')} needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        version = _stored_version(folder / RECORD)
        _require_known(version or FORMAT, folder)
        if version is None and not (folder / JOURNAL).exists():
            for name in (RECORD, RESULTS, REPORT):
                if (folder / name).exists():
                    raise InputError(
                        f"no run wrote {folder / name}; move it, or choose another {named('out')}"
                    )
        try:
            (folder / JOURNAL).touch()
            journal = Journal(folder / JOURNAL, FORMAT)
            _require_known(journal.newest, folder)
            yield journal
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            raise GmrfError(
                f"cannot write into {folder}: {error.strerror}; the finished cases are kept, "
                "and the same command resumes"
            ) from error


def _stored_version(path: Path) -> int | None:
    try:
        return int(json.loads(path.read_bytes())["format"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
