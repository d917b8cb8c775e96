"""Reads the spatial weights of GeoDa, PySAL and spdep, whose first line counts the sensors.

GAL then gives each sensor's id and count of neighbours, and the neighbours on the next line. GWT
gives two ids and a weight on each line.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints
from gmrfbench.contracts.errors import counted
from gmrfbench.files.cells import any_number

_HEADER = re.compile(
    rb"\s*(?:(?P<count>\d{1,9})|[01][ \t]+(?P<stated>\d{1,9})[ \t]+\S[^\n]*[ \t](?P<id>[^\s\d]\S*))"
    rb"[ \t]*\n"
)
_WHOLE = re.compile(r"[0-9]{1,15}")

_Line: TypeAlias = tuple[int, list[str]]  # its number, and its words


@dataclass(frozen=True)
class Weights:
    """What such a file holds.

    count: the number of sensors that it states.
    id_name: the variable that it says holds the ids, if any.
    pairs: positions in `ids`, in shape (m, 2); `values` has the weight of each.
    """

    form: str
    count: int
    id_name: str | None
    ids: list[str]
    pairs: Ints
    values: Floats

    @property
    def first_number(self) -> int | None:
        """The 0 or 1 from which the ids count the rows, or None if they cannot do that."""
        if not all(map(_WHOLE.fullmatch, self.ids)):
            return None
        numbers = list(map(int, self.ids))
        first = 0 if 0 in numbers else 1
        # GAL lists the sensors in the order of their rows, whatever the variable holds.
        is_shuffled = self.form == "GAL" and self.id_name and numbers != sorted(numbers)
        return None if is_shuffled or max(numbers) >= self.count + first else first


def read_weights(content: bytes, suffix: str) -> Weights | None:
    """Read GAL or GWT, or return None for other text. `suffix` is that of the file's name."""
    header = _HEADER.match(content)
    if header is None:
        return None
    count = int(header["count"] or header["stated"])
    id_name = header["id"] and header["id"].decode()
    numbered = enumerate(content[header.end() :].decode().split("\n"), header[0].count(b"\n") + 1)
    lines = [(number, words) for number, line in numbered if (words := line.split())]
    if not lines or len(lines[0][1]) not in (2, 3):
        return None
    # A plain list may open with a count too. Its ends count from 0.
    may_be_list = id_name is None and suffix not in (".gal", ".gwt")
    if id_name in ("Unknown", "NA"):
        id_name = None
    if len(lines[0][1]) == 3:
        if may_be_list and any("0" in words[:2] for _, words in lines):
            return None
        return _gwt(lines, count, id_name or None)
    try:
        return _gal(lines, count, id_name or None)
    except InputError:
        if may_be_list and all(len(words) == 2 for _, words in lines):
            return None
        raise


def _gwt(lines: Sequence[_Line], count: int, id_name: str | None) -> Weights:
    index: dict[str, int] = {}
    ends, values = [], []
    for number, words in lines:
        if len(words) != 3 or math.isnan(value := any_number(words[2])):
            raise InputError(f"line {number} of this GWT file should hold two ids and a weight")
        ends.append([index.setdefault(word, len(index)) for word in words[:2]])
        values.append(value)
    return Weights("GWT", count, id_name, list(index), np.array(ends), np.array(values))


def _gal(lines: Sequence[_Line], count: int, id_name: str | None) -> Weights:
    records = list(_gal_records(iter(lines)))
    index = {sensor: place for place, (_, sensor, _) in enumerate(records)}
    if not len(records) == len(index) == count:
        raise InputError(
            f"line 1 counts {counted(count, 'sensor')}, but {len(records):,} are listed, "
            f"under {counted(len(index), 'id')}"
        )
    ends = []
    for number, sensor, neighbours in records:
        for neighbour in neighbours:
            if neighbour not in index:
                raise InputError(f"line {number} names {neighbour}, which is not listed itself")
            ends.append((index[sensor], index[neighbour]))
    pairs = np.array(ends, np.int64).reshape(-1, 2)
    return Weights("GAL", count, id_name, list(index), pairs, np.ones(len(pairs)))


def _gal_records(lines: Iterator[_Line]) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the line of each sensor's neighbours, its id, and theirs."""
    for number, words in lines:
        if len(words) != 2 or not _WHOLE.fullmatch(words[1]):
            raise InputError(f"line {number} of this GAL file should hold an id and a count")
        below, neighbours = next(lines, (number, [])) if int(words[1]) else (number, [])
        if len(neighbours) != int(words[1]):
            raise InputError(
                f"line {number} counts {counted(int(words[1]), 'neighbour')}, "
                f"but is followed by {len(neighbours):,}"
            )
        yield below, words[0], neighbours
