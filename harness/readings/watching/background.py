"""The usual covariance between the stations: a fitted field and noise, bent toward the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from gmrfbench.contracts import Correlation, Floats, InputError, Ints, Layout
from gmrfbench.readings.fitting.fields import usual_field
from gmrfbench.readings.fitting.fitter import maximise
from gmrfbench.readings.fitting.model import FittedModel, Request
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.watching.levels import contrasts, mean_present, middle_and_spread
from gmrfbench.readings.watching.persistence import bridged

_CLUSTERS, _CLUSTER = 20, 5  # of the stations on which a large network's field is fitted
_STEPS_TO_FIT = 100
_LEAST_IN_STEP = 3
_NOISE_ROUNDS = 3
_LEAST_NOISE = 0.05  # of the error with which the neighbours predict a station
_MOST_EMPIRICAL = 0.98
_LOG_VARIANCE_ERROR = 3.0  # times 1 / readings; it is 2 for Gaussian ones


@dataclass(frozen=True, eq=False)
class Errors:
    """Forecast errors with their gaps filled, in shape (steps, n).

    doubt: the variance of each filled value, and 0 for a real one.
    """

    values: Floats
    doubt: Floats

    def of_steps(self, steps: Ints) -> Errors:
        return Errors(self.values[steps], self.doubt[steps])


def rough_noise_scale(errors: Floats, neighbours: Ints) -> Floats:
    """Return each station's noise against the typical one, from its contrast to its neighbours."""
    spread = middle_and_spread(contrasts(errors, neighbours))[1]
    if not (spread > 0).any():
        raise InputError("all stations give the same readings, so none can be held against another")
    ratios = np.clip(np.nan_to_num(spread / np.median(spread[spread > 0]), nan=1), 0.1, None)
    counts = np.count_nonzero(~np.isnan(errors), axis=0)
    return np.asarray(ratios ** _trust(ratios**2, counts / 2))


def fit_field(
    layout: Layout, nearest: Ints, values: Floats, noise_scale: Floats, correlation: Correlation
) -> FittedModel:
    """Fit a field and noise to a sample of the steps and stations: it has only a few numbers."""
    rng = np.random.default_rng(0)
    stations = np.flatnonzero(~np.isnan(values).all(axis=0))
    if len(stations) > _CLUSTERS * _CLUSTER:
        centres = rng.choice(stations, _CLUSTERS, replace=False)
        stations = np.intersect1d(stations, nearest[centres, :_CLUSTER])
    present = np.count_nonzero(~np.isnan(values[:, stations]), axis=1)
    steps = np.flatnonzero(present >= max(_LEAST_IN_STEP, np.quantile(present, 0.25)))
    if len(steps) == 0:
        raise InputError(f"the baseline has no two steps in a row with {_LEAST_IN_STEP} stations")
    steps = steps[np.unique(np.linspace(0, len(steps) - 1, _STEPS_TO_FIT).astype(int))]
    whole = _completed(values[steps], nearest[:, 1:_CLUSTER], rng)
    survey = Survey(
        layout=layout, names=tuple(map(str, steps)), values=whole, noise_scale=noise_scale
    )
    request = Request(correlation=correlation, field=usual_field(layout, [len(stations)]))
    return maximise(survey.take(stations), request).model


def _completed(values: Floats, neighbours: Ints, rng: np.random.Generator) -> Floats:
    """Fill each gap with the neighbours' mean, and what the station added to that at another step.

    All steps then share one factorisation, which makes the fit ten times as fast.
    """
    is_gap = np.isnan(values)
    around = bridged(values, neighbours)[:, neighbours].mean(axis=2)
    whole = values.copy()
    for station in np.flatnonzero(is_gap.any(axis=0) & ~is_gap.all(axis=0)):
        gaps = is_gap[:, station]
        own = (values[:, station] - around[:, station])[~gaps]
        whole[gaps, station] = around[gaps, station] + rng.choice(own, np.count_nonzero(gaps))
    return whole


