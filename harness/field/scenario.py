"""The MODEL of every command, checked once: sensors, graph, correlation and observation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import (
    Correlation,
    GraphRule,
    InputError,
    Layout,
    Model,
    Observation,
    Process,
    as_layout,
)
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.params import SEED, SENSORS
from gmrfbench.contracts.window import SHAPES, Shape
from gmrfbench.registry import Selector, choose_graph, choose_process, is_selector
from gmrfbench.registry import correlation as choose_correlation

if TYPE_CHECKING:
    from gmrfbench.field.fields import Field
    from gmrfbench.field.graphs import Graph


@dataclass(frozen=True)
class Setting:
    """Every default is settled, so that all layouts of one setting get the same parameters.

    sensors: a process, with `n` and `window`, or the user's one layout.
    graph: a rule, or the user's own edges.
    """

    sensors: Process | Layout
    n: int | None
    window: Shape
    graph: GraphRule | Any
    correlation: Correlation
    observation: Observation
    seed: int

    @classmethod
    def of(
        cls,
        *,
        process: Selector | None,
        n: int | None,
        window: str | None,
        points: Layout | ArrayLike | None,
        graph: Any,
        correlation: Selector,
        observation: Observation,
        seed: int,
        usual_window: Shape = "square",
        area: float | None = None,
    ) -> "Setting":
        """Check what the user gave. A graph that cannot use `usual_window` gets the square.

        With a fixed `area`, default lengths suit n sensors in it, or a hundred if n is sought.
        """
        rule = choose_graph(graph) if is_selector(graph) else None
        chosen = choose_correlation(correlation)
        sensors: Process | Layout
        if process is not None and points is None:
            if rule is None:
                raise InputError("edges of your own need --points; a process needs a graph plugin")
            sensors = choose_process(process).settled()
            density = sensors.density if area is None else SENSORS.whole("n", n or 100) / area
            spacing = density**-0.5
        elif points is not None and process is None:
            if n is not None or window is not None:
                raise InputError("--n and --window go with --process; --points fixes the layout")
            sensors = as_layout(points)
            needed = chosen.needs_spacing or (rule is not None and rule.needs_spacing)
            spacing = sensors.spacing if needed else 1.0
        else:
            raise InputError("give exactly one of --process and --points")
        if window is None:
            window = usual_window if rule and "torus" in rule.plugin.spaces else "square"
        return cls(
            sensors,
            None if n is None else SENSORS.whole("n", n),
            one_of("window", window, SHAPES),
            rule.at_spacing(spacing) if rule else graph,
            chosen.at_spacing(spacing),
            observation,
            SEED.whole("the seed", seed),
        )

    @property
    def model(self) -> Model | None:
        """What a limit plugin is asked about; None for the user's own layout."""
        if isinstance(self.sensors, Layout):
            return None
        return Model(self.sensors, self.graph, self.correlation, self.observation)

    @property
    def is_random(self) -> bool:
        """Whether the layout changes from one replicate to the next."""
        return isinstance(self.sensors, Process) and self.sensors.plugin.random

    def rng(self, *stream: int) -> np.random.Generator:
        """Return a generator that depends on the seed and the stream, and on nothing else."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))

    def layout(self, n: int, replicate: int = 0) -> Layout:
        """Return a layout. Settings that differ only in graph or correlation get the same one."""
        if isinstance(self.sensors, Layout):
            return self.sensors
        return self.sensors.draw(n, self.window, self.rng(replicate))

    def join(self, layout: Layout) -> "Graph":
        """Build the graph on a layout."""
        from gmrfbench.field.graphs import build_graph

        return build_graph(self.graph, layout)

    def field(self, graph: "Graph", solver: str | None = None) -> "Field":
        """Build the field on a graph."""
        from gmrfbench.field.fields import make_field

        return make_field(graph, self.correlation, self.observation, solver)

    def describe(self) -> dict[str, Any]:
        """Return the model with every parameter spelt out, under the names of the arguments."""
        described: dict[str, Any] = {}
        if isinstance(self.sensors, Process):
            described["process"] = self.sensors.resolved
        if isinstance(self.graph, GraphRule):
            described["graph"] = self.graph.resolved
        return described | {"correlation": self.correlation.resolved}
