"""What a model says of a survey: its trends, its residuals, and its field at new sites."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Floats, Layout
from gmrfbench.contracts.progress import working
from gmrfbench.field.noisy import Noisy
from gmrfbench.field.prepared import PreparedField
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.fitting.batch import Batch, Regressions, batches_of
from gmrfbench.readings.fitting.family import shares_sites
from gmrfbench.readings.fitting.likelihood import Terms
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.fitting.sites import NewSites
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.fitting.trend import INTERCEPT, Trend


@dataclass(frozen=True, eq=False)
class Prediction:
    """The trend plus the field at some sites, without noise. `draws` has a row for each draw."""

    mean: Floats
    variance: Floats
    draws: Floats


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Each reading less its prediction from all the others, and that error's standard deviation.

    Both are in shape (snapshots, n), with NaN for a gap. The model and the trends are kept.
    """

    errors: Floats
    deviations: Floats


class Kriging:
    """Generalised least squares for each snapshot, under a model that is taken as true.

    coefficients, standard_errors: of the trend's terms by name, for each snapshot.
    """

    def __init__(self, survey: Survey, model: FittedModel) -> None:
        self.survey, self.model = survey, model
        self._ratio, self._trend = model.noise_variance / model.field_variance, Trend(survey)
        self._last: tuple[Batch, Noisy] | None = None
        self._sites: tuple[Batch, NewSites] | None = None
        self.notes: tuple[str, ...] = ()
        with serial_blas():
            self._batches = batches_of(survey, self._trend, merges=shares_sites(model.correlation))
            self._found = [
                batch.regress(self._noisy(batch), self._ratio) for batch in self._batches
            ]
        self._place = {
            snapshot: (batch, found, row)
            for batch, found in zip(self._batches, self._found, strict=True)
            for row, snapshot in enumerate(batch.snapshots)
        }

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_last": None, "_sites": None}  # they are made again when needed

    @property
    def log_likelihood(self) -> float:
        """The natural log of the density of the readings."""
        log_det = sum(found.log_det for found in self._found)
        squares = sum(found.squares for found in self._found)
        return Terms(log_det, squares, self.survey.readings).at(self.model.field_variance)

    @cached_property
    def coefficients(self) -> list[dict[str, float]]:
        """The coefficients of each snapshot's trend, a given mean included."""
        given = {} if self.survey.mean is None else {INTERCEPT: self.survey.mean}
        return [
            given | self._by_name(self._trend.in_own_units() @ self._weights(snapshot))
            for snapshot in range(len(self.survey.names))
        ]

    @cached_property
    def standard_errors(self) -> list[dict[str, float]]:
        """Those of the fitted coefficients."""
        found = []
        for snapshot in range(len(self.survey.names)):
            root = self._trend.in_own_units() @ self._trend_root(snapshot)
            found.append(self._by_name(np.linalg.norm(root, axis=1)))
        return found

    @cached_property
    def trend(self) -> Floats:
        """The trend of each snapshot at every sensor, in shape (snapshots, n)."""
        columns = self._trend.columns(self.survey.layout, self.survey.covariates)
        weights = np.array([self._weights(at) for at in range(len(self.survey.names))])
        with serial_blas():
            return np.asarray(self._trend.offset + weights @ columns)

    def left_out(self) -> LeftOut:
        """Return the leave-one-out errors, which show where the model does not suit."""
        errors, deviations = np.full((2, *self.survey.values.shape), np.nan)
        with serial_blas():
            for batch, found in zip(self._batches, self._found, strict=True):
                pulls, precisions = batch.solve(self._noisy(batch), self._ratio, found)
                cells = np.ix_(np.array(batch.snapshots), batch.sensors)
                errors[cells] = pulls / precisions
                deviations[cells] = np.sqrt(self.model.field_variance / precisions)
        return LeftOut(errors, deviations)

    def denoised(self) -> Floats:
        """Return the trend plus the field's mean at the sensors, in shape (snapshots, n)."""
        left_out = self.left_out()
        noise = self.model.noise_variance * self.survey.noise_shares
        return self.survey.values - noise * left_out.errors / left_out.deviations**2

    def at(
        self,
        sites: Layout,
        covariates: Mapping[str, Floats],
        snapshot: int = 0,
        overview: Layout | None = None,
        draws: int = 0,
        seed: int = 0,
    ) -> Prediction:
        """Predict at sites in the sensors' space. The variance includes that of the trend.

        overview: a coarse sample of all the sites, if these are one piece of many.
        """
        batch, found, row = self._place[snapshot]
        with serial_blas():
            new_sites = self._new_sites(batch)
            terms = batch.at_sites[: batch.terms]
            residuals = batch.at_sites[batch.terms + row] - found.weights[row] @ terms
            means, variances = new_sites.moments(np.vstack([residuals, terms]), sites, overview)
            columns = self._trend.columns(sites, covariates)
            mean = self._trend.offset + self._weights(snapshot) @ columns + means[0]
            # What the field's mean does not make up for, if the trend is off.
            unmet = _root(found).T @ (batch.to_terms @ columns - means[1:])
            variances = variances.clip(min=0) + np.einsum("ij,ij->j", unmet, unmet)
            drawn = np.empty((draws, len(sites)))
            if draws:
                draw = new_sites.drawing(sites)
                with working("draws", draws) as task:
                    for at, rng in enumerate(np.random.default_rng(seed).spawn(draws)):
                        deviation = rng.standard_normal(len(unmet)) @ unmet + draw(rng)
                        drawn[at] = mean + self.model.field_variance**0.5 * deviation
                        task.advance()
        return Prediction(mean, self.model.field_variance * variances, drawn)

    def _new_sites(self, batch: Batch) -> NewSites:
        if self._sites is None or self._sites[0] is not batch:
            around = self.survey.layout
            self._sites = batch, NewSites(self.model, batch, around, lambda: self._noisy(batch))
        return self._sites[1]

    def _noisy(self, batch: Batch) -> Noisy:
        """Only the last is kept, since each may be large."""
        if self._last is None or self._last[0] is not batch:
            model, self._last = self.model, None
            graph = batch.join(model.field, model.graph)
            self.notes = self.notes or graph.notes
            field = PreparedField(model.field, graph, model.anisotropy, self.survey.layout)
            noise = batch.noise(self._ratio)
            self._last = batch, field.noisy(model.correlation, model.anisotropy, noise)
        return self._last[1]

    def _weights(self, snapshot: int) -> Floats:
        """Return the weights of the trend's columns."""
        batch, found, row = self._place[snapshot]
        return np.asarray((batch.plain_weights[row] + found.weights[row]) @ batch.to_terms)

    def _trend_root(self, snapshot: int) -> Floats:
        """Return a square root of the covariance of those weights."""
        batch, found, _ = self._place[snapshot]
        return np.asarray(self.model.field_variance**0.5 * batch.to_terms.T @ _root(found))

    def _by_name(self, values: Floats) -> dict[str, float]:
        return dict(zip(self._trend.names, values.tolist(), strict=True))


def _root(found: Regressions) -> Floats:
    """Return R, where R R' is the covariance of the orthonormal terms' weights."""
    return np.asarray(np.linalg.inv(np.linalg.cholesky(found.information)).T)
