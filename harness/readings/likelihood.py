"""Maximum likelihood for residuals with covariance `noise * (I + snr * C)`.

The noise variance has a closed form. For each C, a search over the SNR costs one factorisation
a step; C itself costs a covariance selection, so the correlation's parameters are the outer loop.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from operator import attrgetter

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from gmrfbench.contracts import Floats, NoField
from gmrfbench.contracts.progress import Task, working
from gmrfbench.field.solver import Solver
from gmrfbench.readings.family import Family, Point

SNR_GRID_DB = (-80.0, -35.0, -22.0, -13.0, -6.0, 0.0, 6.0, 13.0, 22.0, 35.0, 60.0)
_NO_FIELD = -1e30  # finite, so that the optimisers can subtract it
_LLR = attrgetter("llr")


@dataclass(frozen=True)
class Fit:
    """A model, its log-likelihood over that of independence, and its noise's share of variance."""

    point: Point
    snr_db: float
    llr: float
    noise: float


def evaluate(solver: Solver, snr_db: float, unit: Floats) -> tuple[float, float]:
    """Return the log-likelihood ratio at the best noise variance, and that variance."""
    log_det, form = solver.hidden_terms(10 ** (snr_db / 10), unit)
    noise = form / len(unit)
    return -(log_det + len(unit) * math.log(noise)) / 2, noise


class Likelihood:
    """The likelihood of one snapshot over a family. It remembers every point that it has seen."""

    def __init__(self, family: Family, unit: Floats, snr_db: float | None = None) -> None:
        self.family, self._unit, self.fixed_snr_db = family, unit, snr_db
        self.seen: dict[Point, Fit] = {}
        self.at = cache(self._at)
        self._task: Task | None = None

    @contextmanager
    def counting(self, what: str) -> Iterator[None]:
        """Show the evaluations inside the block as the steps of a task."""
        with working(what) as self._task:
            yield

    def _at(self, point: Point, snr_db: float) -> Fit:
        if self._task is not None:
            self._task.advance()
        solver = self.family.solver(point)
        if solver is None:
            return Fit(point, snr_db, _NO_FIELD, math.nan)
        return Fit(point, snr_db, *evaluate(solver, snr_db, self._unit))

    def profile(self, coordinates: Point | Floats) -> Fit:
        """Return the best fit at one point of the family."""
        point = tuple(map(float, coordinates))
        if point not in self.seen:
            self.seen[point] = self._best_snr(point)
        return self.seen[point]

    def _best_snr(self, point: Point) -> Fit:
        if self.fixed_snr_db is not None or self.family.solver(point) is None:
            return self.at(point, self.fixed_snr_db or 0.0)
        fits = [self.at(point, snr_db) for snr_db in SNR_GRID_DB]
        for low, high in _peaks(SNR_GRID_DB, [fit.llr for fit in fits]):
            found = minimize_scalar(
                lambda db: -self.at(point, db).llr, bounds=(low, high), options={"xatol": 1e-3}
            )
            fits.append(self.at(point, round(float(found.x), 3)))
        return max(fits, key=_LLR)

    def maximum(self, accuracy: float = 1e-3) -> Fit:
        """Scan the ranges, then climb from the peaks. `accuracy` is in the family's coordinates."""
        with self.counting("likelihoods for the fit"):
            self._search(accuracy)
        return self._best

    def _search(self, accuracy: float) -> None:
        family, axes = self.family, self.family.axes
        if len(axes) == 1 and not axes[0].param.length_power:
            lines = [sorted(family.shapes(*np.linspace(0, 1, 9)))]
        else:
            lines = [family.every_range(shape) for shape in family.shapes(0.25, 1)]
        scans = [self._scan(line) for line in lines]
        if self._best.llr == _NO_FIELD:
            raise family.failure or NoField("no parameters give a field on this graph")
        if len(axes) == 1:
            for bounds in _peaks([f.point[0] for f in scans[0]], [f.llr for f in scans[0]]):
                minimize_scalar(
                    lambda x: -self.profile((x,)).llr, bounds=bounds, options={"xatol": accuracy}
                )
        elif axes:
            tops = sorted((max(scan, key=_LLR) for scan in scans), key=_LLR, reverse=True)
            for start in tops[: 1 if accuracy > 0.01 else 3]:
                self._climb(start, accuracy)

    @property
    def _best(self) -> Fit:
        return max(self.seen.values(), key=_LLR)

    def _scan(self, line: list[Point]) -> list[Fit]:
        fits: list[Fit] = []
        for point in line:
            fits.append(self.profile(point))
            # Past the first singular range, all are singular, and slow to find out about.
            if fits[-1].llr == _NO_FIELD and any(fit.llr > _NO_FIELD for fit in fits):
                break
        return fits

    def _climb(self, start: Fit, accuracy: float) -> None:
        if start.llr < self._best.llr - 5:
            return
        bounds = np.array([(axis.low, axis.high) for axis in self.family.axes])
        inwards = np.diag(np.where(np.array(start.point) > bounds.mean(axis=1), -0.7, 0.7))
        minimize(
            lambda x: -self.profile(x).llr,
            start.point,
            method="Nelder-Mead",
            bounds=bounds,
            options={
                "initial_simplex": start.point + np.vstack([np.zeros(len(bounds)), inwards]),
                "xatol": 20 * accuracy,
                "fatol": accuracy,
            },
        )


def _peaks(grid: list[float] | Point, values: list[float]) -> list[tuple[float, float]]:
    """Return the brackets of the two highest local maxima, where they could hold the best."""
    padded = [-math.inf, *values, -math.inf]
    peaks = [at for at in range(len(values)) if padded[at] < values[at] >= padded[at + 2]]
    peaks = sorted((at for at in peaks if values[at] > max(values) - 3), key=lambda at: -values[at])
    brackets = [(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]) for at in peaks[:2]]
    return [(low, high) for low, high in brackets if low < high]
