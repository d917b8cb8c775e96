"""Limit plugins: `model -> spectrum`, for infinitely many sensors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.kinds.correlation import Correlation
from gmrfbench.contracts.kinds.graph import GraphRule
from gmrfbench.contracts.kinds.process import Process
from gmrfbench.contracts.observation import OBSERVATIONS, Observation, ObservationKind
from gmrfbench.contracts.plugin import Choice, Plugin, declare
from gmrfbench.contracts.spectrum import Spectrum


@dataclass(frozen=True)
class Model:
    """Everything that fixes a field over randomly or regularly placed sensors."""

    process: Process
    graph: GraphRule
    correlation: Correlation
    observation: Observation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LimitPlugin(Plugin):
    """A closed form for n -> infinity. See `limit_plugin`."""

    kind = "limit"

    processes: tuple[str, ...]
    graphs: tuple[str, ...]
    observations: tuple[ObservationKind, ...]

    def spectrum(self, model: Model) -> Spectrum | None:
        """Return the model's limiting spectrum, or None if this limit does not cover it."""
        if (
            model.process.name not in self.processes
            or model.graph.name not in self.graphs
            or model.observation.kind not in self.observations
        ):
            return None
        spectrum: Spectrum | None = Choice(self)._run(self.function, model)
        return spectrum


def limit_plugin(
    *,
    processes: Sequence[str],
    graphs: Sequence[str],
    observations: Sequence[ObservationKind] = OBSERVATIONS,
    name: str | None = None,
) -> Callable[[Callable[..., Any]], LimitPlugin]:
    """Declare `function(model) -> Spectrum or None` for the named processes and graphs.

    It is asked whatever the correlation, so new correlations inherit it. Its spectrum raises
    `NoClosedForm` for anything that it cannot give.
    """
    return declare(
        LimitPlugin,
        name,
        processes=tuple(processes),
        graphs=tuple(graphs),
        observations=tuple(one_of("observation", kind, OBSERVATIONS) for kind in observations),
    )
