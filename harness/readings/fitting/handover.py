"""A fitted model as a scenario, which the questions about a model take."""

import math

import numpy as np

from gmrfbench.contracts import Correlation, FieldRule, NoField
from gmrfbench.contracts.observation import SNR_DB
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario
from gmrfbench.readings.fitting.batch import moved_graph
from gmrfbench.readings.fitting.family import nugget_parameters, shares_sites
from gmrfbench.readings.fitting.fields import is_vecchia
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.fitting.survey import Survey

_NEIGHBOURS = 1_000_000  # in all; a field in noise must be factorised, which takes long past this
_LEAST_NUGGET = 1e-8


def scenario_of(model: FittedModel, survey: Survey, seed: int) -> Scenario:
    """Return the model on the survey's sensors."""
    layout = survey.layout
    first, site = (
        layout.sites() if shares_sites(model.correlation) else [np.arange(len(layout))] * 2
    )
    sites = layout if len(first) == len(layout) else layout.take(first)
    graph = model.graph
    if isinstance(graph, Graph):
        graph = moved_graph(graph, layout, site, sites)
    scenario = Scenario(
        points=sites,
        field=model.field,
        graph=graph,
        correlation=model.correlation,
        anisotropy=model.anisotropy,
        snr_db=common_snr_db(model.snr_db, survey),
        seed=seed,
    )
    return workable(scenario)


def workable(scenario: Scenario) -> Scenario:
    """Adjust a field that was fitted together with its noise, so that it can stand alone."""
    scenario = scenario.replace(field=affordable(scenario.field, len(scenario.draw_layout())))
    return scenario.replace(correlation=standing_alone(scenario))


def standing_alone(scenario: Scenario) -> Correlation:
    """Give a smooth correlation that is singular without noise a tiny nugget, if it takes one."""
    correlation = scenario.correlation
    if scenario.field.plugin.uses_graph or not is_singular(scenario):
        return correlation
    whole = nugget_parameters(Correlation(correlation.plugin))
    nearly = {name: abs(bound - _LEAST_NUGGET) for name, bound in whole.items()}  # 0 or 1
    return correlation.using(**nearly)


def common_snr_db(snr_db: float, survey: Survey) -> float:
    """Return the one SNR of a scenario: the median sensor's, and without noise the highest."""
    return min(max(snr_db - 10 * math.log10(survey.typical_share), SNR_DB.low), SNR_DB.high)


def affordable(field: FieldRule, sensors: int) -> FieldRule:
    """Give Vecchia's field no more neighbours than the measures can take on so many sensors."""
    if not is_vecchia(field):
        return field
    return field.using(m=min(float(field.params["m"]), max(1, _NEIGHBOURS // sensors)))


def is_singular(scenario: Scenario) -> bool:
    """Whether a scenario has no field. A covariance as rough as the exponential always has."""
    if scenario.correlation.valid and scenario.correlation.order <= 1:
        return False
    try:
        scenario.build_field()
    except NoField:
        return True
    return False
