"""A field that reaches farther one way than another, as a linear map of the coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.azimuthal import Azimuthal
from gmrfbench.contracts.errors import InputError, Unsupported
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.params import Param, spell
from gmrfbench.kernels.arrays import Floats

# From the sensors' centre. The projection then lengthens no distance by more than 1.7%.
MAX_EXTENT_KM = 2000

_RATIO = Param(default=1, low=1e-6, high=1)
_ANGLE = Param(default=0, low=-360, high=360)


@dataclass(frozen=True)
class Anisotropy:
    """The direction in which a field reaches farthest, and how much less it reaches across that.

    The correlation function's own range holds along the long axis, as in gstat.

    Attributes:
        ratio: The short range over the long one, up to 1.
        angle: The long axis in degrees clockwise from +y, or on the sphere from north. It is kept
            from 0 up to 180.
    """

    ratio: float
    angle: float

    def __post_init__(self) -> None:
        name = named("anisotropy")
        ratio = _RATIO.check(f"the ratio in {name}, the short range over the long,", self.ratio)
        angle = _ANGLE.check(f"the angle in {name}", self.angle) % 180
        vars(self).update(ratio=ratio, angle=angle % 180)  # a tiny negative one rounds up to 180

    def __str__(self) -> str:
        return f"{spell(self.ratio)},{spell(self.angle)}"


def as_anisotropy(given: object) -> Anisotropy:
    """Accept an `Anisotropy`, a pair of numbers, or the text "RATIO,ANGLE"."""
    if isinstance(given, Anisotropy):
        return given
    parts = given.split(",") if isinstance(given, str) else given
    if not isinstance(parts, Sequence | np.ndarray) or len(parts) != 2:
        raise InputError(f"{named('anisotropy')} takes RATIO,ANGLE, such as 0.5,30, not {given!r}")
    return Anisotropy(*parts)


def stretched(
    layout: Layout, anisotropy: Anisotropy | None, around: Layout | None = None
) -> Layout:
    """Return the planar layout on which the field is the same in all directions.

    around: on the sphere, the sensors whose centre is that of the projection, if not these.
    """
    if anisotropy is None or anisotropy.ratio == 1:
        return layout
    points = stretch(local_plane(layout, around), anisotropy)
    return Layout(points, lattice=layout.lattice, rows=layout.rows, new_sites=layout.new_sites)


def stretch(points: Floats, anisotropy: Anisotropy) -> Floats:
    """Turn planar points so that the long axis is y, and draw them apart across it."""
    turn = math.radians(anisotropy.angle)
    sin, cos, (x, y) = math.sin(turn), math.cos(turn), points.T
    return np.column_stack([(x * cos - y * sin) / anisotropy.ratio, x * sin + y * cos])


def refuse_torus(space: str | None) -> None:
    """Refuse a space or a window whose wrapped distances no stretch preserves."""
    if space == "torus":
        raise Unsupported(f"{named('anisotropy')} works on the plane or the sphere, not the torus")


def local_plane(layout: Layout, around: Layout | None = None) -> Floats:
    """Return coordinates in which directions can be compared, with the sensors near the origin.

    On the sphere they are km east and north, in the azimuthal equidistant projection.
    """
    refuse_torus(layout.space)
    reference = (layout if around is None else around).cartesian
    if layout.space == "plane":  # survey offsets would cost digits in the turn
        return np.asarray(layout.points - (reference.min(axis=0) + reference.max(axis=0)) / 2)
    flat = Azimuthal.around(reference).flat(layout.cartesian)
    if (extent := np.linalg.norm(flat, axis=1).max()) > MAX_EXTENT_KM:
        raise Unsupported(
            f"on the sphere, {named('anisotropy')} holds up to {MAX_EXTENT_KM:,} km from the "
            f"sensors' centre, and these positions reach {extent:,.0f} km"
        )
    return flat
