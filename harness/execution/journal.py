"""Keeps each result as it arrives, so that an interrupted run can resume."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path

from gmrfbench.execution.outcome import Failure, Outcome, Result
from gmrfbench.execution.pools import Pool
from gmrfbench.execution.shipping import Shipment
from gmrfbench.files.json_form import to_json


class Journal:
    """Results by key. With a file, each is on the disk before the next is taken.

    version: the format of the results that it is given. `newest` is the highest in the file.
    """

    def __init__(self, path: Path | None, version: int) -> None:
        self._path, self._version = path, version
        self.kept: dict[str, Result] = {}
        self.newest = version
        if path is not None:
            self._read(path)

    def keep(self, key: str, result: Result) -> None:
        """Store a result for later runs."""
        if self._path is None:
            return
        entry = to_json({"format": self._version, "key": key, "result": result})
        with self._path.open("ab") as file:
            # The line feed goes first, to end whatever an earlier failure left unfinished.
            file.write(b"\n" + entry.encode())
            file.flush()
            os.fsync(file.fileno())

    def _read(self, path: Path) -> None:
        for line in path.read_bytes().splitlines():
            try:
                entry = json.loads(line)
                self.newest = max(self.newest, int(entry["format"]))
                self.kept[entry["key"]] = entry["result"]
            except (ValueError, KeyError, TypeError):
                continue  # torn by a crash or a full disk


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
        if key in journal.kept:
            done[key] = journal.kept[key]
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
