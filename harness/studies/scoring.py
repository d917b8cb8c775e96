"""From a case on data to its row: the fit, its scores on held-out readings, and its times."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from gmrfbench.contracts import Choice, Ints
from gmrfbench.field.scenario import as_given
from gmrfbench.readings import doubts, limits
from gmrfbench.readings.fit_input import request_of
from gmrfbench.readings.fitting.fitter import maximise
from gmrfbench.readings.folds import Folds, HeldOut, gaussian_crps
from gmrfbench.results.schema import Row
from gmrfbench.studies.data_cases import DataCase, is_the_users
from gmrfbench.studies.yardstick import by_trend_alone

if TYPE_CHECKING:
    from gmrfbench.execution.stopwatch import Stopwatch

T = TypeVar("T")


def scored(case: DataCase, stopwatch: "Stopwatch", notes: list[str]) -> Row:
    """Fit all the readings, and then each fold's others from there, as `fit` does."""
    data, survey = case.data, case.data.survey
    request = request_of(
        case.field, case.graph, case.correlation, case.anisotropy, None, data.noise_variance
    )
    if case.graph is not None:
        limits.require_few_sensors(survey.layout, case.graph, fitted=True)
    folds = Folds(survey, request, data.folds, data.blocks, case.seed)
    found, seconds_fit = _timed(stopwatch, lambda: maximise(survey, request))
    peak_memory_mb, model = stopwatch.peak_memory_mb, found.model
    held_out, seconds_folds = _timed(stopwatch, lambda: folds.held_out(model))
    scores = folds.scores_of(held_out)
    of_trend = folds.scores_of(by_trend_alone(survey, folds.fold, held_out))
    notes += [*found.notes, *doubts.of_fit(survey, request, found)]
    settled = [each for each in (model.field, model.graph) if isinstance(each, Choice)]
    return {
        "status": "ok",
        "nodes": len(survey.layout),
        "rmse": scores.rmse,
        "crps": scores.crps,
        "coverage": scores.coverage,
        "trend_rmse": of_trend.rmse,
        "trend_crps": of_trend.crps,
        **_by_fold(held_out, folds.fold),
        "log_likelihood": found.log_likelihood,
        "fitted_correlation": model.correlation.resolved,
        "fitted_anisotropy": as_given(model.anisotropy),
        "field_variance": model.field_variance,
        "noise_variance": model.noise_variance,
        "resolved": " ".join([*(each.resolved for each in settled), case.correlation.label]),
        "own_plugins": " ".join(plugin.name for plugin in case.plugins if is_the_users(plugin)),
        "seconds": seconds_fit + seconds_folds,
        "seconds_fit": seconds_fit,
        "seconds_folds": seconds_folds,
        "peak_memory_mb": round(max(peak_memory_mb, stopwatch.peak_memory_mb), 1),
    }


def _timed(stopwatch: "Stopwatch", compute: Callable[[], T]) -> tuple[T, float]:
    def run() -> tuple[T, float]:
        started = time.perf_counter()
        return compute(), time.perf_counter() - started

    return stopwatch.best(run, seconds=lambda each: each[1])


def _by_fold(held_out: HeldOut, fold: Ints) -> Row:
    """Return what a report needs to tell a difference between two models from noise."""
    is_scored = ~np.isnan(held_out.errors)
    errors, deviations = held_out.errors[is_scored], held_out.deviations[is_scored]
    _, place, sizes = np.unique(
        fold[np.nonzero(is_scored)[1]], return_inverse=True, return_counts=True
    )
    cells = {
        "fold_readings": sizes,
        "fold_rmse": np.sqrt(np.bincount(place, errors**2) / sizes),
        "fold_crps": np.bincount(place, gaussian_crps(errors, deviations)) / sizes,
    }
    return {name: " ".join(f"{each:.10g}" for each in row) for name, row in cells.items()}
