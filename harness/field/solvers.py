"""From a field plugin to its form, and from the form to a solver.

The solvers for all but forests are imported on demand, so that a forest never waits for SciPy.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gmrfbench.contracts import (
    Correlation,
    Covariance,
    EdgeCorrelations,
    FieldRule,
    Floats,
    Ints,
    Layout,
    NoField,
    Observation,
    Precision,
    Regression,
    Unsupported,
)
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import listed, perfectly_correlated
from gmrfbench.contracts.forms import Form, dense_covariance
from gmrfbench.contracts.observation import require_observation
from gmrfbench.field.forest_solver import ForestSolver
from gmrfbench.field.graphs import Graph
from gmrfbench.field.hypotheses import Hypotheses, WithoutBackground
from gmrfbench.field.limits import require_reference
from gmrfbench.field.scenario import Scenario, background_power
from gmrfbench.field.solver import Singular, Solver
from gmrfbench.kernels.runtime import bulk, threads

_NEARLY_PERFECT = 1e-6  # an innovation as of sensors that only rounding parts


def make_solver(
    rule: FieldRule,
    graph: Graph,
    correlation: Correlation,
    observation: Observation | None = None,
    *,
    name: str | None = None,
    tolerance: float | None = None,
) -> Solver:
    """Return the algebra of a field, and refuse an observation under which it has none.

    name: one of `SOLVERS`, if not the usual one.
    tolerance: a search may ask for a looser one than covariance selection's own.
    """
    if observation is not None:
        require_observation(rule.name, rule.plugin.observations, observation)
    form = rule(graph.layout, graph.edges, graph.chords)(correlation)
    return solver_of(form, rule, graph, correlation, observation, name=name, tolerance=tolerance)


def make_hypotheses(scenario: Scenario, graph: Graph, name: str | None = None) -> Hypotheses:
    """Return the algebra of a settled scenario's readings, on one of its stretched graphs.

    name: one of `SOLVERS`, if not the usual one.
    """
    rule, observation, usual = scenario.field, scenario.observation, scenario.background
    if usual is None:
        field = make_solver(rule, graph, scenario.correlation, observation, name=name)
        return WithoutBackground(field, observation)
    require_observation(rule.name, rule.plugin.observations, observation)
    if observation.kind == "hidden" and name not in (None, "dense"):
        raise Unsupported(f"the {name} solver cannot take a background under hidden observation")
    form_of = rule(graph.layout, graph.edges, graph.chords)
    form = form_of(scenario.correlation)
    field = background = solver_of(form, rule, graph, scenario.correlation, observation, name=name)
    power = background_power(scenario)
    if usual != scenario.correlation:
        seen = replace(observation, ratio=power)
        try:
            background = solver_of(form_of(usual), rule, graph, usual, seen, name=name)
        except Unsupported as error:
            raise type(error)(f"in the background, {error}") from None
    if observation.kind == "direct":
        from gmrfbench.field.direct_background import DirectBackground

        return DirectBackground(field, observation, background, usual)
    from gmrfbench.field.hidden_background import HiddenBackground

    size = min(graph.nodes, scenario.n or graph.nodes)
    return HiddenBackground(field, observation, background, usual, power, size)


def solver_of(
    form: Form,
    rule: FieldRule,
    graph: Graph,
    correlation: Correlation,
    observation: Observation | None = None,
    *,
    name: str | None = None,
    tolerance: float | None = None,
) -> Solver:
    """Return the algebra of a form that the rule gave for this graph and correlation."""
    if isinstance(form, EdgeCorrelations):
        return _on_edges(form, graph, correlation, name, tolerance)
    with blaming(rule.resolved, graph.layout, correlation):
        solver = _without_edges(form, rule, graph.layout, observation)
        if name == "dense" and solver.name != name:
            return _reference(form, solver)
    if name not in (None, solver.name):
        raise Unsupported(f"the {name} solver cannot take the field {rule.resolved}")
    return solver


@contextmanager
def blaming(field: str, layout: Layout, correlation: Correlation) -> Iterator[None]:
    """Say in the model's terms why a covariance is singular."""
    try:
        yield
    except Singular:
        _, site = layout.sites()
        counts = np.bincount(site)
        if counts.max() > 1 and not correlation.has_nugget:
            raise _at_one_site(
                np.flatnonzero(site == counts.argmax()), layout, correlation
            ) from None
        raise NoField(
            f"the field {field} of {correlation.resolved} is singular or not positive definite on "
            "this layout; give the correlation a nugget (M < 1) or a shorter range"
        ) from None


