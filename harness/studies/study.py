"""Reads a study, from TOML or a mapping, and lists its cases."""

import itertools
import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gmrfbench.analyses.replicates import REPLICATES
from gmrfbench.analyses.truth import MAX_TRUTH_SENSORS
from gmrfbench.contracts import InputError, Layout, as_layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.observation import SNR_DB, VARIANCE_RATIO
from gmrfbench.contracts.params import POSITIVE, SEED
from gmrfbench.execution.isolation import Limits
from gmrfbench.field.scenario import AXES, OPTIONS, Scenario, wraps
from gmrfbench.files.encoding import as_utf8
from gmrfbench.files.reader import read_sensors
from gmrfbench.files.sensors import Sensors
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.registry import register
from gmrfbench.results.schema import TRIAL
from gmrfbench.studies import axes, data_cases, data_sets
from gmrfbench.studies.case import Case
from gmrfbench.studies.data_cases import FITTED_AXES, DataCase
from gmrfbench.studies.data_sets import DataSet
from gmrfbench.studies.with_model import lent_to_study, usual_study

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, object] | None
_Block: TypeAlias = dict[str, list[Any]]  # the values of each axis

_OBSERVATIONS = ("variance_ratio", "snr_db")  # joined into one axis, "observed"
_BLOCK_KEYS = (*AXES, *TRIAL, "measure", "replicates")
_STUDY_KEYS = (
    "title", "seed", "points", "plugins", "time_limit", "memory_limit_mb", "cases", "data",
)  # fmt: skip
_FIXED_BY_A_LAYOUT = ("process", "n", "window", "replicates")
# Any other axis that is left out takes its option's default, so that old files keep their cases.
_EVERY_IF_LEFT_OUT = ("process", "graph", "correlation", "measure")
_ORDER = (
    "process", "window", "n", "correlation", *TRIAL, "field", "graph", "observed", "measure",
    "replicates",
)  # fmt: skip
_USUAL_N = 256
_USUAL_FALSE_ALARM = 0.01  # where a truth asks for misses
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
    sensors = None if points is None else _sensors(points, Path())
    seed = None if seed is None else SEED.whole(named("seed"), seed)
    study = _read(source, sensors, seed, model)
    return replace(study, inputs=(*study.inputs, source, points))


def _read(
    source: Source, sensors: Sensors | None, seed: int | None, model: StoredModel | None
) -> Study:
    if source is None:
        if model is None:
            return _default_study(sensors, seed)
        source = usual_study(len((sensors or model.survey).layout))
    if isinstance(source, Mapping):
        return _study({"title": "Study", **source}, Path(), "", sensors, seed, model)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is a path or a mapping, not {type(source).__name__}")
    path = Path(source)
    with _blaming(str(path)):
        try:
            text = as_utf8(path.read_bytes(), None)[0].decode()
        except OSError as error:
            raise InputError(error.strerror) from None
        table = {"title": path.stem, **_parsed(text)}
        return _study(table, path.parent, text, sensors, seed, model)


def _default_study(sensors: Sensors | None, seed: int | None) -> Study:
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


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _study(
    table: Mapping[str, Any],
    folder: Path,
    text: str,
    sensors: Sensors | None,
    seed: int | None,
    model: StoredModel | None = None,
) -> Study:
    for key in table:
        one_of("key", key, (*_STUDY_KEYS, *_BLOCK_KEYS))
    if not isinstance(table["title"], str):
        raise InputError(f"title must be text, not {table['title']!r}")
    with _blaming("plugins"):
        for plugin in axes.several(table["plugins"]) if table.get("plugins") else ():
            register(folder / plugin if isinstance(plugin, str | os.PathLike) else plugin)
    blocks, loan = _blocks(table), None
    if model is not None:
        draws = any(key in block for block in blocks for key in _FIXED_BY_A_LAYOUT)
        loan = lent_to_study(model, table, has_sensors=bool(draws or sensors or "points" in table))
        table = loan.keywords
        blocks = _blocks(table)
    own_file = table.get("points")
    inputs = (folder / own_file,) if isinstance(own_file, str | os.PathLike) else ()
    if "points" in table:
        _refuse_processes(blocks)
        with _blaming("points"):
            sensors = sensors or _sensors(table["points"], folder)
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
    fitted = _data_tables(table, blocks, folder, seed)
    blocks = _to_simulate(blocks, has_data=bool(fitted), on_own_layout=layout is not None)
    every = itertools.chain(blocks, *fitted.values())
    axes.require_few(sum(math.prod(map(len, block.values())) for block in every))
    on_data = (data_cases.data_cases(data, own, seed) for data, own in fitted.items())
    cases = _distinct(itertools.chain(_cases(blocks, layout, seed), *on_data))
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


def _sensors(points: Any, folder: Path) -> Sensors:
    if isinstance(points, Sensors):
        return points
    if isinstance(points, str | os.PathLike):
        return read_sensors(folder / points)
    if isinstance(points, pd.DataFrame):
        return read_sensors(points)
    layout = as_layout(points)
    return Sensors(layout, values=np.empty((0, len(layout))), value_names=(), notes=())


def _refuse_processes(blocks: list[_Block]) -> None:
    for key in _FIXED_BY_A_LAYOUT:
        if any(key in block for block in blocks):
            raise InputError(f"{key} goes with processes, and points fixes the layout; remove one")


