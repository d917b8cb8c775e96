"""The sealed summary that a command stores beside its tables, and the refusal of a damaged one."""

import json
import operator
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import spelt
from gmrfbench.files.json_form import to_json
from gmrfbench.files.output_folder import holds, settle
from gmrfbench.files.seal import file_checksum, is_broken, sealed
from gmrfbench.files.writer import write_text
from gmrfbench.readings.fitting.estimates import Estimates

SENSORS = "sensors.csv"


@dataclass(frozen=True)
class Record:
    """One command's summary: the name of its JSON file, and the latest format that is read."""

    command: str
    name: str
    format: int

    @property
    def writer(self) -> str:
        """The call that writes such a folder."""
        python = f"`gb.{self.command}(..., out=folder)`"
        return spelt(python=python, shell=f"`{self.command} --out`")

    def write(self, content: Mapping[str, object], folder: Path, format: int | None = None) -> None:
        """Write the summary, which vouches for the sensors that are in the folder already.

        format: the earliest that holds this content, so that older versions read what they can.
        """
        whole = {
            "format": format or self.format,
            **content,
            "sensors_checksum": file_checksum(folder / SENSORS),
        }
        write_text(to_json(sealed(whole), indent=2) + "\n", folder / self.name)

    def read(self, folder: Path) -> dict[str, Any]:
        """Return the summary, unless it is absent, newer, cut or edited."""
        settle(folder)
        path = folder / self.name
        if not path.is_file():
            raise InputError(f"{folder} holds no {self.name}; write one with {self.writer}")
        with self.blaming(path):
            summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8-sig"))
            version = operator.index(summary["format"])
        if not 1 <= version <= self.format:
            raise InputError(
                f"{path} has format {version}, and this version reads up to {self.format}; upgrade"
            )
        with self.blaming(path):
            if is_broken(summary):
                raise ValueError("it was edited")
        return summary

    def require_same(self, table: Path, checksum: str) -> None:
        """Refuse a table that is not the one for which the summary vouches."""
        if not table.is_file():
            raise InputError(f"{table} is missing; run {self.writer} again")
        with self.blaming(table):
            if file_checksum(table) != checksum:
                raise ValueError(f"it was edited, or belongs to another {self.name}")

    def vouches_for(self, table: Path) -> bool:
        """Whether the summary beside a table has its checksum."""
        return table.is_file() and holds(table.with_name(self.name), file_checksum(table).encode())

    @contextmanager
    def blaming(self, path: Path) -> Iterator[None]:
        """Turn whatever is amiss in a stored file into a refusal that names it."""
        try:
            yield
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(
                f"{path} is damaged: {cause}; delete it, and run {self.writer} again"
            ) from None


def stored_estimates(stored: Mapping[str, Any]) -> Estimates:
    """Return the numbers of a summary, in which infinity is text."""
    ends = dict(stored["intervals"])
    return Estimates(
        parameters={name: float(number) for name, number in dict(stored["parameters"]).items()},
        intervals={name: (float(low), float(high)) for name, (low, high) in ends.items()},
        at_bound=tuple(stored["at_bound"]),
    )


def selector(stored: object) -> str:
    """Return a stored selector, which must be text."""
    if not isinstance(stored, str):
        raise ValueError(f"{stored!r} names no plugin")
    return stored
