"""A fit in words, for the terminal, the notebook and the page alike."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.params import rounded
from gmrfbench.contracts.plugin import is_built_in
from gmrfbench.field.graphs import Graph
from gmrfbench.plots.summary import Line, Summary
from gmrfbench.readings import fit_digest, summary
from gmrfbench.readings.summary import Estimate, Estimated, number

if TYPE_CHECKING:
    from gmrfbench.readings.fit_result import Fit
    from gmrfbench.readings.folds import Scores

TOOLS = ("gstat", "GSTools")

_MOST_NAMED = 3  # snapshots


def whole(fit: Fit) -> Summary:
    """Return all that a fit prints."""
    lines = summary.aligned([*estimates(fit), *trend(fit)])
    lines.append(("log-likelihood", likelihood(fit)))
    lines += variogram(fit)
    if fit.scores is not None:
        lines.append(("held out", validation(fit, fit.scores)))
        lines += summary.aligned(scores(fit, fit.scores))
    lines.append(("units", units(fit)))
    if fit_digest.is_wanted(fit._survey):
        lines += fit_digest.lines(fit.table)
    return Summary([headline(fit)], lines)


def title(fit: Fit) -> str:
    """Name what was fitted."""
    if (timeline := fit._survey.timeline) is not None:
        return f"{quantity(fit)} ({timeline.extent})"
    if len(fit.values) > _MOST_NAMED:
        return ("the logs of " if fit._survey.log else "") + f"{len(fit.values):,} snapshots"
    return listed(summary.title(name, fit._survey.log) for name in fit.values)


def quantity(fit: Fit) -> str:
    """Name what all the snapshots measure."""
    survey = fit._survey
    if survey.timeline is not None:
        return summary.title(survey.timeline.value, survey.log)
    if len(fit.values) > 1:
        return "the logs" if survey.log else "the readings"
    return title(fit)


def headline(fit: Fit) -> str:
    """Say what the readings were split into."""
    survey = fit._survey
    kind = "a trend" if survey.covariates or survey.trend != "mean" else "a mean"
    if len(fit.values) > 1 and fit.standard_errors:
        kind += " for each"
    field = f"a field with {fit._model.correlation.name} correlation"
    parts = f"{kind}, {field}, and noise" if fit._model.noise_variance else f"{kind} and {field}"
    return f"Fitted {title(fit)} at {fit.nodes:,} sensors as {parts}."


def estimated(fit: Fit) -> Estimated:
    """Return the parameters with all that describes them."""
    correlation, space = fit._model.correlation, fit._survey.layout.space
    return Estimated(fit.parameters, fit.intervals, fit.at_bound, correlation, space)


def estimates(fit: Fit) -> list[Estimate]:
    """Return the parameters of the field and the noise."""
    return summary.estimates(estimated(fit))


def trend(fit: Fit) -> list[Estimate]:
    """Return each term of the trend. Of several snapshots, give the mean and the extremes."""
    rows, errors = [], fit.standard_errors
    for term, value in fit.coefficients.items():
        detail = f"standard error {number(errors[term])}" if term in errors else "fixed"
        if term in errors and len(fit.values) > 1:
            each = [one[term] for one in fit._kriging.coefficients]
            detail += f"; the mean of snapshots from {number(min(each))} to {number(max(each))}"
        rows.append(Estimate(f"trend: {term}", number(value), detail))
    return rows


def likelihood(fit: Fit) -> str:
    """Return the log-likelihood, and the field that it belongs to."""
    model, graph = fit._model, fit._model.graph
    field = rounded(model.field.resolved)
    if graph is not None:
        field += f" on {graph.name if isinstance(graph, Graph) else rounded(graph.resolved)}"
    return f"{fit.log_likelihood:,.4f}, for {fit._survey.readings:,} readings and the field {field}"


def variogram(fit: Fit) -> list[Line]:
    """State the model as other tools would, and say where they will differ."""
    stated, model = fit.variogram, fit._model
    on_sphere = fit._survey.layout.space == "sphere"
    terms = f"nugget {number(stated.nugget)}, partial sill {number(stated.partial_sill)}"
    if math.isfinite(stated.range):
        terms += f", range {number(stated.range)}{' km' if on_sphere else ''}"
    code = zip(TOOLS, (stated.gstat, stated.gstools), strict=True)
    lines = [(tool, line) for tool, line in code if line is not None]
    remarks = []
    if lines and on_sphere and model.anisotropy is not None and model.anisotropy.ratio < 1:
        remarks.append("for km in an azimuthal equidistant projection around the sensors")
    elif stated.gstat and on_sphere:
        remarks.append("gstat takes distances along the surface, and this fit takes chords")
    if fit._survey.noise_scale is not None:
        remarks.append("the nugget is that of a noise scale of 1")
    if model.graph is not None:
        remarks.append("the fitted field has this variogram only along the graph's edges")
    elif not is_built_in(model.field.plugin):
        remarks.append(
            f"this is the correlation's; the field {model.field.name} may depart from it"
        )
    return [("variogram", terms), *lines, *(("", f"({remark})") for remark in remarks)]


def validation(fit: Fit, found: Scores) -> str:
    """Say which readings were scored."""
    how = f"{found.folds:,} {'compact blocks' if found.blocks else 'random folds'}"
    if found.folds == len(fit._survey.layout.sites()[0]):
        how = "turn, site by site"
    what = f"{found.readings:,} readings in {how}"
    return f"{what}; the scores describe their logs" if found.log else what


def scores(fit: Fit, found: Scores) -> list[Estimate]:
    """Return each score with something to hold it against."""
    spread = math.sqrt(np.nanvar(fit._survey.values, axis=1).mean())
    return [
        Estimate("RMSE", number(found.rmse), f"against a standard deviation of {number(spread)}"),
        Estimate("CRPS", number(found.crps), "like a mean error that also judges the intervals"),
        Estimate("coverage", f"{found.coverage:.1%}", "of the 95% intervals"),
    ]


def unscored(readings: int, found: Scores) -> list[str]:
    """Return a note on any readings that no fold could predict."""
    if not (count := readings - found.readings):
        return []
    return [
        f"the scores leave out {count:,} of the readings: without their fold, too few remain of "
        "their snapshot for a trend"
    ]


def units(fit: Fit) -> str:
    """Say which units the estimates have."""
    return summary.units_of(quantity(fit), fit._survey.layout.space)
