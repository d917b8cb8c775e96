"""The world in which a detector is tried, and how it does there against the best one."""

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Param, Unsupported
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import selectors
from gmrfbench.registry import Selector

FALSE_ALARM = Param(default=0.05, low=1e-100, high=0.999)
MAX_TRUTH_SENSORS = 5000

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Efficiency:
    """A detector's log miss over the best one's. One layout gives no standard error."""

    value: float
    stderr: float | None


def true_scenario(
    assumed: Scenario, field: Selector | None, correlation: Selector | None
) -> Scenario:
    """Return the same sensors in another field. What is None stays as it is assumed."""
    world = assumed.replace(
        field=assumed.field if field is None else field,
        correlation=assumed.correlation if correlation is None else correlation,
    )
    return world if world.field.plugin.uses_graph else world.replace(graph=None)


def is_same_field(first: Scenario, second: Scenario) -> bool:
    """Whether two settled scenarios of the same sensors hold one field."""
    return selectors(first) == selectors(second) and (
        first.field.plugin is second.field.plugin
        and first.correlation.plugin is second.correlation.plugin
    )


def require_few_for_truth(n: int) -> None:
    """Refuse, before any work, more sensors than dense eigenvalues suit."""
    if n > MAX_TRUTH_SENSORS:
        raise Unsupported(
            f"the miss in another field takes at most {MAX_TRUTH_SENSORS:,} sensors, not {n:,}; "
            "once the misses are small the efficiency changes little, so ask for it with fewer"
        )


def efficiency(log_misses: Floats, best: Floats) -> Efficiency:
    """Compare two detectors on the same layouts, whose own variation then cancels."""
    scale, count = float(best.mean()), len(best)
    value = float(log_misses.mean()) / scale if scale < 0 else 1.0
    if 1 < value < 1 + _ROUNDING:
        value = 1.0
    if count == 1:
        return Efficiency(value, None)
    spread = float(np.std(log_misses - value * best, ddof=1))
    return Efficiency(value, spread / math.sqrt(count) / -scale if spread else 0.0)


def is_too_weak(log10_miss_best: float, false_alarm: float) -> bool:
    """Whether even the best detector is so near a guess that an efficiency says nothing of sensors.

    A guess misses with 1 - false_alarm. Only well past that does a log miss grow like n.
    """
    return log10_miss_best > min(8 * math.log10(1 - false_alarm), math.log10(0.9))


def extra_sensors(efficiency: float) -> str:
    """Say how many more sensors than the best detector one of this efficiency needs."""
    if efficiency >= 0.9995:
        return "no more sensors than"
    if efficiency < 0.01:
        return "over 100 times as many sensors as"
    if efficiency <= 0.5:
        return f"about {1 / efficiency:.2g} times as many sensors as"
    extra = 1 / efficiency - 1
    return f"about {extra:.{0 if extra >= 0.0295 else 1}%} more sensors than"
