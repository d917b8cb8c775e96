"""A field on one layout, as its sensors see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import (
    Correlation,
    Floats,
    InputError,
    Layout,
    Observation,
    Spectrum,
    Unsupported,
    lazy,
)
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import listed, one_of
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.kinds.correlation import model_scale_notes
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.masks import masked_as_nan
from gmrfbench.contracts.notes import collect_notes
from gmrfbench.contracts.params import POSITIVE, SEED
from gmrfbench.contracts.progress import working
from gmrfbench.field import SOLVERS, sampling
from gmrfbench.field.building import require_room
from gmrfbench.field.graphs import NO_GRAPH, Graph, no_graph, stretched_graph
from gmrfbench.field.hypotheses import Hypotheses
from gmrfbench.field.rounding import rounding_notes
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.field.solver import Solver
from gmrfbench.field.solvers import blaming, make_hypotheses
from gmrfbench.registry import Selector


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """A Gaussian field on one layout, and how the sensors see it.

    The field has variance 1, or close to it where it approximates another. Readings have mean 0.
    Without the field they are independent, with the standard deviation `noise_sd`, unless there is
    a background or the observation has a `noise_scale`.

    Attributes:
        graph: The sensors and their edges. For a field that uses no graph, it has no edges.
        correlation: The correlation function, with every parameter settled.
        observation: How the sensors see the field.
        solver: "forest", "sparse" or "dense".
        name: The selector of the field plugin, with every parameter spelt out.
        anisotropy: In which direction it reaches farthest, or None. `graph` is not stretched.
        background: The correlation function of the field that is always there, or None.
        background_db: Under hidden observation, its variance over that of the noise, in dB.
    """

    graph: Graph
    correlation: Correlation
    observation: Observation
    solver: str
    _source: Hypotheses | Callable[[], Hypotheses]
    name: str = SELECTION
    _remarks: tuple[str, ...] = ()
    anisotropy: Anisotropy | None = None
    _stretched: Graph | None = None
    background: Correlation | None = None
    background_db: float | None = None

    def __repr__(self) -> str:
        seen = f"{self.correlation.resolved}, {self.observation.kind}"
        if self.anisotropy is not None:
            seen += f", anisotropy {self.anisotropy}"
        if self.background is not None:
            seen += f", over {self.background.resolved}"
        if self.observation.noise_scale is not None:
            seen += ", unequal noise"
        if self.name == SELECTION:
            return f"<Field {seen}, on {self.graph}>"
        sensors = self.graph.layout if self.graph.name == NO_GRAPH else self.graph
        return f"<Field {self.name} of {seen}, on {sensors}>"

    @cached_property
    def _hypotheses(self) -> Hypotheses:
        source = self._source
        if not isinstance(source, Hypotheses):
            with working("building the field"):
                source = source()
        # `dataclasses.replace` may have given this field another observation.
        is_own = source.observation == self.observation
        return source if is_own else source.seen_as(self.observation)

    @property
    def _algebra(self) -> Solver:
        return self._hypotheses.field

    @property
    def _units(self) -> Floats | None:
        """What direct readings are multiplied by, under either hypothesis."""
        return self.observation.noise_scale if self.observation.kind == "direct" else None

    @property
    def log_det(self) -> float:
        """The log determinant of the field's covariance matrix."""
        with blaming(self.name, self.graph.layout, self.correlation):
            return self._algebra.log_det

    def precision(self) -> lazy.csr_array:
        """Return the inverse of the field's covariance matrix, in shape (n, n)."""
        with blaming(self.name, self.graph.layout, self.correlation):
            return self._algebra.precision()

    @cached_property
    def spectrum(self) -> Spectrum:
        """What the measures and the error probabilities are computed from."""
        return self._hypotheses.spectrum

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The plugins' notes, and warnings of a range far off the layout's, and of lost digits."""
        return (*model_notes(self), *rounding_notes(rounding_error(self)))

    def sample(
        self,
        count: int | None = None,
        *,
        seed: int | np.random.Generator = 0,
        noise_sd: float = 1,
        absent: bool = False,
    ) -> Floats:
        """Draw exact readings.

        Args:
            count: The number of snapshots, or None for a single one.
            seed: A whole number, or a NumPy generator.
            noise_sd: The common standard deviation of the noise, in the readings' own unit.
            absent: Whether to leave the field out, and draw only the noise and any background.

        Returns:
            Readings in shape (n,), or with `count` in shape (count, n).
        """
        n, sd = self.graph.nodes, POSITIVE.check(named("noise_sd"), noise_sd)
        snapshots = 1 if count is None else sampling.snapshot_count("count", count, n)
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(SEED.whole(named("seed"), seed))
        if absent:
            readings = np.zeros((snapshots, n))
            self._hypotheses.add_null(readings, sd, seed)
        else:
            readings = self._hypotheses.sample(snapshots, sd, seed)
        if self._units is not None:
            readings *= self._units
        return readings[0] if count is None else readings

    def llr(self, readings: ArrayLike, *, noise_sd: float = 1) -> Floats:
        """Weigh readings: the higher the result, the more they speak for the field.

        Args:
            readings: One snapshot in shape (n,), or several in shape (snapshots, n).
            noise_sd: The common standard deviation of the noise, in the readings' own unit.

        Returns:
            The log-likelihood ratio log(p1/p0) in nats: a number, or one for each snapshot.
            Anandkumar, Tong and Swami's LLR is its negative.
        """
        rows = self._rows(readings)
        with np.errstate(invalid="ignore", over="ignore"):  # such readings are refused below
            forms = self._hypotheses.forms(rows if self._units is None else rows / self._units)
        self._require_finite(forms, rows)
        log_det = self.graph.nodes * self.spectrum.mean_log()
        llr = (forms / POSITIVE.check(named("noise_sd"), noise_sd) ** 2 - log_det) / 2
        return llr[0] if np.ndim(readings) == 1 else llr

    def posterior(self, readings: ArrayLike, *, noise_sd: float = 1) -> tuple[Floats, Floats]:
        """Estimate a hidden field from noisy readings. A background is no part of it.

        Args:
            readings: One snapshot in shape (n,), or several in shape (snapshots, n).
            noise_sd: The common standard deviation of the noise, in the readings' own unit.

        Returns:
            The field's mean in the shape and unit of the readings, and its variance in shape (n,).
        """
        if self.observation.kind != "hidden":
            raise Unsupported("a posterior needs hidden observation: direct readings are the field")
        rows = self._rows(readings)
        self._require_finite(rows.sum(axis=1), rows)
        sd = POSITIVE.check(named("noise_sd"), noise_sd)
        mean, variance = self._hypotheses.posterior(rows)
        return mean.reshape(np.shape(readings)), sd**2 * variance

    def plot(self, ax: lazy.Axes | None = None, *, seed: int = 0) -> lazy.Axes:
        """Draw one sample of the readings on the graph, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
            seed: Chooses the sample.
        """
        from gmrfbench.plots.maps import draw_sample
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax, 6.4, 5.2) as axes:
            draw_sample(axes, self, self.sample(seed=seed))
        return axes

    def _rows(self, readings: ArrayLike) -> Floats:
        try:
            array = np.require(masked_as_nan(readings), np.float64, ["C", "W", "E"])
        except (TypeError, ValueError) as error:
            raise InputError(f"readings must be numbers: {error}") from None
        n = self.graph.nodes
        if array.ndim not in (1, 2) or array.shape[-1] != n:
            raise InputError(
                f"readings must have shape ({n},) or (snapshots, {n}), not {array.shape}"
            )
        return array.reshape(-1, n)

    def _require_finite(self, results: Floats, rows: Floats) -> None:
        """Look at the results first: a second pass over the readings would double the time."""
        if not np.isfinite(results).all():
            snapshot = int(np.isfinite(results).argmin())
            sensors = np.flatnonzero(~(np.abs(rows[snapshot]) < 1e140))
            raise InputError(
                "readings must be finite, and not masked; "
                f"see snapshot {snapshot}, sensors {listed(sensors)}"
            )


@checks_keywords
def build_field(
    graph: Graph | Layout,
    correlation: Selector,
    *,
    field: Selector | None = None,
    anisotropy: Anisotropy | tuple[float, float] | str | None = None,
    variance_ratio: float | None = None,
    snr_db: float | None = None,
    background: Selector | None = None,
    background_db: float | None = None,
    noise_scale: ArrayLike | None = None,
    solver: str | None = None,
) -> Field:
    """Put a field on some sensors. Give exactly one of `variance_ratio` and `snr_db`.

    Args:
        graph: From `build_graph`; or for a field that uses no graph, just a `Layout`.
        correlation: The correlation function, such as "exponential:M=0.9,a=0.5".
        field: Such as "full" or "vecchia:m=10". By default it is "selection", on the graph.
        anisotropy: The short range over the long one, and the long axis in degrees clockwise from
            +y, such as (0.5, 30). By default the field is the same in all directions.
        variance_ratio: For direct observation: the readings' variance with the field, over their
            variance without it.
        snr_db: For hidden observation: the field's variance over that of the noise, in dB.
        background: The correlation function of a field that is always there, built like the other.
        background_db: For hidden observation: its variance over that of the noise, in dB (0).
        noise_scale: Each sensor's standard deviation of noise as a multiple of the common one, in
            shape (n,).
        solver: By default it follows from the field; for "selection" it is "forest" if the graph
            has no cycle, and otherwise "sparse". "dense" is the slow reference.

    Returns:
        The field.
    """
    if not isinstance(graph, Graph | Layout):
        raise InputError(f"a field needs a graph from gb.build_graph or a gb.Layout, not {graph!r}")
    given = graph if isinstance(graph, Graph) else None
    layout = graph.layout if isinstance(graph, Graph) else graph
    scenario = Scenario(
        points=layout,
        field=field,
        graph=given,
        correlation=correlation,
        anisotropy=anisotropy,
        variance_ratio=variance_ratio,
        snr_db=snr_db,
        background=background,
        background_db=background_db,
        noise_scale=noise_scale,
    )
    if not scenario.field.plugin.uses_graph:
        require_room(scenario, solver)
    used = given if given and scenario.field.plugin.uses_graph else no_graph(layout)
    return make_field(settled(scenario), used, solver)


def make_field(scenario: Scenario, graph: Graph, solver: str | None = None) -> Field:
    """Return a settled scenario's field on one of its graphs."""
    name = None if solver is None else one_of("solver", solver, SOLVERS)
    with collect_notes() as notes, working("building the field"):
        stretched = stretched_graph(graph, scenario.anisotropy, around=scenario.points)
        hypotheses = make_hypotheses(scenario, stretched, name)
    remarks = tuple(dict.fromkeys(notes))  # a background repeats the plugin's
    return _field(scenario, graph, stretched, hypotheses.solver, hypotheses, remarks)