def inverse(matrix: Floats) -> Floats:
    """Invert a covariance."""
    factor, fault = lapack.dpotrf(matrix, lower=True)
    if fault:
        raise InputError("the background's correlation is no covariance on these stations")
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T)


def filled(errors: Floats, field: Floats, noise: Floats) -> Errors:
    """Put in each gap what the other stations say of it."""
    common = float(np.mean(mean_present(errors, 1) ** 2))
    precision = inverse(field + common + np.diag(noise))
    is_gap = np.isnan(errors)
    values, doubt = np.where(is_gap, 0, errors), np.zeros(errors.shape)
    steps = np.flatnonzero(is_gap.any(axis=1))
    for step, pull in zip(steps, values[steps] @ precision, strict=True):
        gaps = np.flatnonzero(is_gap[step])
        root = inverse_root(precision[gaps][:, gaps])
        values[step, gaps] = -(root @ pull[gaps]) @ root
        doubt[step, gaps] = np.einsum("ij,ij->j", root, root)
    return Errors(values, doubt)


def inverse_root(matrix: Floats) -> Floats:
    """Return the inverse of a matrix's lower Cholesky factor."""
    factor = lapack.dpotrf(matrix, lower=True)[0]
    return np.asarray(lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])


def fit_noise(errors: Errors, field: Floats, noise: Floats) -> Floats:
    """Move each station's noise until its neighbours predict it as well as the model says."""
    start, is_real = noise, errors.doubt == 0
    counts = is_real.sum(axis=0)
    common = float(np.mean(errors.values.mean(axis=1) ** 2))
    misfits = []
    for _ in range(_NOISE_ROUNDS):
        precision = inverse(field + common + np.diag(noise))
        due = 1 / np.diag(precision)
        squares = (errors.values @ precision * due) ** 2
        found = (np.sum(squares, axis=0, where=is_real) + due) / (counts + 1)
        misfits.append(found / due)
        noise = np.maximum(noise + 0.8 * (found - due), _LEAST_NOISE * np.maximum(found, due))
    typical = start * np.mean(noise / start)
    return np.asarray(typical + _trust(misfits[0], counts) * (noise - typical))


def covariance_of(errors: Errors, field: Floats, noise: Floats) -> Floats:
    """Add what all stations share, and as much of the sample's covariance as can be trusted.

    The blend is Ledoit and Wolf's, after whitening by the model.
    """
    values, steps = errors.values, len(errors.values)
    model = field + np.diag(noise)
    weights = linalg.cho_solve(linalg.cho_factor(model), np.ones(len(model)))
    model += max(0.0, np.mean((values @ weights / weights.sum()) ** 2) - 1 / weights.sum())
    white = linalg.solve_triangular(np.linalg.cholesky(model), values.T, lower=True)
    gram = white @ white.T if steps > len(model) else white.T @ white
    lengths = np.einsum("ij,ij->j", white, white)
    size = float(np.vdot(gram, gram)) / steps**2
    apart = size - lengths.mean() ** 2 / len(model)
    chance = (np.mean(lengths**2) - size) / max(steps - 2, 1)
    share = min(max(0.0, 1 - chance / apart), _MOST_EMPIRICAL, steps / (steps + len(model)))
    sample = values.T @ values / steps + np.diag(errors.doubt.mean(axis=0))
    return np.asarray((1 - share) * model + share * sample)


def _trust(ratios: Floats, counts: Floats) -> Floats:
    """Return how much of each station's own variance ratio is more than chance, from 0 to 1."""
    chance = _LOG_VARIANCE_ERROR / np.maximum(counts, 1)
    logs = np.log(ratios / np.median(ratios))
    real = max(0.0, float(np.mean(logs**2 - chance)))
    # One station far from the rest is trusted even if the rest are alike.
    real_here = np.maximum(real, logs**2 - 6 * chance)
    return np.asarray(real_here / (real_here + chance))
