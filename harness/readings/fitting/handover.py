"""A fitted model as a scenario, which the questions about a model take."""

import numpy as np

from gmrfbench.contracts import FieldRule, Layout
from gmrfbench.contracts.observation import SNR_DB
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario
from gmrfbench.readings.fitting.batch import moved_graph
from gmrfbench.readings.fitting.family import shares_sites
from gmrfbench.readings.fitting.fields import is_vecchia
from gmrfbench.readings.fitting.model import FittedModel

_NEIGHBOURS = 1_000_000  # in all; a field in noise must be factorised, which takes long past this


def scenario_of(model: FittedModel, layout: Layout, seed: int) -> Scenario:
    """Return the model on these sensors. One without noise gets the highest SNR there is."""
    first, site = (
        layout.sites() if shares_sites(model.correlation) else [np.arange(len(layout))] * 2
    )
    sites = layout if len(first) == len(layout) else layout.take(first)
    graph = model.graph
    if isinstance(graph, Graph):
        graph = moved_graph(graph, layout, site, sites)
    return Scenario(
        points=sites,
        field=affordable(model.field, len(sites)),
        graph=graph,
        correlation=model.correlation,
        anisotropy=model.anisotropy,
        snr_db=min(max(model.snr_db, SNR_DB.low), SNR_DB.high),
        seed=seed,
    )


def affordable(field: FieldRule, sensors: int) -> FieldRule:
    """Give Vecchia's field no more neighbours than the measures can take on so many sensors."""
    if not is_vecchia(field):
        return field
    return field.using(m=min(float(field.params["m"]), max(1, _NEIGHBOURS // sensors)))
