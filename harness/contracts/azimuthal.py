"""A part of the sphere, laid flat so that no distance is shortened."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts.layout import EARTH_RADIUS_KM
from gmrfbench.kernels.arrays import Floats


@dataclass(frozen=True)
class Azimuthal:
    """The azimuthal equidistant projection, in km east and north of a centre in radians."""

    lon: float
    lat: float

    @classmethod
    def around(cls, cartesian: Floats) -> Azimuthal:
        """Put the centre at the mean of some points."""
        x, y, z = cartesian.mean(axis=0)
        return cls(math.atan2(y, x), math.atan2(z, math.hypot(x, y)))

    def flat(self, cartesian: Floats) -> Floats:
        """Return points on the plane. Their distance from the centre is the true one."""
        lon, lat, (x, y, z) = self.lon, self.lat, cartesian.T
        east, outward = y * math.cos(lon) - x * math.sin(lon), x * math.cos(lon) + y * math.sin(lon)
        north = z * math.cos(lat) - outward * math.sin(lat)
        angles = np.arctan2(np.hypot(east, north), z * math.sin(lat) + outward * math.cos(lat))
        return np.asarray(np.column_stack([east, north]) / np.sinc(angles / math.pi)[:, None])

    def degrees(self, flat: Floats) -> Floats:
        """Return the longitudes and latitudes of points on the plane."""
        angles = np.hypot(flat[:, 0], flat[:, 1]) / EARTH_RADIUS_KM
        east, north = flat.T * np.sinc(angles / math.pi) / EARTH_RADIUS_KM
        z = np.cos(angles) * math.sin(self.lat) + north * math.cos(self.lat)
        outward = np.cos(angles) * math.cos(self.lat) - north * math.sin(self.lat)
        lon, lat = self.lon + np.arctan2(east, outward), np.arctan2(z, np.hypot(east, outward))
        return np.column_stack([np.degrees(lon), np.degrees(lat)])
