"""The description of a kind of plugin. Each module of `kinds/` has one, named `KIND`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts.errors import PluginError, shown
from gmrfbench.contracts.plugin import Choice, Plugin, Reference


@dataclass(frozen=True)
class Deviation:
    """How far a plugin is from one of its references: a relative error, and the same in words."""

    error: float
    words: str


@dataclass(frozen=True, kw_only=True)
class Kind:
    """All that the rest of the package needs to know about a kind.

    plugin: what its decorator returns.
    choice: what a selector of this kind gives.
    plural: names its hook, `gmrfbench_<plural>`, and its checks, `conformance/<plural>.py`.
    step: its place in the flow of data, which is the order of listings.
    first_use: the arguments of a `measure` command that tries a new plugin, with {} for its name.
    scopes: the plugin's attributes that say where it applies.
    has_references: whether its plugins can bring reference values.
    deviation: holds a choice against one reference; None where only statistics could.
    """

    plugin: type[Plugin]
    choice: type[Choice[Any]]
    plural: str
    step: float
    first_use: str
    scopes: tuple[str, ...] = ()
    has_references: bool = True
    deviation: Callable[[Any, Reference], Deviation] | None = None

    @property
    def name(self) -> str:
        return self.plugin.kind

    @property
    def hook(self) -> str:
        return f"gmrfbench_{self.plural}"


def numeric_deviation(choice: Choice[Plugin], reference: Reference, found: ArrayLike) -> Deviation:
    """Return the error relative to the largest expected number, and name the worst one."""
    given, expected = reference.given, np.asarray(reference.expected, dtype=np.float64)
    if expected.shape != np.shape(found) or not np.isfinite(expected).all():
        raise PluginError(
            f"{choice.plugin}: the reference from {reference.source} must expect finite numbers "
            f"in shape {np.shape(found)}"
        )
    gaps = np.abs(np.asarray(found) - expected)
    error = float(gaps.max(initial=0) / (np.abs(expected).max(initial=0) or 1))
    if expected.ndim > 0 and expected.size > 0:
        worst = gaps.argmax()
        given, found, expected = (np.ravel(each)[worst] for each in (given, found, expected))
    return Deviation(
        error if math.isfinite(error) else math.inf,
        f"{choice.label} gives {shown(found)} at {shown(given)}, "
        f"but {reference.source} gives {shown(expected)}",
    )
