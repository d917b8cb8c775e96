"""The background of a watch, as the model that `--model` hands to other commands."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from gmrfbench.contracts import Floats, InputError
from gmrfbench.readings.fitting.handover import common_snr_db
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.monitoring import store
from gmrfbench.readings.monitoring.history import History
from gmrfbench.readings.stored_model import StoredModel


def of_deviations(model: StoredModel) -> StoredModel:
    """Return the model of its own readings, which are deviations, and not of a user's column."""
    if np.isnan(model.survey.values).all():
        raise InputError(
            f"at the latest steps of {model.source} every station is silent or faulty, "
            "so there is nothing to map"
        )
    (value,) = model.survey.names
    name = f"{value} {'over' if model.survey.log else 'less'} its level"
    return replace(model, survey=replace(model.survey, names=(name,), mean=0))


def model_in(folder: Path) -> StoredModel:
    """Return the model of a folder. No plugin is looked for yet."""
    history = store.read(folder).history
    lesson = history.lesson
    background, noise_sd = lesson.background, math.sqrt(lesson.background.noise_variance)
    survey = Survey(
        layout=lesson.layout,
        names=(history.value,),
        values=_latest_deviations(history)[None],
        noise_scale=lesson.noise / noise_sd if noise_sd > 0 else None,
        log=history.choices.log,
    )
    snr_db = 10 * math.log10(background.field_variance / noise_sd**2) if noise_sd > 0 else math.inf
    return StoredModel(
        source=str(folder),
        files=tuple(folder / name for name in store.FILES),
        survey=survey,
        trend=lesson.level[None],
        has_levels=True,
        field=background.field,
        is_field_named=False,
        graph=background.graph,
        correlation=background.correlation,
        anisotropy=None,
        field_variance=background.field_variance,
        noise_variance=background.noise_variance,
        snr_db=common_snr_db(snr_db, survey),
        at_bound=(),
        notes=(),
    )


def _latest_deviations(history: History) -> Floats:
    """Those of the last step that is not nearly empty, without its faulty stations."""
    values = history.tail[:, history.lesson.watched]
    if history.choices.log:
        values = np.log(np.where(values > 0, values, np.nan))
    for alarm in history.alarms:
        if alarm.kind != "field" and alarm.until >= history.tail_start:
            first = max(alarm.since - history.tail_start, 0)
            values[first : alarm.until - history.tail_start + 1, list(alarm.stations)] = np.nan
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    step = np.flatnonzero(counts >= counts.max() / 2)[-1]
    return np.asarray(values[step] - history.lesson.level)
