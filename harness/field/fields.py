"""A Gauss-Markov field on a graph, as its sensors see it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import (
    Correlation,
    Floats,
    InputError,
    NoField,
    Observation,
    Param,
    Spectrum,
    Unsupported,
    lazy,
)
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import listed, one_of, perfectly_correlated
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.kinds.correlation import scale_notes, with_innovation
from gmrfbench.contracts.params import POSITIVE, SEED
from gmrfbench.field import SOLVERS
from gmrfbench.field.forest_solver import ForestSolver
from gmrfbench.field.graphs import Graph, sparse_matrix
from gmrfbench.field.scenario import Scenario, settled
from gmrfbench.field.solver import Solver
from gmrfbench.kernels.functions import draws
from gmrfbench.kernels.runtime import bulk
from gmrfbench.registry import Selector

MAX_READINGS = 1_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """A Gauss-Markov field on one layout, and how the sensors see it.

    The field has variance 1, the correlation g(length) along each edge, and no other direct
    dependence. Readings have mean 0. Without the field they are independent, with the standard
    deviation `noise_sd`.

    Attributes:
        graph: The sensors and their edges.
        correlation: The correlation function, with every parameter settled.
        observation: How the sensors see the field.
        solver: "forest", "sparse" or "dense".
    """

    graph: Graph
    correlation: Correlation
    observation: Observation
    solver: str
    _algebra: Solver

    def __repr__(self) -> str:
        return f"<Field {self.correlation.resolved}, {self.observation.kind}, on {self.graph}>"

    @property
    def log_det(self) -> float:
        """The log determinant of the correlation matrix."""
        return self._algebra.log_det

    def precision(self) -> lazy.csr_array:
        """Return the inverse of the correlation matrix, in shape (n, n)."""
        diagonal, on_edges = self._algebra.precision
        return sparse_matrix(self.graph, on_edges, diagonal)

    @cached_property
    def spectrum(self) -> Spectrum:
        """What the measures and the error probabilities are computed from."""
        return self._algebra.spectrum(self.observation)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The graph's notes, and a warning if the correlation's range is far off the layout's."""
        return (*self.graph.notes, *scale_notes(self.correlation, self.graph.chords))

    def sample(
        self, count: int | None = None, *, seed: int | np.random.Generator = 0, noise_sd: float = 1
    ) -> Floats:
        """Draw exact readings with the field present.

        Args:
            count: The number of snapshots, or None for a single one.
            seed: A whole number, or a NumPy generator.
            noise_sd: The readings' standard deviation without the field, in their own unit.

        Returns:
            Readings in shape (n,), or with `count` in shape (count, n).
        """
        n, sd = self.graph.nodes, POSITIVE.check(named("noise_sd"), noise_sd)
        shape = (1 if count is None else snapshot_count("count", count, n), n)
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(SEED.whole(named("seed"), seed))
        readings = self._algebra.colour(draws.normals(shape, seed))
        readings *= sd * math.sqrt(self.observation.ratio)
        if self.observation.kind == "hidden":
            readings += sd * draws.normals(shape, seed)
        return readings[0] if count is None else readings

    def llr(self, readings: ArrayLike, *, noise_sd: float = 1) -> Floats:
        """Weigh readings: the higher the result, the more they speak for the field.

        Args:
            readings: One snapshot in shape (n,), or several in shape (snapshots, n).
            noise_sd: The readings' standard deviation without the field, in their own unit.

        Returns:
            The log-likelihood ratio log(p1/p0) in nats: a number, or one for each snapshot.
            Anandkumar, Tong and Swami's LLR is its negative.
        """
        rows, ratio = self._rows(readings), self.observation.ratio
        if self.observation.kind == "hidden":
            forms = ratio * self._algebra.inverse_form(ratio)(rows)
        else:
            forms = self._algebra.form(-ratio)(rows) / -ratio
        self._require_finite(forms, rows)
        log_det = self.graph.nodes * self.spectrum.mean_log()
        llr = (forms / POSITIVE.check(named("noise_sd"), noise_sd) ** 2 - log_det) / 2
        return llr[0] if np.ndim(readings) == 1 else llr

    def posterior(self, readings: ArrayLike, *, noise_sd: float = 1) -> tuple[Floats, Floats]:
        """Estimate a hidden field from noisy readings.

        Args:
            readings: One snapshot in shape (n,), or several in shape (snapshots, n).
            noise_sd: The readings' standard deviation without the field, in their own unit.

        Returns:
            The field's mean in the shape and unit of the readings, and its variance in shape (n,).
        """
        if self.observation.kind != "hidden":
            raise Unsupported("a posterior needs hidden observation: direct readings are the field")
        rows, ratio = self._rows(readings), self.observation.ratio
        self._require_finite(rows.sum(axis=1), rows)
        mean = ratio * self._algebra.solve(ratio, rows)
        variance = POSITIVE.check(named("noise_sd"), noise_sd) ** 2 * ratio
        return mean.reshape(np.shape(readings)), variance * self._algebra.inverse_diagonal(ratio)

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
            array = np.require(readings, np.float64, ["C", "W", "E"])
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
                f"readings must be finite; see snapshot {snapshot}, sensors {listed(sensors)}"
            )


