"""A regular grid, whose file gives its cells' values and leaves their positions implicit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gmrfbench.contracts.params import spell
from gmrfbench.files.table import GEOMETRY, Table
from gmrfbench.kernels.arrays import Ints

Box = tuple[float, float, float, float]  # west, south, east and north


@dataclass(frozen=True)
class Grid:
    """Along x and along y: the number of cells, the centre of the first, and the step."""

    shape: tuple[int, int]
    origin: tuple[float, float] = (0, 0)
    spacing: tuple[float, float] = (1, 1)

    def __str__(self) -> str:
        sizes = " x ".join(dict.fromkeys(spell(abs(step)) for step in self.spacing))
        return f"{self.shape[0]:,} x {self.shape[1]:,} cells of size {sizes}"

    @property
    def box(self) -> Box:
        """The outer edges of the cells."""
        (west, east), (south, north) = (
            sorted([first - step / 2, first + (count - 0.5) * step])
            for count, first, step in zip(self.shape, self.origin, self.spacing, strict=True)
        )
        return west, south, east, north

    def placing(self, table: Table, columns: Ints, rows: Ints) -> Table:
        """Add col, row and the centres to a table whose rows are these cells of the grid."""
        names = table.names or ()
        indices = (columns, rows)
        with np.errstate(over="ignore"):  # an infinite position is refused like any other
            centres = [self.origin[axis] + indices[axis] * self.spacing[axis] for axis in (0, 1)]
        added = pd.DataFrame(dict(enumerate([*indices, *centres], table.width)))
        return replace(
            table,
            text_of=None,
            cells=pd.concat([table.cells.reset_index(drop=True), added], axis=1),
            names=(*names, "col", "row", *GEOMETRY),
            geometry="plane",
        )