def _on_edges(
    form: EdgeCorrelations,
    graph: Graph,
    correlation: Correlation,
    name: str | None,
    tolerance: float | None,
) -> Solver:
    g, innovation = form.correlations, form.innovations
    assert innovation is not None
    if bulk.extremes(innovation)[0] < _NEARLY_PERFECT:
        _refuse_perfect_edge(graph, correlation, innovation)
    if name == "forest" or (name is None and graph.is_forest):
        return ForestSolver(graph, g, innovation)
    from gmrfbench.field import chordal, completion, selection
    from gmrfbench.field.dense_solver import DenseSolver
    from gmrfbench.field.sparse_solver import SparseSolver

    if name == "dense":
        require_reference(graph.nodes + len(graph.edges), "sensors plus edges")
        q = selection.newton(graph.nodes, graph.edges, g)
        return DenseSolver(selection.as_dense(graph.nodes, graph.edges, q), len(graph.edges))
    pattern = graph._pattern
    if pattern.is_chordal:
        found = chordal.select(pattern, graph.layout, g, innovation)
    else:
        start = None
        if completion.is_nearly_complete(graph):
            start = completion.complete(graph, g, correlation)
        found = selection.select(pattern, graph.layout, g, tolerance or selection.TOLERANCE, start)
    return SparseSolver(graph, found.q, found.row_sums, residual=found.residual, unit_diagonal=True)


def _without_edges(
    form: Covariance | Regression | Precision,
    rule: FieldRule,
    layout: Layout,
    observation: Observation | None,
) -> Solver:
    if isinstance(form, Regression):
        from gmrfbench.field.regression_solver import RegressionSolver

        return RegressionSolver(form, layout)
    from gmrfbench.field.covariance_solver import CovarianceSolver
    from gmrfbench.field.mesh_solver import MeshSolver
    from gmrfbench.field.sparse_solver import SparseSolver

    if isinstance(form, Covariance):
        dense = CovarianceSolver(form.matrix)
        if observation is not None and not dense.takes(observation):
            raise Singular
        return dense
    if form.nodes is None and form.nugget == 0:
        return SparseSolver.of(form.matrix, layout)
    if observation is not None:
        require_observation(f"{rule.name}, with nodes or a nugget,", ("hidden",), observation)
    return MeshSolver(form, layout)


def _reference(form: Covariance | Regression | Precision, usual: Solver) -> Solver:
    from gmrfbench.field.covariance_solver import CovarianceSolver

    require_reference(form.matrix.shape[0] if isinstance(form, Precision) else usual.n, "unknowns")
    with threads.serial_blas():
        return CovarianceSolver(dense_covariance(form), usual.edge_count)


def _refuse_perfect_edge(graph: Graph, correlation: Correlation, innovation: Floats) -> None:
    closest = innovation.argmin()
    if graph.chords[closest] == 0 and innovation[closest] > 0:
        return  # the field adds a nugget of its own
    layout, ends = graph.layout, graph.edges[closest]
    is_one_site = len(layout.take(ends).sites()[0]) == 1
    if is_one_site and not correlation.has_nugget:
        _, site = layout.sites()
        raise _at_one_site(np.flatnonzero(site == site[ends[0]]), layout, correlation)
    if innovation.min() <= 0:
        raise perfectly_correlated(correlation.resolved, graph.chords[innovation <= 0].max())


def _at_one_site(twins: Ints, layout: Layout, correlation: Correlation) -> NoField:
    merging = spelt(python="`layout.merge_sites()`", shell=named("merge_sites"))
    return NoField(
        f"rows {listed(layout.data_rows(twins))} stand at one site, where "
        f"{correlation.resolved} correlates them perfectly; use {merging}, or a nugget (M < 1)"
    )
