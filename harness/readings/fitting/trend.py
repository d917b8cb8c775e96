"""The columns of a trend: a constant, perhaps a plane, and the covariates."""

from collections.abc import Mapping

import numpy as np

from gmrfbench.contracts import Floats, InputError, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.residuals import slopes

INTERCEPT = "intercept"
_DEPENDENT = 1e-9  # the share of a column that the earlier ones leave unexplained


class Trend:
    """The columns are centred and scaled, so that survey offsets cost no digits.

    names: one for each column.
    offset: the constant, if it was given.
    """

    def __init__(self, survey: Survey) -> None:
        self._covariates, self.offset = tuple(survey.covariates), survey.mean or 0.0
        self._has_intercept = survey.mean is None
        self._directions = _directions(survey.layout) if survey.trend == "linear" else {}
        own = [INTERCEPT] if self._has_intercept else []
        self.names = (*own, *self._directions, *self._covariates)
        for name in self._covariates:
            if self.names.count(name) > 1:
                raise InputError(f"the trend already has a term {name!r}; leave out that covariate")
        raw = self._raw(survey.layout, survey.covariates)
        self._centres = np.zeros(len(raw))
        if self._has_intercept:
            self._centres[1:] = raw[1:].mean(axis=1)
        sizes = np.abs(raw - self._centres[:, None]).max(axis=1)
        # A constant column must not pass for a varying one by the rounding of its mean.
        self._sizes = np.maximum(sizes, 1e-4 * np.abs(self._centres)).clip(min=1e-300)

    def columns(self, layout: Layout, covariates: Mapping[str, Floats]) -> Floats:
        """Return the trend's terms at some sites, as rows."""
        centred = self._raw(layout, covariates) - self._centres[:, None]
        return np.asarray(centred / self._sizes[:, None])

    def in_own_units(self) -> Floats:
        """Return the matrix that turns weights of `columns` into coefficients of the terms."""
        matrix = np.diag(1 / self._sizes)
        if self._has_intercept:
            matrix[0] -= self._centres / self._sizes
        return matrix

    def orthonormal(self, columns: Floats, whose: str) -> tuple[Floats, Floats]:
        """Return orthonormal rows that span the columns, and the matrix that gives them."""
        count, n = columns.shape
        if n < max(count, 1):
            raise InputError(f"{whose} has {n} readings, which is too few for its trend")
        basis, triangle = np.linalg.qr(columns.T)
        if len(idle := np.flatnonzero(np.abs(triangle.diagonal()) < _DEPENDENT * n**0.5)):
            raise InputError(
                f"at the sensors of {whose}, {self.names[idle[0]]} is constant or follows from "
                f"the trend's other terms; leave it out of {named('covariates')}"
            )
        return np.ascontiguousarray(basis.T), np.linalg.inv(triangle.T)

    def _raw(self, layout: Layout, covariates: Mapping[str, Floats]) -> Floats:
        rows = [np.ones(len(layout))] if self._has_intercept else []
        rows += [layout.cartesian @ direction for direction in self._directions.values()]
        rows += [covariates[name] for name in self._covariates]
        return np.reshape(rows, (len(rows), len(layout)))


def _directions(layout: Layout) -> dict[str, Floats]:
    """Name the directions of a plane's slopes. On the sphere it is the tangent plane, in km."""
    if layout.space == "sphere":
        x, y, z = layout.cartesian.mean(axis=0)
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
        both = {"east": east, "north": north}
    else:
        both = dict(zip("xy", np.eye(2), strict=True))
    if len(slopes(layout)) == 2:
        return both
    # Along a transect, one slope is all that can be known.
    axes = np.array(list(both.values()))
    flat = layout.cartesian @ axes.T
    along = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[2][0]
    return {"along": along * np.sign(along[np.abs(along).argmax()]) @ axes}
