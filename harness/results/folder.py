"""A run's folder: who may write there, and the record of the finished run."""

import errno
import json
import operator
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gmrfbench.contracts import GmrfError, InputError, Layout
from gmrfbench.contracts.arguments import spelt
from gmrfbench.execution.journal import Journal
from gmrfbench.files.json_form import to_json
from gmrfbench.files.locks import locked
from gmrfbench.files.output_folder import (
    HIDDEN,
    PAGE_MARK,
    OutputFolder,
    Writer,
    holds,
    settle,
    starts_with,
)
from gmrfbench.files.replacing import refuse_inputs
from gmrfbench.files.seal import is_broken, sealed
from gmrfbench.files.writer import write_csv, write_text
from gmrfbench.results.schema import COLUMNS, FORMAT, Row, checked_row, migrated, to_frame
from gmrfbench.results.sketches import Sketches, stored_edges, stored_layout
from gmrfbench.results.wording import is_blank

JOURNAL, RECORD, RESULTS, REPORT = "cases.jsonl", "run.json", "results.csv", "report.html"

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# By these, the files of a folder with no list are known.
_FIRST_COLUMNS = 12  # every format begins with the same
_HEADINGS = re.compile(rb"\(nats|what they share|\| status \||\\gmrfbenchend|\n\nTable: ")
_TABLE = re.compile(rb"\A\| .* \|\n\| --[-:] \||\\hline\n\\end\{tabular\}(\\gmrfbenchend)?\n\Z")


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
    write_text(to_json(sealed(content)) + "\n", folder / RECORD)
    write_csv(record.frame, folder / RESULTS)


def load(folder: Path) -> Record:
    """Read the record of a finished run, of this format or an older one."""
    settle(folder)
    path = folder / RECORD
    if not path.is_file():
        if (folder / JOURNAL).is_file():
            raise InputError(f"the run in {folder} is unfinished; repeat its command to resume it")
        writer = spelt(python="`gb.run(..., out=folder)`", shell="`run --out`")
        raise InputError(f"{folder} holds no run; give the folder that {writer} wrote")
    try:
        content = json.loads(path.read_bytes())
        version = operator.index(content["format"])
    except (ValueError, KeyError, TypeError):
        raise _damaged(path, "it is cut short, or no record of a run") from None
    _require_known(version, folder)
    if is_broken(content):
        raise _damaged(path, "it was edited")
    try:
        return _record(content, version)
    except KeyError as error:
        raise _damaged(path, f"it lacks {error}") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise _damaged(path, " ".join(str(error).split())) from None


def _record(content: dict[str, Any], version: int) -> Record:
    """Older versions sealed nothing, so all that a report relies on is checked."""
    rows = [checked_row(migrated(row, version)) for row in content["rows"]]
    if not rows:
        raise ValueError("it has no rows")
    layout = Layout(**content["layout"]) if content["layout"] else None
    return Record(
        title=str(content["title"]),
        command=str(content["command"]),
        study=str(content["study"]),
        frame=to_frame(rows),
        layout=layout,
        edges={
            label: stored_edges(pairs, layout).tolist() for label, pairs in content["edges"].items()
        },
        sketches=Sketches.from_stored(content.get("sketches", {})),
    )


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged: {cause}; delete it, and repeat the run's command to write it again"
    )


def _require_known(version: int, folder: Path) -> None:
    if version > FORMAT:
        raise InputError(
            f"{folder} is in format {version}, and this gmrfbench reads up to format {FORMAT}; "
            "upgrade gmrfbench"
        )


def _filled(row: dict[Any, Any]) -> Row:
    return {name: cell for name, cell in row.items() if not is_blank(cell)}


def output(folder: Path, names: Sequence[str], inputs: Sequence[object] = ()) -> OutputFolder:
    """Return a run's folder, ready for these files to be replaced."""
    return OutputFolder(folder, Writer("run", _unlisted), names, inputs)


def taken_for_run(folder: Path, inputs: Sequence[object]) -> OutputFolder:
    """Return the folder, unless a run would write over files that are not its own."""
    refuse_inputs(inputs, [folder / JOURNAL])
    _require_known(_stored_version(folder / RECORD) or FORMAT, folder)
    return output(folder, (RECORD, RESULTS, REPORT), inputs)


@contextmanager
def journal_in(folder: Path | None) -> Iterator[Journal]:
    """Open the journal of a folder that was taken for a run, once no other run is using it."""
    if folder is None:
        yield Journal(None, FORMAT)
        return
    with locked(folder / HIDDEN / "run.lock", folder):
        try:
            journal = Journal(folder / JOURNAL, FORMAT)
            _require_known(journal.newest, folder)
            (folder / JOURNAL).touch()
            yield journal
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            raise GmrfError(
                f"cannot write into {folder}: {error.strerror}; the finished cases are kept, "
                "and the same command resumes"
            ) from error


def _stored_version(path: Path) -> int | None:
    """Read it from the record's start, which even one that was cut short may have."""
    opening = rb'\{\s*"format": (\d+),\s*"title": '
    found = re.match(opening, path.read_bytes()) if path.is_file() else None
    return int(found[1]) if found else None


def _unlisted(folder: Path) -> Iterator[Path]:
    if _stored_version(folder / RECORD) is not None:
        from gmrfbench.plots.style import is_own_picture

        yield folder / RECORD
        yield from filter(_is_own_table, folder.glob("tables/*"))
        yield from filter(is_own_picture, folder.glob("figures/*"))
    if starts_with(folder / RESULTS, ",".join(list(COLUMNS)[:_FIRST_COLUMNS]).encode()):
        yield folder / RESULTS
    if holds(folder / REPORT, PAGE_MARK):
        yield folder / REPORT


def _is_own_table(path: Path) -> bool:
    content = path.read_bytes() if path.is_file() else b""
    return bool(_TABLE.search(content) and _HEADINGS.search(content))
