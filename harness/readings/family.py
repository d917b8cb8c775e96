"""The fields that a graph and a correlation's free parameters span."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gmrfbench.contracts import Correlation, Floats, NoField, Param
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.plugin import numeric_params
from gmrfbench.field.graphs import Graph
from gmrfbench.field.solver import Solver
from gmrfbench.field.solvers import make_solver
from gmrfbench.registry import choose_field

Point = tuple[float, ...]

_SEARCH_TOLERANCE = 1e-7  # moves a log-likelihood by less than 1e-4
_SHORTEST, _LONGEST = 0.05, 4  # ranges: in spacings, and in diameters of the layout
_KEPT_READINGS = 20_000_000  # a solver holds a few numbers for each sensor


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
        """Return the parameter at a coordinate, within its bounds whatever the rounding."""
        if self.scale is None:
            value = math.exp(coordinate * (self.param.length_power or 1))
        else:
            value = coordinate * self.scale
        low = max(self.param.low, math.nextafter(self.param.above, math.inf))
        high = min(self.param.high, math.nextafter(self.param.below, -math.inf))
        return min(max(float(f"{value:.6g}"), low), high)  # short enough to paste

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


class Family:
    """A point has one coordinate for each of `axes`. Solvers are kept, for the next snapshot."""

    def __init__(self, graph: Graph, correlation: Correlation) -> None:
        self.graph, self.correlation, self.field = graph, correlation, choose_field(SELECTION)
        self.solver = lru_cache(max(2, min(64, _KEPT_READINGS // (4 * graph.nodes))))(self._solve)
        self.failure: NoField | None = None

    @classmethod
    def without_nugget(cls, graph: Graph, correlation: Correlation) -> "Family":
        """Fix g(0) = 1, so that the noise is the only nugget.

        Not if g would then be 1 everywhere, or if sensors share a site and need their nugget.
        """
        has_range = any(param.length_power for param in correlation.plugin.params.values())
        if has_range and graph.chords.all():
            correlation = correlation.using(**nugget_parameters(correlation))
        return cls(graph, correlation)

    @cached_property
    def diameter(self) -> float:
        """Twice the farthest distance from the sensors' centre."""
        points = self.graph.layout.cartesian
        reach = float(np.sqrt(((points - points.mean(axis=0)) ** 2).sum(axis=1).max()))
        return max(2 * reach, self.graph.layout.spacing)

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
        """Return the correlation at a point."""
        values = {axis.name: axis.value(x) for axis, x in zip(self.axes, point, strict=True)}
        return self.correlation.using(**values).at_spacing(self.graph.layout.spacing)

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
        ends = _SHORTEST * self.graph.layout.spacing, _LONGEST * self.diameter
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

    def _solve(self, point: Point) -> Solver | None:
        """Return None where there is no field, and keep the first reason."""
        try:
            return make_solver(self.field, self.graph, self.at(point), tolerance=_SEARCH_TOLERANCE)
        except NoField as error:
            self.failure = self.failure or error
            return None

    def _axis(self, name: str, param: Param) -> Axis:
        (low, high), default = param.bounds, param.default
        if power := param.length_power:
            spacing = self.graph.layout.spacing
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
