"""A layer of features, as GDAL reads and writes it for GeoPackages and shapefiles."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.params import MAX_SENSORS
from gmrfbench.files.gis.features import Features
from gmrfbench.files.gis.libraries import blaming
from gmrfbench.files.gis.shapes import encoded, with_shapes
from gmrfbench.files.table import Table

LIBRARIES = ("pyogrio", "pyproj")


def read_layer(
    path: Path, driver: str, form: str, *, layer: str | None = None, encoding: str | None = None
) -> Table:
    """Read the attributes, then the key if it has a name, then the points."""
    import pyogrio.raw

    with blaming(f"cannot read {form}") as complaints:
        about = pyogrio.read_info(path, layer=layer, encoding=encoding)
        if about["driver"] != driver:
            raise InputError(f"this is not {form}")
        if about["features"] > MAX_SENSORS:
            raise Unsupported(f"a layer may hold {MAX_SENSORS:,} features at most")
        meta, keys, shapes, fields = pyogrio.raw.read(
            path, layer=layer, encoding=encoding, return_fids=True, datetime_as_string=True
        )
    names = [str(name).strip() for name in meta["fields"]]
    if about["fid_column"] and about["fid_column"] not in names:
        names, fields = [*names, about["fid_column"]], [*fields, keys]
    table = Table(
        cells=pd.DataFrame(dict(enumerate(fields)), index=range(len(keys))),
        names=tuple(names),
        form=form,
        crs=meta["crs"],
        notes=tuple(f"GDAL warns: {complaint}" for complaint in complaints[:3]),
    )
    return table if shapes is None else with_shapes(table, shapes)


def write_layer(pieces: Iterable[Features], path: Path, driver: str, **layer_options: str) -> None:
    """Write a new file. Refuse if GDAL had to change or leave out anything."""
    for features in pieces:
        _add(features, path, driver, layer_options)


def _add(features: Features, path: Path, driver: str, layer_options: dict[str, str]) -> None:
    import pyogrio.raw

    from gmrfbench.files.gis.proj import for_gdal

    with blaming("cannot write the layer") as complaints:
        pyogrio.raw.write(
            path,
            np.array(encoded(features.vertices), object),
            list(features.columns.values()),
            list(features.columns),
            layer=features.name if driver == "GPKG" else None,  # others go by the file's name
            append=path.exists(),
            driver=driver,
            geometry_type=features.type_with_height,
            crs=for_gdal(features.crs),
            encoding="UTF-8",
            layer_options=layer_options,
        )
        if features.crs is not None and pyogrio.read_info(path)["crs"] is None:
            raise InputError("this format cannot state the coordinate system; write a GeoPackage")
    if complaints:
        raise InputError(f"this format cannot hold the data: {complaints[0]}")
