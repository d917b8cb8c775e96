"""Measure plugins: `spectrum -> float`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts.errors import PluginError, Unsupported, one_of
from gmrfbench.contracts.observation import OBSERVATIONS, Observation, ObservationKind
from gmrfbench.contracts.params import Param
from gmrfbench.contracts.plugin import Choice, Plugin, Reference, declare
from gmrfbench.contracts.spectrum import Spectrum

# Asked for like a measure, but it compares two fields and so has no spectrum.
LOSS = "loss"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MeasurePlugin(Plugin):
    """An information measure. See `measure_plugin`."""

    kind = "measure"

    observations: tuple[ObservationKind, ...] = OBSERVATIONS

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name == LOSS:
            raise PluginError(f"the measure name {LOSS!r} is taken by the approximation loss")


def measure_plugin(
    *,
    name: str | None = None,
    observations: Sequence[ObservationKind] = OBSERVATIONS,
    references: Sequence[Reference] = (),
    **params: Param,
) -> Callable[[Callable[..., Any]], MeasurePlugin]:
    """Declare `function(spectrum, **params) -> float`, in nats per sensor.

    observations: those of "direct" and "hidden" for which the measure has a meaning.
    """
    checked = tuple(one_of("observation", kind, OBSERVATIONS) for kind in observations)
    return declare(MeasurePlugin, name, params=params, references=references, observations=checked)


class Measure(Choice[MeasurePlugin]):
    """A measure with its parameters. Call it on a spectrum."""

    def require(self, observation: Observation) -> None:
        """Refuse an observation for which the measure has no meaning."""
        if observation.kind not in self.plugin.observations:
            other = "hidden" if observation.kind == "direct" else "direct"
            option = "--snr-db" if other == "hidden" else "--variance-ratio"
            raise Unsupported(f"{self.name} needs {other} observation ({option})")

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
