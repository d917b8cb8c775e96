"""Correlation functions. Each is M times a shape that falls from 1; 1 - M is the nugget."""

from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import Floats, Param, correlation_plugin
from gmrfbench.plugins import references

_HALF = Param(low=0, high=1, default=0.5, help="correlation at distance 0")
_WHOLE = Param(low=0, high=1, default=1, help="correlation at distance 0")


def _rate(default: float) -> Param:
    return Param(low=0, high=1e100, default=default, length_power=-1, help="decay per unit length")


def _with_nugget(drop: Callable[..., Floats]) -> Callable[..., Floats]:
    """Turn 1 minus the shape into 1 - g."""
    return lambda r, M, **shape: (1 - M) + M * drop(r, **shape)


def _compiled(kernel: str, r: Floats, *params: float) -> Floats:
    from gmrfbench.kernels.functions import decay

    return decay.evaluate(getattr(decay, kernel), r, *params)


@correlation_plugin(M=_HALF, order=np.inf, valid=True, references=references.CONSTANT)
def constant(r: Floats, M: float) -> Floats:
    """M at every distance: Anandkumar, Tong and Swami's Corollary 1."""
    return np.full(np.shape(r), float(M))


def _exponential_drop(r: Floats, a: float) -> Floats:
    return -np.expm1(-a * r)


@correlation_plugin(
    M=_HALF,
    a=_rate(0.5),
    complement=_with_nugget(_exponential_drop),
    order=1,
    valid=True,
    references=references.EXPONENTIAL,
)
def exponential(r: Floats, M: float, a: float) -> Floats:
    """M exp(-a r): Anandkumar, Tong and Swami's (35)."""
    return _compiled("exponential", r, M, a)


def _rational_drop(r: Floats, a: float, p: float) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / (1 + (a * r) ** -float(p))


@correlation_plugin(
    M=_HALF,
    a=_rate(1),
    p=Param(above=0, high=50, default=2, help="power; a valid covariance up to 2"),
    complement=_with_nugget(_rational_drop),
    order=lambda p: p,
    valid=lambda p: p <= 2,
    references=references.RATIONAL,
)
def rational(r: Floats, M: float, a: float, p: float) -> Floats:
    """M / (1 + (a r)^p): Anandkumar, Tong and Swami's second example."""
    return _compiled("rational", r, M, a, p)


def _bessel_drop(r: Floats, alpha: float) -> Floats:
    return _compiled("bessel_drop", r, alpha)


@correlation_plugin(
    M=_WHOLE,
    alpha=_rate(1),
    complement=_with_nugget(_bessel_drop),
    order=2,
    valid=True,
    references=references.BESSEL,
)
def bessel(r: Floats, M: float, alpha: float) -> Floats:
    """M alpha r K1(alpha r): Whittle's diffusion, Sung, Poor and Yu's (13)."""
    return _compiled("bessel", r, M, alpha)


def _matern_shape(r: Floats, alpha: float, nu: float) -> Floats:
    from scipy.special import gamma, kve

    x = np.minimum(alpha * np.asarray(r), 2000.0)
    with np.errstate(over="ignore", invalid="ignore"):
        shape: Floats = 2 * (x / 2) ** nu / gamma(nu) * kve(nu, x) * np.exp(-x)
    # K overflows only where the shape is 1 to the last digit.
    return np.where(np.isfinite(shape) & (shape < 1), shape, 1.0)


def _matern_drop(r: Floats, alpha: float, nu: float) -> Floats:
    drop = 1 - _matern_shape(r, alpha, nu)
    close = drop < 1e-2
    drop[close] = _compiled("matern_drop", r[close], alpha, nu)
    return drop


@correlation_plugin(
    M=_WHOLE,
    alpha=_rate(1),
    nu=Param(low=0.05, high=25, default=1.5, help="smoothness: 1/2 is exponential, 1 bessel"),
    complement=_with_nugget(_matern_drop),
    order=lambda nu: min(2 * nu, 2),
    valid=True,
    references=references.MATERN,
)
def matern(r: Floats, M: float, alpha: float, nu: float) -> Floats:
    """M 2^(1 - nu) x^nu K_nu(x) / Gamma(nu), with x = alpha r."""
    return M * _matern_shape(r, alpha, nu)


def _gaussian_drop(r: Floats, a: float) -> Floats:
    return _exponential_drop(np.minimum(a * r, 30) ** 2, 1)


@correlation_plugin(
    M=_HALF,
    a=_rate(0.5),
    complement=_with_nugget(_gaussian_drop),
    order=2,
    valid=True,
    references=references.GAUSSIAN,
)
def gaussian(r: Floats, M: float, a: float) -> Floats:
    """M exp(-(a r)^2)."""
    return _compiled("gaussian", r, M, a)


def _spherical_drop(r: Floats, a: float) -> Floats:
    x: Floats = np.minimum(a * r, 1)
    return x * (3 - x * x) / 2


@correlation_plugin(
    M=_HALF,
    a=_rate(0.25),
    complement=_with_nugget(_spherical_drop),
    order=1,
    valid=True,
    references=references.SPHERICAL,
)
def spherical(r: Floats, M: float, a: float) -> Floats:
    """M (1 - 3x/2 + x^3/2) with x = a r, and 0 beyond the range 1/a."""
    return _compiled("spherical", r, M, a)
