"""Measure plugins: `spectrum -> float`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from gmrfbench.contracts.errors import PluginError, one_of
from gmrfbench.contracts.kind import Deviation, Kind, numeric_deviation
from gmrfbench.contracts.observation import (
    OBSERVATIONS,
    Observation,
    ObservationKind,
    require_observation,
)
from gmrfbench.contracts.params import Param, WordParam
from gmrfbench.contracts.plugin import Choice, Params, Plugin, Reference, declare, gathered
from gmrfbench.contracts.spectrum import EigenSpectrum, Spectrum

# Asked for like a measure, but it compares two fields and so has no spectrum.
LOSS = "loss"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MeasurePlugin(Plugin):
    """An information measure, as `measure_plugin` returns it."""

    kind = "measure"

    observations: tuple[ObservationKind, ...] = OBSERVATIONS

    def __call__(self, *args: object, **kwargs: object) -> float:
        return cast(float, self.function(*args, **kwargs))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name == LOSS:
            raise PluginError(f"the measure name {LOSS!r} is taken by the approximation loss")


def measure_plugin(
    *,
    name: str | None = None,
    observations: Sequence[ObservationKind] = OBSERVATIONS,
    references: Sequence[Reference] = (),
    params: Params | None = None,
    **keywords: Param | WordParam,
) -> Callable[[Callable[..., float]], MeasurePlugin]:
    """Declare an information measure, `function(spectrum, **params) -> float`.

    It takes a `Spectrum`, and returns nats per sensor.

    Args:
        name: What selectors call it, if not the function's own name.
        observations: Those of "direct" and "hidden" for which the measure has a meaning.
        references: Values that it must reproduce.
        params: Parameters by name, for names that this decorator has or may get.
        **keywords: A `Param` or a `WordParam` for each of the function's other arguments.

    Returns:
        The decorator.
    """
    checked = tuple(one_of("observation", kind, OBSERVATIONS) for kind in observations)
    return declare(
        MeasurePlugin,
        name,
        params=gathered(params, keywords),
        references=references,
        observations=checked,
    )


class Measure(Choice[MeasurePlugin]):
    """A measure with its parameters. Call it on a spectrum."""

    def require(self, observation: Observation) -> None:
        """Refuse an observation for which the measure has no meaning."""
        require_observation(self.name, self.plugin.observations, observation)

    def __call__(self, spectrum: Spectrum) -> float:
        """Return the value in nats per sensor."""
        returned = self._run(self.plugin.function, spectrum)
        try:
            value = complex(returned)
        except (TypeError, ValueError):
            value = complex(math.nan)
        if math.isnan(value.real) or value.imag != 0:
            raise PluginError(f"{self.plugin} must return a real number, not {returned!r}")
        return value.real + 0.0  # never -0.0


def _deviation(measure: Measure, reference: Reference) -> Deviation:
    spectrum = EigenSpectrum.of(np.array(reference.given, dtype=np.float64))
    return numeric_deviation(measure, reference, measure(spectrum))


KIND = Kind(
    plugin=MeasurePlugin,
    choice=Measure,
    plural="measures",
    step=4,
    first_use="{} --process lattice --graph grid --correlation exponential",
    scopes=("observations",),
    deviation=_deviation,
)
