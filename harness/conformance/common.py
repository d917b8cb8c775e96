"""What the checks of all kinds share. A check returns its counter-example, or None if it passes."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.analyses.references import compare, edge_set
from gmrfbench.contracts import Choice, InputError, Plugin
from gmrfbench.contracts.errors import listed

C = TypeVar("C", bound=Choice[Any])
Checks: TypeAlias = dict[str, Callable[[Any], str | None]]

TOLERANCE = 1e-9
UNIT = 8  # a power of two, so that a change of unit rounds nothing
DECLARE_LENGTHS = "make each length a Param with its length_power"


class NotApplicable(Exception):
    """The plugin makes no claim that this check could test."""


def in_smaller_unit(choice: C) -> C:
    """Return the same choice for lengths that read `UNIT` times as large."""
    powers = {key: param.length_power for key, param in choice.plugin.params.items()}
    try:
        return choice.using(**{k: v * UNIT ** powers[k] for k, v in choice.params.items()})
    except InputError:
        raise NotApplicable("its bounds allow no other unit") from None


def first_difference(found: ArrayLike, expected: ArrayLike) -> int | None:
    """Return the first place at which two arrays differ by more than rounding."""
    unequal = ~np.isclose(found, expected, rtol=TOLERANCE, atol=1e-12)
    return int(unequal.argmax()) if unequal.any() else None


def shown(numbers: ArrayLike) -> str:
    """Spell a few numbers, or pairs of them, as Python reads them."""
    array = np.asarray(numbers)
    if array.ndim == 0:
        return f"{array.item():.10g}"
    return f"[{', '.join(map(shown, array))}]"


def standard_error(samples: ArrayLike) -> Any:
    """Return the standard error of the mean along the first axis."""
    array = np.asarray(samples)
    return array.std(axis=0, ddof=1) / math.sqrt(len(array)) if len(array) > 1 else 0 * array[0]


def require_references(plugin: Plugin) -> None:
    """Mark a plugin that brings none."""
    if not plugin.references:
        raise NotApplicable("it has no independent reference")


def meets_references(plugin: Plugin) -> str | None:
    """Check a correlation, graph or measure against its own reference values."""
    require_references(plugin)
    for reference in plugin.references:
        error, found = compare(plugin, reference)
        if error <= TOLERANCE:
            continue
        label = plugin.using(**reference.params).label
        if plugin.kind == "graph":
            wanted = edge_set(reference.expected)
            lacks, adds = (listed(sorted(e)) or "none" for e in (wanted - found, found - wanted))
            return f"against {reference.source}, {label} lacks the edges {lacks} and adds {adds}"
        given, expected = reference.given, reference.expected
        if plugin.kind == "correlation":
            at = np.abs(found - np.asarray(expected)).argmax()
            given, found, expected = (np.ravel(each)[at] for each in (given, found, expected))
        return (
            f"{label} gives {shown(found)} at {shown(given)}, "
            f"but {reference.source} gives {shown(expected)}"
        )
    return None
