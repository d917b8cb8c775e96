"""Coordinate systems: what one says of lengths, and where its coordinates lie on the globe."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.layout import Space
from gmrfbench.files.gis.libraries import GEO_EXTRA, is_installed
from gmrfbench.kernels.arrays import Floats

WGS84 = "EPSG:4326"
# The name of no system, for a format in which to state none means WGS 84.
UNPLACED = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["unknown",1]]'

# A projection keeps its coordinates up to this error in lengths. Those made for a continent stay
# within it, and the sphere itself errs by up to 0.56%.
MAX_DISTORTION = 0.02

Kind = Literal["geographic", "geocentric", "planar"]

_CODE = re.compile(r"(?:.*\bEPSG(?::[\d.]*:|:|/[\d.]+/))?([0-9]{1,9})", re.IGNORECASE)
_WGS84_NAMES = re.compile(r"(?:.*[:/])?CRS:?84|WGS ?84", re.IGNORECASE)
_LONGEST_NAME = 80


class Located(NamedTuple):
    """Longitudes and latitudes in degrees, or None to keep planar coordinates; and notes."""

    degrees: Floats | None
    notes: list[str]


@dataclass(frozen=True)
class System(ABC):
    """`text` is what files are labelled with, if anything; `name` is for messages."""

    text: str | None
    name: str
    kind: Kind
    is_in_degrees: bool

    def fits(self, space: Space) -> bool:
        """Whether the coordinates, as they stand, are those of this space."""
        return self.is_in_degrees if space == "sphere" else self.kind == "planar"

    @abstractmethod
    def locate(self, coordinates: Floats, keeps_plane: bool) -> Located:
        """Place coordinates. With `keeps_plane`, a projection stays however much it distorts."""

    def to_degrees(self, points: Floats) -> Floats:
        """Convert a projection's points, as `locate` does where it distorts. NaN is off the map."""
        raise InputError(f"to convert from {self.name} needs pyproj; run {GEO_EXTRA}")

    def from_degrees(self, degrees: Floats) -> Floats:
        """Undo `to_degrees`."""
        raise InputError(f"to convert to {self.name} needs pyproj; run {GEO_EXTRA}")


@dataclass(frozen=True)
class Assumed(System):
    """A system whose coordinates are taken as they stand, with `doubts` about that."""

    doubts: tuple[str, ...] = ()

    def locate(self, coordinates: Floats, keeps_plane: bool) -> Located:
        return Located(coordinates[:, :2] if self.is_in_degrees else None, list(self.doubts))


def given_system(crs: object) -> System:
    """Return the system that the user names. Refuse one that is not known."""
    text = _normal(str(crs))
    if system := _known(text):
        return system
    if is_installed("pyproj"):
        raise InputError(
            f"{named('crs')} names no known coordinate system: {_short(text)!r}; "
            "give a code such as EPSG:2180, WKT, or a PROJ string"
        )
    raise InputError(f"to look up {_short(text)!r} needs pyproj; run {GEO_EXTRA}")


def stated_system(crs: str, coordinates: Floats) -> System:
    """Return the system that a source states. Of one that is not known, judge the coordinates."""
    text = _normal(crs)
    if system := _known(text):
        return system
    in_degrees = bool((np.abs(coordinates) <= (360, 90)).all()) and not _is_a_projection(text)
    guess = "degrees" if in_degrees else "planar, in an unknown unit and with no distortion"
    remedy = f"if not, give {named('crs')}"
    if not is_installed("pyproj"):
        remedy = f"to look it up, run {GEO_EXTRA}"
    doubt = f"{_short(text)} is not known, so its coordinates are assumed to be {guess}; {remedy}"
    return Assumed(
        text, _short(text), "geographic" if in_degrees else "planar", in_degrees, (doubt,)
    )


def epsg_code(crs: str) -> int | None:
    """Return the EPSG code that is all of this text, in any of its spellings."""
    match = _CODE.fullmatch(crs)
    return int(match[1]) if match else None


def _known(text: str) -> System | None:
    if text == WGS84:
        return Assumed(WGS84, "WGS 84", "geographic", True)
    if text == UNPLACED:
        return Assumed(None, "no coordinate system", "planar", False)
    if is_installed("pyproj"):
        from gmrfbench.files.gis.proj import look_up

        return look_up(text)
    from gmrfbench.files.gis.common_systems import recall

    return recall(text)


def _normal(crs: str) -> str:
    text = crs.strip()
    if _WGS84_NAMES.fullmatch(text):
        return WGS84
    code = epsg_code(text)
    return text if code is None else f"EPSG:{code}"


def _is_a_projection(text: str) -> bool:
    """EPSG numbers the zones of national grids and of UTM from 20,000."""
    by_words = re.search(r"PROJCS|PROJCRS|LOCAL_CS|ENGCRS|ProjectedCRS|UTM", text, re.IGNORECASE)
    return bool(by_words) or (epsg_code(text) or 0) >= 20_000


def _short(text: str) -> str:
    """Return the name within WKT or JSON, or else the start of the text."""
    match = re.match(r'\w+\["([^"]*)"|\{.*?"name": *"([^"]*)"', text)
    return " ".join((match[1] or match[2] or text if match else text).split())[:_LONGEST_NAME]
