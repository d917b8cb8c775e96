"""A survey as the table `sensors.csv` of a stored fit, and back to the last digit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats, Layout
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.layout import SPACES
from gmrfbench.files.export import ID
from gmrfbench.files.writer import coordinate_names, write_columns
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.plots.summary import printable
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.residuals import TRENDS
from gmrfbench.readings.timeline import Timeline

_SOURCE = ("source_x", "source_y", "source_z")
_LATTICE = ("lattice_x", "lattice_y")
_SCALE = "noise_scale"
_FOR_EACH_SNAPSHOT = 3  # its readings, its trend and its residuals


def description(survey: Survey) -> dict[str, object]:
    """Return what the table does not hold."""
    layout = survey.layout
    of_log = {} if survey.timeline is None else {"timeline": survey.timeline}
    return {
        "space": layout.space,
        "period": layout.period,
        "crs": layout.crs,
        "ids_are_text": layout.ids is not None and layout.ids.dtype == object,
        "values": survey.names,
        "covariates": list(survey.covariates),
        "noise_scale": survey.noise_scale_name,
        "trend": survey.trend,
        "log": survey.log,
        "mean": survey.mean,
        **of_log,
    }


def write(survey: Survey, trend: Floats, path: Path) -> None:
    """Write our own columns, and then the user's. A prefix keeps those names apart from ours."""
    layout = survey.layout
    columns: list[tuple[object, Scalars]] = [("row", layout.data_rows(np.arange(len(layout))))]
    columns += zip(coordinate_names(layout.space), layout.points.T, strict=True)
    if layout.source_points is not None:
        columns += zip(_SOURCE, layout.source_points.T, strict=False)
    if layout.lattice is not None:
        columns += zip(_LATTICE, layout.lattice.T, strict=True)
    if layout.ids is not None:
        columns.append((ID, layout.ids))
    if survey.noise_scale is not None:
        columns.append((_SCALE, survey.noise_scale))
    columns += [(f"covariate:{printable(name)}", x) for name, x in survey.covariates.items()]
    for name, values, own in zip(map(printable, survey.names), survey.values, trend, strict=True):
        columns.append((f"{'log' if survey.log else 'reading'}:{name}", values))
        columns += [(f"trend:{name}", own), (f"residual:{name}", values - own)]
    write_columns(columns, path)


def parsed(table: pd.DataFrame, described: Mapping[str, Any]) -> tuple[Survey, Floats]:
    """Return the survey and its trends. The user's columns are found by their place."""
    names, covariates = tuple(map(str, described["values"])), described["covariates"]
    count = len(covariates) + _FOR_EACH_SNAPSHOT * len(names)
    numbers = np.ascontiguousarray(table.iloc[:, -count:].to_numpy(np.float64).T)
    of_snapshots = numbers[len(covariates) :]
    survey = Survey(
        layout=_layout(table, described),
        names=names,
        values=of_snapshots[0::_FOR_EACH_SNAPSHOT].copy(),
        covariates=dict(zip(covariates, numbers[: len(covariates)].copy(), strict=True)),
        noise_scale=table[_SCALE].to_numpy(np.float64, copy=True) if _SCALE in table else None,
        noise_scale_name=described["noise_scale"],
        trend=one_of("trend", described["trend"], TRENDS),
        log=bool(described["log"]),
        mean=described["mean"],
        timeline=Timeline.stored_in(described),
    )
    return survey, of_snapshots[1::_FOR_EACH_SNAPSHOT].copy()


def _layout(table: pd.DataFrame, described: Mapping[str, Any]) -> Layout:
    space = one_of("space", described["space"], SPACES)
    source, ids = [name for name in _SOURCE if name in table], None
    if ID in table:
        ids = table[ID].fillna("") if described["ids_are_text"] else table[ID].astype(np.int64)
    return Layout(
        table[coordinate_names(space)],
        space,
        period=described["period"],
        lattice=table[list(_LATTICE)] if _LATTICE[0] in table else None,
        rows=table["row"],
        ids=ids,
        crs=described["crs"],
        source_points=table[source] if source else None,
    )
