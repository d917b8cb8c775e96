"""The result of a fit."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.contracts import Layout, lazy
from gmrfbench.field.scenario import Scenario
from gmrfbench.plots.summary import Summarised, Summary
from gmrfbench.readings import fit_digest, fit_words
from gmrfbench.readings.fitting.estimates import Intervals, range_of
from gmrfbench.readings.fitting.family import diameter_of
from gmrfbench.readings.fitting.fitter import Maximum
from gmrfbench.readings.fitting.handover import scenario_of
from gmrfbench.readings.fitting.kriging import Kriging
from gmrfbench.readings.fitting.model import FittedModel, Request
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.folds import Scores
from gmrfbench.readings.predict_sites import Wanted, as_frame, sites_for
from gmrfbench.readings.variogram import Variogram, as_variogram


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Summarised):
    """A trend, a field and noise, fitted to readings.

    Attributes:
        values: The names of the readings: one for each snapshot. Those of a log are its times.
        nodes: The number of sensors that were used.
        log_likelihood: The natural log of the density of the readings, or with `log` of their logs.
        parameters: The correlation's own parameters; `range`, where it falls to 1/e, in the unit of
            the coordinates; any `anisotropy_ratio` and `anisotropy_angle`; `field_variance` and
            `noise_variance`, in the square of the readings' unit; and `snr_db`.
        at_bound: The parameters whose estimates lie at the edge of the search.
        scores: With `folds`, how well held-out readings are predicted; or else None.
        notes: What was read and dropped. Those that start with "warning: " cast doubt on the fit.
    """

    JSON_KEYS: ClassVar = (
        "values", "nodes", "log_likelihood", "parameters", "intervals", "at_bound", "coefficients",
        "standard_errors", "variogram", "scores", "notes",
    )  # fmt: skip

    values: tuple[str, ...]
    nodes: int
    log_likelihood: float
    parameters: dict[str, float]
    at_bound: tuple[str, ...]
    scores: Scores | None = None
    notes: tuple[str, ...]

    _survey: Survey = field(repr=False)
    _request: Request = field(repr=False)
    _model: FittedModel = field(repr=False)
    _kriging: Kriging = field(repr=False)
    _find_intervals: Callable[[], Intervals] = field(repr=False)
    _seed: int = field(repr=False)
    _reading: Mapping[str, Any] = field(default_factory=dict, repr=False)  # the reader's options
    _files: tuple[Path, ...] = field(default=(), repr=False)  # that it was read from

    def __getstate__(self) -> dict[str, object]:
        """The likelihood cannot pass between processes, so the intervals go in its place."""
        return vars(self) | {"_find_intervals": self.intervals.copy}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% interval of each parameter that was fitted. They are found on first use.

        An end that only the edge of the search sets is open: infinite, or 0 for a positive number.
        """
        return self._find_intervals()

    @property
    def coefficients(self) -> dict[str, float]:
        """The trend's coefficient for each term. With several snapshots, it is their mean."""
        each = self._kriging.coefficients
        return {term: float(np.mean([one[term] for one in each])) for term in each[0]}

    @property
    def standard_errors(self) -> dict[str, float]:
        """Those of the coefficients that were fitted."""
        each = self._kriging.standard_errors
        return {
            term: float(np.linalg.norm([one[term] for one in each])) / len(each) for term in each[0]
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each snapshot, with its trend and its misfit, as in `snapshots.csv`."""
        return fit_digest.table(self._kriging)

    @property
    def variogram(self) -> Variogram:
        """The model as gstat and GSTools would state it."""
        return as_variogram(
            self._model.correlation,
            field_variance=self._model.field_variance,
            noise_variance=self._model.noise_variance,
            reach=self._reach,
            anisotropy=self._model.anisotropy,
            on_sphere=self._survey.layout.space == "sphere",
        )

    @property
    def _reach(self) -> float:
        """Where the correlation falls to 1/e. A plugin's own `range` may mean something else."""
        return range_of(self._model.correlation, diameter_of(self._survey.layout))

    @cached_property
    def scenario(self) -> Scenario:
        """The fitted model on these sensors, ready for any analysis.

        A smooth field that is singular without its noise gets a nugget of 1e-8.
        """
        return scenario_of(self._model, self._survey, self._seed)

    def predict(
        self,
        at: str | os.PathLike[str] | pd.DataFrame | Layout | ArrayLike,
        covariates: Mapping[str, ArrayLike] | None = None,
        *,
        value: str | None = None,
        draws: int = 0,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Predict the trend plus the field at new sites. For grids and files, see `gb.predict`.

        Args:
            at: A file, a DataFrame, a GeoDataFrame or a GeoSeries, with any covariates in columns
                of their names; a `Layout`; or points in shape (k, 2), in the coordinates that the
                sensors' source has.
            covariates: Their values at the sites by name, where `at` has no such columns.
            value: The name of the readings to predict, if the fit pools several. Of a log it is a
                time, and by default the last.
            draws: The number of conditional simulations.
            seed: Their seed.

        Returns:
            A row for each site, with `mean`, `sd` of the field, `sd_reading` with the noise, and
            `draw_1` and so on. With `log`, these describe the logs, and `unlogged_median`,
            `unlogged_lower_95` and `unlogged_upper_95` are in the readings' unit. A site that lacks
            its position or a covariate has NaN. The notes are in `attrs["notes"]`.
        """
        wanted = Wanted.of(self._survey, value, draws, seed)
        sites = sites_for(self._survey, at, covariates, self._reading, {})
        sites = replace(sites, notes=(*wanted.assumptions(), *sites.notes))
        wanted.require_few_draws(len(sites.layout))
        return as_frame(wanted.predicted(self._kriging, sites.layout, sites.covariates), sites, at)

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the semivariogram of the readings against the model's, and return the axes.

        It is drawn by direction if the model has an anisotropy, or the readings clearly do.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.plots.style import drawing_on
        from gmrfbench.readings.fit_page import draw_fit

        with drawing_on(ax, 6, 4) as axes:
            draw_fit(axes, self)
        return axes

    def _summary(self) -> Summary:
        return fit_words.whole(self)


def as_fit(
    survey: Survey, request: Request, found: Maximum, notes: tuple[str, ...], seed: int
) -> Fit:
    """Describe a maximum."""
    return Fit(
        values=survey.names,
        nodes=len(survey.layout),
        log_likelihood=found.log_likelihood,
        parameters=found.parameters,
        at_bound=found.at_bound,
        notes=notes,
        _survey=survey,
        _request=request,
        _model=found.model,
        _kriging=found.kriging,
        _find_intervals=found.intervals,
        _seed=seed,
    )
