"""The one description of a model: which sensors, which field, seen how.

An option that is declared here becomes a keyword of every analysis, a flag of their commands and
an axis of studies. docs/architecture.md shows how to add one.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

import gmrfbench as gb
from gmrfbench.contracts import (
    Choice,
    Correlation,
    FieldRule,
    Floats,
    GraphRule,
    InputError,
    Layout,
    Observation,
    Plugin,
    Process,
    as_layout,
)
from gmrfbench.contracts.anisotropy import Anisotropy, as_anisotropy
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import KeywordError
from gmrfbench.contracts.keywords import takes_keywords
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.kinds.graph import Edges
from gmrfbench.contracts.observation import SNR_DB, VARIANCE_RATIO, as_noise_scale
from gmrfbench.contracts.params import SEED, SENSORS
from gmrfbench.contracts.progress import working
from gmrfbench.contracts.window import SHAPES, Shape
from gmrfbench.field.option import Option, declared, options_of
from gmrfbench.registry import Selector, is_selector


class ModelOptions(TypedDict, total=False):
    """The keywords that build a `Scenario`. `measure`, `power` and `simulate` take them too.

    Attributes:
        process: The point process that places the sensors, such as "poisson:density=2".
        n: The mean number of sensors in one layout of the process.
        window: The region that the process fills: "square", "disc" or "torus". Left out, it is the
            torus for an information measure without anisotropy, and the square for all else.
        points: Your own sensors, in place of a process: a `Layout`, or planar coordinates in shape
            (n, 2).
        field: How the correlation becomes a field: "selection" on the graph, which is the default,
            or "full", "vecchia" or "spde", which need no graph.
        graph: The dependency graph, such as "knn:k=4"; or with `points`, edges of your own, in any
            form that `build_graph` takes.
        correlation: The correlation function, such as "exponential:M=0.5,a=0.5".
        anisotropy: For a field that reaches farther one way: the short range over the long one, and
            the long axis in degrees clockwise from +y, as (0.5, 30), "0.5,30" or an `Anisotropy`.
            Graphs keep the true coordinates.
        background: The correlation function of a field that is always there, built like the other.
            Direct readings have it in the field's place, and hidden ones have it beside the field.
        background_db: For hidden observation: the background's variance over that of the noise, in
            dB. By default it is 0.
        noise_scale: With `points`: each sensor's standard deviation of noise as a multiple of the
            common one, in shape (n,).
        variance_ratio: For direct observation: the readings' variance with the field, over their
            variance without it.
        snr_db: For hidden observation: the field's variance over that of the noise, in dB.
        seed: The seed of the random layouts and readings.
    """

    process: Selector | None
    n: int | None
    window: str | None
    points: Layout | ArrayLike | None
    field: Selector | None
    graph: Selector | gb.Graph | Edges | None
    correlation: Selector | None
    anisotropy: Anisotropy | tuple[float, float] | str | None
    background: Selector | None
    background_db: float | None
    noise_scale: ArrayLike | None
    variance_ratio: float | None
    snr_db: float | None
    seed: int


takes_model_options = takes_keywords(ModelOptions, defaults={"seed": 0})


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Scenario:
    """Which sensors, which field, and how it is seen. It never changes once it is made.

    It takes the keywords of `ModelOptions`, checks them, and keeps each as an attribute: plugins
    with their parameters, `points` as a `Layout`, and edges of your own as a `Graph`. Scenarios
    with equal parts are equal. It needs a correlation, a process or points, and a graph if its
    field uses one. Only the loss can do without `variance_ratio` or `snr_db`. Arrays of points and
    edges are copied.
    """

    process: Process | None = declared(
        Option("P", "Point process, such as poisson:density=2.", kind="process")
    )
    n: int | None = declared(
        Option("N", "Sensors in each layout of the process, on average.", number=SENSORS)
    )
    window: Shape | None = declared(
        Option("W", "Region of the process: square, disc or torus.", words=SHAPES)
    )
    points: Layout | None = declared(Option("FILE", "Your own layout instead."))
    field: FieldRule = declared(
        Option(
            "F",
            "Field: selection on the graph (the default), full, vecchia or spde.",
            kind="field",
            default=SELECTION,
        )
    )
    graph: GraphRule | gb.Graph | None = declared(
        Option("G", "Dependency graph, such as nng or knn:k=4.", kind="graph")
    )
    correlation: Correlation = declared(
        Option("C", "Correlation function, such as exponential:M=0.5,a=0.5.", kind="correlation")
    )
    anisotropy: Anisotropy | None = declared(
        Option(
            "RATIO,ANGLE",
            "Short range over long, and the long axis in degrees clockwise from +y.",
            parser=as_anisotropy,
        )
    )
    background: Correlation | None = declared(
        Option("C", "Correlation function of a field that is always there.", kind="correlation")
    )
    background_db: float | None = declared(
        Option("DB", "Hidden observation: background-to-noise ratio in dB (0).", number=SNR_DB)
    )
    noise_scale: Floats | None = declared(
        Option(
            "COL",
            "The column with each sensor's noise, as a multiple of the common one.",
            parser=as_noise_scale,
        )
    )
    variance_ratio: float | None = declared(
        Option(
            "K", "Direct observation: variance with the field over without.", number=VARIANCE_RATIO
        )
    )
    snr_db: float | None = declared(
        Option("DB", "Hidden observation: signal-to-noise ratio in dB.", number=SNR_DB)
    )
    seed: int = declared(Option("N", "Seed of all random draws (0).", number=SEED, default=0))

    @takes_model_options
    def __init__(self, **options: Unpack[ModelOptions]) -> None:
        _refuse_gaps_and_conflicts(options)
        layout = _own_layout(options.get("points"))
        own: dict[str, object] = {"points": layout}
        if (graph := options.get("graph")) is not None and not is_selector(graph):
            own["graph"] = _own_graph(graph, layout)
        for name, option in OPTIONS.items():
            value = own[name] if name in own else option.check(name, options.get(name))
            object.__setattr__(self, name, value)
        if self.graph is None and self.field.plugin.uses_graph:
            raise _missing("graph")
        if layout and self.noise_scale is not None and len(self.noise_scale) != len(layout):
            raise InputError(
                f"{named('noise_scale')} has {len(self.noise_scale):,} values, "
                f"and {named('points')} has {len(layout):,} sensors"
            )

    @property
    def observation(self) -> Observation:
        """How the sensors see the field. Without `variance_ratio` or `snr_db`, it is refused."""
        if self.snr_db is not None:
            return Observation("hidden", 10 ** (self.snr_db / 10), self.noise_scale)
        if self.variance_ratio is not None:
            return Observation("direct", self.variance_ratio, self.noise_scale)
        raise _one_observation()

    @takes_model_options
    def replace(self, **changes: Unpack[ModelOptions]) -> Scenario:
        """Return a scenario with some options changed.

        An option drops its rival: `snr_db` and `variance_ratio` replace each other, and so do
        `points` and `process` with its `n` and `window`. What then has no meaning goes too:
        `noise_scale` without `points`, and `background_db` without a hidden background.

        Args:
            **changes: The keywords of `ModelOptions`. None takes an option away.
        """
        if not changes:
            return self
        options = values_of(self)
        for name, rivals in _RIVALS.items():
            if changes.get(name) is not None:
                options.update(dict.fromkeys(rivals))
        if "background" in changes and changes["background"] is None:
            options["background_db"] = None
        return from_values(options | dict(changes))

    def draw_layout(self, replicate: int = 0) -> Layout:
        """Return one layout: your own, or a draw of the process, for which it needs `n`.

        Args:
            replicate: Which draw, from 0. Scenarios that differ only in field, graph,
                correlation or observation get the same layouts.
        """
        layout = self.points
        if layout is None:
            assert self.process is not None
            if self.n is None:
                raise InputError(f"say with {named('n')} how many sensors to draw")
            rng = generator(self, SEED.whole(named("replicate"), replicate))
            layout = self.process.settled().draw(self.n, self.window or "square", rng)
        return layout

    def build_field(self, replicate: int = 0) -> gb.Field:
        """Return the field on one layout.

        Args:
            replicate: Which draw of the process, from 0.
        """
        from gmrfbench.field.building import join, require_room
        from gmrfbench.field.fields import make_field
        from gmrfbench.field.settling import settled

        if self.snr_db is None and self.variance_ratio is None:  # before a long draw
            raise _one_observation()
        require_room(self)
        scenario = settled(self)
        with working("drawing the sensors"):
            layout = scenario.draw_layout(replicate)
        return make_field(scenario, join(scenario, layout))

    def __repr__(self) -> str:
        given = {name: v for name, v in values_of(self).items() if not is_default(name, v)}
        shown = {name: as_given(value) for name, value in given.items()}
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        return all(map(_same, values_of(self).values(), values_of(other).values()))

    def __hash__(self) -> int:
        # Layouts and edges may be huge, and equal scenarios still hash alike without them.
        return hash((*choices(self).values(), self.n, self.variance_ratio, self.snr_db, self.seed))


OPTIONS = options_of(Scenario)
# The options that a study can vary. Its layout and its seed are the same for all its cases.
AXES = tuple(name for name in OPTIONS if name not in ("points", "seed"))

_RIVALS = {
    "points": ("process", "n", "window"),
    "process": ("points", "noise_scale"),
    "snr_db": ("variance_ratio",),
    "variance_ratio": ("snr_db", "background_db"),
}


def as_scenario(scenario: Scenario | None, options: ModelOptions) -> Scenario:
    """Return what an analysis was given: a scenario, keywords, or both, of which keywords win."""
    if scenario is None:
        return Scenario(**options)
    if not isinstance(scenario, Scenario):
        raise KeywordError(
            f"a model is a gb.Scenario or its keywords, not {type(scenario).__name__}"
        )
    return scenario.replace(**options)


def background_power(scenario: Scenario) -> float:
    """Return a hidden background's variance over that of the noise, or 0 if there is none."""
    return 0.0 if scenario.background is None else 10 ** ((scenario.background_db or 0) / 10)


