"""Coordinate systems as pyproj knows them. Only this module imports it.

Sensors are converted within their own datum, which needs no grid file. Coordinates are always in
the order of GIS files: east before north, whatever the system's definition says.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyproj
from pyproj.crs import GeographicCRS
from pyproj.exceptions import ProjError

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.layout import EARTH_RADIUS_KM
from gmrfbench.contracts.notes import WARNING
from gmrfbench.files.gis.systems import MAX_DISTORTION, Kind, Located, System, epsg_code
from gmrfbench.kernels.arrays import Floats

_SAMPLE = 500
_STEP_METRES = 10
_NAMES_A_FILE = re.compile(r"init\s*=\s*(?!epsg:\d+\b)|\bfile\s*=", re.IGNORECASE)


def parsed(text: str) -> pyproj.CRS | None:
    """Return the system that a code, WKT, JSON, a PROJ string or an exact name stands for."""
    if _NAMES_A_FILE.search(text):
        return None
    try:
        with _offline():
            crs = pyproj.CRS.from_user_input(text)
    except (ProjError, ValueError, TypeError, AttributeError, RecursionError):
        return None
    # For bare words, PROJ returns whatever name is likest.
    return crs if re.search(r"[:=\[{]", text) or text.casefold() == crs.name.casefold() else None


def known(text: str) -> pyproj.CRS:
    """Return the system with which a file is to be labelled. Refuse one that is not known."""
    crs = parsed(text)
    if crs is None:
        raise InputError(
            f"the coordinate system {text[:80]!r} is not known; name it with {named('crs')}"
        )
    return crs


def for_gdal(text: str | None) -> str | None:
    """Spell a system so that GDAL cannot take it for a file or an address."""
    if text is None:
        return None
    crs, code = known(text), epsg_code(text)
    return crs.to_wkt() if code is None else f"EPSG:{code}"


def transformed(points: Floats, source: str, target: str) -> Floats:
    """Return points in another system, with NaN for those that it has no place for."""
    try:
        with _offline():
            change = pyproj.Transformer.from_crs(known(source), known(target), always_xy=True)
            moved = np.column_stack(change.transform(*points.T)[:2])
    except ProjError:
        names = f"{known(source).name} to {known(target).name}"
        raise InputError(f"there is no conversion from {names}") from None
    return np.where(np.isfinite(moved), moved, np.nan)


def look_up(text: str) -> System | None:
    """Return a system of positions, or None for anything else, such as one of heights alone."""
    whole = crs = parsed(text)
    while crs is not None and (crs.is_compound or crs.is_bound):
        crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0]
    if whole is None or crs is None or len(crs.axis_info) < 2 or not _unit(crs) > 0:
        return None
    kind: Kind = "planar"
    if crs.is_geographic or crs.is_geocentric:
        kind = "geographic" if crs.is_geographic else "geocentric"
    code = _own_code(whole)
    name = " ".join((f"{whole.name} ({code})" if code else whole.name).split())
    if name == "unknown":
        name = "the coordinate system"
    in_degrees = kind == "geographic" and math.isclose(_unit(crs), math.radians(1))
    return _Resolved(code or whole.to_wkt(), name, kind, in_degrees, crs)


@dataclass(frozen=True)
class _Resolved(System):
    crs: pyproj.CRS  # its horizontal part

    def locate(self, coordinates: Floats, keeps_plane: bool) -> Located:
        if self.kind == "geographic":
            return self._from_angles(coordinates[:, :2])
        try:
            with _offline():
                if self.kind == "geocentric":
                    return self._from_space(coordinates)
                return self._from_map(coordinates[:, :2], keeps_plane)
        except ProjError:
            if self.kind == "geocentric":
                raise InputError(f"{self.name} gives no positions on the globe") from None
            return Located(None, [f"{self._in_its_unit}, with a distortion that is not known"])

    def to_degrees(self, points: Floats) -> Floats:
        with _offline():
            return self._degrees(self._to_globe(2), points)

    def from_degrees(self, degrees: Floats) -> Floats:
        lon, lat = degrees[:, 0] - self._meridian, degrees[:, 1]
        with _offline():
            return np.column_stack(self._to_globe(2).transform(lon, lat, direction="INVERSE"))

    def _degrees(self, to_globe: pyproj.Transformer, points: Floats) -> Floats:
        degrees = np.column_stack(to_globe.transform(*points.T))
        return np.where(np.isfinite(degrees), degrees + np.array([self._meridian, 0]), np.nan)

    @property
    def _in_its_unit(self) -> str:
        unit = self.crs.axis_info[0].unit_name
        size = "" if _unit(self.crs) == 1 else f" ({_unit(self.crs):.7g} m)"
        return f"lengths are in the unit of {self.name}, the {unit}{size}"

    def _from_angles(self, angles: Floats) -> Located:
        if self.is_in_degrees:
            return Located(angles, self._other_globe())
        note = (
            f"converted the unit of {self.name}, the {self.crs.axis_info[0].unit_name}, to degrees"
        )
        degrees = angles * math.degrees(_unit(self.crs)) + np.array([self._meridian, 0])
        return Located(degrees, [note, *self._other_globe()])

    def _from_space(self, coordinates: Floats) -> Located:
        x, y, z = coordinates.T
        lon, lat, height = self._to_globe(3).transform(x, y, z)
        if not (np.abs(height) < 0.1 * self._geod.a).all():
            raise InputError(
                f"some positions are far from the surface in {self.name}, which is geocentric; "
                f"if that is not their system, give {named('crs')}"
            )
        note = (
            f"converted {self.name}, which is geocentric, to degrees; the heights, "
            f"{height.min():z,.0f} to {height.max():z,.0f} m, do not count in lengths"
        )
        return Located(np.column_stack([lon + self._meridian, lat]), [note, *self._other_globe()])

    def _from_map(self, points: Floats, keeps_plane: bool) -> Located:
        if self.crs.geodetic_crs is None:  # a local system, as of a mine or a building
            return Located(None, [self._in_its_unit])
        to_globe = self._to_globe(2)
        sample = _sample(points)
        scales = self._scales(to_globe, sample)
        if not np.isfinite(scales).all() or self._are_mislabelled_degrees(to_globe, sample):
            doubt = (
                f"some positions lie outside the area of {self.name}, so all are read as planar; "
                f"if that is not their system, give {named('crs')}"
            )
            return Located(None, [doubt])
        distortion = np.abs(scales - 1).max()
        if distortion <= MAX_DISTORTION:
            error = f"{100 * max(distortion, 1e-5):.2g}%"
            return Located(None, [f"{self._in_its_unit}, and within {error} of true ones here"])
        stretch = f"{scales.min():.3g} to {scales.max():.3g} times the true ones here"
        degrees = self._degrees(to_globe, points)
        if keeps_plane or self._other_globe() or not np.isfinite(degrees).all():
            return Located(None, [f"{self._in_its_unit}, and {stretch}"])
        note = f"lengths in {self.name} are {stretch}, so its positions were converted to degrees"
        if not self._is_in_area(to_globe, sample[0]) and self._is_in_area(
            to_globe, sample[0][::-1]
        ):
            swapped = (
                f"{WARNING}the sensors lie outside the area of {self.name}, and would lie in it"
            )
            return Located(
                degrees, [note, f"{swapped} with x and y swapped; x must be the easting"]
            )
        return Located(degrees, [note])

    def _to_globe(self, axes: int) -> pyproj.Transformer:
        degrees: pyproj.CRS = GeographicCRS(datum=self.crs.datum)
        target = degrees.to_3d() if axes == 3 else degrees
        return pyproj.Transformer.from_crs(self.crs, target, always_xy=True)

    def _scales(self, to_globe: pyproj.Transformer, points: Floats) -> Floats:
        """Return the least and the greatest ratio of map length to true length, at each point."""
        start = to_globe.transform(*points.T)
        steps = []
        for step in np.eye(2) * _STEP_METRES / _unit(self.crs):
            # Towards the origin, since the map may end on the other side.
            end = to_globe.transform(*(points - np.copysign(step, points)).T)
            azimuth, _, length = self._geod.inv(*start, *end)
            steps.append(
                length * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
            )
        on_the_ground = np.transpose(steps, (2, 0, 1))
        if not np.isfinite(on_the_ground).all():
            return np.array([np.nan])
        lengths = np.linalg.svd(on_the_ground, compute_uv=False)
        return np.asarray(_STEP_METRES / np.where(lengths > 0, lengths, np.nan))

    def _are_mislabelled_degrees(self, to_globe: pyproj.Transformer, points: Floats) -> bool:
        """Whether coordinates that would fit degrees lie where the system is not used."""
        return bool((np.abs(points) <= (360, 90)).all()) and not self._is_in_area(
            to_globe, points[0]
        )

    def _is_in_area(self, to_globe: pyproj.Transformer, point: Floats) -> bool:
        area = self.crs.area_of_use
        if area is None:
            return True
        lon, lat = to_globe.transform(*point)
        width = (area.east - area.west) % 360 or 360
        return bool(area.south <= lat <= area.north and (lon - area.west) % 360 <= width)

    def _other_globe(self) -> list[str]:
        share = self._geod.a / (1000 * EARTH_RADIUS_KM)
        if abs(share - 1) <= MAX_DISTORTION:
            return []
        return [f"{self.name} is not on the Earth; true lengths are {share:.4g} times those in km"]

    @property
    def _geod(self) -> pyproj.Geod:
        return self.crs.get_geod() or pyproj.Geod(ellps="WGS84")

    @property
    def _meridian(self) -> float:
        """The longitude from which the system counts, such as that of Paris."""
        meridian = self.crs.prime_meridian
        if meridian is None:
            return 0
        return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))


def _own_code(crs: pyproj.CRS) -> str | None:
    """Return a code that stands for exactly this system. To search for one would be slow."""
    label = crs.to_json_dict().get("id", {})
    code = f"{label.get('authority')}:{label.get('code')}"
    known = parsed(code) if label else None
    return code if known is not None and known.equals(crs, ignore_axis_order=True) else None


def _unit(crs: pyproj.CRS) -> float:
    """Return the unit of the first axis, in metres or radians."""
    return float(crs.axis_info[0].unit_conversion_factor)


def _sample(points: Floats) -> Floats:
    """Return some points, among them the outermost, where a projection distorts most."""
    x, y = points.T
    ends = [end(along) for along in (x, y, x + y, x - y) for end in (np.argmin, np.argmax)]
    return np.vstack([points[:: len(points) // _SAMPLE + 1], points[ends]])


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ from fetching grids, and leave the user's own setting as it was."""
    was_enabled = pyproj.network.is_network_enabled()  # type: ignore[attr-defined]
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        pyproj.network.set_network_enabled(was_enabled)  # type: ignore[attr-defined]
