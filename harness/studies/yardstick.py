"""Prediction by the trend alone, which a field must beat to be worth its time."""

import numpy as np

from gmrfbench.contracts import InputError, Ints
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.fitting.trend import Trend
from gmrfbench.readings.folds import HeldOut

_ROUNDING = 1e-12  # of the readings' size


def require_residuals(survey: Survey) -> None:
    """Refuse readings whose trend cannot be fitted, or leaves nothing for a field."""
    trend, largest = Trend(survey), 0.0
    columns = trend.columns(survey.layout, survey.covariates)
    for snapshots, sensors in survey.patterns:
        basis, _ = trend.orthonormal(columns[:, sensors], survey.names[snapshots[0]])
        values = survey.values[snapshots][:, sensors]
        largest = max(largest, np.abs(values - values @ basis.T @ basis).max())
    if largest <= _ROUNDING * np.nanmax(np.abs(survey.values)):
        raise InputError("the readings are constant or follow their trend, and leave no field")


def by_trend_alone(survey: Survey, fold: Ints, like: HeldOut) -> HeldOut:
    """Predict the readings that a model did, by least squares, as if they were independent.

    As in a fit, the snapshots have their own trends and share one variance.
    """
    scale = np.sqrt(survey.noise_shares)
    columns = Trend(survey).columns(survey.layout, survey.covariates) / scale
    values, is_scored = survey.values / scale, ~np.isnan(like.errors)
    errors, deviations = np.full((2, *values.shape), np.nan)
    with serial_blas():
        for number in np.unique(fold[is_scored.any(axis=0)]):
            is_held, squares, count = fold == number, 0.0, 0
            for at in np.flatnonzero(is_scored[:, is_held].any(axis=1)):
                known, held = ~is_held & ~np.isnan(values[at]), is_held & is_scored[at]
                inverse = np.linalg.pinv(columns[:, known].T)
                residuals = values[at] - inverse @ values[at, known] @ columns
                errors[at, held] = residuals[held]
                doubt = inverse @ inverse.T @ columns[:, held]
                deviations[at, held] = np.sqrt(1 + np.sum(columns[:, held] * doubt, axis=0))
                squares += residuals[known] @ residuals[known]
                count += known.sum()
            deviations[:, is_held] *= np.sqrt(squares / count)
    return HeldOut(errors * scale, deviations * scale)
