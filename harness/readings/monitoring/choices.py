"""What the user chose for a watch. A later call takes what it leaves out from the folder."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts import InputError, Param
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.params import SEED
from gmrfbench.files.logs.log import Log
from gmrfbench.files.logs.reading import LogOptions, read_log
from gmrfbench.files.table import Column
from gmrfbench.readings.fitting.family import without_nugget
from gmrfbench.readings.watching.settings import Settings
from gmrfbench.registry import Selector
from gmrfbench.registry import correlation as choose_correlation

_RUN_LENGTH = Param(default=1000, low=10, high=1e9)
_SILENT_AFTER = Param(default=1, low=1, high=1e9, integer=True)
_AXES = {"x", "y", "lon", "lat"}
_OF_FILES = {"comments", "separator", "encoding", "header", "sheet", "layer"}


class Reading(LogOptions, total=False):
    """The keywords of `read_log`, which `monitor` takes too."""

    x: Column | None
    y: Column | None
    lon: Column | None
    lat: Column | None
    crs: str | int | None
    id: Column | None
    drop_rows: int | str | Iterable[int | str]
    missing: str | float | Iterable[str | float]
    below_limit: str | float | None
    comments: str | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    header: int | None
    sheet: str | int | None
    layer: str | int | None


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The settings as a folder holds them. With the same baseline, they give the same watch."""

    run_length: float = _RUN_LENGTH.default
    log: bool = False
    correlation: str = "exponential"
    silent_after: int | None = None
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Call:
    """The arguments of one call, unchecked. None, or no key in `reading`, is left out."""

    data: object
    value: Column | None = None
    baseline_until: object = None
    run_length: object = None
    log: bool | None = None
    correlation: Selector | None = None
    silent_after: object = None
    seed: object = None
    reading: Mapping[str, Any]

    def choices(self, stored: Choices) -> Choices:
        """Return the stored choices, but for those that this call makes."""
        made: dict[str, Any] = {}
        if self.run_length is not None:
            run = _RUN_LENGTH.check(named("run_length"), self.run_length)
            made["run_length"] = int(run) if run.is_integer() else run
        if self.log is not None:
            made["log"] = bool(self.log)
        if self.correlation is not None:
            made["correlation"] = choose_correlation(self.correlation).label
        if self.silent_after is not None:
            made["silent_after"] = _SILENT_AFTER.whole(named("silent_after"), self.silent_after)
        if self.seed is not None:
            made["seed"] = SEED.whole(named("seed"), self.seed)
        return replace(stored, **made)

    def settings(self, choices: Choices) -> Settings:
        """Find the correlation's plugin, which only learning needs."""
        return Settings(
            run_length=choices.run_length,
            log=choices.log,
            correlation=without_nugget(choose_correlation(self.correlation or choices.correlation)),
            silent_after=choices.silent_after,
            seed=choices.seed,
        )

    def read(self, stored: Mapping[str, Any]) -> tuple[Log, dict[str, Any]]:
        """Return the log, and the reader's options that a later call may leave out."""
        given = {"value": self.value, **self.reading}
        given = {name: each for name, each in given.items() if not _is_left_out(each)}
        if isinstance(self.data, Log):
            if given.get("value") == self.data.value_name:
                del given["value"]
            if given:
                raise InputError(
                    f"{named(next(iter(given)))} says how to read a log, and this one is read"
                )
            return self.data, dict(stored)
        if not isinstance(self.data, str | os.PathLike | pd.DataFrame):
            raise InputError(
                f"a log is a path, a DataFrame or a `gb.Log`, not {type(self.data).__name__}"
            )
        unfit = set(_AXES) if _AXES & given.keys() else set()
        if isinstance(self.data, pd.DataFrame):
            unfit |= _OF_FILES
        options = {name: each for name, each in stored.items() if name not in unfit}
        if "stations" in options and Path(options["stations"]).is_relative_to(Path.cwd()):
            options["stations"] = Path(options["stations"]).relative_to(Path.cwd())  # for the notes
        options |= given
        return read_log(self.data, **options), _storable(options)


def _is_left_out(option: object) -> bool:
    return option is None or (isinstance(option, tuple) and not option)


def _storable(options: Mapping[str, Any]) -> dict[str, Any]:
    """Rows to drop are not kept, since in a rotated log their numbers mean other rows."""
    kept: dict[str, Any] = {}
    for name, option in sorted(options.items()):
        if name == "drop_rows" or isinstance(option, pd.DataFrame):
            continue
        if name == "stations":  # cron starts in another folder
            kept[name] = str(Path(option).expanduser().absolute())
        elif isinstance(option, Iterable) and not isinstance(option, str):
            kept[name] = [_scalar(each) for each in option]
        else:
            kept[name] = _scalar(option)
    return kept


def _scalar(option: object) -> object:
    if isinstance(option, datetime.timedelta):
        return f"{option.total_seconds()}s"
    if isinstance(option, np.number):
        return option.item()
    return option if isinstance(option, int | float) else str(option)
