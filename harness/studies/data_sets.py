"""Reads and checks the readings that a study's `[[data]]` table names."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import flags_in_use, use_flags
from gmrfbench.contracts.errors import listed, one_of
from gmrfbench.files.reader import ReadOptions
from gmrfbench.readings.fit_input import request_of, survey_of
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.folds import Folds
from gmrfbench.readings.residuals import TRENDS
from gmrfbench.readings.summary import title
from gmrfbench.results.schema import Row
from gmrfbench.studies.yardstick import require_residuals

_USUAL_FOLDS = 5
_MOST_NAMED = 3  # columns of readings
_OF_THE_READER = tuple(k for k in ReadOptions.__annotations__ if k not in ("values", "keep_gaps"))
KEYS = (
    "file", "value", "name", "log", "covariates", "trend", "noise_scale", "noise_variance", "folds",
    "blocks", *_OF_THE_READER,
)  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class DataSet:
    """Readings, and how they are held out.

    noise_variance: if it is known.
    path: of the file, unless the readings came as a frame.
    notes: what was read and dropped.
    """

    name: str
    survey: Survey
    noise_variance: float | None
    folds: int
    blocks: bool
    path: Path | None
    notes: tuple[str, ...]

    def columns(self) -> Row:
        """Return the cells that describe it in the results."""
        return {
            "data": self.name,
            "readings": _readings(self.survey),
            "trend": self.survey.trend,
            "covariates": ", ".join(self.survey.covariates),
            "folds": self.folds,
            "blocks": self.blocks,
        }


def read_data_set(
    table: Mapping[str, Any], folder: Path, seed: int, taken: Sequence[str]
) -> DataSet:
    """Refuse all that no model could be fitted to. `taken` holds the earlier data sets' names."""
    source, blocks = _source(table, folder), _switch(table, "blocks")
    with _naming_keys():
        given = survey_of(
            source,
            _value(table),
            {**_reading(table), "mix_times": True},
            _columns(table, "covariates"),
            _text(table, "noise_scale"),
            trend=one_of("trend", table.get("trend", "mean"), TRENDS),
            log=_switch(table, "log"),
            mean=None,
        )
        require_residuals(given.survey)
        request = request_of(None, None, None, None, None, table.get("noise_variance"))
        folds = Folds(given.survey, request, table.get("folds", _USUAL_FOLDS), blocks, seed)
    path = source if isinstance(source, Path) else None
    return DataSet(
        name=_name(table, path, given.survey, taken),
        survey=given.survey,
        noise_variance=request.noise_variance,
        folds=folds.count,
        blocks=blocks,
        path=path,
        notes=given.notes,
    )


@contextmanager
def _naming_keys() -> Iterator[None]:
    """Keep messages from advising the command's flags, which are those of `--points`."""
    flags = flags_in_use()
    use_flags(None)
    try:
        yield
    finally:
        use_flags(flags)


def _source(table: Mapping[str, Any], folder: Path) -> Path | pd.DataFrame:
    if "file" not in table:
        raise InputError('name the file of readings, as in file = "readings.csv"')
    if isinstance(file := table["file"], pd.DataFrame):
        return file
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"file must be a path, not {file!r}")
    return folder / Path(file).expanduser()


def _value(table: Mapping[str, Any]) -> int | list[str]:
    value = table.get("value")
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if names := _columns(table, "value"):
        return names
    if table.get("matrix"):
        return ["value"]
    raise InputError('name the column of readings, as in value = "zinc"')


def _reading(table: Mapping[str, Any]) -> dict[str, Any]:
    reading = {key: table[key] for key in _OF_THE_READER if key in table}
    for key in ("separator", "decimal", "encoding", "comments"):
        _text(table, key)
    for key in ("x", "y", "lon", "lat", "id", "sheet", "layer", "crs"):
        if key in reading and type(reading[key]) not in (str, int):
            raise InputError(f"{key} must be a name or a whole number, not {reading[key]!r}")
    _switch(table, "matrix")
    return reading


def _columns(table: Mapping[str, Any], key: str) -> list[str]:
    given = table.get(key, [])
    names = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{key} must be a column's name or a list of names, not {given!r}")
    return names


def _text(table: Mapping[str, Any], key: str) -> str | None:
    if not isinstance(text := table.get(key), str | None):
        raise InputError(f"{key} must be text, not {text!r}")
    return text


def _switch(table: Mapping[str, Any], key: str) -> bool:
    if not isinstance(switch := table.get(key, False), bool | np.bool_):
        raise InputError(f"{key} must be true or false, not {switch!r}")
    return bool(switch)


def _name(table: Mapping[str, Any], path: Path | None, survey: Survey, taken: Sequence[str]) -> str:
    if (given := _text(table, "name")) is None:
        usual = _readings(survey) if path is None else f"{_readings(survey)} in {path.name}"
        numbered = (f"{usual} ({number})" for number in itertools.count(2))
        return next(name for name in itertools.chain([usual], numbered) if name not in taken)
    if not (name := " ".join(given.split())):
        raise InputError("name is empty")
    if name in taken:
        raise InputError(f"two data sets are named {name!r}; rename one")
    return name


def _readings(survey: Survey) -> str:
    return title(listed(survey.names, _MOST_NAMED), survey.log)