def choices(scenario: Scenario) -> dict[str, Choice[Plugin]]:
    """Return the options that are plugins."""
    return {name: v for name, v in values_of(scenario).items() if isinstance(v, Choice)}


def as_given(value: object) -> object:
    """Return an option's value as a user writes it: a plugin or an anisotropy as text."""
    if isinstance(value, Anisotropy):
        return str(value)
    return value.label if isinstance(value, Choice) else value


def generator(scenario: Scenario, *stream: int) -> np.random.Generator:
    """Return a generator that depends on the seed and the stream, and on nothing else."""
    return np.random.default_rng(np.random.SeedSequence(scenario.seed, spawn_key=stream))


def values_of(scenario: Scenario) -> dict[str, Any]:
    """Return the value of every option."""
    return {name: getattr(scenario, name) for name in OPTIONS}


def is_default(name: str, value: object) -> bool:
    """Whether an option has the value that it gets if it is left out."""
    return _same(as_given(value), OPTIONS[name].default)


def from_values(options: dict[str, Any]) -> Scenario:
    """Return the scenario of some `values_of`."""
    return Scenario(**options)


def _refuse_gaps_and_conflicts(options: ModelOptions) -> None:
    given = {name for name, value in options.items() if value is not None}
    if "correlation" not in given:
        raise _missing("correlation")
    if {"variance_ratio", "snr_db"} <= given:
        raise _one_observation()
    if ("process" in given) == ("points" in given):
        raise InputError(f"give exactly one of {named('process')} and {named('points')}")
    if "points" in given and given & {"n", "window"}:
        raise InputError(
            f"{named('n')} and {named('window')} go with {named('process')}; "
            f"{named('points')} fixes the layout"
        )
    if {"process", "noise_scale"} <= given:
        raise InputError(
            f"{named('noise_scale')} has a value for each sensor, so it needs {named('points')}; "
            "a process draws new sensors each time"
        )
    if "background_db" in given and "background" not in given:
        raise InputError(
            f"{named('background_db')} is the power of a {named('background')}; give one"
        )
    if {"background_db", "variance_ratio"} <= given:
        raise InputError(
            f"{named('background_db')} needs hidden observation ({named('snr_db')}); observed "
            f"directly, the field has {named('variance_ratio')} times the background's variance"
        )


