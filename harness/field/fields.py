"""A Gauss-Markov field on a graph, as its sensors see it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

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
)
from gmrfbench.contracts.errors import listed, one_of
from gmrfbench.contracts.params import POSITIVE, SEED
from gmrfbench.field import SOLVERS
from gmrfbench.field.forest_solver import ForestSolver
from gmrfbench.field.graphs import Graph
from gmrfbench.field.solver import Solver
from gmrfbench.kernels.functions import draws
from gmrfbench.kernels.runtime import bulk
from gmrfbench.registry import Selector
from gmrfbench.registry import correlation as choose_correlation

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_READINGS = 1_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """The field with unit variance, correlation g on each edge, and no other direct dependence.

    Readings have mean 0. Under H0 they are independent with standard deviation `noise_sd`.
    Methods take one reading per sensor, or a batch with one snapshot in each row.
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
        """The log determinant of the correlation matrix C."""
        return self._algebra.log_det

    def precision(self) -> "csr_array":
        """Return Q, the inverse of C."""
        return self.graph._matrix(*self._algebra.precision)

    @cached_property
    def spectrum(self) -> Spectrum:
        """What the measures and the error probabilities are computed from."""
        return self._algebra.spectrum(self.observation)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The graph's notes, and a warning if the correlation's range is far off the layout's."""
        return (*self.graph.notes, *self.correlation.scale_notes(self.graph.chords))

    def sample(
        self, count: int | None = None, *, seed: int | np.random.Generator = 0, noise_sd: float = 1
    ) -> Floats:
        """Draw exact readings under H1: one snapshot, or `count` of them in rows."""
        n, sd = self.graph.nodes, POSITIVE.check("noise_sd", noise_sd)
        counts = Param(default=1, low=1, high=MAX_READINGS // n, integer=True)
        shape = (counts.whole("the number of snapshots", 1 if count is None else count), n)
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(SEED.whole("the seed", seed))
        readings = self._algebra.colour(draws.normals(shape, seed))
        readings *= sd * math.sqrt(self.observation.ratio)
        if self.observation.kind == "hidden":
            readings += sd * draws.normals(shape, seed)
        return readings[0] if count is None else readings

    def llr(self, readings: ArrayLike, *, noise_sd: float = 1) -> Floats:
        """Return log(p1/p0) of each snapshot. Anandkumar, Tong and Swami's LLR is its negative."""
        rows, ratio = self._rows(readings), self.observation.ratio
        if self.observation.kind == "hidden":
            forms = ratio * self._algebra.inverse_form(ratio)(rows)
        else:
            forms = self._algebra.form(-ratio)(rows) / -ratio
        self._require_finite(forms, rows)
        log_det = self.graph.nodes * self.spectrum.mean_log()
        llr = (forms / POSITIVE.check("noise_sd", noise_sd) ** 2 - log_det) / 2
        return llr[0] if np.ndim(readings) == 1 else llr

    def posterior(self, readings: ArrayLike, *, noise_sd: float = 1) -> tuple[Floats, Floats]:
        """Return the hidden field's mean for each snapshot, and its variance at each sensor."""
        if self.observation.kind != "hidden":
            raise Unsupported("a posterior needs hidden observation: direct readings are the field")
        rows, ratio = self._rows(readings), self.observation.ratio
        self._require_finite(rows.sum(axis=1), rows)
        mean = ratio * self._algebra.solve(ratio, rows)
        variance = POSITIVE.check("noise_sd", noise_sd) ** 2 * ratio
        return mean.reshape(np.shape(readings)), variance * self._algebra.inverse_diagonal(ratio)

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


def build_field(
    graph: Graph,
    correlation: Selector,
    *,
    variance_ratio: float | None = None,
    snr_db: float | None = None,
    solver: str | None = None,
) -> Field:
    """Put a field on a graph, observed directly (`variance_ratio`) or in noise (`snr_db`).

    The solver follows from the graph: "forest" if it has no cycle, else "sparse". "dense" is
    the slow reference.
    """
    if not isinstance(graph, Graph):
        raise InputError(f"a field needs a graph from gb.build_graph, not {graph!r}")
    observation = Observation.of(variance_ratio, snr_db)
    return make_field(graph, choose_correlation(correlation), observation, solver)


def make_field(
    graph: Graph, correlation: Correlation, observation: Observation, solver: str | None = None
) -> Field:
    """`build_field`, for parts that are already checked."""
    if correlation.needs_spacing:
        correlation = correlation.at_spacing(graph.layout.spacing)
    name = one_of("solver", solver or _usual_solver(graph), SOLVERS)
    return Field(graph, correlation, observation, name, make_solver(graph, correlation, name))


def _usual_solver(graph: Graph) -> str:
    return "forest" if graph.is_forest else "sparse"


def make_solver(
    graph: Graph, correlation: Correlation, name: str | None = None, tolerance: float | None = None
) -> Solver:
    """Return the algebra of a field. A search may ask for a looser `tolerance` than the usual."""
    g, innovation = correlation.with_innovation(graph.chords)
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
        return NoField.perfect(correlation.resolved, longest)
    _, site = graph.layout.sites()
    twins = np.flatnonzero(site == site[graph.edges[innovation.argmin(), 0]])
    return NoField(
        f"rows {listed(graph.layout.data_rows(twins))} stand at one site, where "
        f"{correlation.resolved} correlates them perfectly; use --merge-sites, or a nugget (M < 1)"
    )
