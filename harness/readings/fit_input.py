"""What a user gives to a fit, checked: the readings as a survey, and the model as a request."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from gmrfbench.contracts import Floats, InputError, Layout, Param
from gmrfbench.contracts.anisotropy import Anisotropy, as_anisotropy
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import listed
from gmrfbench.field.graphs import edges_by_row, own_graph
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings import limits
from gmrfbench.readings.fitting.family import without_nugget
from gmrfbench.readings.fitting.model import FIT, Request
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.fitting.trend import Trend
from gmrfbench.readings.given import gather
from gmrfbench.readings.snapshot import NO_READINGS
from gmrfbench.readings.source import Column, Source
from gmrfbench.readings.summary import dropped, rows_named, sensors_named
from gmrfbench.registry import Selector, choose_field, choose_graph, is_selector
from gmrfbench.registry import correlation as choose_correlation

_FIELD_VARIANCE = Param(default=1, low=1e-200, high=1e200)
_NOISE_VARIANCE = Param(default=1, low=0, high=1e200)
_SCALES = 1e-6, 1e6


@dataclass(frozen=True)
class Given:
    """A survey, with what was read and dropped to make it."""

    survey: Survey
    notes: tuple[str, ...]
    source: Source


def request_of(
    field: Selector | None,
    graph: object,
    correlation: Selector | None,
    anisotropy: object,
    field_variance: float | None,
    noise_variance: float | None,
) -> Request:
    """Check a model's keywords. Edges of the user's own wait for `with_own_edges`."""
    rule = None if field is None else choose_field(field)
    if rule is not None and rule.plugin.uses_graph and graph is None:
        raise InputError(f"the field {rule.name} needs a graph; choose one with {named('graph')}")
    if field_variance is not None:
        field_variance = _FIELD_VARIANCE.check(named("field_variance"), field_variance)
    if noise_variance is not None:
        noise_variance = _NOISE_VARIANCE.check(named("noise_variance"), noise_variance)
    if field_variance and noise_variance and noise_variance > 1e100 * field_variance:
        raise InputError(
            f"{named('noise_variance')} must be at most 1e100 times {named('field_variance')}"
        )
    usual = "bessel" if rule is not None and rule.name == "spde" else "exponential"
    return Request(
        field=rule,
        graph=choose_graph(graph) if is_selector(graph) else None,
        correlation=without_nugget(choose_correlation(correlation or usual)),
        anisotropy=wanted_anisotropy(anisotropy),
        field_variance=field_variance,
        noise_variance=noise_variance,
    )


def wanted_anisotropy(given: object) -> Anisotropy | Literal["fit"] | None:
    """Accept an anisotropy in any form, or the word for fitting one."""
    if isinstance(given, str) and given == FIT:
        return FIT
    return None if given is None else as_anisotropy(given)


def with_own_edges(request: Request, graph: object, given: Given) -> Request:
    """Add the user's own edges, which join data rows. Refuse a graph that is too large to fit."""
    layout, rows = given.source.layout, given.source.table_rows
    if graph is not None and not is_selector(graph):
        own = own_graph(graph, layout) if rows is None else edges_by_row(graph, layout, rows)
        request = replace(request, graph=own)
    if request.graph is not None and (request.field is None or request.field.plugin.uses_graph):
        limits.require_few_sensors(given.survey.layout, request.graph, fitted=True)
    return request


def survey_of(
    data: Any,
    value: Any,
    reading: Mapping[str, Any],
    covariates: str | Sequence[str] | Mapping[str, Any],
    noise_scale: Any,
    *,
    trend: str,
    log: bool,
    mean: float | None,
    graph: object = None,
) -> Given:
    """Read the readings and their companions, and drop the rows that cannot be used."""
    others = _covariates(covariates)
    others += scale_columns(noise_scale)
    source = gather(data, value, reading, others, log=log, graph=graph)
    layout, columns = source.layout, source.others
    limits.require_few_readings(len(source.columns), len(layout))
    names = [column.name for column in source.columns]
    terms = columns if noise_scale is None else columns[:-1]
    name, count = Counter(names + [column.name for column in terms]).most_common(1)[0]
    if count > 1:
        raise InputError(f"{name} is named twice among the readings and covariates")
    values = np.array([column.values for column in source.columns])
    notes, is_of_log = [*source.notes], source.timeline is not None
    kept = np.ones(len(layout), bool)
    lacking = [(names[0] if len(names) == 1 else "the readings", np.isnan(values).all(axis=0))]
    for name, gaps in [*lacking, *((column.name, np.isnan(column.values)) for column in columns)]:
        if gaps.all():
            raise InputError(f"no sensor has a value of {name}")
        if len(sensors := np.flatnonzero(gaps & kept)):
            notes.append(dropped(layout, sensors, name, is_of_log))
        kept &= ~gaps
    if not kept.any():
        raise InputError("no row has both a reading and all its covariates")
    values[:, ~kept] = np.nan
    for column in terms:
        _require_ordinary_size(column.name, column.values)
    scale = None if noise_scale is None else checked_scale(columns[-1], source, kept)
    survey = Survey(
        layout=layout,
        names=tuple(names),
        values=_checked_values(values, names, layout, log),
        covariates={each.name: each.values for each in terms},
        noise_scale=scale,
        noise_scale_name=noise_scale if isinstance(noise_scale, str) else None,
        trend=trend,
        log=log,
        mean=mean,
        timeline=source.timeline,
    )
    if not kept.all():
        survey = survey.take(np.flatnonzero(kept))
    limits.require_few_to_fit(len(survey.layout))
    survey = _without_copies(_without_thin_snapshots(survey, notes), notes)
    limits.require_few_patterns([len(sensors) for _, sensors in survey.patterns])
    return Given(survey, tuple(notes), source)


