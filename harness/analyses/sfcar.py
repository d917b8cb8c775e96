"""Sung, Poor and Yu's lattice field in the paper's own terms. Public as `gb.sfcar`.

zeta is the edge dependence factor, rho the correlation of two neighbours, and alpha the
diffusion rate. Every function takes numbers or arrays, which broadcast.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import EigenSpectrum, Floats, InputError, Param
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.masks import masked_as_nan
from gmrfbench.contracts.observation import SNR_DB
from gmrfbench.contracts.params import POSITIVE
from gmrfbench.kernels.functions import sfcar
from gmrfbench.registry import correlation

__all__ = [
    "Rates",
    "high_snr_rates",
    "log_gap_of_rho",
    "low_snr_rates",
    "rates",
    "rho_of_spacing",
    "rho_of_zeta",
    "spacing_of_rho",
    "zeta_of_rho",
]

_RHO = Param(default=0, low=0, high=1)
_IMPERFECT_RHO = Param(default=0, low=0, below=1)
_ZETA = Param(default=0, low=0, high=0.25)


class Rates(NamedTuple):
    """Information rates in nats per sensor.

    Attributes:
        kl: The Kullback-Leibler rate, at which the miss probability falls.
        mi: The mutual information between the field and the readings.
    """

    kl: Floats
    mi: Floats


def rates(rho: ArrayLike, snr_db: ArrayLike) -> Rates:
    """Return Theorem 1's rates, for hidden observation.

    Args:
        rho: The correlation of two neighbours, from 0 to below 1.
        snr_db: The signal-to-noise ratio in dB.

    Returns:
        The rates in nats per sensor, in the shape to which the arguments broadcast.
    """
    rho, snr = _paired(rho, snr_db)
    return Rates(*(rate.reshape(rho.shape) for rate in sfcar.rates(rho.flatten(), snr.flatten())))


def high_snr_rates(rho: ArrayLike, snr_db: ArrayLike) -> Rates:
    """Return Theorem 2's lines of slope 1/2 in log SNR, with their exact offsets.

    Args:
        rho: The correlation of two neighbours, from 0 to below 1.
        snr_db: The signal-to-noise ratio in dB.

    Returns:
        The rates in nats per sensor, in the shape to which the arguments broadcast.
    """
    mean_log = _each(lambda depth: EigenSpectrum(*sfcar.eigenvalues(depth, 0.0, 1.0)).mean_log())
    rho, snr = _paired(rho, snr_db)
    depth = _depths(rho)
    mi = (np.log(snr) + mean_log(depth)) / 2
    return Rates(mi - 0.5, mi)


def low_snr_rates(rho: ArrayLike, snr_db: ArrayLike) -> Rates:
    """Return Theorem 2's c SNR^2 and c' SNR. They hold only for SNR well below 1 - 4 zeta.

    c' = 1/2, and c = mean(C's eigenvalues squared) / 4 = pi E / (8 K^2 (1 - 16 zeta^2)).

    Args:
        rho: The correlation of two neighbours, from 0 to below 1.
        snr_db: The signal-to-noise ratio in dB.

    Returns:
        The rates in nats per sensor, in the shape to which the arguments broadcast.
    """
    from scipy.special import ellipe, ellipkm1

    rho, snr = _paired(rho, snr_db)
    depth = _depths(rho)
    rest = np.maximum(np.exp(-depth) * (1 - np.expm1(-depth)), 1e-320)
    with np.errstate(over="ignore"):
        return Rates(np.pi * ellipe(1 - rest) / (8 * ellipkm1(rest) ** 2) / rest * snr**2, snr / 2)


def rho_of_zeta(zeta: ArrayLike) -> Floats:
    """Return the neighbours' correlation: the paper's (14).

    Args:
        zeta: The edge dependence factor, from 0 to 1/4.

    Returns:
        rho, in the shape of zeta.
    """
    with np.errstate(divide="ignore"):
        depth = -np.log1p(-4 * _checked("zeta", _ZETA, zeta))
    return _each(lambda value: sfcar.rho_of_depth(value)[0])(depth)


def zeta_of_rho(rho: ArrayLike) -> Floats:
    """Invert (14). Past rho = 0.92 the result rounds to 1/4; see `log_gap_of_rho`.

    Args:
        rho: The correlation of two neighbours, from 0 up to 1.

    Returns:
        zeta, in the shape of rho.
    """
    return -np.expm1(-_depths(rho)) / 4


def log_gap_of_rho(rho: ArrayLike) -> Floats:
    """Return log(1 - 4 zeta), which keeps its digits for every rho.

    Args:
        rho: The correlation of two neighbours, from 0 up to 1.

    Returns:
        The natural logarithm, in the shape of rho.
    """
    return -_depths(rho)


def rho_of_spacing(spacing: ArrayLike, alpha: float) -> Floats:
    """Return alpha d K1(alpha d): the paper's (13).

    Args:
        spacing: The distance d between neighbours.
        alpha: The diffusion rate, per unit length.

    Returns:
        rho, in the shape of the spacing.
    """
    return correlation("bessel").using(alpha=alpha)(spacing)


def spacing_of_rho(rho: ArrayLike, alpha: float) -> Floats:
    """Invert (13).

    Args:
        rho: The correlation of two neighbours, above 0 and up to 1.
        alpha: The diffusion rate, per unit length.

    Returns:
        The distance between neighbours, in the shape of rho.
    """
    from scipy.optimize import brentq

    g = correlation("bessel:alpha=1")

    def spacing(value: float) -> float:
        def miss(x: float) -> float:
            return float(value - g(x) if value < 0.5 else g.complement(x) - (1 - value))

        return float(brentq(miss, 0, 800, xtol=1e-300, maxiter=500))

    targets = _checked("rho", Param(default=1, low=1e-300, high=1), rho)
    return _each(spacing)(targets) / POSITIVE.check("alpha", alpha)


def _each(function: Callable[[float], float]) -> Callable[[Floats], Floats]:
    return np.vectorize(function, [float])


def _checked(name: str, param: Param, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(masked_as_nan(values), dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {param.allowed}, not {values!r}") from None
    for extreme in (array.min(initial=param.default), array.max(initial=param.default)):
        param.check(name, extreme)
    return array


def _depths(rho: ArrayLike) -> Floats:
    return _each(lambda value: sfcar.depth_of_rho(value, 1 - value))(_checked("rho", _RHO, rho))


def _paired(rho: ArrayLike, snr_db: ArrayLike) -> tuple[Floats, ...]:
    rho = _checked("rho", _IMPERFECT_RHO, rho)
    ratios = 10 ** (_checked(named("snr_db"), SNR_DB, snr_db) / 10)
    try:
        return tuple(np.broadcast_arrays(rho, ratios))
    except ValueError:
        shapes = f"{rho.shape} and {ratios.shape}"
        raise InputError(f"rho and the SNR must broadcast, but have shapes {shapes}") from None
