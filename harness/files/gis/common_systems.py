"""The few coordinate systems that are known without pyproj."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmrfbench.files.gis.systems import MAX_DISTORTION, Assumed, Located, System, epsg_code
from gmrfbench.kernels.arrays import Floats

_AXIS = 6_378_137.0  # of WGS 84, in metres
_AXIS_RATIO = 1 - 1 / 298.257223563
_PARIS = 2.33722917

_WEB_MERCATOR = (3857, 3785, 900913, 102100)
_GEOCENTRIC = (4978, 4936)
_IN_DEGREES = (4258, 4267, 4269, 4283, 4490, 4617, 4674, 4979, 6318, 6319, 6668, 6706, 7844)
_UTM = (range(25828, 25838), range(26901, 26924), range(32601, 32661), range(32701, 32761))


def recall(text: str) -> System | None:
    """Return the system with this code, if it is a common one."""
    code = epsg_code(text)
    if code in _IN_DEGREES:
        return Assumed(text, text, "geographic", True)
    if code in _WEB_MERCATOR:
        return _WebMercator(text, f"Web Mercator ({text})", "planar", False)
    if code in _GEOCENTRIC:
        how = "as geocentric, and assumed that the positions are on the surface"
        return _Converted(text, text, "geocentric", False, _from_space, how)
    if code == 4807:
        return _Converted(text, text, "geographic", False, _from_grads, "as grads from Paris")
    if code is not None and any(code in zones for zones in _UTM):
        doubt = f"{text} is a zone of UTM: lengths are in metres, and assumed to be true"
        return Assumed(text, text, "planar", False, (doubt,))
    return None


@dataclass(frozen=True)
class _Converted(System):
    convert: Callable[[Floats], Floats]
    how: str

    def locate(self, coordinates: Floats, keeps_plane: bool) -> Located:
        return Located(self.convert(coordinates), [f"took {self.name} {self.how}"])


@dataclass(frozen=True)
class _WebMercator(System):
    def locate(self, coordinates: Floats, keeps_plane: bool) -> Located:
        degrees = self.to_degrees(coordinates[:, :2])
        lat = np.radians(degrees[:, 1])
        # The projection takes latitudes on the ellipsoid for those on a sphere.
        flattening = 1 - (1 - _AXIS_RATIO**2) * np.sin(lat) ** 2
        scale = np.max(flattening**1.5 / (_AXIS_RATIO**2 * np.cos(lat)))
        stretch = f"lengths in {self.name} are up to {scale:.3g} times the true ones here"
        if keeps_plane or scale - 1 <= MAX_DISTORTION:
            return Located(None, [f"{stretch}, and in metres"])
        return Located(degrees, [f"{stretch}, so its positions were converted to degrees"])

    def to_degrees(self, points: Floats) -> Floats:
        lon, northing = points.T / _AXIS
        return np.asarray(np.degrees(np.column_stack([lon, 2 * np.arctan(np.tanh(northing / 2))])))


def _from_space(coordinates: Floats) -> Floats:
    x, y, z = coordinates.T
    lat = np.arctan2(z, _AXIS_RATIO**2 * np.hypot(x, y))
    return np.asarray(np.degrees(np.column_stack([np.arctan2(y, x), lat])))


def _from_grads(coordinates: Floats) -> Floats:
    return np.asarray(0.9 * coordinates[:, :2] + (_PARIS, 0))