def _covariates(given: object) -> list[str | tuple[str, Any]]:
    if isinstance(given, str):
        return [given]
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return [(str(name), values) for name, values in given.items()]  # type: ignore[attr-defined]
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        return list(given)
    raise InputError(
        f"{named('covariates')} takes the names of columns, or their values by name, "
        'such as {"depth": depths}'
    )


def scale_columns(noise_scale: Any) -> list[str | tuple[str, Any]]:
    """Return what must be read beside the readings."""
    if noise_scale is None:
        return []
    return [noise_scale if isinstance(noise_scale, str) else ("the noise scale", noise_scale)]


def checked_scale(column: Column, source: Source, kept: Bools) -> Floats:
    """Refuse a noise scale that is out of range at the sensors that are kept."""
    is_bad = kept & ~((column.values >= _SCALES[0]) & (column.values <= _SCALES[1]))
    if is_bad.any():
        which = sensors_named(source.layout, np.flatnonzero(is_bad), source.timeline is not None)
        raise InputError(
            f"{named('noise_scale')} must lie from {_SCALES[0]:g} to {_SCALES[1]:g}; see {which}"
        )
    return column.values


def _checked_values(values: Floats, names: list[str], layout: Layout, log: bool) -> Floats:
    if log and (is_bad := values <= 0).any():
        at = int(is_bad.any(axis=1).argmax())
        rows = rows_named(layout.data_rows(np.flatnonzero(is_bad[at])).tolist())
        raise InputError(f"{named('log')} needs {names[at]} above 0; see {rows}")
    values = np.log(values) if log else values
    _require_ordinary_size("readings", values)
    return values


def _require_ordinary_size(name: str, values: Floats) -> None:
    if (size := np.nanmax(np.abs(values))) and not 1e-80 < size < 1e80:
        raise InputError(f"{name} must be between 1e-80 and 1e80 in size, not {size:g}")


def _without_thin_snapshots(survey: Survey, notes: list[str]) -> Survey:
    """Among several snapshots, one that cannot carry its own trend is no reason to stop."""
    if len(survey.names) == 1:
        return survey
    unusable = dict.fromkeys(sorted(thin_snapshots(survey)), "too few readings for a trend")
    if survey.timeline is not None:
        unusable |= _idle_times(survey)
    if not unusable or len(unusable) == len(survey.names):
        return survey
    reasons = {survey.names[at]: reason for at, reason in unusable.items()}
    if survey.timeline is None:
        notes.append(f"left out {listed(reasons)}, with too few readings for a trend")
    else:
        timeline = survey.timeline.without(reasons)
        survey = replace(survey, timeline=timeline)
        notes += timeline.notes()
    survey = survey.of_snapshots([at for at in range(len(survey.names)) if at not in unusable])
    return survey.take(np.flatnonzero(~np.isnan(survey.values).all(axis=0)))


def _idle_times(survey: Survey) -> dict[int, str]:
    """Find the times at which the network was down. Pooled, they would shrink the variances."""
    idle = {}
    for at, values in enumerate(survey.values):
        readings = values[~np.isnan(values)]
        if len(readings) == 0:
            idle[at] = NO_READINGS
        elif np.ptp(readings) <= 1e-13 * np.abs(readings).max():
            idle[at] = "the readings are constant" if len(readings) > 1 else "there is one reading"
    return idle


def thin_snapshots(survey: Survey) -> Iterator[int]:
    """Yield the snapshots whose readings do not settle their trend."""
    trend = Trend(survey)
    columns = trend.columns(survey.layout, survey.covariates)
    for snapshots, sensors in survey.patterns:
        try:
            trend.orthonormal(columns[:, sensors], "")
        except InputError:
            yield from snapshots


def _without_copies(survey: Survey, notes: list[str]) -> Survey:
    """If every repeat of a site is a mere copy, the likeliest noise would be none at all."""
    first, site = survey.layout.sites()
    if len(first) == len(site):
        return survey
    table = np.vstack([survey.values, *survey.covariates.values()])
    if not np.array_equal(table, table[:, first[site]], equal_nan=True):
        return survey
    copies = np.flatnonzero(first[site] != np.arange(len(site)))
    which = sensors_named(survey.layout, copies, survey.timeline is not None)
    notes.append(f"dropped {which}, with an earlier row's site and readings")
    return survey.take(first)
