"""A study's own sensors, with the columns of their table that it names as noise scales."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gmrfbench.contracts import Floats, InputError, Layout, as_layout
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.observation import as_noise_scale
from gmrfbench.files.reader import read_sensors
from gmrfbench.files.sensors import Sensors, notes_for
from gmrfbench.studies import axes


@dataclass(frozen=True)
class OwnSensors:
    """scales: each column by the name that the study gives it."""

    layout: Layout
    notes: tuple[str, ...] = ()
    scales: Mapping[str, Floats] = field(default_factory=dict)


def noise_columns(table: Mapping[str, Any]) -> list[str]:
    """Return the columns that a study names. It is checked later, and its faults are told then."""
    names: list[str | None] = []
    with suppress(InputError):
        for block in (table, *axes.several(table.get("cases", {}))):
            if isinstance(block, Mapping) and "noise_scale" in block:
                names += axes.values("noise_scale", block["noise_scale"])
    return list(dict.fromkeys(filter(None, names)))


def own_sensors(points: Any, folder: Path, columns: Sequence[str]) -> OwnSensors:
    """Take a file, a frame, `Sensors`, bare positions, or a function that reads given columns."""
    if isinstance(points, Sensors) and points.value_names:
        names = points.value_names
        values = [points.values[names.index(one_of("column", each, names))] for each in columns]
        return _with_scales(points, columns, values)
    if isinstance(points, str | os.PathLike):
        sensors = read_sensors(folder / points, values=columns)
    elif isinstance(points, pd.DataFrame):
        sensors = read_sensors(points, values=columns)
    elif callable(points):
        sensors = points(columns)
    elif columns:
        raise InputError(
            f"noise_scale names the column {columns[0]!r}, and these points have no columns; "
            "give them as a file or a frame"
        )
    elif isinstance(points, Sensors):
        sensors = points
    else:
        return OwnSensors(as_layout(points))
    return _with_scales(sensors, columns, list(sensors.values))


def _with_scales(sensors: Sensors, columns: Sequence[str], values: list[Floats]) -> OwnSensors:
    scales = (as_noise_scale(each, sensors.layout) for each in values)
    notes = notes_for(sensors, readings=0) if columns else sensors.notes
    return OwnSensors(sensors.layout, notes, dict(zip(columns, scales, strict=True)))
