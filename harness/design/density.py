"""How dense a lattice should be on a fixed energy budget: Sung, Poor and Yu's Problem 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Model, Observation, Param, Unsupported
from gmrfbench.contracts.observation import SNR_DB
from gmrfbench.registry import Selector, choose_graph, choose_measure, choose_process, registry
from gmrfbench.registry import correlation as choose_correlation

MAX_RINGS = 100_000
_EVERY_RING = 200  # every n up to here is tried; beyond, the curve is smooth on a log scale

_MODERATE = Param(default=1, low=1e-15, high=1e15)
_E0 = Param(default=0.1, low=0, high=1e15)
_NU = Param(default=2, low=2, high=10)
_LEAST_SNR, _MOST_SNR = (10 ** (bound / 10) for bound in SNR_DB.bounds)


@dataclass(frozen=True)
class Curve:
    """Every array size that was tried, ascending."""

    n: Ints
    density: Floats
    snr_db: Floats
    rho: Floats
    total: Floats


@dataclass(frozen=True, kw_only=True)
class OptimalDensity:
    """The best array of (2n + 1)^2 sensors. `total` is in nats, and rho is between neighbours."""

    measure: str
    n: int
    sensors: int
    density: float
    spacing: float
    snr_db: float
    rho: float
    total: float
    sensing_energy: float
    communication_energy: float
    correlation: str
    notes: tuple[str, ...]
    curve: Curve = field(repr=False, compare=False)


def density(
    *,
    energy: float,
    alpha: float | None = None,
    correlation: Selector | None = None,
    measure: Selector = "kl",
    L: float = 1,
    beta: float = 1,
    E0: float = 0.1,
    nu: float = 2,
) -> OptimalDensity:
    """Return the lattice on a square of side 2L that gathers the most information in all.

    Each hop of length d towards the centre costs E0 d^nu. What is left of `energy` is shared
    among the sensors, and a share E_s buys an SNR of beta E_s. The correlation is the paper's,
    with diffusion rate `alpha`, or any `correlation` plugin.
    """
    if (alpha is None) == (correlation is None):
        raise InputError("give exactly one of --alpha and --correlation")
    energy, L = _MODERATE.check("the energy", energy), _MODERATE.check("L", L)
    beta, E0, nu = _MODERATE.check("beta", beta), _E0.check("E0", E0), _NU.check("nu", nu)
    g = choose_correlation(correlation or "bessel")
    g = (g if alpha is None else g.using(alpha=alpha)).at_spacing(L)
    chosen, lattice, grid = choose_measure(measure), choose_process("lattice"), choose_graph("grid")
    chosen.require(Observation("hidden", 1))

    rings = np.arange(1.0, MAX_RINGS + 1)
    sensors = (2 * rings + 1) ** 2
    communication = 2 * rings * (rings + 1) * (2 * rings + 1) * E0 * (L / rings) ** nu
    snr = beta * (energy - communication) / sensors
    affordable = np.flatnonzero(snr >= _LEAST_SNR)
    if len(affordable) == 0:
        least = (communication + _LEAST_SNR * sensors / beta).min()
        raise InputError(
            f"the energy {energy:g} is too small for any array: it must exceed {least:.6g}, "
            "which the cheapest spends on communication"
        )
    if snr.max() > _MOST_SNR:
        raise InputError(f"beta times the energy must be at most {9 * _MOST_SNR:g}")

    @cache
    def total(at: int) -> float:
        process, seen = lattice.using(spacing=L / rings[at]), Observation("hidden", float(snr[at]))
        claim = registry().limit(Model(process, grid, g, seen))
        if claim is None:
            raise Unsupported("no plugin supplies the limit of the lattice")
        return float(sensors[at] * chosen(claim[1]))

    tried = _search(total, int(affordable[0]), int(affordable[-1]))
    totals = np.array([total(at) for at in tried.tolist()])
    curve = Curve(
        tried + 1,
        sensors[tried] / (2 * L) ** 2,
        10 * np.log10(snr[tried]),
        g(L / rings[tried]),
        totals,
    )
    best = int(totals.argmax())
    at = tried[best]
    # The search may end with energy to spare: at MAX_RINGS, or at the least SNR.
    last = tried[-1]
    cut_short = last == MAX_RINGS - 1 or snr[last + 1] > 0
    unfallen = totals[-1] >= totals[best] * (1 - 1e-12)
    endless = f"the total has not fallen by the largest array tried, n = {last + 1:,}: no optimum"
    return OptimalDensity(
        measure=chosen.resolved,
        n=int(curve.n[best]),
        sensors=int(sensors[at]),
        density=float(curve.density[best]),
        spacing=float(L / rings[at]),
        snr_db=float(curve.snr_db[best]),
        rho=float(curve.rho[best]),
        total=float(totals[best]),
        sensing_energy=float(energy - communication[at]),
        communication_energy=float(communication[at]),
        correlation=g.resolved,
        notes=(endless,) if cut_short and unfallen else (),
        curve=curve,
    )


def _search(total: Callable[[int], float], first: int, last: int) -> Ints:
    """Return the indices tried: a grid, refined around its highest peaks down to single steps."""
    steps = np.geomspace(1, last - first + 1, 2 + int(30 * math.log(last - first + 1)))
    offsets = {*range(min(_EVERY_RING, last - first + 1)), *np.rint(steps - 1).astype(int).tolist()}
    tried = sorted(first + offset for offset in offsets)
    while True:
        values = [-math.inf, *map(total, tried), -math.inf]
        peaks = [i for i in range(len(tried)) if values[i] < values[i + 1] >= values[i + 2]]
        halves = {
            (tried[i] + tried[beside]) // 2
            for i in sorted(peaks, key=lambda i: -values[i + 1])[:3]
            for beside in (max(i - 1, 0), min(i + 1, len(tried) - 1))
        }
        if halves <= set(tried):
            return np.array(tried)
        tried = sorted(halves | set(tried))
