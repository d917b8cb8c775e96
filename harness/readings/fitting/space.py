"""The coordinates in which a fit searches: the correlation's, the anisotropy's, and the SNR's."""

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Layout
from gmrfbench.contracts.anisotropy import Anisotropy, stretched
from gmrfbench.readings.fitting.family import Family, Point, short
from gmrfbench.readings.fitting.model import FIT, FittedModel, Request

DB = math.log(10) / 10  # the SNR's coordinate is its natural log
_SNR_GRID_DB = (-80.0, -35.0, -22.0, -13.0, -6.0, 0.0, 6.0, 13.0, 22.0, 35.0, 60.0)
_MOST_STRETCH = 3.0  # in either coordinate: a ratio of 1 to 20
_LEAST_STRETCH = 1e-9  # at none at all, a sphere would leave its projection


@dataclass(frozen=True)
class Shape:
    """A covariance but for its size. `noise` is the noise's variance over the field's."""

    correlation: Correlation
    anisotropy: Anisotropy | None
    noise: float


class Space:
    """A point has the family's coordinates, then any anisotropy's two, and then any SNR's one.

    Those two are minus the log of the ratio, times the cosine and the sine of twice the angle. The
    coordinate of a range is then the mean of the long and the short one, in logs. So the likelihood
    is smooth where the field is isotropic, although the angle has no meaning there.

    variance: roughly that of the readings.
    share: a typical sensor's noise variance, over the common one.
    even: the SNR's coordinate at which that sensor's noise is as strong as the field.
    """

    def __init__(self, request: Request, layout: Layout, variance: float, share: float) -> None:
        self.request, self.fits_anisotropy = request, request.anisotropy == FIT
        self._anisotropy = None if request.anisotropy == FIT else request.anisotropy
        self.family = Family(stretched(layout, self._anisotropy), request.correlation)
        self.axes = self.family.axes
        self._noise = _given_noise(request)
        self.even = math.log(share)
        self.snr_grid = _snr_grid(request, variance, share) if self._noise is None else ()
        ends = [(axis.low, axis.high) for axis in self.axes]
        if self.fits_anisotropy:
            ends += [(-_MOST_STRETCH, _MOST_STRETCH)] * 2
        if self.snr_grid:
            ends.append((self.snr_grid[0], self.snr_grid[-1]))
        self.low, self.high = np.reshape(ends, (-1, 2)).T
        self.stretches = slice(len(self.axes), len(self.axes) + 2 * self.fits_anisotropy)

    def __len__(self) -> int:
        return len(self.low)

    def at(self, point: Floats) -> Shape:
        """Return the shape at a point."""
        correlation = self.family.exactly_at(self.own_coordinates(point))
        return Shape(correlation, self.anisotropy(point), self.noise(point))

    def noise(self, point: Floats) -> float:
        """Return the noise's variance over the field's."""
        return math.exp(-point[-1]) if self._noise is None else self._noise

    def to_paste(self, point: Floats) -> Shape:
        """Return the same, with the fitted numbers cut to a few digits."""
        anisotropy, noise = self.anisotropy(point), self._noise
        if self.fits_anisotropy and anisotropy is not None:
            anisotropy = Anisotropy(short(anisotropy.ratio), round(anisotropy.angle, 4))
        if noise is None:
            noise = math.pow(10, -round(point[-1] / DB, 4) / 10)
        return Shape(self.family.at(self.own_coordinates(point)), anisotropy, noise)

    def own_coordinates(self, point: Floats) -> Point:
        """Return the family's coordinates, whose ranges hold along the long axis."""
        longer = math.hypot(*point[self.stretches]) / 2
        return tuple(
            float(x + longer if axis.param.length_power else x)
            for axis, x in zip(self.axes, point, strict=False)
        )

    def anisotropy(self, point: Floats) -> Anisotropy | None:
        """Return the anisotropy at a point."""
        if not self.fits_anisotropy:
            return self._anisotropy
        u, v = point[self.stretches]
        stretch = max(math.hypot(u, v), _LEAST_STRETCH)
        return Anisotropy(math.exp(-stretch), math.degrees(math.atan2(v, u)) / 2)

    def isotropic(self, own: Point) -> Floats:
        """Return the point with these coordinates of the family, at 0 dB."""
        point = np.append(own, np.zeros(len(self) - len(own)))
        if self.snr_grid:
            point[-1] = self.even
        return point.clip(self.low, self.high)

    def point_of(self, model: FittedModel) -> Floats:
        """Return the point that is nearest to a model."""
        stretch, twice = 0.0, 0.0
        if self.fits_anisotropy and model.anisotropy is not None:
            stretch = -math.log(model.anisotropy.ratio)
            twice = math.radians(2 * model.anisotropy.angle)
        point = [axis.coordinate(float(model.correlation.params[axis.name])) for axis in self.axes]
        for at, axis in enumerate(self.axes):
            if axis.param.length_power:
                point[at] -= stretch / 2
        if self.fits_anisotropy:
            point += [stretch * math.cos(twice), stretch * math.sin(twice)]
        if self.snr_grid:
            point.append(model.snr_db * DB)
        return np.clip(point, self.low, self.high)

    def given_variance(self, noise: float) -> float | None:
        """Return the field's variance, if the request and this share of noise settle it."""
        if self.request.field_variance is None and self.request.noise_variance:
            return self.request.noise_variance / noise
        return self.request.field_variance


def _given_noise(request: Request) -> float | None:
    if request.snr_db is not None:
        return math.pow(10, -request.snr_db / 10)
    if request.noise_variance == 0:
        return 0.0
    if request.noise_variance is None or request.field_variance is None:
        return None
    return request.noise_variance / request.field_variance


def _snr_grid(request: Request, variance: float, share: float) -> tuple[float, ...]:
    """A given variance that is small beside the readings' moves one end of the search outwards."""
    grid = list(_SNR_GRID_DB)
    if request.noise_variance:
        while grid[-1] < 10 * math.log10(variance / request.noise_variance / share) + 30:
            grid.append(grid[-1] + 15)
    if request.field_variance:
        while grid[0] > 10 * math.log10(request.field_variance / variance) - 10:
            grid.insert(0, grid[0] - 15)
    return tuple(DB * snr_db + math.log(share) for snr_db in grid)
