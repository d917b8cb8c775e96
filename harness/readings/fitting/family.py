"""The correlation functions that a plugin's free parameters span."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Correlation, Floats, Layout, Param
from gmrfbench.contracts.plugin import numeric_params

Point = tuple[float, ...]

_SHORTEST, _LONGEST = 0.05, 4  # ranges: in spacings, and in diameters of the layout


@dataclass(frozen=True)
class Axis:
    """A free parameter, in a coordinate in which a step of 1 is a large but sensible change."""

    name: str
    param: Param
    scale: float | None  # of a linear coordinate; None for a logarithmic one
    low: float
    high: float
    start: float

    def value(self, coordinate: float) -> float:
        """Return the parameter at a coordinate."""
        if self.scale is None:
            return self.allowed(math.exp(coordinate * (self.param.length_power or 1)))
        return self.allowed(coordinate * self.scale)

    def coordinate(self, value: float) -> float:
        """Return the coordinate of a value of the parameter."""
        if self.scale is None:
            return math.log(max(value, 1e-300)) / (self.param.length_power or 1)
        return value / self.scale

    def allowed(self, value: float) -> float:
        """Bring a value within the parameter's bounds, whatever the rounding."""
        low = max(self.param.low, math.nextafter(self.param.above, math.inf))
        high = min(self.param.high, math.nextafter(self.param.below, -math.inf))
        return min(max(value, low), high)

    def end(self, side: int) -> float:
        """Return the coordinate at which the search stops: below for -1, and above for 1."""
        return self.high if side > 0 else self.low

    def ends_at_own_bound(self, side: int) -> bool:
        """Whether the search stops on that side because the parameter allows no more."""
        last = self.value(self.end(side))
        return any(math.isclose(last, b, rel_tol=1e-5, abs_tol=1e-300) for b in self.param.bounds)

    def beyond(self, side: int) -> float:
        """Return where the parameter goes if the coordinate runs on to that side."""
        if self.scale is not None:
            return self.param.bounds[side > 0]
        return math.inf if side * (self.param.length_power or 1) > 0 else 0.0


def nugget_parameters(correlation: Correlation) -> dict[str, float]:
    """Return the free parameters that set g(0), each with the bound at which g(0) is 1."""
    found = {}
    for name, param in numeric_params(correlation.plugin).items():
        if name in correlation.given or param.length_power or param.integer:
            continue
        closed = [bound for bound in (param.low, param.high) if bound in param.bounds]
        peaks = {b: float(correlation.using(**{name: b})(0.0)) for b in closed if math.isfinite(b)}
        usual = float(correlation(0.0))
        if any(peak != usual for peak in peaks.values()) and max(peaks.values()) == 1:
            found[name] = max(peaks, key=peaks.__getitem__)
    return found


def without_nugget(correlation: Correlation) -> Correlation:
    """Fix g(0) = 1, so that the noise is the only nugget; but not if g would be 1 everywhere."""
    if any(param.length_power for param in correlation.plugin.params.values()):
        return correlation.using(**nugget_parameters(correlation))
    return correlation


def shares_sites(correlation: Correlation) -> bool:
    """Whether sensors at one site read one value of the field, at all free parameters."""
    return not correlation.has_nugget and not nugget_parameters(correlation)


def diameter_of(layout: Layout) -> float:
    """Return twice the farthest distance from the sensors' centre."""
    offsets = layout.cartesian - layout.cartesian.mean(axis=0)
    return 2 * math.sqrt(np.einsum("ij,ij->i", offsets, offsets).max()) or 1.0


def short(value: float) -> float:
    """Cut a number to six digits, so that it can be pasted."""
    return float(f"{value:.6g}")


class Family:
    """A point has one coordinate for each of `axes`."""

    def __init__(self, layout: Layout, correlation: Correlation) -> None:
        self.layout, self.correlation, self.diameter = layout, correlation, diameter_of(layout)

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """The parameters that the user left free. Whole numbers and words keep their defaults."""
        return tuple(
            self._axis(name, param)
            for name, param in numeric_params(self.correlation.plugin).items()
            if name not in self.correlation.given
            and not param.integer
            and param.bounds[0] < param.bounds[1]
        )

    def at(self, point: Point) -> Correlation:
        """Return the correlation at a point, with parameters that are short enough to paste."""
        return self._using([short(axis.value(x)) for axis, x in zip(self.axes, point, strict=True)])

    def exactly_at(self, point: Point) -> Correlation:
        """Return the correlation at a point."""
        return self._using([axis.value(x) for axis, x in zip(self.axes, point, strict=True)])

    def _using(self, values: list[float]) -> Correlation:
        named = {a.name: a.allowed(value) for a, value in zip(self.axes, values, strict=True)}
        chosen = self.correlation.using(**named)
        return chosen.at_spacing(self.layout.spacing if chosen.needs_spacing else 1)

    def along_ranges(self, lengths: Floats, shape: Point | None = None) -> list[Point]:
        """Return the points with these ranges. All that is no length is `shape`, or its default."""
        points = [
            tuple(
                float(np.clip(math.log(length), axis.low, axis.high))
                if axis.param.length_power
                else coordinate
                for axis, coordinate in zip(self.axes, shape or self._defaults, strict=True)
            )
            for length in lengths
        ]
        return list(dict.fromkeys(points))

    def every_range(self, shape: Point | None = None) -> list[Point]:
        """Return a grid from the shortest range searched to the longest."""
        ends = _SHORTEST * self.layout.spacing, _LONGEST * self.diameter
        count = 2 + int(1.3 * math.log(ends[1] / ends[0]))
        return self.along_ranges(np.geomspace(*ends, count), shape)

    def shapes(self, *shares: float) -> list[Point]:
        """Return the defaults, and then each parameter that is no length at shares of its span."""
        return [self._defaults] + [
            (
                *self._defaults[:at],
                (1 - share) * axis.low + share * axis.high,
                *self._defaults[at + 1 :],
            )
            for at, axis in enumerate(self.axes)
            if not axis.param.length_power
            for share in shares
        ]

    @property
    def _defaults(self) -> Point:
        return tuple(axis.start for axis in self.axes)

    def _axis(self, name: str, param: Param) -> Axis:
        (low, high), default = param.bounds, param.default
        if power := param.length_power:
            spacing = self.layout.spacing
            with np.errstate(divide="ignore"):
                allowed = np.sort(np.log([max(low, 0), high]) / power)
            ends = np.log([_SHORTEST * spacing, _LONGEST * self.diameter, spacing]).clip(*allowed)
            return Axis(name, param, None, *ends.tolist())
        if low >= 0 and default > 0 and (param.low != 0 or math.isinf(high)):
            ends = np.log([max(low, default / 10), min(high, default * 10), default])
            return Axis(name, param, None, *ends.tolist())
        reach = 10 * max(1, abs(default))
        low, high = max(low, default - reach), min(high, default + reach)
        scale = (high - low) / 4
        return Axis(name, param, scale, low / scale, high / scale, default / scale)