def _blocks(table: Mapping[str, Any]) -> list[_Block]:
    """Each `[[cases]]` table changes some axes of the top level; with none, that is the study."""
    shared = _read_axes({key: table[key] for key in _BLOCK_KEYS if key in table})
    blocks = []
    with _blaming("cases"):
        tables = axes.several(table.get("cases", {}))
    for number, own in enumerate(tables, 1):
        with _blaming(f"[[cases]] number {number}"):
            if not isinstance(own, Mapping):
                raise InputError(f"must be a table of axes, not {own!r}")
            blocks.append(shared | _read_axes(own))
    return blocks


def _data_tables(
    table: Mapping[str, Any], blocks: list[_Block], folder: Path, seed: int
) -> dict[DataSet, list[_Block]]:
    """Return each data set with its models: the study's, but for the axes that its table names."""
    with _blaming("data"):
        tables = axes.several(table["data"]) if "data" in table else []
    found: dict[DataSet, list[_Block]] = {}
    for number, own in enumerate(tables, 1):
        with _blaming(f"[[data]] number {number}"):
            if not isinstance(own, Mapping):
                raise InputError(f"must be a table with a file and a value, not {own!r}")
            for key in own:
                if key in (*_STUDY_KEYS, *_BLOCK_KEYS) and key not in FITTED_AXES:
                    raise InputError(f"{key} belongs at the top, before the first [[data]]")
                one_of("key", key, (*data_sets.KEYS, *FITTED_AXES))
            changed = _read_axes({key: own[key] for key in FITTED_AXES if key in own})
            data = data_sets.read_data_set(own, folder, seed, taken=[each.name for each in found])
            found[data] = [data_cases.completed(block | changed) for block in blocks]
    return found


def _to_simulate(blocks: list[_Block], *, has_data: bool, on_own_layout: bool) -> list[_Block]:
    """Beside data, simulate only what names an axis that a fit does not have."""
    wanted = []
    for block in blocks:
        if has_data and not on_own_layout and block.keys() <= set(FITTED_AXES):
            continue
        if axes.FIT in block.get("anisotropy", ()):
            if not has_data:
                raise InputError('anisotropy: "fit" needs readings; add a [[data]] table')
            given = [each for each in block["anisotropy"] if each != axes.FIT]
            block = block | {"anisotropy": given or [None]}
        wanted.append(_completed(block, on_own_layout=on_own_layout))
    return wanted


def _read_axes(table: Mapping[str, Any]) -> _Block:
    block: _Block = {}
    for key, value in table.items():
        if key in _STUDY_KEYS:
            raise InputError(f"{key} belongs at the top, before the first [[cases]]")
        one_of("key", key, _BLOCK_KEYS)
        with _blaming(key):
            if key == "measure":
                block[key] = axes.plugins(key, value)
            elif key == "replicates":
                block[key] = [REPLICATES.whole("the count", value)]
            elif key in _OBSERVATIONS:
                observed = [(key, number) for number in axes.values(key, value)]
                block["observed"] = block.get("observed", []) + observed
            else:
                block[key] = axes.values(key, value)
    return block


def _completed(block: _Block, *, on_own_layout: bool) -> _Block:
    """Return every axis, in the order in which the cases run through them."""
    block = dict(block)
    for kind in _EVERY_IF_LEFT_OUT:
        if kind not in block:
            block[kind] = axes.plugins(kind, axes.EVERY)
    block.setdefault("field", axes.values("field", OPTIONS["field"].default))
    has_truth = "truth" in block or "truth_correlation" in block
    block.setdefault("false_alarm", [_USUAL_FALSE_ALARM if has_truth else None])
    pairs = itertools.product(block["field"] + block.get("truth", []), block["graph"])
    all_wrap = not any(block.get("anisotropy", ())) and all(itertools.starmap(wraps, pairs))
    block.setdefault("window", ["torus" if all_wrap else "square"])
    block.setdefault("truth", [None])
    block.setdefault("truth_correlation", [None])
    block.setdefault("n", [_USUAL_N])
    block.setdefault("replicates", [None])
    block.setdefault(
        "observed", [("variance_ratio", VARIANCE_RATIO.default), ("snr_db", SNR_DB.default)]
    )
    if on_own_layout:
        block |= {key: [None] for key in _FIXED_BY_A_LAYOUT}
    return {key: block[key] for key in (*_ORDER, *block)}


def _cases(blocks: list[_Block], layout: Layout | None, seed: int) -> Iterator[Case]:
    for block in blocks:
        for values in itertools.product(*block.values()):
            yield _case(dict(zip(block, values, strict=True)), layout, seed)


def _distinct(cases: Iterable[Case | DataCase]) -> list[Case | DataCase]:
    found: dict[tuple[object, ...], Case | DataCase] = {}
    for case in cases:
        replicates = case.replicates if isinstance(case, Case) else None
        earlier = found.setdefault((*case.columns().values(), replicates), case)
        for mine, other in zip(case.plugins, earlier.plugins, strict=True):
            if mine is not other:
                raise InputError(f"two different plugins are named {mine}; rename one")
    return list(found.values())


def _case(options: dict[str, Any], layout: Layout | None, seed: int) -> Case:
    measure, replicates = options.pop("measure"), options.pop("replicates")
    observation, strength = options.pop("observed")
    options[observation] = strength
    trial = {name: options.pop(name) for name in TRIAL}
    if not any(field and field.plugin.uses_graph for field in (options["field"], trial["truth"])):
        options["graph"] = None  # so that all graphs give one case
    return Case(Scenario(points=layout, seed=seed, **options), measure, replicates, **trial)