def _missing(name: str) -> KeywordError:
    listing = spelt(python="`gb.list_plugins()`", shell="`plugins list`")
    instead = f", or a field that needs none with {named('field')}" if name == "graph" else ""
    return KeywordError(f"choose a {name} with {named(name)}{instead}; {listing} shows them")


def _one_observation() -> InputError:
    return InputError(
        f"give exactly one of {named('variance_ratio')} (direct observation) "
        f"and {named('snr_db')} (hidden)"
    )


def _own_layout(points: Layout | ArrayLike | None) -> Layout | None:
    return None if points is None else as_layout(points)


def _own_graph(edges: object, layout: Layout | None) -> gb.Graph:
    from gmrfbench.field.graphs import own_graph

    if layout is None:
        raise InputError(
            f"edges of your own need {named('points')}; a process needs a graph plugin"
        )
    return own_graph(edges, layout)


def _same(a: Any, b: Any) -> bool:
    """Compare two values of one option. Layouts and graphs are compared by their arrays."""
    if a is b:
        return True
    if isinstance(a, Layout) and isinstance(b, Layout):
        return all(np.array_equal(getattr(a, f.name), getattr(b, f.name)) for f in fields(Layout))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if hasattr(a, "edges") and hasattr(b, "edges"):  # naming the class Graph would import Numba
        return np.array_equal(a.edges, b.edges)
    return bool(a == b)
