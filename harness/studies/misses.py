"""The cells of a case that say what its detector misses."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from gmrfbench.analyses.networks import Networks
from gmrfbench.analyses.replicates import margin
from gmrfbench.analyses.truth import efficiency, is_same_field, true_scenario
from gmrfbench.contracts import Floats, Unsupported
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import Selectors, selectors, settled
from gmrfbench.results.schema import NO_MISS, Row
from gmrfbench.studies.case import Case


@dataclass(frozen=True, eq=False)
class _Logs:
    """For each layout, log10 of the miss probability."""

    real: Floats
    promised: Floats


class Misses:
    """Cases that differ only in measure share their misses, and all detectors the best one's."""

    def __init__(self) -> None:
        self._logs = cache(_logs)

    def __call__(self, case: Case, notes: list[str]) -> Row:
        if case.false_alarm is None:
            return {}
        try:
            return self._cells(case, case.false_alarm)
        except Unsupported as error:
            notes.append(f"{NO_MISS}{error}")
            return {}

    def _cells(self, case: Case, false_alarm: float) -> Row:
        assumed, world = settled(case.scenario), _world(case)
        if assumed.process is not None and assumed.n is None:
            raise Unsupported("infinitely many sensors miss nothing")
        truth = None if is_same_field(assumed, world) else world
        own = self._logs(assumed, truth, false_alarm, case.replicates)
        best = own if truth is None else self._logs(truth, None, false_alarm, case.replicates)
        against_best, count = efficiency(own.real, best.real), len(own.real)
        row: Row = {
            "log10_miss": float(own.real.mean()),
            "log10_miss_promised": float(own.promised.mean()),
            "log10_miss_best": float(best.real.mean()),
            "efficiency": against_best.value,
        }
        if against_best.stderr is not None:
            stderr = float(np.std(own.real, ddof=1)) / math.sqrt(count)
            row["log10_miss_margin"] = margin(stderr, count - 1)
            row["efficiency_margin"] = margin(against_best.stderr, count - 1)
        return row


def true_selectors(case: Case) -> Selectors:
    """Return the plugins of a case's truth, with every parameter spelt out."""
    return selectors(_world(case))


def _world(case: Case) -> Scenario:
    return settled(true_scenario(case.scenario, case.truth, case.truth_correlation))


def _logs(
    assumed: Scenario, truth: Scenario | None, false_alarm: float, replicates: int | None
) -> _Logs:
    networks = Networks(assumed, false_alarm, replicates=replicates, truth=truth)
    n = assumed.n or len(assumed.draw_layout())
    return _Logs(networks.log10_misses(n), networks.log10_promises(n))
