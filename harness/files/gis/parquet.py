"""Parquet, and the points of GeoParquet."""

import json
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.params import MAX_SENSORS
from gmrfbench.files.frames import read_frame
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.libraries import blaming, require
from gmrfbench.files.gis.shapes import encoded, with_points, with_shapes
from gmrfbench.files.gis.systems import WGS84
from gmrfbench.files.table import Table

SIGNATURE = b"PAR1"
MAX_CELLS = 2 * 10**8

_SHAPES = "geometry"


def read_parquet(content: bytes) -> Table:
    """Read the columns, then a named index, then the points if there are any."""
    require("Parquet", "pyarrow")
    import pyarrow
    import pyarrow.parquet

    with blaming("cannot read this Parquet file"):
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        if rows > MAX_SENSORS or rows * columns > MAX_CELLS:
            raise Unsupported(
                f"Parquet may hold {MAX_SENSORS:,} rows and {MAX_CELLS:,} cells at most"
            )
        data = file.read(use_threads=False)
        data.validate(full=True)
        about = json.loads((data.schema.metadata or {}).get(b"geo", "null"))
        if about is None:
            return replace(read_frame(data.to_pandas(use_threads=False)), form="Parquet")
        name = about["primary_column"]
        attributes = read_frame(data.drop_columns(name).to_pandas(use_threads=False))
        table = replace(attributes, form="GeoParquet", crs=_system(about["columns"][name]))
        return _with_geometry(table, data[name], about["columns"][name]["encoding"])


def write_parquet(pieces: Iterable[Features], path: Path) -> None:
    """Write GeoParquet, which any reader of Parquet takes too."""
    import pyarrow.parquet

    tables = map(_arrow_table, pieces)
    first = next(tables)
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _arrow_table(features: Features) -> Any:
    import pyarrow

    shapes: dict[str, Any] = {"encoding": "WKB", "geometry_types": [features.type_with_height]}
    if features.crs is None:
        shapes["crs"] = None
    elif features.crs != WGS84:  # which is the default
        from gmrfbench.files.gis.proj import known

        shapes["crs"] = known(features.crs).to_json_dict()
    about = {"version": "1.0.0", "primary_column": _SHAPES, "columns": {_SHAPES: shapes}}
    geometry = pyarrow.array(encoded(features.vertices), pyarrow.binary())
    return pyarrow.table(
        {**features.columns, _SHAPES: geometry}, metadata={"geo": json.dumps(about)}
    )


def _system(shapes: dict[str, Any]) -> str | None:
    """No key means WGS 84, and null means none. A code serves where pyproj is absent, too."""
    match shapes.get("crs", WGS84):
        case {"id": {"authority": authority, "code": code}}:
            return f"{authority}:{code}"
        case dict(definition):
            return json.dumps(definition)
        case str(text):
            return text
    return None


def _with_geometry(table: Table, shapes: Any, encoding: str) -> Table:
    if encoding == "WKB":
        return with_shapes(table, shapes.to_pylist())
    if encoding != "point":
        raise InputError(f"its shapes are of the type {encoding}, not points; export points")
    shapes = shapes.combine_chunks()
    axes = getattr(shapes, "storage", shapes).flatten()[:3]
    return with_points(table, np.column_stack([axis.to_numpy(False) for axis in axes]))
