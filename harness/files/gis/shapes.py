"""Points and lines in well-known binary, as GDAL and GeoParquet exchange them."""

import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError
from gmrfbench.files.table import GEOMETRY, HEIGHT, Table
from gmrfbench.kernels.arrays import Floats

_POINT, _LINE, _MULTIPOINT, _COLLECTION = 1, 2, 4, 7
_OTHERS = {2: "LineString", 3: "Polygon", 5: "MultiLineString", 6: "MultiPolygon"}
# A type is a number to which ISO adds thousands for z and m, and PostGIS and GDAL these bits.
_HAS_Z, _HAS_M, _HAS_SYSTEM = 1 << 31, 1 << 30, 1 << 29
_NOWHERE = (np.nan, np.nan, np.nan)

_Position = tuple[float, float, float]


class NoPoint(Exception):
    """A shape is a line or an area."""

    def at(self, row: int) -> str:
        return f"row {row} is a {self}, not a point; export centroids instead"


def with_shapes(table: Table, shapes: Sequence[bytes | None]) -> Table:
    """Add the geometry to a table of attributes. A shape of several points gives a row for each."""
    rows: list[int] = []
    positions: list[_Position] = []
    for row, shape in enumerate(shapes):
        try:
            found = [] if shape is None else _decoded(shape, 0)[0]
        except NoPoint as kind:
            return replace(table, not_points=kind.at(row), shapes=list(filter(None, shapes)))
        except (struct.error, LookupError, RecursionError, TypeError):
            raise InputError(f"the shape in row {row} is damaged") from None
        positions += found or [_NOWHERE]
        rows += [row] * max(1, len(found))
    if len(rows) > len(shapes):
        table = replace(table, cells=table.cells.iloc[rows])
    return with_points(table, np.array(positions).reshape(-1, 3))


def with_points(table: Table, points: Floats) -> Table:
    """Add two or three columns of coordinates to a table, as its geometry."""
    if points.shape[1] == 3 and np.isnan(points[:, 2]).all():
        points = points[:, :2]
    return replace(
        table,
        cells=pd.concat([table.cells.reset_index(drop=True), pd.DataFrame(points)], axis=1),
        names=(*(table.names or ()), *(*GEOMETRY, HEIGHT)[: points.shape[1]]),
        geometry="plane",
    )


def encoded(vertices: Floats) -> list[bytes | None]:
    """Encode points in shape (n, axes), or straight lines in shape (n, 2, axes)."""
    with_z = 1000 if vertices.shape[-1] == 3 else 0
    head = struct.pack("<BI", 1, _POINT + with_z)
    if vertices.ndim == 3:
        head = struct.pack("<BII", 1, _LINE + with_z, 2)
    shapes: list[bytes | None] = [head + shape.tobytes() for shape in vertices.astype("<f8")]
    for unplaced in np.nonzero(np.isnan(vertices))[0]:
        shapes[unplaced] = None
    return shapes


def _decoded(shape: bytes, at: int) -> tuple[list[_Position], int]:
    """Return the points of the shape that starts at a byte, and where it ends."""
    order = "><"[shape[at]]
    (code,) = struct.unpack_from(f"{order}I", shape, at + 1)
    at += 9 if code & _HAS_SYSTEM else 5
    extras, kind = divmod(code & 0xFFFF, 1000)
    if kind == _POINT:
        has_z, has_m = bool(code & _HAS_Z or extras & 1), bool(code & _HAS_M or extras & 2)
        numbers = struct.unpack_from(f"{order}{2 + has_z + has_m}d", shape, at)
        return [(numbers[0], numbers[1], numbers[2] if has_z else np.nan)], at + 8 * len(numbers)
    if kind not in (_MULTIPOINT, _COLLECTION):
        raise NoPoint(_OTHERS.get(kind, "curve or surface"))
    (count,) = struct.unpack_from(f"{order}I", shape, at)
    points, at = [], at + 4
    for _ in range(count):
        part, at = _decoded(shape, at)
        points += part
    return points, at
