"""Reads the points of a GeoJSON file."""

import json
import re
from typing import Any

import pandas as pd

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.files.table import GEOMETRY, Table

MAX_BYTES = 200 * 10**6

# EPSG numbers most geographic systems from 4000 to 4999; the others are later datums.
_IN_DEGREES = re.compile(r"CRS:?(84|83|27)|\b(4\d{3}|6318|6668|7844)$|WGS ?84$", re.IGNORECASE)


def read_geojson(content: bytes) -> Table:
    """Read a row for each point: its feature's properties, then its two coordinates."""
    document = _parsed(content)
    properties: list[dict[str, Any]] = []
    positions: list[tuple[Any, Any]] = []
    try:
        for feature in _features(document):
            for position in _positions(feature.get("geometry"), len(positions)):
                properties.append(dict(feature.get("properties") or {}))
                positions.append((position[0], position[1]) if position else (None, None))
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"row {len(positions)} is not a well-formed GeoJSON point") from None
    fields = pd.DataFrame(properties, dtype=object)
    points = pd.DataFrame(positions, columns=GEOMETRY, dtype=object)
    crs = _crs_name(document.get("crs"))
    return Table(
        cells=pd.concat([fields, points], axis=1),
        names=(*(str(name).strip() for name in fields.columns), *GEOMETRY),
        form=f"GeoJSON in {crs}" if crs else "GeoJSON",
        geometry="sphere" if not crs or _IN_DEGREES.search(crs) else "plane",
    )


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


def _positions(geometry: Any, row: int) -> list[list[Any]]:
    match geometry:
        case None:
            return [[]]
        case {"type": "Point", "coordinates": list(position)}:
            return [position]
        case {"type": "MultiPoint", "coordinates": list(positions)}:
            return positions or [[]]
        case {"type": str(kind)} if kind not in ("Point", "MultiPoint"):
            raise InputError(f"row {row} is a {kind}, not a point; export centroids instead")
    raise ValueError(geometry)


def _crs_name(crs: Any) -> str | None:
    match crs:
        case {"properties": {"name": name}} | str(name):
            return str(name)
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return None
