"""Reads a study, from TOML or a mapping, and lists its cases."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

from gmrfbench.analyses.truth import MAX_TRUTH_SENSORS
from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.params import POSITIVE, SEED
from gmrfbench.design.routing.radio import Radio
from gmrfbench.execution.isolation import Limits
from gmrfbench.files.encoding import as_utf8
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.registry import register
from gmrfbench.studies import axes
from gmrfbench.studies.blocks import (
    BLOCK_KEYS,
    FIXED_BY_A_LAYOUT,
    STUDY_KEYS,
    blaming,
    cases_of,
    data_tables,
    read_blocks,
    refuse_processes,
)
from gmrfbench.studies.case import Case
from gmrfbench.studies.data_cases import DataCase
from gmrfbench.studies.data_sets import DataSet
from gmrfbench.studies.own_sensors import OwnSensors, noise_columns, own_sensors
from gmrfbench.studies.with_model import lent_to_study, usual_study

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, object] | None

_USUAL_SECONDS = 600


@dataclass(frozen=True, kw_only=True)
class Study:
    """A checked study.

    text: its file's content, where it came from the user's file.
    inputs: what it was read from. A run replaces none of the files among them.
    """

    title: str
    cases: list[Case | DataCase]
    layout: Layout | None
    data_sets: list[DataSet]
    limits: Limits
    text: str
    notes: tuple[str, ...]
    inputs: tuple[object, ...]


def read_study(
    source: Source, points: Any = None, seed: int | None = None, model: StoredModel | None = None
) -> Study:
    """Check a whole study. `points` and `seed` replace its own; `model` fills its gaps."""
    seed = None if seed is None else SEED.whole(named("seed"), seed)
    study = _read(source, points, seed, model)
    return replace(study, inputs=(*study.inputs, source, points))


def _read(source: Source, points: Any, seed: int | None, model: StoredModel | None) -> Study:
    def given(table: Mapping[str, Any]) -> OwnSensors | None:
        return None if points is None else own_sensors(points, Path(), noise_columns(table))

    if source is None:
        sensors = given({})
        if model is None:
            return _default_study(sensors, seed)
        return _study(
            usual_study(len((sensors or model.survey).layout)), Path(), "", sensors, seed, model
        )
    if isinstance(source, Mapping):
        return _study({"title": "Study", **source}, Path(), "", given(source), seed, model)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a path or a mapping, not {type(source).__name__}")
    path = Path(source)
    with blaming(str(path)):
        try:
            text = as_utf8(path.read_bytes(), None)[0].decode()
        except OSError as error:
            raise InputError(error.strerror) from None
        table = {"title": path.stem, **_parsed(text)}
    sensors = given(table)
    with blaming(str(path)):
        return _study(table, path.parent, text, sensors, seed, model)


def _default_study(sensors: OwnSensors | None, seed: int | None) -> Study:
    table = tomllib.loads(resources.files(__package__).joinpath("default.toml").read_text("utf-8"))
    if sensors is None or len(sensors.layout) <= MAX_TRUTH_SENSORS:
        return _study(table, Path(), "", sensors, seed)
    # They would take long, and give no efficiency.
    table["cases"] = [block for block in table["cases"] if "truth" not in block]
    study = _study(table, Path(), "", sensors, seed)
    note = (
        f"detectors are tried in the full field only up to {MAX_TRUTH_SENSORS:,} sensors; "
        "for a recommendation, run on a part of your layout"
    )
    return replace(study, notes=(*study.notes, note))


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # Quoting the line shows what the eye misses, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(f"not valid TOML: {error}: {line[:80]!r}") from None


def _study(
    table: Mapping[str, Any],
    folder: Path,
    text: str,
    sensors: OwnSensors | None,
    seed: int | None,
    model: StoredModel | None = None,
) -> Study:
    for key in table:
        one_of("key", key, (*STUDY_KEYS, *BLOCK_KEYS))
    if not isinstance(table["title"], str):
        raise InputError(f"title must be text, not {table['title']!r}")
    with blaming("plugins"):
        for plugin in axes.several(table["plugins"]) if table.get("plugins") else ():
            register(folder / plugin if isinstance(plugin, str | os.PathLike) else plugin)
    blocks, loan = read_blocks(table), None
    if model is not None:
        draws = any(key in block for block in blocks for key in FIXED_BY_A_LAYOUT)
        loan = lent_to_study(model, table, has_sensors=bool(draws or sensors or "points" in table))
        table = loan.keywords
        blocks = read_blocks(table)
    own_file = table.get("points")
    inputs = (folder / own_file,) if isinstance(own_file, str | os.PathLike) else ()
    if "points" in table:
        refuse_processes(blocks)
        with blaming("points"):
            sensors = sensors or own_sensors(table["points"], folder, noise_columns(table))
    if sensors is None and noise_columns(table):
        hint = "; for a data set, put it in its [[data]]" if "data" in table else ""
        raise InputError(f"noise_scale names a column of the study's points, and it has none{hint}")
    layout, notes = (None, ()) if sensors is None else (sensors.layout, sensors.notes)
    if loan is not None:
        notes = (*notes, *loan.notes(layout))
    own_seed = SEED.whole("seed", table.get("seed", 0))
    memory = table.get("memory_limit_mb")
    limits = Limits(
        seconds=POSITIVE.check("time_limit", table.get("time_limit", _USUAL_SECONDS)),
        memory_mb=None if memory is None else POSITIVE.check("memory_limit_mb", memory),
    )
    seed = own_seed if seed is None else seed
    fitted = data_tables(table, blocks, folder, seed)
    cases = cases_of(blocks, fitted, layout, sensors.scales if sensors else {}, seed)
    radio = Radio.of(table.get("E0", Radio.E0), table.get("nu", Radio.nu))
    cases = [replace(case, radio=radio) if isinstance(case, Case) else case for case in cases]
    return Study(
        title=table["title"],
        cases=cases,
        layout=layout,
        data_sets=list(fitted),
        limits=limits,
        text=text,
        notes=(*notes, *(note for data in fitted for note in data.notes)),
        inputs=(*inputs, *(data.path for data in fitted)),
    )
