"""Warnings: the reasons not to take a verdict or a fit at its word."""

import math
from collections.abc import Iterator

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.notes import WARNING
from gmrfbench.field.scenario import Scenario
from gmrfbench.readings.decision import Known, null_variances
from gmrfbench.readings.fitting.family import diameter_of
from gmrfbench.readings.fitting.fitter import Maximum
from gmrfbench.readings.fitting.model import Request
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.snapshot import Snapshot
from gmrfbench.readings.summary import number, place, title
from gmrfbench.readings.wild import far_out

IMPLAUSIBLE = 10  # a model's variance over that of the readings, or the reverse

_FAR = 5  # standard deviations; even a field that is one level for all sensors stays within it
_ENOUGH_FOR_QUIET = 10  # sensors; fewer may all lie near the mean by chance


def is_plausible(variance_ratio: float) -> bool:
    """Whether a fit's variance, over that of the readings, could be right."""
    return 1 / IMPLAUSIBLE <= variance_ratio <= IMPLAUSIBLE


def of_fit(survey: Survey, request: Request, found: Maximum) -> Iterator[str]:
    """Yield what a user should know of a fit."""
    name = title(survey.timeline.value if survey.timeline else listed(survey.names), survey.log)
    field = found.model.field
    if request.graph is not None and not field.plugin.uses_graph:
        yield f"the field {field.name} uses no graph, so the one that you gave is ignored"
    yield from _of_pooling(survey)
    has_residuals = found.variance > 1e-20 * np.nanmax(survey.values**2)
    if has_residuals:
        yield from _of_wild_residuals(survey, found.kriging.trend)
    warnings = [*_of_given_mean(name, survey), *of_range(name, found, survey.trend)]
    if has_residuals and request.field_variance is None:
        warnings += of_variance(name, found)
    yield from warnings[:1]  # one fault shows in several ways


def _of_given_mean(name: str, survey: Survey) -> Iterator[str]:
    """Warn of a mean that is far from all the readings, such as one of which no log was taken."""
    if survey.mean is None or survey.covariates or survey.readings < _ENOUGH_FOR_QUIET:
        return
    low, high = float(np.nanmin(survey.values)), float(np.nanmax(survey.values))
    if max(low - survey.mean, survey.mean - high) > _FAR * (high - low):
        advice = f"; with {named('log')}, give the mean of the logs" if survey.log else ""
        yield (
            f"{WARNING}the given mean, {number(survey.mean)}, is far from {name}, which the "
            f"sensors read from {number(low)} to {number(high)}{advice}"
        )


def _of_wild_residuals(survey: Survey, trends: Floats) -> Iterator[str]:
    """Warn of the first snapshot with readings far from its trend, such as an unmarked -999."""
    for at, (values, trend) in enumerate(zip(survey.values, trends, strict=True)):
        present = np.flatnonzero(~np.isnan(values))
        if len(wild := present[far_out((values - trend)[present])]):
            name, outcome = title(survey.full_name(at), survey.log), "the estimates may change"
            where = place(survey.layout, wild, survey.timeline is not None)
            yield of_wild_readings(name, values, wild, where, outcome, logs_help=False)
            return


def _of_pooling(survey: Survey) -> Iterator[str]:
    """Warn of snapshots that cannot share one variance."""
    enough = np.flatnonzero((~np.isnan(survey.values)).sum(axis=1) >= _ENOUGH_FOR_QUIET)
    if len(enough) < 2:
        return
    variances = np.nanvar(survey.values[enough], axis=1)
    if variances.max() > IMPLAUSIBLE**2 * variances.min():
        least, most = (survey.names[enough[at]] for at in (variances.argmin(), variances.argmax()))
        yield (
            f"{WARNING}the snapshots share one model, but their variances run from "
            f"{number(variances.min())} in {least} to {number(variances.max())} in {most}; "
            "fit unlike ones apart"
        )


def of_variance(title: str, found: Maximum) -> Iterator[str]:
    """Warn of a fit whose variance is nothing like that of the readings."""
    field, noise, variance = found.model.field_variance, found.model.noise_variance, found.variance
    if not is_plausible((field + noise * found.kriging.survey.typical_share) / variance):
        yield (
            f"{WARNING}the fit to {title} is implausible: it has a field variance of "
            f"{number(field)}, for readings of variance {number(variance)}; try another "
            f"{named('correlation')}, or remove a trend"
        )


def of_likelihood(title: str, llr: float) -> Iterator[str]:
    """Warn of a fit that misses the field that the test found."""
    if llr < 0.01:
        yield (
            f"{WARNING}the fit to {title} is no likelier than independent readings, so it does "
            "not describe the field; leave more parameters free, or try another "
            f"{named('correlation')}"
        )


def of_range(title: str, found: Maximum, trend: str) -> Iterator[str]:
    """Warn of a fitted range that the sensors cannot have seen."""
    reach, diameter = found.parameters["range"], diameter_of(found.kriging.survey.layout)
    if found.fitted and diameter < reach < math.inf:
        advice = "" if trend == "linear" else f"; {assigned('trend', 'linear')} removes a plane"
        yield (
            f"{WARNING}the fitted range of {title}, {number(reach)}, is longer than the layout, "
            f"{number(diameter)}, so the field cannot be told from a trend{advice}"
        )


def of_known_model(snapshot: Snapshot, known: Known, scenario: Scenario) -> Iterator[str]:
    """Warn of readings that neither hypothesis could give."""
    spread = math.sqrt(np.mean((snapshot.values - known.mean) ** 2))
    observation, usual = scenario.observation, float(null_variances(scenario).mean())
    noise = known.noise_sd * float(
        np.median(1 if scenario.noise_scale is None else scenario.noise_scale)
    )
    without = known.noise_sd * math.sqrt(usual)
    raised = (
        usual + observation.ratio if observation.kind == "hidden" else usual * observation.ratio
    )
    with_field = known.noise_sd * math.sqrt(raised)
    is_loud = spread > _FAR * max(without, with_field)
    # Seen directly, a smooth field may lie near the mean everywhere. Noise may not.
    has_floor = observation.kind == "hidden" and len(snapshot.values) >= _ENOUGH_FOR_QUIET
    if is_loud or (has_floor and spread < noise / _FAR):
        yield (
            f"{WARNING}the given model is implausible: the spread of {snapshot.title} around the "
            f"mean is {number(spread)}, and should be {number(without)}, or "
            f"{number(with_field)} with the field; check {named('mean')} and {named('noise_sd')}"
        )


def of_missed_likeness(title: str) -> str:
    """Warn that Moran's I sees what the test did not."""
    return (
        f"{WARNING}by Moran's I, neighbouring values of {title} are more alike than chance allows; "
        f"the test may have looked for another field, so check {named('correlation')}"
    )


def of_wild_readings(
    name: str, values: Floats, wild: Ints, where: str, outcome: str, *, logs_help: bool
) -> str:
    """Name the sensors `wild`, which are `where`, and the outcome without them."""
    others, is_one = np.delete(values, wild), len(wild) == 1
    advice = f"; the readings are skewed, so try {assigned('log', True)}" if logs_help else ""
    return (
        f"{WARNING}{'a wild value' if is_one else 'wild values'} of {name} {where}: "
        f"{listed(map(number, values[wild]))}, where the others run from "
        f"{number(np.nanmin(others))} to {number(np.nanmax(others))}; "
        f"without {'it' if is_one else 'them'}, {outcome}{advice}"
    )
