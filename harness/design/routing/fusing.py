"""Runs a scheme of fusion on readings. Each sensor uses only its own, and what it is sent."""

import numpy as np

from gmrfbench.contracts import Floats, Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.observation import ratios_of, weights_of
from gmrfbench.design.routing.scheme import Scheme
from gmrfbench.field.fields import Field, algebra_of, hypotheses_of
from gmrfbench.field.forest_solver import ForestSolver
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario


def require_fusable(scenario: Scenario, graph: Graph, remedy: str = "") -> None:
    """Refuse a model whose log(p1/p0) cannot be put together from one message for each edge."""
    if scenario.snr_db is None:
        return
    if scenario.background is not None:
        raise Unsupported(
            "fusion cannot take a background under hidden observation, which ties every reading "
            f"to all others; choose another {named('routing')}"
        )
    if not graph.is_forest:
        raise Unsupported(
            f"in noise, fusion needs a graph without cycles, such as mst or nng, and {graph.name} "
            f"has some{remedy}"
        )


def fused(scheme: Scheme, field: Field, readings: Floats) -> float:
    """Return the number that reaches the sink, for one snapshot in units of the common noise."""
    if field.observation.kind == "direct":
        terms = _over_edges(scheme, field, readings)
    else:
        terms = _by_elimination(scheme, field, readings)
    known_beforehand = field.graph.nodes * field.spectrum.mean_log()
    return float(scheme.spanning.passed_up(terms)[scheme.sink] - known_beforehand) / 2


def _over_edges(scheme: Scheme, field: Field, readings: Floats) -> Floats:
    """Each receiver adds, to its own square, the product with each reading that it is sent."""
    scale = field.observation.noise_scale
    own = readings if scale is None else readings / scale
    form = hypotheses_of(field).direct_form()
    terms = form.diagonal() * own**2
    if len(scheme.senders) == 0:
        weights = np.empty(0)
    else:
        weights = np.asarray(form[scheme.senders, scheme.receivers])
    if form.count_nonzero() > len(own) + 2 * np.count_nonzero(weights):
        raise Unsupported(
            "fusion needs a field that ties each sensor to its neighbours alone, "
            f"and {field.name} ties it to others too"
        )
    products = 2 * weights * own[scheme.senders] * own[scheme.receivers]
    return np.asarray(terms + np.bincount(scheme.receivers, products, len(own)))


def _by_elimination(scheme: Scheme, field: Field, readings: Floats) -> Floats:
    """Each sensor sends its parent one number, which sums up the readings of its whole branch."""
    solver, forest = algebra_of(field), scheme.forest
    if not isinstance(solver, ForestSolver):
        raise Unsupported(
            "in noise, fusion needs a field that gives a correlation for each edge, "
            f"and {field.name} gives none"
        )
    assert forest is not None
    edge_of = np.full(len(readings), -1)
    edge_of[scheme.senders] = np.arange(len(scheme.senders))
    observation = field.observation
    shift, weighted = ratios_of(observation), weights_of(observation) * readings
    own, carried = solver.gains_towards(forest.order, forest.parents, edge_of, shift)
    return observation.ratio * own * forest.passed_up(weighted, carried) ** 2
