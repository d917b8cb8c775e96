"""A fit in the user's units, with 95% intervals from the likelihood itself.

Where the likely region reaches the edge of the search, an interval is open: it ends at 0 or at
infinity.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from gmrfbench.contracts import Correlation, Floats
from gmrfbench.contracts.plugin import numbers_of
from gmrfbench.readings.fitting.climb import Peak, climb, measured
from gmrfbench.readings.fitting.family import short
from gmrfbench.readings.fitting.likelihood import Likelihood
from gmrfbench.readings.fitting.model import FittedModel
from gmrfbench.readings.fitting.region import EDGE, Region, Target
from gmrfbench.readings.fitting.space import DB, Space

Intervals = dict[str, tuple[float, float]]
RATIO, ANGLE = "anisotropy_ratio", "anisotropy_angle"

_CORRELATION_AT_RANGE = math.exp(-1)
_AT_END, _NEAR, _STEP = 0.02, 0.3, 0.05  # in the coordinates of the search


@dataclass(frozen=True)
class Estimates:
    """By name: the fitted and fixed values, and the intervals and bounds of the fitted ones."""

    parameters: dict[str, float]
    intervals: Intervals
    at_bound: tuple[str, ...]


def parameters_of(model: FittedModel, diameter: float) -> dict[str, float]:
    """Return a model's numbers by name."""
    parameters = with_range(model.correlation, diameter)
    if model.anisotropy is not None:
        parameters |= {RATIO: model.anisotropy.ratio, ANGLE: model.anisotropy.angle}
    return parameters | {
        "field_variance": model.field_variance,
        "noise_variance": model.noise_variance,
        "snr_db": model.snr_db,
    }


def with_range(correlation: Correlation, scale: float) -> dict[str, float]:
    """Return the parameters and the range, unless the plugin has a parameter of that name."""
    parameters = numbers_of(correlation)
    parameters.setdefault("range", range_of(correlation, scale))
    return parameters


def range_of(correlation: Correlation, scale: float) -> float:
    """Return the distance at which g has fallen to 1/e of g(0); infinity if it never does."""
    distances = scale * np.geomspace(1e-12, 1e6, 73)
    level = _CORRELATION_AT_RANGE * float(correlation(0.0))
    below = np.flatnonzero(correlation(distances) < level)
    if len(below) == 0 or level <= 0:
        return math.inf
    ends = (distances[below[0] - 1] if below[0] else 0, distances[below[0]])
    return float(brentq(lambda r: correlation(r) - level, *ends, xtol=1e-300, rtol=1e-12))


def at_bound(space: Space, point: Floats) -> tuple[str, ...]:
    """Name the estimates that lie at the edge of the search."""
    is_at_end = np.minimum(point - space.low, space.high - point) < _AT_END
    names = [axis.name for axis, is_so in zip(space.axes, is_at_end, strict=False) if is_so]
    if is_at_end[space.stretches].any():
        names.append(RATIO)
    if space.snr_grid and not space.low[-1] + 10 * DB < point[-1] < space.high[-1] - 5 * DB:
        names += ["snr_db", "noise_variance" if point[-1] > space.even else "field_variance"]
    return tuple(names)


@dataclass(frozen=True)
class _Quantity:
    """A number of the model: a smooth function of a place, and the way from there to its value."""

    target: Target
    value: Callable[[float], float]

    def towards(self, side: int) -> Target:
        """Return the target that rises to one side: down for -1, and up for 1."""
        return lambda place: side * self.target(place)


