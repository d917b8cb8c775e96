"""How dense a lattice should be on a fixed energy budget: Sung, Poor and Yu's Problem 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import ClassVar

import numpy as np

from gmrfbench.contracts import (
    Floats,
    InputError,
    Ints,
    Model,
    Observation,
    Param,
    Unsupported,
    lazy,
)
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.observation import SNR_DB
from gmrfbench.contracts.progress import working
from gmrfbench.plots.summary import Summarised, Summary, model_lines
from gmrfbench.registry import Selector, choose_graph, choose_measure, choose_process, registry
from gmrfbench.registry import correlation as choose_correlation

MAX_RINGS = 100_000
_EVERY_RING = 200  # every n up to here is tried; beyond, the curve is smooth on a log scale

_MODERATE = Param(default=1, low=1e-15, high=1e15)
_E0 = Param(default=0.1, low=0, high=1e15)
_NU = Param(default=2, low=2, high=10)
_LEAST_SNR, _MOST_SNR = (10 ** (bound / 10) for bound in SNR_DB.bounds)


@dataclass(frozen=True)
class DensityCurve:
    """Every lattice that was tried, from the smallest. Each attribute has shape (k,).

    Attributes:
        n: The rings around the centre: a lattice has (2n + 1)^2 sensors.
        density: Sensors per unit area.
        snr_db: The signal-to-noise ratio that each sensor can afford, in dB.
        rho: The correlation of two neighbours.
        total: The information of the whole lattice, in nats.
    """

    n: Ints
    density: Floats
    snr_db: Floats
    rho: Floats
    total: Floats


@dataclass(frozen=True, kw_only=True)
class OptimalDensity(Summarised):
    """The lattice that makes the most of an energy budget.

    Attributes:
        measure: The selector of what was maximised.
        n: The rings around the centre.
        sensors: The number of sensors, (2n + 1)^2.
        density: Sensors per unit area.
        spacing: The distance between neighbours, in the unit of `L`.
        snr_db: The signal-to-noise ratio that each sensor can afford, in dB.
        rho: The correlation of two neighbours.
        total: The information of the whole lattice, in nats.
        sensing_energy: The part of the budget that is spent on sensing.
        communication_energy: The part that is spent on sending.
        correlation: The correlation's selector, with every parameter spelt out.
        notes: Says so if the total never falls, and there is no optimum.
        curve: Every lattice that was tried.
    """

    JSON_KEYS: ClassVar = (
        "measure", "n", "sensors", "density", "spacing", "snr_db", "rho", "total",
        "sensing_energy", "communication_energy", "correlation", "notes",
    )  # fmt: skip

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
    curve: DensityCurve = field(repr=False, compare=False)

    def plot(self, ax: lazy.Axes | None = None) -> lazy.Axes:
        """Draw the total information against the density, and return the axes.

        Args:
            ax: Matplotlib axes to draw on; by default those of a new figure.
        """
        from gmrfbench.design.figures import draw_density
        from gmrfbench.plots.style import drawing_on

        with drawing_on(ax) as axes:
            draw_density(axes, self)
        return axes

    def _summary(self) -> Summary:
        side = 2 * self.n + 1
        spent = f"{self.sensing_energy:.4g} sensing, {self.communication_energy:.4g} sending"
        return Summary(
            [f"best: {side} x {side} sensors (n = {self.n}), {self.density:g} per unit area"],
            [
                (f"total {self.measure}", f"{self.total:.10g} nats"),
                ("spacing", f"{self.spacing:.4g} units of length"),
                ("SNR", f"{self.snr_db:.2f} dB"),
                ("neighbours' correlation", f"{self.rho:.4g}"),
                ("energy", f"{spent}, in the unit of the budget"),
                *model_lines({"correlation": self.correlation}),
            ],
        )


@checks_keywords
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
    among the sensors, and a share E_s buys an SNR of beta E_s.

    Args:
        energy: The budget for sensing and sending together, in any unit.
        alpha: The diffusion rate of Sung, Poor and Yu's correlation, per unit length.
        correlation: Any correlation plugin, in place of `alpha`.
        measure: The information measure to maximise.
        L: Half the side of the square, in any unit of length.
        beta: The signal-to-noise ratio that a unit of sensing energy buys; not in dB.
        E0: The energy of one hop of length 1.
        nu: The path-loss exponent, from 2 to 10.

    Returns:
        The best lattice, and every one that was tried.
    """
    if (alpha is None) == (correlation is None):
        raise InputError(f"give exactly one of {named('alpha')} and {named('correlation')}")
    energy, L = _MODERATE.check(named("energy"), energy), _MODERATE.check(named("L"), L)
    beta, E0, nu = (
        _MODERATE.check(named("beta"), beta),
        _E0.check(named("E0"), E0),
        _NU.check(named("nu"), nu),
    )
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
        task.advance()
        return float(sensors[at] * chosen(claim[1]))

    with working("lattices") as task:
        tried = _search(total, int(affordable[0]), int(affordable[-1]))
    totals = np.array([total(at) for at in tried.tolist()])
    curve = DensityCurve(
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
