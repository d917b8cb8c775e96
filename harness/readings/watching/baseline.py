"""A baseline's readings, made ready so that a forecast can be fitted to any part of them."""

from __future__ import annotations

import numpy as np

from gmrfbench.contracts import Correlation, Floats, InputError, Ints, Layout
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.watching import background, levels
from gmrfbench.readings.watching.forecast import Forecast
from gmrfbench.readings.watching.patches import nearest_first, patches_of
from gmrfbench.readings.watching.persistence import bridged, fit_persistence

_NEIGHBOURHOOD = 8
_MOST_CELLS, _LEAST_STEPS = 1_000_000, 500  # of the latest steps, which give the covariance


class Baseline:
    """The persistence and the field have a few numbers each, and come from all steps.

    What has a number for each station or each pair comes from the part that `forecast` is given.
    """

    def __init__(
        self, layout: Layout, values: Floats, lags: Ints, correlation: Correlation
    ) -> None:
        self.values, self.lags, self._layout, self._correlation = values, lags, layout, correlation
        distances = layout.distance_matrix()
        if not distances.any():
            raise InputError("all stations stand at one site, so no field can lie between them")
        self._nearest = nearest_first(distances)
        self.patches = patches_of(distances, self._nearest)
        neighbourhoods = np.ascontiguousarray(self._nearest[:, :_NEIGHBOURHOOD])
        self.counts = np.maximum(np.count_nonzero(~np.isnan(values), axis=0), 1)
        self._tame = levels.tamed(values)
        self.level = levels.levels_of(self._tame)
        spread = np.sqrt(levels.mean_present((self._tame - self.level) ** 2, 0))
        self._unit = float(np.median(spread[spread > 0]))
        self._spread = np.where(spread > 0, spread, self._unit)

        first = max(0, len(values) - max(_MOST_CELLS // len(layout), _LEAST_STEPS))
        deviations = (self._tame[first:] - self.level) / self._unit
        self._deviations = levels.without_lone_outliers(deviations, neighbourhoods[:, 1:])
        self._persistence = fit_persistence(self._deviations, lags[first:], neighbourhoods)
        rows = 1 + np.flatnonzero(lags[first + 1 :] == 1)
        expected = self._persistence.expected(bridged(self._deviations[rows - 1], neighbourhoods))
        errors = levels.without_lone_outliers(
            self._deviations[rows] - expected, neighbourhoods[:, 1:]
        )
        self._error_steps = first + rows
        scale = background.rough_noise_scale(errors, neighbourhoods[:, 1:])
        model = background.fit_field(layout, self._nearest, errors, scale, correlation)
        correlations = model.correlation(distances)
        np.fill_diagonal(correlations, 1)
        self._field = model.field_variance * correlations
        least = 1e-6 * (model.field_variance + model.noise_variance)
        self._noise = max(model.noise_variance, least) * scale**2
        self._errors = background.filled(errors, self._field, self._noise)
        self._scale = scale

    def forecast(self, is_used: Bools | None = None) -> Forecast:
        """Fit to some steps, or to all. A station that they lack gets its overall level."""
        errors, level = self._errors, self.level
        if is_used is not None:
            own = levels.levels_of(self._tame[is_used])
            level = np.where(np.isnan(own), level, own)
            if len(rows := np.flatnonzero(is_used[self._error_steps])) >= 2:
                errors = errors.of_steps(rows)
        noise = background.fit_noise(errors, self._field, self._noise)
        return Forecast(
            level=level,
            spread=self._spread,
            unit=self._unit,
            persistence=self._persistence,
            precision=background.inverse(background.covariance_of(errors, self._field, noise)),
        )

    @property
    def autocorrelation(self) -> float:
        """That of the deviations, from one step to the next."""
        before, after = self._deviations[:-1], self._deviations[1:]
        is_pair = ~np.isnan(before) & ~np.isnan(after)
        squares = float(np.sum(before[is_pair] ** 2))
        return float(before[is_pair] @ after[is_pair]) / squares if squares else 0.0

    def background(self) -> tuple[FittedModel, Floats]:
        """Return the field of the deviations themselves, and each station's noise."""
        deviations = self._deviations * self._unit
        model = background.fit_field(
            self._layout, self._nearest, deviations, self._scale, self._correlation
        )
        return model, np.sqrt(model.noise_variance) * self._scale