@checks_keywords
def build_field(
    graph: Graph,
    correlation: Selector,
    *,
    variance_ratio: float | None = None,
    snr_db: float | None = None,
    solver: str | None = None,
) -> Field:
    """Put a field on a graph. Give exactly one of `variance_ratio` and `snr_db`.

    Args:
        graph: From `build_graph`.
        correlation: The correlation along an edge, such as "exponential:M=0.9,a=0.5".
        variance_ratio: For direct observation: the readings' variance with the field, over their
            variance without it.
        snr_db: For hidden observation: the field's variance over that of the noise, in dB.
        solver: By default "forest" if the graph has no cycle, and otherwise "sparse". "dense" is
            the slow reference.

    Returns:
        The field.
    """
    if not isinstance(graph, Graph):
        raise InputError(f"a field needs a graph from gb.build_graph, not {graph!r}")
    scenario = Scenario(
        points=graph.layout,
        graph=graph,
        correlation=correlation,
        variance_ratio=variance_ratio,
        snr_db=snr_db,
    )
    return make_field(settled(scenario), graph, solver)


def make_field(scenario: Scenario, graph: Graph, solver: str | None = None) -> Field:
    """Return a settled scenario's field on one of its graphs."""
    correlation, observation = scenario.correlation, scenario.observation
    name = one_of("solver", solver or _usual_solver(graph), SOLVERS)
    return Field(graph, correlation, observation, name, make_solver(graph, correlation, name))


def snapshot_count(argument: str, count: object, n: int) -> int:
    """Check a number of snapshots of n sensors."""
    counts = Param(default=1, low=1, high=MAX_READINGS // n, integer=True)
    return counts.whole(named(argument), count)


def algebra_of(field: Field) -> Solver:
    """Return the solver behind a field, which is no part of the public interface."""
    return field._algebra


def _usual_solver(graph: Graph) -> str:
    return "forest" if graph.is_forest else "sparse"


def make_solver(
    graph: Graph, correlation: Correlation, name: str | None = None, tolerance: float | None = None
) -> Solver:
    """Return the algebra of a field. A search may ask for a looser `tolerance` than the usual."""
    g, innovation = with_innovation(correlation, graph.chords)
    if bulk.extremes(innovation)[0] <= 0:
        raise _singular(graph, correlation, innovation)
    if (name or _usual_solver(graph)) == "forest":
        return ForestSolver(graph, g, innovation)
    # Imported here, so that a forest never waits for SciPy's BLAS.
    from gmrfbench.field.dense_solver import DenseSolver
    from gmrfbench.field.sparse_solver import SparseSolver

    return DenseSolver(graph, g) if name == "dense" else SparseSolver(graph, g, tolerance)


def _singular(graph: Graph, correlation: Correlation, innovation: Floats) -> NoField:
    longest = graph.chords[innovation <= 0].max()
    if longest > 0:
        return perfectly_correlated(correlation.resolved, longest)
    _, site = graph.layout.sites()
    twins = np.flatnonzero(site == site[graph.edges[innovation.argmin(), 0]])
    merging = spelt(python="`layout.merge_sites()`", shell=named("merge_sites"))
    return NoField(
        f"rows {listed(graph.layout.data_rows(twins))} stand at one site, where "
        f"{correlation.resolved} correlates them perfectly; use {merging}, or a nugget (M < 1)"
    )
