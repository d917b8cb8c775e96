"""What very close sensors do to a measure, which no finite layout shows.

Without a nugget, a pair at distance r has an eigenvalue of order r^s if the field joins it, and the
share of pairs that close is of order r^2. So mean(1/l), which is in the slope at 0 alone, has
infinite variance for s >= 1, and is infinite for s >= 2. Over a background of order s0, s - s0
takes the place of s. Where that is negative, the same holds of mean(l), in the slope at 1.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts import EigenSpectrum, Layout, Measure, NoField
from gmrfbench.contracts.anisotropy import Anisotropy, stretch
from gmrfbench.contracts.kinds.correlation import order_at_zero
from gmrfbench.field.building import is_random, join
from gmrfbench.field.scenario import Scenario

_SENSORS = 48
_DROP = 1e-6  # 1 - g for the pairs that are moved together
_NEAREST = 1e-10  # in spacings; closer pairs would be lost in the coordinates' rounding


@dataclass(frozen=True)
class HeavyTail:
    """A measure that close pairs rule. Its `value` is infinite, or else must be simulated."""

    value: float


class _Probe:
    """One sensor's spectrum, which notices whether a measure asks for the heavy end's slope."""

    def __init__(self, ratio: float, order: float) -> None:
        self._spectrum, self._order, self.used = EigenSpectrum.of(np.array([ratio])), order, False
        self.cumulant, self.mean_log = self._spectrum.cumulant, self._spectrum.mean_log

    def slope(self, u: float) -> float:
        is_heavy = u == (0 if self._order > 0 else 1)
        self.used |= is_heavy
        if is_heavy and abs(self._order) >= 2:
            return math.copysign(math.inf, -self._order)
        return self._spectrum.slope(u)


def tail_of(chosen: Measure, scenario: Scenario) -> HeavyTail | None:
    """Return None where noise, a nugget, a separation or the field itself bounds l and 1/l."""
    if scenario.process is None or not is_random(scenario) or scenario.process.separation > 0:
        return None
    order = order_at_zero(scenario.correlation) - order_at_zero(scenario.background)
    if scenario.observation.kind == "hidden" or not 1 <= abs(order) < math.inf:
        return None
    probe = _Probe(scenario.observation.ratio, order)
    value = chosen(probe)
    smoother = scenario.correlation if order > 0 else scenario.background
    alone = scenario.replace(correlation=smoother, background=None)
    return HeavyTail(value) if probe.used and _joins_close_pairs(alone) else None


def _joins_close_pairs(scenario: Scenario) -> bool:
    """Move some pairs very close together, and see whether one then predicts the other."""
    from gmrfbench.field.fields import make_field

    assert scenario.process is not None
    gaps = scenario.process.density**-0.5 * np.geomspace(1e-3, _NEAREST, 29)
    drops = scenario.correlation.complement(gaps)
    at = min(int(np.count_nonzero(drops > _DROP)), len(gaps) - 1)
    drawn = scenario.replace(n=_SENSORS).draw_layout()
    layout = _with_close_pairs(drawn, gaps[at], scenario.anisotropy)
    try:
        precision = make_field(scenario, join(scenario, layout)).precision()
    except NoField:  # even these predict each other to within rounding
        return True
    return bool(precision.diagonal().max() * drops[at] > 0.01)


def _with_close_pairs(layout: Layout, gap: float, anisotropy: Anisotropy | None) -> Layout:
    """Of two sensors that are each other's nearest, put the second beside the first."""
    distances = layout.distance_matrix()
    np.fill_diagonal(distances, math.inf)
    rows, nearest = np.arange(len(layout)), distances.argmin(axis=1)
    moved = np.flatnonzero((nearest[nearest] == rows) & (nearest < rows))
    points = layout.points.copy()
    steps = np.column_stack([np.cos(moved), np.sin(moved)])
    if anisotropy is not None:  # the gap is a length that the field sees
        steps /= np.linalg.norm(stretch(steps, anisotropy), axis=1, keepdims=True)
    points[moved] = points[nearest[moved]] + gap * steps
    return replace(layout, points=points)
