"""Keeps each result as it arrives, so that an interrupted run can resume."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.execution.outcome import Failure, Outcome, Result
from gmrfbench.execution.pools import Pool
from gmrfbench.execution.shipping import Shipment
from gmrfbench.files.json_form import to_json
from gmrfbench.files.seal import is_broken, is_sealed, sealed

_OPENING = b'{"format": '  # of every line


class Journal:
    """Results by key. With a file, each is on the disk before the next is taken.

    version: the format of the results that it is given. `newest` is the highest in the file.
    """

    def __init__(self, path: Path | None, version: int) -> None:
        self._path, self._version = path, version
        self._kept: dict[str, Result] = {}
        self._edited: dict[str, int] = {}  # the line of each
        self.newest = version
        if path is not None and path.exists():
            self._read(path)

    def get(self, key: str) -> Result | None:
        """Return the result of an earlier run, if there is one."""
        if key in self._edited and key not in self._kept:
            raise InputError(
                f"line {self._edited[key]} of {self._path} was edited; "
                "delete the line or the file, to have it computed again"
            )
        return self._kept.get(key)

    def keep(self, key: str, result: Result) -> None:
        """Store a result for later runs."""
        if self._path is None:
            return
        entry = to_json(sealed({"format": self._version, "key": key, "result": result}))
        with self._path.open("ab") as file:
            # The line feed goes first, to end whatever an earlier failure left unfinished.
            file.write(b"\n" + entry.encode())
            file.flush()
            os.fsync(file.fileno())

    def _read(self, path: Path) -> None:
        lines = path.read_bytes().splitlines()
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                key, result = str(entry["key"]), entry["result"]
                self.newest = max(self.newest, int(entry["format"]))
            except (ValueError, KeyError, TypeError):
                continue  # torn by a crash or a full disk
            # An older version sealed nothing, but no key of its is ever asked for.
            if is_sealed(entry) and not is_broken(entry):
                self._kept[key] = result
            else:
                self._edited[key] = number
        if not (self._kept or self._edited or all(map(_is_torn, lines))):
            raise InputError(
                f"{path} is in the way, and gmrfbench's run did not write it; "
                "move it, or choose another folder"
            )


def _is_torn(line: bytes) -> bool:
    """Whether a line is the start of an entry, or the zeros that a power cut leaves."""
    start = line.strip(b"\0")
    return _OPENING.startswith(start[: len(_OPENING)]) and not start.endswith(b"}")


def complete(
    tasks: Mapping[str, object],
    shipment: Shipment,
    pool: Pool,
    journal: Journal,
    advance: Callable[[], None] = lambda: None,
) -> dict[str, Outcome]:
    """Return every task's outcome. A failure is never kept, so the next run tries it again."""
    done: dict[str, Outcome] = {}
    packed = {}
    for key, task in tasks.items():
        if (kept := journal.get(key)) is not None:
            done[key] = kept
            continue
        try:
            packed[key] = shipment.pack(task)
        except Exception as error:
            why = f"a plugin cannot be sent to a worker ({error}); load it from a file"
            done[key] = Failure(why)
            advance()
    for key, outcome in pool.results(packed):
        if not isinstance(outcome, Failure):
            journal.keep(key, outcome)
        done[key] = outcome
        advance()
    return done
