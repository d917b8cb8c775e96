"""Readings as the user gave them, whatever they came from."""

from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts import Floats, InputError, Layout
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.arrays import as_readings
from gmrfbench.readings.timeline import Timeline, at_time


@dataclass(frozen=True, eq=False)
class Column:
    """A value for each sensor, with NaN for a gap.

    quantity: what was measured, if the name is a time of a log.
    withheld: the gaps that stand for readings which were left out, and have their own note.
    """

    name: str
    values: Floats
    quantity: str | None = None
    withheld: Bools | None = None

    @classmethod
    def given(cls, name: str, values: Any, rows: int) -> "Column":
        """Check the user's own array."""
        try:
            numbers = as_readings(values, rows)
        except InputError as error:
            raise InputError(f"{name}: {error}".replace(": readings must", " must")) from None
        if numbers.ndim != 1:
            raise InputError(f"{name} must have one value for each sensor")
        return cls(name, numbers)

    @property
    def full_name(self) -> str:
        """What a message calls it."""
        return self.name if self.quantity is None else at_time(self.quantity, self.name)


@dataclass(frozen=True)
class Source:
    """The sensors and their snapshots.

    others: the columns that go with the readings, such as covariates.
    table_rows: the number of data rows, if the sensors came from a table.
    timeline: the times, if the snapshots are those of a log.
    """

    layout: Layout
    columns: list[Column]
    others: list[Column]
    notes: tuple[str, ...]
    table_rows: int | None
    wants_list: bool
    timeline: Timeline | None = None
