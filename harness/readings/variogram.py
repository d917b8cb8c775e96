"""A fitted model in the terms of geostatistics: nugget, partial sill and range."""

import math
from dataclasses import dataclass
from typing import ClassVar

from gmrfbench.contracts import Correlation
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.plugin import is_built_in, numbers_of

# GSTools refuses a rougher Matern model, and takes a smoother one for a Gaussian.
_GSTOOLS_SMOOTHNESS = (0.2, 20)


@dataclass(frozen=True, kw_only=True)
class Variogram:
    """A fitted model as gstat and GSTools state one.

    Attributes:
        nugget: The variance that two readings at one site do not share: the noise's, at a noise
            scale of 1, and the share 1 - M of the field's.
        partial_sill: The rest of the field's variance.
        range: Along the long axis. For a built-in correlation it is 1/a or 1/alpha, which is
            gstat's range. For another, it is where the correlation has fallen to 1/e.
        gstat: The model as R code, or None if gstat has no such model.
        gstools: The model as Python code after `import gstools as gs`, or None likewise.
    """

    JSON_KEYS: ClassVar = ("nugget", "partial_sill", "range", "gstat", "gstools")

    nugget: float
    partial_sill: float
    range: float
    gstat: str | None
    gstools: str | None


@dataclass(frozen=True)
class _Twin:
    """Another tool's name for a correlation, its own arguments, and its range over gstat's."""

    name: str
    arguments: tuple[str, ...] = ()
    stretch: float = 1


def as_variogram(
    correlation: Correlation,
    *,
    field_variance: float,
    noise_variance: float,
    reach: float,
    anisotropy: Anisotropy | None,
    on_sphere: bool,
) -> Variogram:
    """Restate a model, whose correlation has fallen to 1/e at the distance `reach`."""
    nugget = noise_variance + field_variance * float(correlation.complement(0.0))
    sill = field_variance * float(correlation(0.0))
    params = numbers_of(correlation)
    rate = params.get("a", params.get("alpha"))
    if not is_built_in(correlation.plugin) or not rate:
        return Variogram(nugget=nugget, partial_sill=sill, range=reach, gstat=None, gstools=None)
    if anisotropy is not None and anisotropy.ratio == 1:
        anisotropy = None
    in_gstat, in_gstools = _twins(correlation)
    gstat = gstools = None
    if in_gstat is not None:
        gstat = _gstat(in_gstat, sill, 1 / rate, nugget, anisotropy)
    if in_gstools is not None:
        gstools = _gstools(in_gstools, sill, 1 / rate, nugget, anisotropy, on_sphere)
    return Variogram(nugget=nugget, partial_sill=sill, range=1 / rate, gstat=gstat, gstools=gstools)


def _twins(correlation: Correlation) -> tuple[_Twin | None, _Twin | None]:
    """Return what gstat and GSTools call a built-in correlation."""
    params = numbers_of(correlation)
    match correlation.name:
        case "exponential":
            return _Twin("Exp"), _Twin("Exponential")
        case "spherical":
            return _Twin("Sph"), _Twin("Spherical")
        case "gaussian":
            return _Twin("Gau"), _Twin("Gaussian", stretch=math.sqrt(math.pi) / 2)
        case "bessel":
            return _Twin("Bes"), _gstools_matern(1)
        case "matern":
            return _Twin("Mat", (f"kappa={params['nu']:.7g}",)), _gstools_matern(params["nu"])
        case "rational" if params["p"] == 2:
            return None, _Twin("Rational", ("alpha=1",))
    return None, None


def _gstools_matern(nu: float) -> _Twin | None:
    low, high = _GSTOOLS_SMOOTHNESS
    return _Twin("Matern", (f"nu={nu:.7g}",), math.sqrt(nu)) if low <= nu <= high else None


def _gstat(
    twin: _Twin, sill: float, length: float, nugget: float, anisotropy: Anisotropy | None
) -> str:
    words = [f"psill={sill:.7g}", f'"{twin.name}"', f"range={length:.7g}", f"nugget={nugget:.7g}"]
    words += twin.arguments
    if anisotropy is not None:
        words.append(f"anis=c({anisotropy.angle:.7g}, {anisotropy.ratio:.7g})")
    return f"vgm({', '.join(words)})"


def _gstools(
    twin: _Twin,
    sill: float,
    length: float,
    nugget: float,
    anisotropy: Anisotropy | None,
    on_sphere: bool,
) -> str:
    # With anisotropy, the sphere's model is one on a projection.
    is_curved = on_sphere and anisotropy is None
    words = ["latlon=True", "geo_scale=gs.KM_SCALE"] if is_curved else ["dim=2"]
    words += [f"var={sill:.7g}", f"len_scale={twin.stretch * length:.7g}", f"nugget={nugget:.7g}"]
    words += twin.arguments
    if anisotropy is not None:  # in radians, anticlockwise from +x
        words.append(f"anis={anisotropy.ratio:.7g}")
        words.append(f"angles={math.radians(90 - anisotropy.angle):.7g}")
    return f"gs.{twin.name}({', '.join(words)})"
