"""Fitting and kriging from their definitions, with dense matrices and a simplex search."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize, stats
from scipy.spatial.distance import cdist

DROP = stats.chi2.ppf(0.95, 1) / 2


def chords(a, b):
    """Return km through the Earth between points of longitude and latitude, by the haversine."""
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T[:, :, None], np.radians(b).T[:, None, :]
    across = np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    return 2 * 6371.0088 * np.sqrt(np.sin((lat_a - lat_b) / 2) ** 2 + across)


def elliptic(ratio, angle):
    """Return the distance under which a field reaches farthest `angle` degrees clockwise of +y."""
    along = np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    metric = np.outer(along, along) + (np.eye(2) - np.outer(along, along)) / ratio**2
    return lambda a, b: cdist(a, b, "mahalanobis", VI=metric)


def exponential(x):
    return np.exp(-x)


@dataclass(frozen=True)
class Model:
    range: float
    field_variance: float
    noise_variance: float
    shape: Callable = exponential
    distance: Callable = cdist

    def field(self, a, b):
        return self.field_variance * self.shape(self.distance(a, b) / self.range)

    def readings(self, points, noise_scale=1.0):
        noise = self.noise_variance * np.square(noise_scale) * np.ones(len(points))
        return self.field(points, points) + np.diag(noise)

    def sample(self, points, seed, snapshots=1, noise_scale=1.0):
        white = np.random.default_rng(seed).standard_normal((snapshots, len(points)))
        return (white @ np.linalg.cholesky(self.readings(points, noise_scale)).T).squeeze()


@dataclass(frozen=True)
class Readings:
    """Snapshots with NaN for a gap. Each has its own coefficients for the columns of `design`.

    The design is a constant unless it is given. With no columns, the mean is known to be 0.
    The restricted likelihood is that of the contrasts which no trend can change.
    """

    points: np.ndarray
    values: np.ndarray
    design: np.ndarray | None = None
    noise_scale: np.ndarray | float = 1.0
    is_restricted: bool = False

    def _snapshots(self, model):
        covariance = model.readings(self.points, self.noise_scale)
        design = np.ones((len(self.points), 1)) if self.design is None else self.design
        for values in np.atleast_2d(self.values):
            seen = ~np.isnan(values)
            yield self.points[seen], values[seen], design[seen], covariance[np.ix_(seen, seen)]

    def log_likelihood(self, model):
        total = 0.0
        for _, values, design, covariance in self._snapshots(model):
            if self.is_restricted:
                contrasts = linalg.null_space(design.T)
                values, covariance = values @ contrasts, contrasts.T @ covariance @ contrasts
                design = np.empty((len(values), 0))
            root = np.linalg.cholesky(covariance)
            white = np.linalg.solve(root, np.column_stack([values, design]))
            left = white[:, 0] - white[:, 1:] @ np.linalg.lstsq(white[:, 1:], white[:, 0])[0]
            total -= np.log(root.diagonal() * np.sqrt(2 * np.pi)).sum() + left @ left / 2
        return total

    def coefficients(self, model, snapshot=0):
        """Return the trend by generalised least squares, and its standard errors."""
        _, values, design, covariance = list(self._snapshots(model))[snapshot]
        weighted = np.linalg.solve(covariance, design).T
        spread = np.linalg.inv(weighted @ design)
        return spread @ weighted @ values, np.sqrt(spread.diagonal())

    def krige(self, model, sites, site_design=None, snapshot=0):
        """Return the mean and covariance of trend plus field, from the system with multipliers."""
        points, values, design, covariance = list(self._snapshots(model))[snapshot]
        if site_design is None:
            site_design = np.ones((len(sites), design.shape[1]))
        corner = np.zeros((design.shape[1],) * 2)
        system = np.block([[covariance, design], [design.T, corner]])
        targets = np.vstack([model.field(points, sites), site_design.T])
        weights = np.linalg.solve(system, targets)
        return values @ weights[: len(points)], model.field(sites, sites) - targets.T @ weights

    def maximum(self, start, free=("range", "field_variance", "noise_variance")):
        """Return the likeliest model that differs from `start` only in the free parameters."""

        def model_at(logs):
            return replace(start, **dict(zip(free, np.exp(logs), strict=True)))

        return self.search(model_at, np.log([getattr(start, name) for name in free]))

    def search(self, model_at, start):
        simplex = np.vstack([start, start + 0.3 * np.eye(len(start))])
        found = optimize.minimize(
            lambda x: -self.log_likelihood(model_at(x)),
            start,
            method="Nelder-Mead",
            options={"xatol": 1e-3, "fatol": 1e-6, "maxfev": 5000, "initial_simplex": simplex},
        )
        assert found.success
        return model_at(found.x)

    def fall(self, best, name, value, free=("range", "field_variance", "noise_variance")):
        """Return how far the profile lies below its top. At the end of a 95% interval, `DROP`."""
        others = [other for other in free if other != name]
        # From next to no noise, where the likelihood is level, a search would not find its way.
        noise = max(best.noise_variance, best.field_variance / 10)
        held = replace(best, noise_variance=noise) if "noise_variance" in others else best
        held = replace(held, **{name: value})
        profiled = self.maximum(held, others) if others else held
        return self.log_likelihood(best) - self.log_likelihood(profiled)
