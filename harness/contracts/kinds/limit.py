"""Limit plugins: `model -> spectrum`, for infinitely many sensors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass

from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.kind import Kind
from gmrfbench.contracts.kinds.correlation import Correlation
from gmrfbench.contracts.kinds.graph import GraphRule
from gmrfbench.contracts.kinds.process import Process
from gmrfbench.contracts.observation import OBSERVATIONS, Observation, ObservationKind
from gmrfbench.contracts.plugin import Choice, Plugin, call_plugin, declare
from gmrfbench.contracts.spectrum import Spectrum


@dataclass(frozen=True)
class Model:
    """What a limit plugin is shown of a scenario. Every parameter is settled.

    Attributes:
        process: How the sensors are placed.
        graph: The rule that joins them.
        correlation: The correlation along the edges.
        observation: How the sensors see the field. Their noise is always equal.
        background: The correlation of a field that is always there, or None. Only a plugin that
            declares `takes_background` is shown a model with one.
        background_db: Under hidden observation, its variance over that of the noise, in dB.
    """

    process: Process
    graph: GraphRule
    correlation: Correlation
    observation: Observation
    background: Correlation | None = None
    background_db: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LimitPlugin(Plugin):
    """A closed form for infinitely many sensors, as `limit_plugin` returns it."""

    kind = "limit"

    processes: tuple[str, ...]
    graphs: tuple[str, ...]
    observations: tuple[ObservationKind, ...]
    takes_background: bool = False

    def spectrum(self, model: Model) -> Spectrum | None:
        """Return the limiting spectrum, or None if this limit does not cover the model.

        Args:
            model: The model that is asked about.
        """
        if (
            model.process.name not in self.processes
            or model.graph.name not in self.graphs
            or model.observation.kind not in self.observations
            or model.observation.noise_scale is not None
            or (model.background is not None and not self.takes_background)
        ):
            return None
        spectrum: Spectrum | None = call_plugin(self, self.function, [deepcopy(model)], {})
        return spectrum


def limit_plugin(
    *,
    processes: Sequence[str],
    graphs: Sequence[str],
    observations: Sequence[ObservationKind] = OBSERVATIONS,
    takes_background: bool = False,
    name: str | None = None,
) -> Callable[[Callable[[Model], Spectrum | None]], LimitPlugin]:
    """Declare a closed form for infinitely many sensors, `function(model) -> spectrum`.

    It takes a `Model`, and returns a `Spectrum`, or None to decline. It is asked whatever the
    correlation, so new correlations inherit it. Its spectrum raises `NoClosedForm` for anything
    that it cannot give.

    Args:
        processes: The names of the processes that it covers.
        graphs: The names of the graphs that it covers.
        observations: Those of "direct" and "hidden" that it covers.
        takes_background: Whether it is also asked about models with a background.
        name: What results call it, if not the function's own name.

    Returns:
        The decorator.
    """
    return declare(
        LimitPlugin,
        name,
        processes=tuple(processes),
        graphs=tuple(graphs),
        observations=tuple(one_of("observation", kind, OBSERVATIONS) for kind in observations),
        takes_background=takes_background,
    )


KIND = Kind(
    plugin=LimitPlugin,
    choice=Choice,
    plural="limits",
    step=5,
    first_use="kl --process poisson --graph mst --correlation constant",
    scopes=("processes", "graphs", "observations"),
    has_references=False,
)
