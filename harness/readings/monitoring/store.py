"""The folder that `monitor --out` writes, and a later call and `--model` read."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from gmrfbench.contracts import InputError
from gmrfbench.files.json_form import plain
from gmrfbench.files.locks import locked
from gmrfbench.files.output_folder import HIDDEN, PAGE_MARK, OutputFolder, Writer, holds
from gmrfbench.files.seal import file_checksum, is_sealed
from gmrfbench.files.writer import write_columns, write_csv, write_text
from gmrfbench.readings.monitoring import archive
from gmrfbench.readings.monitoring.history import Engine, History
from gmrfbench.readings.monitoring.result import Alarm, Monitoring
from gmrfbench.readings.record import SENSORS, Record
from gmrfbench.readings.watching import learning

SUMMARY, STATE, PAGE = "monitor.json", "monitor-state.npz", "monitor.html"
ALARMS, STEPS = "alarms.csv", "steps.csv"
RECORD = Record("monitor", SUMMARY, format=1)
FILES = (SUMMARY, STATE, ALARMS, STEPS, SENSORS, PAGE)

_OF_ONE_CALL = ("new_steps", "new_alarms")


@dataclass(frozen=True, eq=False)
class Stored:
    """A watch as its folder holds it."""

    folder: Path
    summary: Mapping[str, Any]
    history: History

    def engine(self) -> Engine | None:
        """Return what the statistics go on from, or None if another method made it."""
        if self.summary["method"] != learning.METHOD:
            return None
        try:
            return archive.read(self.folder / STATE, "engine", Engine)
        except (KeyError, TypeError):  # the checksum held, so it has other parts and is not damaged
            return None

    def alarms(self, key: Literal["alarms", "withdrawn"]) -> list[Alarm]:
        """Return alarms as they were reported."""
        return [Alarm(**each | {"stations": tuple(each["stations"])}) for each in self.summary[key]]

    def is_up_to_date(self, found: Monitoring, reading: Mapping[str, Any]) -> bool:
        """Whether the files say just this, so that a call with no new step need write nothing."""
        content = json.loads(json.dumps(_content(found, reading)))
        is_same = all(self.summary.get(key) == each for key, each in content.items())
        return is_same and all(_is_filled(self.folder / name) for name in FILES)


def _is_filled(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def read(folder: Path) -> Stored:
    """Return the stored watch, unless it is absent, newer, cut or edited."""
    summary, state = RECORD.read(folder), folder / STATE
    with RECORD.blaming(folder / SUMMARY):
        if not is_sealed(summary):
            raise ValueError("it was edited")
    if not state.is_file() or file_checksum(state) != summary["state_checksum"]:
        raise InputError(
            f"{state} is {'damaged' if state.is_file() else 'missing'}, so the watch cannot go "
            f"on; restore it, or delete it and {SUMMARY} to start a new one"
        )
    with RECORD.blaming(state):
        return Stored(folder, summary, archive.read(state, "history", History))


def was_used(folder: Path) -> bool:
    """Whether a watch is in this folder, or on its way there."""
    return (folder / SUMMARY).exists() or _lock_of(folder).exists()


def _lock_of(folder: Path) -> Path:
    return folder / HIDDEN / "monitor.lock"


@contextmanager
def opened(folder: Path, inputs: Sequence[object]) -> Iterator[tuple[OutputFolder, Stored | None]]:
    """Hold the folder for a whole call, so that one that overlaps starts where this one ends."""

    def output() -> OutputFolder:
        return OutputFolder(folder, Writer("monitor", _unlisted), FILES, inputs)

    if not (folder / HIDDEN).is_dir():
        output()
    with locked(_lock_of(folder), folder):
        checked = output()
        yield checked, read(folder) if (folder / SUMMARY).exists() else None


def _unlisted(folder: Path) -> Iterator[Path]:
    if holds(folder / SUMMARY, b'"state_checksum"'):
        yield folder / SUMMARY
        tables = (folder / name for name in (STATE, ALARMS, STEPS, SENSORS))
        yield from filter(RECORD.vouches_for, tables)
    if holds(folder / PAGE, PAGE_MARK):
        yield folder / PAGE


def save(
    found: Monitoring, engine: Engine, reading: Mapping[str, Any], folder: OutputFolder
) -> None:
    """Write the state, the three tables, the summary and the page, all or none."""
    from gmrfbench.readings.monitoring.page import monitor_page

    page, statistic = monitor_page(found), found.statistic
    with folder.filling() as new:
        archive.write({"history": found._history, "engine": engine}, new / STATE)
        _write_alarms(found, new / ALARMS)
        write_csv(statistic.set_axis(list(found._labels)).reset_index(names="time"), new / STEPS)
        write_csv(found.stations.reset_index(), new / SENSORS)
        checksums = {
            "state_checksum": file_checksum(new / STATE),
            "alarms_checksum": file_checksum(new / ALARMS),
            "steps_checksum": file_checksum(new / STEPS),
        }
        RECORD.write(_content(found, reading) | checksums, new)
        write_text(page, new / PAGE)


def _content(found: Monitoring, reading: Mapping[str, Any]) -> dict[str, object]:
    history = found._history
    shown = {key: each for key, each in plain(found).items() if key not in _OF_ONE_CALL}
    return shown | {
        "last_time": found._labels[-1],
        "settings": {"baseline_until": history.baseline_until, **asdict(history.choices)},
        "reading": plain(reading),
        "background": asdict(history.lesson.background),
        "method": learning.METHOD,
    }


def _write_alarms(found: Monitoring, path: Path) -> None:
    columns = {
        "time": [alarm.time for alarm in found.alarms],
        "kind": [alarm.kind for alarm in found.alarms],
        "stations": [";".join(map(str, alarm.stations)) for alarm in found.alarms],
        "since": [alarm.since for alarm in found.alarms],
        "until": [alarm.until for alarm in found.alarms],
    }
    write_columns([(name, np.array(cells, object)) for name, cells in columns.items()], path)


class Unreported:
    """The alarms that a call has stored but not yet told of. A kill leaves them to the next."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / HIDDEN / "monitor.unreported"

    def read(self) -> set[str]:
        """Return their keys."""
        with suppress(FileNotFoundError):
            return set(self._path.read_text(encoding="ascii", errors="replace").splitlines())
        return set()

    def write(self, keys: set[str]) -> None:
        """Keep these keys, or with none, forget all."""
        if keys:
            write_text("".join(f"{key}\n" for key in sorted(keys)), self._path)
        else:
            self._path.unlink(missing_ok=True)
