"""Lattices of columns and rows over a rectangle around an area."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.design.area import Area

CENTRED = 0.5  # a plain lattice's margin, in spacings

_SNUGGER = 0.999  # of the upright box's area, below which a turned one is worth trying
_LEAST_FILLED = 0.02  # of a frame; with less, its lattices are huge and hardly touch the area
_MOST_OBLONG = 1.65  # the corners of a more oblong cell are out of reach

Shape = tuple[int, int]  # a lattice's columns and rows


@dataclass(frozen=True, eq=False)
class Frame:
    """A rectangle that holds the area.

    sides: from its corner along each of its two edges, in shape (2, 2).
    """

    area: Area
    corner: Floats
    sides: Floats

    @property
    def size(self) -> float:
        """Its own area."""
        return float(self._lengths.prod())

    @property
    def _lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.sides, axis=1))

    def grid(self, shape: Shape, margin: float = CENTRED) -> tuple[Floats, Ints]:
        """Return the points that are inside the area, and the column and the row of each."""
        cells = np.indices(shape).reshape(2, -1).T
        spacings = np.array(shape) - 1 + 2 * margin
        shares = np.divide(
            cells + margin, spacings, out=np.full(cells.shape, 0.5), where=spacings > 0
        )
        points = self.corner + shares @ self.sides
        inside = self.area.contains(points)
        return points[inside], cells[inside]

    def squarest(self, n: int, most: int) -> Shape:
        """Return the shape with the squarest cells, of which about n are inside."""
        width, height = self._lengths / math.sqrt(self.area.size / n)
        columns, rows = max(1, round(width)), max(1, round(height))
        while len(self.grid((columns, rows))[0]) > most:
            columns, rows = max(1, columns - 1), max(1, rows - 1)
        return columns, rows

    def shapes(self, fewest: float, most: float) -> Iterator[Shape]:
        """Yield all that may cover the area with about that many sensors inside."""
        (width, height), cells = self._lengths, self.size / self.area.size
        for columns in range(1, math.floor(most * cells) + 1):
            square = height / (width / columns)  # the rows at which the cells are squares
            low = max(fewest * cells / columns, square / _MOST_OBLONG)
            high = min(most * cells / columns, square * _MOST_OBLONG)
            yield from ((columns, rows) for rows in range(math.ceil(low), math.floor(high) + 1))


def frames_of(area: Area) -> list[Frame]:
    """Return the upright box, after a turned one if that fits better. Some areas suit neither."""
    corner, sides = area.box
    frames = [Frame(area, corner, np.diag(sides))]
    if area.inside is not None:
        corners = area.inside.snug_corners()
        turned = Frame(area, corners[0], corners[[1, 3]] - corners[0])
        if turned.size < _SNUGGER * frames[0].size:
            frames.insert(0, turned)
    return [frame for frame in frames if area.size >= _LEAST_FILLED * frame.size]
