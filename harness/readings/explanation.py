"""The field behind one snapshot, fitted or given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gmrfbench.contracts import Floats, NoField, PluginError, Unsupported
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.field.fields import Field, make_field, postponed_field
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.readings import doubts
from gmrfbench.readings.decision import Decision, Known, background_share
from gmrfbench.readings.fitting.estimates import ANGLE, RATIO, Intervals, range_of, with_range
from gmrfbench.readings.fitting.family import diameter_of, nugget_parameters
from gmrfbench.readings.fitting.fields import is_full
from gmrfbench.readings.fitting.fitter import Maximum, maximise
from gmrfbench.readings.fitting.handover import is_singular, workable
from gmrfbench.readings.fitting.model import FittedModel, Request
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.network import Network
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.snapshot import Snapshot


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """A model of the readings, and what speaks against it.

    intervals: computes them, which costs more than the fit.
    """

    scenario: Scenario
    field: Field
    parameters: dict[str, float]
    intervals: Callable[[], Intervals]
    at_bound: tuple[str, ...]
    llr: float
    trend: Floats
    denoised: Floats
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Wishes:
    """What a detection's fit is told beyond its scenario.

    on_graph: whether the user named a graph, which is then taken as true.
    """

    trend: str
    on_graph: bool
    anisotropy: Anisotropy | Literal["fit"] | None


def fitted(
    network: Network, snapshot: Snapshot, residuals: Residuals, decision: Decision, wishes: Wishes
) -> Explanation:
    """Fit what the network's scenario leaves out."""
    asked, notes, removed = network.scenario, [], np.zeros(len(snapshot.values))
    request = Request(
        correlation=asked.correlation, snr_db=asked.snr_db, anisotropy=wishes.anisotropy
    )
    found = None
    if not wishes.on_graph:
        try:
            found = _fitted_in_full(snapshot, request, wishes.trend)
            scenario = _standing_alone(_with_model(asked, found.model))
            solver = "dense" if is_full(scenario.field) else "sparse"
            field = postponed_field(scenario, network.graph, solver)  # each snapshot's is large
        except (Unsupported, PluginError) as error:  # a function may suit short edges alone
            found = None
            notes.append(f"the fit is on the graph, since {error}")
    if found is None:
        found = fitted_on_graph(network.graph, residuals, request)
        removed = snapshot.values - residuals.scale * residuals.unit
        scenario = _with_model(asked, found.model)
        field = make_field(scenario, network.graph)
    if scenario.correlation != found.model.correlation:
        notes.append("the field is singular without its noise, so its model has a tiny nugget")
    llr = over_independence(found, residuals)
    notes += [note for note in found.notes if note not in network.graph.notes]
    if (nuggets := nugget_parameters(asked.correlation)) and len(found.fitted) > 1:
        pinned = asked.correlation.using(**nuggets).label
        notes.append(f"{', '.join(nuggets)} and the noise are both nuggets; {pinned} fits one")
    warnings = list(doubts.of_variance(snapshot.title, found))
    if decision.detected:  # or else the verdict already says that the fit may be one to noise
        warnings += doubts.of_likelihood(snapshot.title, llr)
        warnings += doubts.of_range(snapshot.title, found, wishes.trend)
    return Explanation(
        scenario=scenario,
        field=field,
        parameters=found.parameters,
        intervals=found.intervals,
        at_bound=found.at_bound,
        llr=max(llr, 0.0) if asked.snr_db is None else llr,
        trend=removed + found.kriging.trend[0],
        denoised=removed + found.kriging.denoised()[0],
        notes=(*notes, *warnings[:1]),  # one fault shows in several ways
    )


def _fitted_in_full(snapshot: Snapshot, request: Request, trend: str) -> Maximum:
    values = snapshot.values[None]
    survey = Survey(layout=snapshot.layout, names=(snapshot.name,), values=values, trend=trend)
    return maximise(survey, request)


def _with_model(asked: Scenario, model: FittedModel) -> Scenario:
    return settled(
        asked.replace(
            field=model.field,
            correlation=model.correlation,
            anisotropy=model.anisotropy,
            snr_db=model.snr_db if asked.snr_db is None else asked.snr_db,
        )
    )


def _standing_alone(scenario: Scenario) -> Scenario:
    adjusted = workable(scenario)
    if is_singular(adjusted):
        raise NoField(f"{adjusted.correlation.resolved} between all pairs is singular")
    return adjusted


def fitted_on_graph(graph: Graph, residuals: Residuals, request: Request) -> Maximum:
    """Fit the graph's Markov field to the residuals from least squares."""
    values = residuals.scale * residuals.unit[None]
    survey = Survey(layout=graph.layout, names=("the residuals",), values=values, mean=0.0)
    return maximise(survey, replace(request, graph=graph))


def over_independence(found: Maximum, residuals: Residuals) -> float:
    """Return a fit's log-likelihood above that of independent readings."""
    independent = -len(residuals.unit) * (math.log(2 * math.pi * residuals.scale**2) + 1) / 2
    return found.log_likelihood - independent


def given(network: Network, snapshot: Snapshot, known: Known, decision: Decision) -> Explanation:
    """Describe the model that the user gave."""
    field, anisotropy = network.known_field, network.scenario.anisotropy
    parameters = with_range(field.correlation, diameter_of(snapshot.layout))
    if anisotropy is not None:
        parameters |= {RATIO: anisotropy.ratio, ANGLE: anisotropy.angle}
    parameters["field_variance"] = field.observation.ratio * known.noise_sd**2
    parameters["noise_variance"] = known.noise_sd**2
    if field.background is not None:
        parameters["background_range"] = range_of(field.background, diameter_of(snapshot.layout))
    if share := background_share(network.scenario):
        parameters["background_variance"] = share * known.noise_sd**2
    anomaly = snapshot.values - known.mean
    if field.observation.kind == "hidden":
        anomaly = field.posterior(anomaly)[0]
    return Explanation(
        scenario=settled(network.scenario),
        field=field,
        parameters=parameters | strength(network.scenario),
        intervals=dict,
        at_bound=(),
        llr=decision.statistic,
        trend=np.full(field.graph.nodes, known.mean),
        denoised=known.mean + anomaly,
        notes=(
            *field.notes[len(field.graph.notes) :],
            *doubts.of_known_model(snapshot, known, network.scenario),
        ),
    )


def strength(scenario: Scenario) -> dict[str, float]:
    """Return the keywords that say how strong the field is, and any hidden background."""
    if scenario.snr_db is None:
        return {"variance_ratio": scenario.observation.ratio}
    if scenario.background is None:
        return {"snr_db": scenario.snr_db}
    return {"background_db": scenario.background_db or 0.0, "snr_db": scenario.snr_db}