class _Profiles:
    """The intervals of one fit. `variance` is that of the readings."""

    def __init__(self, likelihood: Likelihood, peak: Peak, variance: float) -> None:
        self._likelihood, self._peak, self._variance = likelihood, peak, variance
        self._space, self._region = likelihood.space, Region(likelihood, peak)
        self._range = cache(self._log_range)

    def intervals(self) -> Intervals:
        """Return the interval of each parameter that was fitted."""
        space, quantities = self._space, self._quantities()
        limits: dict[str, list[float]] = {}
        known = set[tuple[str, int]]()  # the ends that need no search
        if len(space.axes) == 1 and space.axes[0].name != "range":  # it follows that parameter
            known |= {("range", -1), ("range", 1)}
        if space.fits_anisotropy and self._is_isotropy_likely():
            angle = self._angle(self._region.centre)
            limits = {RATIO: [1.0], ANGLE: [angle - 90, angle + 90]}
            known |= {(RATIO, 1), (ANGLE, -1), (ANGLE, 1)}
        ends = []
        for (name, quantity), side in itertools.product(quantities.items(), (-1, 1)):
            if (name, side) not in known and not self._is_open(name, quantity, side):
                ends.append(self._region.highest(quantity.towards(side)))
        for name, limit in self._open_ends([*ends, *self._region.places]):
            limits.setdefault(name, []).append(limit)
        intervals = {}
        for name, quantity in quantities.items():
            span = [quantity.value(quantity.target(x)) for x in (self._region.centre, *ends)]
            span += limits.get(name, [])
            intervals[name] = float(min(span)), float(max(span))
        return intervals

    def _is_open(self, name: str, quantity: _Quantity, side: int) -> bool:
        """Whether the places met so far already leave this end of a variance or the SNR open."""
        if name not in ("field_variance", "noise_variance", "snr_db"):
            return False
        estimate = quantity.value(quantity.target(self._region.centre))
        limits = self._open_ends(self._region.places)
        return any(whose == name and side * (limit - estimate) > 0 for whose, limit in limits)

    def _quantities(self) -> dict[str, _Quantity]:
        space, request, found = self._space, self._space.request, {}
        for at, axis in enumerate(space.axes):
            found[axis.name] = _Quantity(self._own_coordinate(at), axis.value)
        is_derived = "range" not in request.correlation.plugin.params
        if space.axes and is_derived and self._reach(self._region.centre) < 600:
            found["range"] = _Quantity(self._reach, math.exp)
        if space.fits_anisotropy:
            found[RATIO] = _Quantity(lambda x: -math.hypot(*x[space.stretches]), math.exp)
            found[ANGLE] = _Quantity(self._angle, float)
        if request.field_variance is None:
            found["field_variance"] = _Quantity(self._log_variance, math.exp)
        if request.noise_variance is None:
            found["noise_variance"] = _Quantity(
                lambda x: self._log_variance(x) + math.log(space.noise(x[:-1])), math.exp
            )
        if space.snr_grid:
            found["snr_db"] = _Quantity(lambda x: x[-2], lambda snr: snr / DB)
        return found

    def _own_coordinate(self, at: int) -> Target:
        return lambda place: self._space.own_coordinates(place)[at]

    def _reach(self, place: Floats) -> float:
        return self._range(self._space.own_coordinates(place))

    def _log_range(self, own: tuple[float, ...]) -> float:
        family = self._space.family
        return math.log(min(max(range_of(family.exactly_at(own), family.diameter), 1e-300), 1e300))

    def _log_variance(self, place: Floats) -> float:
        if self._likelihood.terms(place[:-1]) is None:
            place = self._region.centre
        return math.log(self._region.variance(place))

    def _angle(self, place: Floats) -> float:
        """Return the long axis, as near as it can be to the fitted one."""
        here, fitted = (self._space.anisotropy(x) for x in (place, self._region.centre))
        assert here is not None and fitted is not None
        return fitted.angle + (here.angle - fitted.angle + 90) % 180 - 90

    def _is_isotropy_likely(self) -> bool:
        space, peak = self._space, self._peak
        point = peak.point.copy()
        point[space.stretches] = 0
        if self._region.wald_distance(np.append(point, 0), space.stretches) > 3 * EDGE:
            return False
        free = np.ones(len(space), bool)
        free[space.stretches] = False

        def isotropic(others: Floats) -> Floats:
            point[free] = others
            return point.copy()

        found = climb(
            lambda others: self._likelihood(isotropic(others)),
            point[free],
            (space.low[free], space.high[free]),
            peak.curvature[np.ix_(free, free)],
            1e-2,
        )
        return self._region.distance(np.append(isotropic(found.point), 0)) <= EDGE

    def _open_ends(self, places: list[Floats]) -> Iterator[tuple[str, float]]:
        """Yield the limits of the parameters that only the search, and not the readings, holds."""
        space, may_have_no_field = self._space, False
        if space.snr_grid:
            snrs = [place[-2] for place in places]
            if max(snrs) > space.high[-1] - _AT_END:
                yield from [("snr_db", math.inf), ("noise_variance", 0.0)]
            if min(snrs) < space.low[-1] + _AT_END:
                may_have_no_field = space.request.field_variance is None
                yield from [("snr_db", -math.inf), ("field_variance", 0.0)]
        stretches = np.abs([place[space.stretches] for place in places])
        if space.fits_anisotropy and (stretches > space.high[space.stretches] - _AT_END).any():
            yield RATIO, 0.0
        strongest = max(places, key=self._region.variance)
        for at, axis in enumerate(space.axes):
            for side in (-1, 1):
                last = places[int(np.argmax([side * place[at] for place in places]))]
                # Without a field, any shape will do.
                if may_have_no_field or abs(axis.end(side) - last[at]) < _AT_END:
                    if axis.ends_at_own_bound(side):
                        yield axis.name, short(axis.value(axis.end(side)))
                        continue
                elif not self._meets_singular(last, at, side):
                    continue
                yield axis.name, axis.beyond(side)
                if not axis.param.length_power:
                    continue
                if "range" not in space.request.correlation.plugin.params:
                    yield "range", math.inf if side > 0 else 0.0
                # A field that is nearly level over the layout hides most of its variance, which
                # then grows with the range and is cut off with it.
                is_hidden = self._region.variance(strongest) > 3 * self._variance
                if side > 0 and last[at] - strongest[at] < _NEAR and is_hidden:
                    yield from [("field_variance", math.inf), ("snr_db", math.inf)]

    def _meets_singular(self, last: Floats, at: int, side: int) -> bool:
        """Whether the region stops only at fields that are too singular to compute."""
        if self._likelihood.failure is None or self._region.distance(last) > EDGE - 0.03:
            return False
        further = last.copy()
        further[at] += side * _STEP
        return self._likelihood.terms(self._region.within(further)[:-1]) is None


def intervals_of(likelihood: Likelihood, peak: Peak, variance: float) -> Intervals:
    """Return the 95% interval of each fitted parameter. `variance` is that of the readings."""
    with likelihood.counting("likelihoods for the intervals"):
        peak = measured(likelihood, peak, (likelihood.space.low, likelihood.space.high))
        return _Profiles(likelihood, peak, variance).intervals()
