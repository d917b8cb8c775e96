"""The best density of an infinite lattice's field: Sung, Poor and Yu's Problem 1."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from gmrfbench.contracts import Correlation, InputError, Ints, Model, Observation, Unsupported
from gmrfbench.contracts.observation import LEAST_SNR, MOST_SNR
from gmrfbench.contracts.progress import working
from gmrfbench.design.densities.question import Question
from gmrfbench.design.densities.result import DensityCurve, OptimalDensity
from gmrfbench.registry import choose_graph, choose_process, registry

MAX_RINGS = 100_000
_EVERY_RING = 200  # every n up to here is tried; beyond, the curve is smooth on a log scale


def best_lattice(question: Question, g: Correlation) -> OptimalDensity:
    """Search the arrays of (2n + 1)^2 sensors, which reach the square's border."""
    chosen, energy, L, beta = question.measure, question.energy, question.L, question.beta
    E0, nu = question.radio.E0, question.radio.nu
    lattice, grid = choose_process("lattice"), choose_graph("grid")
    rings = np.arange(1.0, MAX_RINGS + 1)
    sensors = (2 * rings + 1) ** 2
    communication = 2 * rings * (rings + 1) * (2 * rings + 1) * E0 * (L / rings) ** nu
    snr = beta * (energy - communication) / sensors
    affordable = np.flatnonzero(snr >= LEAST_SNR)
    if len(affordable) == 0:
        raise question.too_small((communication + LEAST_SNR * sensors / beta).min())
    if snr.max() > MOST_SNR:
        raise InputError(f"beta times the energy must be at most {9 * MOST_SNR:g}")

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
        sensors[tried].astype(np.int64),
        np.zeros(len(tried)),
    )
    best = int(totals.argmax())
    at = tried[best]
    # The search may end with energy to spare: at MAX_RINGS, or at the least SNR.
    last = tried[-1]
    cut_short = last == MAX_RINGS - 1 or snr[last + 1] > 0
    unfallen = totals[-1] >= totals[best] * (1 - 1e-12)
    side = f"{2 * last + 3:,}"
    endless = f"the total has not fallen by the largest array tried, {side} x {side}: no optimum"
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
        model={
            "process": lattice.using(spacing=L / rings[at]).resolved,
            "graph": grid.resolved,
            "correlation": g.resolved,
        },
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
