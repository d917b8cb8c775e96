"""Leaves rows out: those that the user names, and those that lack a value."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, listed
from gmrfbench.files.table import Table
from gmrfbench.kernels.arrays import Bools, Ints

_RANGE = re.compile(r"\s*([0-9]{1,18})\s*(?:-\s*([0-9]{1,18})\s*)?")


def row_ranges(given: Iterable[object]) -> list[range]:
    """Return the rows that numbers, and texts such as "3,10-12", stand for."""
    ranges = []
    for part in (part for item in given for part in str(item).split(",")):
        match = _RANGE.fullmatch(part)
        if not match or not (rows := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise InputError(
                f"{named('drop_rows')} takes data rows from 0, such as 3 or 10-12, not {part!r}"
            )
        ranges.append(rows)
    return ranges


def wanted_rows(unwanted: Sequence[range], count: int, unit: str, notes: list[str]) -> Bools:
    """Return which of `count` rows the user keeps."""
    kept = np.ones(count, bool)
    for rows in unwanted:
        if rows.stop > count:
            raise InputError(
                f"{named('drop_rows')} names {unit} {rows.stop - 1}, "
                f"but the {unit}s run from 0 to {count - 1}"
            )
        kept[rows.start : rows.stop] = False
    if not kept.any():
        raise InputError(f"{named('drop_rows')} leaves no sensor")
    if unwanted:
        notes.append(_dropped(np.flatnonzero(~kept), unit, "on request"))
    return kept


def blanked(table: Table, rows: Bools) -> Table:
    """Empty some rows, so that nothing in them is a fault and the others keep their numbers."""
    if not rows.any():
        return table
    return replace(table, cells=table.cells.mask(np.broadcast_to(rows[:, None], table.cells.shape)))


def drop(kept: Bools, absent: Bools, name: str, unit: str, notes: list[str]) -> Bools:
    """Return the rows that are left once those without `name` are dropped."""
    dropped = np.flatnonzero(kept & absent)
    if len(dropped) == kept.sum():
        raise InputError(f"no sensor is left once the {unit}s without {name} are dropped")
    if len(dropped):
        notes.append(_dropped(dropped, unit, f"without {name}"))
    return kept & ~absent


def _dropped(rows: Ints, unit: str, why: str) -> str:
    units = unit if len(rows) == 1 else f"{unit}s"
    return f"dropped {len(rows):,} {units} {why}: {units} {listed(rows)}"
