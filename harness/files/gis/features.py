"""What every format is written from, in one piece or in several."""

from collections.abc import Mapping
from dataclasses import dataclass

from gmrfbench.files.grids import Grid
from gmrfbench.kernels.arrays import Floats, Ints, Scalars


@dataclass(frozen=True)
class Features:
    """Points or lines with their attributes.

    name: what they are, which names the layer.
    vertices: points in shape (n, axes), or straight lines in shape (n, 2, axes). A point of
        NaN has no position.
    columns: numbers, or text as objects, in shape (n,).
    crs: the system of the vertices, if they have one.
    lattice: the column and row of each point, if it is known.
    grid: the whole grid that `lattice` counts in, if these are only some of its cells.
    """

    name: str
    vertices: Floats
    columns: Mapping[str, Scalars]
    crs: str | None
    lattice: Ints | None = None
    grid: Grid | None = None

    @property
    def shape_type(self) -> str:
        """The type of the shapes, as GeoJSON names it."""
        return "Point" if self.vertices.ndim == 2 else "LineString"

    @property
    def type_with_height(self) -> str:
        """The same as GDAL and GeoParquet name it."""
        return self.shape_type + (" Z" if self.vertices.shape[-1] == 3 else "")
