"""What the questions about a model take from a stored one."""

import math
from collections.abc import Mapping
from typing import Any

from gmrfbench.contracts import Floats, InputError, Observation
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.params import SENSORS
from gmrfbench.field.graphs import Graph, renumbered
from gmrfbench.field.limits import MAX_DENSE_SENSORS
from gmrfbench.field.scenario import Scenario
from gmrfbench.readings.fitting.fields import is_full, vecchia
from gmrfbench.readings.fitting.handover import affordable, standing_alone
from gmrfbench.readings.lending import Loan
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.registry import choose_field
from gmrfbench.registry import correlation as choose_correlation

_NEIGHBOURS = 30  # of the Vecchia field that stands in for a full one
_PROBED = 500  # sensors of a process whose number is left open


def for_scenario(model: StoredModel, given: Mapping[str, Any], *, factorises: bool) -> Loan:
    """Fill the keywords of a `Scenario`.

    factorises: whether the field will be asked for more than samples.
    """
    loan = Loan(model, given)
    if loan.lacks("process", "points"):
        if not loan.lacks("n", "window"):
            raise InputError(
                f"{named('n')} and {named('window')} go with {named('process')}; "
                f"without one, the sensors are those of {model.source}"
            )
        loan.taken["points"] = model.survey.layout
    if loan.lacks("field", "graph"):
        _offer_field(loan, factorises)
    if choose_field(loan.keywords.get("field") or SELECTION).plugin.uses_graph:
        loan.offer_graph(on_its_sensors="points" in loan.taken)
    loan.offer_shape()
    if "points" in loan.taken:
        merge_sites(loan)
        if model.is_known:
            loan.offer("noise_scale", loan.model.survey.noise_scale)
    if isinstance(column := loan.given.get("noise_scale"), str):
        loan.given = {**loan.given, "noise_scale": _stored_scale(loan.model, column)}
    loan.offer_background()
    loan.offer_observation()
    return loan


def _stored_scale(model: StoredModel, column: str) -> Floats:
    survey = model.survey
    name = survey.noise_scale_name or "noise_scale"
    if survey.noise_scale is None or column != name:
        has = "no noise scale" if survey.noise_scale is None else f"only the noise scale {name!r}"
        raise InputError(
            f"{model.source} has {has}; for {column!r}, give a file "
            f"that has it with {named('points')}"
        )
    return survey.noise_scale


def lent_scenario(loan: Loan) -> Scenario:
    """Return the scenario. A stored correlation gets a nugget where a fit's scenario would."""
    scenario = Scenario(**loan.keywords)
    if "correlation" not in loan.taken:
        return scenario
    probe = scenario if scenario.process is None or scenario.n else scenario.replace(n=_PROBED)
    correlation = standing_alone(probe)
    if correlation != scenario.correlation:
        loan.remarks.append("its field is singular without its noise, so it gets a tiny nugget")
    return scenario.replace(correlation=correlation)


def merge_sites(loan: Loan) -> None:
    """Without a nugget, the model's sensors at one site read one value, as they did in its fit."""
    layout = loan.model.survey.layout
    first, site = layout.sites()
    if len(first) == len(layout) or choose_correlation(loan.keywords["correlation"]).has_nugget:
        return
    loan.model = loan.model.merged()
    loan.taken["points"] = sites = loan.model.survey.layout
    loan.remarks.append(f"merged {len(layout):,} sensors into {len(sites):,} sites")
    if isinstance(graph := loan.keywords.get("graph"), Graph):
        loan.taken["graph"] = renumbered(graph, site, sites)


def _offer_field(loan: Loan, factorises: bool) -> None:
    """Take the stored field, or the nearest one that so many sensors allow."""
    rule = stored = choose_field(loan.model.plugin("field"))
    points, n = loan.keywords.get("points"), loan.given.get("n")
    n = SENSORS.whole(named("n"), n or 1) if points is None else len(points)
    if is_full(rule) and n > MAX_DENSE_SENSORS:
        rule = vecchia(_NEIGHBOURS)
    if factorises:
        rule = affordable(rule, n)
    if rule.resolved != stored.resolved:
        loan.remarks.append(
            f"{n:,} sensors are too many for its field {stored.resolved}, so {rule.resolved} "
            f"stands in; choose another with {named('field')} or {named('graph')}"
        )
    if rule.name != SELECTION:
        loan.taken["field"] = rule


def offer_readings(
    loan: Loan, given: Mapping[str, Any], observation: Observation, value: str | None
) -> dict[str, Any]:
    """Fill the keywords of `simulate` too. At any SNR, the field keeps its variance."""
    keywords, model = dict(given), loan.model
    if given["noise_sd"] is None:
        noise_sd = math.sqrt(model.field_variance / observation.ratio)
        keywords["noise_sd"] = loan.taken["noise_sd"] = noise_sd
    if given["mean"] is None:
        keywords["mean"] = loan.taken["mean"] = _trend(loan, value)
    if model.survey.log:
        loan.remarks.append(
            "the model, with its mean and its noise, describes logs; "
            "the readings are written in their own unit"
        )
    return keywords


def _trend(loan: Loan, value: str | None) -> float | Floats:
    survey, trends = loan.model.survey, loan.model.trend
    chosen = survey.place_of(value)
    trend: Floats = trends.mean(axis=0) if chosen is None else trends[chosen]
    if chosen is None and len(survey.names) > 1:
        loan.remarks.append(
            f"the trend is the average over its {len(survey.names):,} snapshots; "
            f"choose one with {named('value')}"
        )
    if survey.trend != "mean" or survey.covariates or loan.model.has_levels:
        if "points" in loan.taken:
            return trend
        loan.remarks.append("its trend is known only at its own sensors, so these get its average")
    return float(trend.mean())
