"""GeoJSON, which needs no library."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.progress import working
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.shapes import NoPoint
from gmrfbench.files.gis.systems import UNPLACED, WGS84, epsg_code
from gmrfbench.files.table import GEOMETRY, HEIGHT, Table
from gmrfbench.kernels.arrays import Scalars

MAX_BYTES = 200 * 10**6

_CELLS_PER_STEP = 100_000


def read_geojson(content: bytes) -> Table:
    """Read a row for each point: its feature's properties, its coordinates, and its id."""
    document = _parsed(content)
    properties: list[dict[str, Any]] = []
    positions: list[tuple[Any, Any, Any]] = []
    ids: list[Any] = []
    shapes: list[Any] = []
    not_points, crs = None, document.get("crs")
    try:
        for feature in _features(document):
            geometry = feature.get("geometry")
            shapes.append(geometry)
            try:
                found = _positions(geometry)
            except NoPoint as kind:
                found, not_points = [], not_points or kind.at(len(positions))
            crs = crs or feature.get("crs") or (geometry or {}).get("crs")
            for position in found or [[]]:
                properties.append(dict(feature.get("properties") or {}))
                positions.append(_three(position))
                ids.append(feature.get("id"))
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(f"row {len(positions)} is not a well-formed GeoJSON point") from None

    keys = dict.fromkeys(key for each in properties for key in each)
    columns = [(str(key).strip(), [each.get(key) for each in properties]) for key in keys]
    if not not_points:
        columns += [(name, [p[axis] for p in positions]) for axis, name in enumerate(GEOMETRY)]
        if any(position[2] is not None for position in positions):
            columns.append((HEIGHT, [position[2] for position in positions]))
    if any(each is not None for each in ids):
        is_taken = any(name.lower() == "id" for name, _ in columns)
        columns.append(("feature.id" if is_taken else "id", ids))
    cells = {at: pd.Series(column, dtype=object) for at, (_, column) in enumerate(columns)}
    return Table(
        cells=pd.DataFrame(cells, index=range(len(positions))),
        names=tuple(name for name, _ in columns),
        form="GeoJSON",
        geometry=None if not_points else "sphere",
        crs=_crs_name(crs),
        not_points=not_points,
        shapes=[json.dumps(shape) for shape in shapes if shape] if not_points else (),
    )


def write_geojson(pieces: Iterable[Features], path: Path) -> None:
    """Write a feature on each line. Any system but WGS 84 is named as GDAL names it."""
    separator = ""
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, features in enumerate(pieces):
            if number == 0:
                file.write(json.dumps(_head(features)).removesuffix("}") + ', "features": [\n')
            step = _CELLS_PER_STEP // (len(features.columns) + 1) + 1
            starts = range(0, len(features.vertices), step)
            with working("writing", len(starts)) as task:
                for start in starts:
                    lines = _feature_lines(features, slice(start, start + step))
                    file.write(separator + ",\n".join(lines))
                    separator = ",\n"
                    task.advance()
        file.write("\n]}\n")


def _head(features: Features) -> dict[str, Any]:
    head: dict[str, Any] = {"type": "FeatureCollection", "name": features.name}
    if features.crs != WGS84:
        code = epsg_code(features.crs or "")
        name = f"urn:ogc:def:crs:EPSG::{code}" if code else features.crs or UNPLACED
        head["crs"] = {"type": "name", "properties": {"name": name}}
    return head


def _feature_lines(features: Features, rows: slice) -> list[str]:
    columns = {name: _cells(column[rows]) for name, column in features.columns.items()}
    shapes = [
        {"type": features.shape_type, "coordinates": vertices}
        for vertices in features.vertices[rows].tolist()
    ]
    unplaced = set(np.nonzero(np.isnan(features.vertices[rows]))[0].tolist())
    return [
        json.dumps(
            {
                "type": "Feature",
                "properties": {name: cells[row] for name, cells in columns.items()},
                "geometry": None if row in unplaced else shape,
            }
        )
        for row, shape in enumerate(shapes)
    ]


def _cells(column: Scalars) -> list[Any]:
    """JSON has no NaN."""
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column.astype(object), np.array(None))
    return list(column.tolist())


def _parsed(content: bytes) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise Unsupported(f"GeoJSON may take {MAX_BYTES // 10**6} MB at most; save it as CSV")
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds an overlong number") from None
    if not isinstance(document, dict) or "type" not in document:
        raise InputError("this JSON is not GeoJSON; give a FeatureCollection of points, or CSV")
    return document


def _features(document: dict[str, Any]) -> Any:
    match document["type"]:
        case "FeatureCollection":
            return document["features"]
        case "Feature":
            return [document]
        case "GeometryCollection":
            return [{"geometry": geometry} for geometry in document["geometries"]]
    return [{"geometry": document}]


def _positions(geometry: Any) -> list[Any]:
    match geometry:
        case None:
            return []
        case {"type": "Point", "coordinates": list(position)}:
            return [position]
        case {"type": "MultiPoint", "coordinates": list(positions)}:
            return positions
        case {"type": "GeometryCollection", "geometries": list(parts)}:
            return [position for part in parts for position in _positions(part)]
        case {"type": str(kind)} if kind not in ("Point", "MultiPoint", "GeometryCollection"):
            raise NoPoint(" ".join(kind.split())[:40])
    raise ValueError(geometry)


def _three(position: Any) -> tuple[Any, Any, Any]:
    match position:
        case []:
            return None, None, None
        case [x, y]:
            return x, y, None
        case [x, y, z, *_]:
            return x, y, z
    raise ValueError(position)


def _crs_name(crs: Any) -> str:
    """A link is never followed, so its address stands for a system that is not known."""
    match crs:
        case {"properties": {"name": name}} | {"properties": {"href": name}} | str(name) if name:
            return str(name)
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return WGS84
