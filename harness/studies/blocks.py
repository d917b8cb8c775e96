"""A study's tables of axes, which are called blocks, and the cases that they stand for."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from gmrfbench.analyses.replicates import REPLICATES
from gmrfbench.contracts import Floats, InputError, Layout
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.observation import SNR_DB, VARIANCE_RATIO
from gmrfbench.field.scenario import AXES, OPTIONS, Scenario
from gmrfbench.field.settling import wraps
from gmrfbench.results.schema import TRIAL
from gmrfbench.studies import axes, data_cases, data_sets
from gmrfbench.studies.case import Case
from gmrfbench.studies.data_cases import FITTED_AXES, DataCase
from gmrfbench.studies.data_sets import DataSet

Block: TypeAlias = dict[str, list[Any]]  # the values of each axis

_OBSERVATIONS = ("variance_ratio", "snr_db")  # joined into one axis, "observed"
BLOCK_KEYS = (*AXES, *TRIAL, "measure", "replicates")
STUDY_KEYS = (
    "title", "seed", "points", "plugins", "time_limit", "memory_limit_mb", "cases", "data", "E0",
    "nu",
)  # fmt: skip
_OF_DATA = (*data_sets.KEYS, *FITTED_AXES)
FIXED_BY_A_LAYOUT = ("process", "n", "window", "replicates")
# Any other axis that is left out takes its option's default, so that old files keep their cases.
_EVERY_IF_LEFT_OUT = ("process", "graph", "correlation", "measure")
_ORDER = (
    "process", "window", "n", "correlation", *TRIAL, "field", "graph", "observed", "measure",
    "replicates",
)  # fmt: skip
_USUAL_N = 256
_USUAL_FALSE_ALARM = 0.01  # where a truth asks for misses


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Say where in the study an error lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def refuse_processes(blocks: list[Block]) -> None:
    """Refuse the axes that a study's own points make meaningless."""
    for key in FIXED_BY_A_LAYOUT:
        if any(key in block for block in blocks):
            raise InputError(f"{key} goes with processes, and points fixes the layout; remove one")


def read_blocks(table: Mapping[str, Any]) -> list[Block]:
    """Each `[[cases]]` table changes some axes of the top level; with none, that is the study."""
    shared = _read_axes({key: table[key] for key in BLOCK_KEYS if key in table})
    blocks = []
    with blaming("cases"):
        tables = axes.several(table.get("cases", {}))
    for number, own in enumerate(tables, 1):
        with blaming(f"[[cases]] number {number}"):
            if not isinstance(own, Mapping):
                raise InputError(f"must be a table of axes, not {own!r}")
            blocks.append(shared | _read_axes(own))
    return blocks


def data_tables(
    table: Mapping[str, Any], blocks: list[Block], folder: Path, seed: int
) -> dict[DataSet, list[Block]]:
    """Return each data set with its models: the study's, but for the axes that its table names."""
    with blaming("data"):
        tables = axes.several(table["data"]) if "data" in table else []
    found: dict[DataSet, list[Block]] = {}
    for number, own in enumerate(tables, 1):
        with blaming(f"[[data]] number {number}"):
            if not isinstance(own, Mapping):
                raise InputError(f"must be a table with a file and a value, not {own!r}")
            for key in own:
                if key in (*STUDY_KEYS, *BLOCK_KEYS) and key not in _OF_DATA:
                    raise InputError(f"{key} belongs at the top, before the first [[data]]")
                one_of("key", key, _OF_DATA)
            changed = _read_axes({key: own[key] for key in FITTED_AXES if key in own})
            data = data_sets.read_data_set(own, folder, seed, taken=[each.name for each in found])
            found[data] = [data_cases.completed(block | changed) for block in blocks]
    return found


def cases_of(
    blocks: list[Block],
    fitted: Mapping[DataSet, list[Block]],
    layout: Layout | None,
    scales: Mapping[str, Floats],
    seed: int,
) -> list[Case | DataCase]:
    """Return every case once: the simulated ones, and then those of each data set.

    scales: the columns of the layout's table that the blocks name as noise scales.
    """
    blocks = _to_simulate(blocks, has_data=bool(fitted), on_own_layout=layout is not None)
    every = itertools.chain(blocks, *fitted.values())
    axes.require_few(sum(math.prod(map(len, block.values())) for block in every))
    on_data = (data_cases.data_cases(data, own, seed) for data, own in fitted.items())
    return _distinct(itertools.chain(_cases(blocks, layout, scales, seed), *on_data))


def _to_simulate(blocks: list[Block], *, has_data: bool, on_own_layout: bool) -> list[Block]:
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
    if any("background_db" in b for b in blocks) and not any(map(_has_hidden_background, wanted)):
        raise InputError("background_db needs a background, and hidden observation (snr_db)")
    return wanted


def _has_hidden_background(block: Block) -> bool:
    return any(block["background"]) and "snr_db" in dict(block["observed"])


def _read_axes(table: Mapping[str, Any]) -> Block:
    block: Block = {}
    for key, value in table.items():
        if key in STUDY_KEYS:
            raise InputError(f"{key} belongs at the top, before the first [[cases]]")
        one_of("key", key, BLOCK_KEYS)
        with blaming(key):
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


def _completed(block: Block, *, on_own_layout: bool) -> Block:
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
    block.setdefault("background", [None])
    block.setdefault("background_db", [0.0])
    if on_own_layout:
        block |= {key: [None] for key in FIXED_BY_A_LAYOUT}
    return {key: block[key] for key in (*_ORDER, *block)}


def _cases(
    blocks: list[Block], layout: Layout | None, scales: Mapping[str, Floats], seed: int
) -> Iterator[Case]:
    for block in blocks:
        for values in itertools.product(*block.values()):
            yield _case(dict(zip(block, values, strict=True)), layout, scales, seed)


def _distinct(cases: Iterable[Case | DataCase]) -> list[Case | DataCase]:
    found: dict[tuple[object, ...], Case | DataCase] = {}
    for case in cases:
        replicates = case.replicates if isinstance(case, Case) else None
        earlier = found.setdefault((*case.columns().values(), replicates), case)
        for mine, other in zip(case.plugins, earlier.plugins, strict=True):
            if mine is not other:
                raise InputError(f"two different plugins are named {mine}; rename one")
    return list(found.values())


def _case(
    options: dict[str, Any], layout: Layout | None, scales: Mapping[str, Floats], seed: int
) -> Case:
    measure, replicates = options.pop("measure"), options.pop("replicates")
    observation, strength = options.pop("observed")
    options[observation] = strength
    trial = {name: options.pop(name) for name in TRIAL}
    if not any(field and field.plugin.uses_graph for field in (options["field"], trial["truth"])):
        options["graph"] = None  # so that all graphs give one case
    if options["background"] is None or observation != "snr_db":
        options["background_db"] = None  # so that all powers give one case
    column = options.pop("noise_scale", None)
    scale = None if column is None else scales[column]
    scenario = Scenario(points=layout, noise_scale=scale, seed=seed, **options)
    return Case(scenario, measure, replicates, noise_column=column, **trial)
