"""Cross-validation: how well a model, fitted without some readings, predicts them."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import erf, ndtri

from gmrfbench.contracts import Floats, InputError, Unsupported
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.progress import working
from gmrfbench.field.graphs import Graph
from gmrfbench.readings.fit_input import thin_snapshots
from gmrfbench.readings.fitting.fitter import maximise
from gmrfbench.readings.fitting.model import FittedModel, Request
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.partition import assign_folds

Z_95 = float(ndtri(0.975))


@dataclass(frozen=True, kw_only=True)
class Scores:
    """How well readings are predicted by fits that have not seen them.

    Attributes:
        rmse: The root mean square of the errors, in the readings' unit.
        crps: The mean continuous ranked probability score, in the same unit. It is low for
            predictions that are both close and honest about their error.
        coverage: The share of the readings that lie within their 95% intervals.
        folds: The number of folds.
        blocks: Whether each fold is a compact block, and not a random sample.
        readings: The number of readings that were scored.
        log: Whether the scores describe the logs of the readings.
    """

    JSON_KEYS: ClassVar = ("rmse", "crps", "coverage", "folds", "blocks", "readings", "log")

    rmse: float
    crps: float
    coverage: float
    folds: int
    blocks: bool
    readings: int
    log: bool


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each reading less its prediction, and that error's standard deviation.

    Both are in shape (snapshots, n), with NaN where no reading was predicted.
    """

    errors: Floats
    deviations: Floats


class Folds:
    """A cross-validation that is ready to run. Making one refuses folds that cannot work.

    fold: that of each sensor, from 0 up to `count`.
    """

    def __init__(
        self, survey: Survey, request: Request, folds: int, blocks: bool, seed: int
    ) -> None:
        if isinstance(request.graph, Graph) and (
            request.field is None or request.field.plugin.uses_graph
        ):
            raise Unsupported(
                f"edges of your own cannot predict held-out sensors; with {named('folds')}, name "
                f"a graph such as {assigned('graph', 'delaunay')}, or none"
            )
        self._survey, self._request, self._blocks = survey, request, blocks
        self.fold = assign_folds(survey.layout, folds, blocks, seed)
        self.count = int(self.fold.max()) + 1
        self._snapshots = [self._with_a_trend(fold) for fold in range(self.count)]

    def scores(self, start: FittedModel | None) -> Scores:
        """Fit, predict and score."""
        return self.scores_of(self.held_out(start))

    def held_out(self, start: FittedModel | None) -> HeldOut:
        """Fit and predict."""
        # The default field depends on the number of sensors, and the folds have fewer.
        request = self._request if start is None else replace(self._request, field=start.field)
        errors, deviations = np.full((2, *self._survey.values.shape), np.nan)
        with working("folds", self.count) as task:
            for fold in range(self.count):
                try:
                    self._predict(fold, request, start, errors, deviations)
                except InputError as error:
                    raise type(error)(f"{self._without(fold)}, {error}") from None
                task.advance()
        return HeldOut(errors, deviations)

    def scores_of(self, held_out: HeldOut) -> Scores:
        """Score any predictions of these folds."""
        is_scored = ~np.isnan(held_out.errors)
        errors, deviations = held_out.errors[is_scored], held_out.deviations[is_scored]
        return Scores(
            rmse=math.sqrt(np.mean(errors**2)),
            crps=float(gaussian_crps(errors, deviations).mean()),
            coverage=float(np.mean(np.abs(errors) <= Z_95 * deviations)),
            folds=self.count,
            blocks=self._blocks,
            readings=len(errors),
            log=self._survey.log,
        )

    def _with_a_trend(self, fold: int) -> list[int]:
        """Return the snapshots whose other readings can carry their trend."""
        rest = self._survey.take(np.flatnonzero(self.fold != fold))
        usable = sorted(set(range(len(rest.names))) - set(thin_snapshots(rest)))
        if not usable:
            raise InputError(
                f"{self._without(fold)}, the readings are too few for the trend, or a covariate "
                f"is constant; try more {named('folds')}, or fewer {named('covariates')}"
            )
        return usable

    def _predict(
        self,
        fold: int,
        request: Request,
        start: FittedModel | None,
        errors: Floats,
        deviations: Floats,
    ) -> None:
        """Fill in one fold's errors and their standard deviations."""
        survey, snapshots = self._survey, self._snapshots[fold]
        is_read, is_held = ~np.isnan(survey.values[snapshots]), self.fold == fold
        rest = np.flatnonzero(~is_held & is_read.any(axis=0))
        known = survey.of_snapshots(snapshots).take(rest)
        found = maximise(known, request, start)
        for alike, _ in known.patterns:  # these share a covariance, and kriging keeps the last
            for at in alike:
                if not len(sensors := np.flatnonzero(is_held & is_read[at])):
                    continue
                held = survey.of_snapshots([snapshots[at]]).take(sensors)
                predicted = found.kriging.at(held.layout, held.covariates, at)
                noise = found.model.noise_variance * held.noise_shares
                errors[snapshots[at], sensors] = held.values[0] - predicted.mean
                deviations[snapshots[at], sensors] = np.sqrt(predicted.variance + noise)

    def _without(self, fold: int) -> str:
        return f"without fold {fold + 1:,} of {self.count:,}"


def gaussian_crps(errors: Floats, deviations: Floats) -> Floats:
    """Return the score of each normal prediction. With no deviation, it is the error's size."""
    scaled = np.divide(
        np.abs(errors), math.sqrt(2) * deviations, np.full(len(errors), 30.0), where=deviations > 0
    ).clip(max=30)
    beyond = math.sqrt(2) * np.exp(-(scaled**2)) - 1
    return np.asarray(np.abs(errors) * erf(scaled) + deviations * beyond / math.sqrt(math.pi))