def postponed_field(scenario: Scenario, graph: Graph, solver: str) -> Field:
    """Return the same field, which takes no time or memory until it is used. It must exist."""
    stretched = stretched_graph(graph, scenario.anisotropy, around=scenario.points)
    return _field(scenario, graph, stretched, solver, partial(make_hypotheses, scenario, stretched))


def _field(
    scenario: Scenario,
    graph: Graph,
    stretched: Graph,
    solver: str,
    source: Hypotheses | Callable[[], Hypotheses],
    remarks: tuple[str, ...] = (),
) -> Field:
    return Field(
        graph=graph,
        correlation=scenario.correlation,
        observation=scenario.observation,
        solver=solver,
        name=scenario.field.resolved,
        anisotropy=scenario.anisotropy,
        background=scenario.background,
        background_db=scenario.background_db,
        _source=source,
        _remarks=remarks,
        _stretched=stretched,
    )


def isotropic_graph(field: Field) -> Graph:
    """Return the graph whose distances the field's correlation is taken at."""
    return field._stretched or field.graph


def model_notes(field: Field) -> tuple[str, ...]:
    """Return a field's notes, but for that on rounding."""
    graph = isotropic_graph(field)
    lengths = graph.chords
    if graph.name == NO_GRAPH:
        with working("measuring the spacing"):
            lengths = np.array([graph.layout.spacing / 2])  # about the nearest neighbour's
    notes = [*field.graph.notes, *field._remarks]
    notes += model_scale_notes(field.correlation, field.background, lengths)
    if field._units is not None:
        notes.append(
            f"under direct observation {named('noise_scale')} scales a sensor's readings with the "
            "field and without it alike, so no measure or miss probability depends on it"
        )
    return tuple(notes)


def rounding_error(field: Field) -> float:
    """Estimate the relative error that rounding leaves in a field's measures."""
    return field._hypotheses.rounding(field.correlation)


def algebra_of(field: Field) -> Solver:
    """Return the solver behind a field, which is no part of the public interface."""
    return field._algebra


def hypotheses_of(field: Field) -> Hypotheses:
    """Return the algebra of a field's readings, which is no part of it either."""
    return field._hypotheses
