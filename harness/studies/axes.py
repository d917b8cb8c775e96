"""Reads the values of a study's axes: plugins with their grids of parameters, and numbers."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gmrfbench.analyses.truth import FALSE_ALARM
from gmrfbench.contracts import Choice, InputError
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.kinds.measure import LOSS
from gmrfbench.contracts.params import SENSORS
from gmrfbench.field.option import Option
from gmrfbench.field.scenario import OPTIONS
from gmrfbench.registry import choose, registry
from gmrfbench.results.schema import NONE

MAX_CASES = 20_000
EVERY = "*"
FIT = "fit"  # as an anisotropy

_OPTIONS = OPTIONS | {
    "truth": OPTIONS["field"],
    "truth_correlation": OPTIONS["correlation"],
    "false_alarm": Option("P", "Probability of a false alarm.", number=FALSE_ALARM),
}


def require_few(count: int) -> None:
    """Refuse a study that is too large, before its cases are listed."""
    if count > MAX_CASES:
        raise InputError(f"a study holds at most {MAX_CASES:,} cases, and this one has {count:,}")


def several(value: Any) -> list[Any]:
    """Accept one value in place of a list."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [value]
    if not value:
        raise InputError("the list is empty; give at least one value")
    require_few(len(value))
    return list(value)


def plugins(kind: str, value: Any) -> list[Choice[Any]]:
    """Expand selectors, `*`, and tables such as `{name = "knn", k = [2, 4]}`."""
    return [choice for entry in several(value) for choice in _expand(kind, entry)]


def _expand(kind: str, entry: Any) -> list[Choice[Any]]:
    if isinstance(entry, Mapping):
        if "name" not in entry:
            raise InputError(f'a table of parameters needs the {kind}, as in name = "..."')
        grid = {key: several(values) for key, values in entry.items() if key != "name"}
        require_few(math.prod(map(len, grid.values())))
        return [
            base.using(**dict(zip(grid, point, strict=True)))
            for base in plugins(kind, entry["name"])
            for point in itertools.product(*grid.values())
        ]
    if isinstance(entry, str) and entry == EVERY:
        return [choose(kind, name) for name in registry().names(kind)]
    if isinstance(entry, str) and (kind, entry) == ("measure", LOSS):
        raise InputError("the loss is a column of every row; choose another measure, such as kl")
    return [choose(kind, entry)]


def values(name: str, value: Any) -> list[Any]:
    """Check the values of one of a scenario's options, or of what its misses are computed for."""
    option = _OPTIONS[name]
    if name == "n":  # a scenario with no n asks for the limit
        return [
            None if n in (math.inf, "inf") else SENSORS.check("each size other than inf", n)
            for n in several(value)
        ]
    if name == "background":
        chosen = ([None] if _is_none(e) else plugins("correlation", e) for e in several(value))
        return list(itertools.chain.from_iterable(chosen))
    if name == "noise_scale":
        return [None if _is_none(entry) else _column(entry) for entry in several(value)]
    if option.kind is not None:
        return plugins(option.kind, value)
    if option.number is not None:
        return [option.number.check("each value", number) for number in several(value)]
    if option.parser is not None:
        entries = several(value)
        is_one_pair = all(isinstance(entry, int | float) for entry in entries)
        return [_parsed(option.parser, entry) for entry in ([value] if is_one_pair else entries)]
    return [one_of(name, word, option.words) for word in several(value)]


def _is_none(entry: object) -> bool:
    return entry is None or (isinstance(entry, str) and entry == NONE)


def _column(entry: object) -> str:
    if not isinstance(entry, str) or not entry:
        raise InputError(f'give the name of a column of the points, or "{NONE}", not {entry!r}')
    return entry


def _parsed(parser: Callable[[object], object], entry: object) -> object:
    """A list needs a word for an option that is left out, and one for an option that is fitted."""
    if isinstance(entry, str) and entry in (NONE, FIT):
        return FIT if entry == FIT else None
    return parser(entry)
