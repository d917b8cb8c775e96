"""What the checks of all kinds share. A check returns its counter-example, or None if it passes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.analyses.references import deviations
from gmrfbench.contracts import Choice, InputError, Plugin
from gmrfbench.contracts.plugin import numbers_of

C = TypeVar("C", bound=Choice[Any])

TOLERANCE = 1e-9
UNIT = 8  # a power of two, so that a change of unit rounds nothing
DECLARE_LENGTHS = "make each length a Param with its length_power"


class NotApplicable(Exception):
    """The plugin makes no claim that this check could test."""


def in_smaller_unit(choice: C) -> C:
    """Return the same choice for lengths that read `UNIT` times as large."""
    powers = {key: param.length_power for key, param in choice.plugin.params.items()}
    try:
        return choice.using(**{k: v * UNIT ** powers[k] for k, v in numbers_of(choice).items()})
    except InputError:
        raise NotApplicable("its bounds allow no other unit") from None


def require_isotropy(claimed: bool) -> None:
    """Mark a plugin that may depend on the direction of the axes."""
    if not claimed:
        raise NotApplicable("it does not claim to be isotropic")


def first_difference(found: ArrayLike, expected: ArrayLike) -> int | None:
    """Return the first place at which two arrays differ by more than rounding."""
    unequal = ~np.isclose(found, expected, rtol=TOLERANCE, atol=1e-12)
    return int(unequal.argmax()) if unequal.any() else None


def standard_error(samples: ArrayLike) -> Any:
    """Return the standard error of the mean along the first axis."""
    array = np.asarray(samples)
    if len(array) == 1:
        return np.zeros_like(array[0])
    return array.std(axis=0, ddof=1) / math.sqrt(len(array))


def require_references(plugin: Plugin) -> None:
    """Mark a plugin that brings none."""
    if not plugin.references:
        raise NotApplicable("it has no independent reference")


def meets_references(plugin: Plugin) -> str | None:
    """Check a plugin whose reference values are exact."""
    require_references(plugin)
    return next((each.words for each in deviations(plugin) if each.error > TOLERANCE), None)


@dataclass(frozen=True)
class Suite:
    """The checks of one kind, which its module here calls `SUITE`.

    checks: by name. Each is handed the plugin with one choice of its parameters.
    references: holds the plugin against its reference values, if the kind has any.
    """

    checks: Mapping[str, Callable[[Any], str | None]]
    references: Callable[[Plugin], str | None] = meets_references
