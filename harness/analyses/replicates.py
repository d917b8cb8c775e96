"""The mean of any value of a field over a scenario's layouts, with its standard error."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gmrfbench.analyses.measurement import Measurement, StageTimes
from gmrfbench.contracts import Param
from gmrfbench.contracts.progress import working
from gmrfbench.field.building import is_random, join, unused_graph
from gmrfbench.field.rounding import rounding_notes
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import selectors
from gmrfbench.kernels.runtime import threads

if TYPE_CHECKING:
    from gmrfbench.field.fields import Field

REPLICATES = Param(default=32, low=1, high=100_000, integer=True)
SIDE_BY_SIDE = range(4000, 200_000)  # smaller layouts wait on Python; larger ones thread inside

_ENOUGH = 32  # replicates for a standard error that is itself good to 13%
_BUDGET = 1 << 16  # sensors in all, once fewer than _ENOUGH layouts hold that many


class Value(NamedTuple):
    """A value of one field, and the relative error that rounding may have left in it."""

    number: float
    rounding: float


@dataclass(frozen=True)
class _Replicate:
    value: float
    rounding: float
    nodes: int
    edges: int
    solver: str
    notes: tuple[str, ...]
    seconds: tuple[float, ...]


@dataclass(frozen=True)
class Averaging:
    """What to average, and how.

    usual_n: the sensors that stand in for infinitely many.
    replicates, solver: as the user gave them.
    """

    name: str
    evaluate: Callable[["Field"], Value]
    usual_n: int
    replicates: int | None
    solver: str | None

    def over_layouts(self, scenario: Scenario) -> Measurement:
        """Return the mean over the layouts of a settled scenario."""
        stands_in = scenario.process is not None and scenario.n is None
        n = scenario.n or self.usual_n
        count = self.replicates or (_ENOUGH if stands_in else min(_ENOUGH, 1 + _BUDGET // n))
        done = self._run(scenario, n, range(count if is_random(scenario) else 1))
        values, notes = np.array([each.value for each in done]), list(done[0].notes)
        notes += rounding_notes(max(each.rounding for each in done))
        if stands_in:
            notes.append(
                f"no closed form is registered, so layouts of {n:,} sensors stand in for it"
            )
        result = Measurement(
            measure=self.name,
            value=float(values.mean()),
            method="simulated" if is_random(scenario) or stands_in else "exact",
            solver=max(each.solver for each in done),
            nodes=_mean_count([each.nodes for each in done]),
            edges=_mean_count([each.edges for each in done]),
            replicates=len(done),
            window=scenario.window,
            model=selectors(scenario),
            notes=tuple(notes),
            seconds=StageTimes(*np.mean([each.seconds for each in done], axis=0).tolist()),
        )
        if result.method == "exact":
            return result
        if not is_random(scenario) or self.replicates == 1 or not np.isfinite(values).all():
            why = "one layout, or an infinite value, gives no standard error"
            return replace(result, stderr=None, notes=(*notes, why))
        if self.replicates is None and count < _ENOUGH:
            # A layout's variance falls as 1/n, so small ones measure it at a fraction of the cost.
            small = max(512, n // 2048)
            pilots = self._run(scenario, small, range(count, count + _ENOUGH))
            values = np.array([each.value for each in pilots]) * math.sqrt(small / n)
        return _with_error(result, float(values.std(ddof=1)) / math.sqrt(count), len(values) - 1)

    def _run(self, scenario: Scenario, n: int, which: range) -> list[_Replicate]:
        from gmrfbench.field.fields import algebra_of, make_field, model_notes

        if scenario.process is not None:
            scenario = scenario.replace(n=n)

        def one(replicate: int) -> _Replicate:
            clock = [time.perf_counter()]
            with working("drawing the sensors"):
                layout = scenario.draw_layout(replicate)
            clock.append(time.perf_counter())
            graph = join(scenario, layout)
            clock.append(time.perf_counter())
            field = make_field(scenario, graph, self.solver)
            clock.append(time.perf_counter())
            with working("evaluating the measure"):
                value = self.evaluate(field)
            clock.append(time.perf_counter())
            notes = (*unused_graph(scenario), *model_notes(field)) if replicate == 0 else ()
            seconds = tuple(np.diff(clock))
            edges = algebra_of(field).edge_count
            task.advance()
            return _Replicate(*value, field.graph.nodes, edges, field.solver, notes, seconds)

        with working("layouts", len(which)) as task:
            return threads.each(one, which, worthwhile=n in SIDE_BY_SIDE)


def _mean_count(counts: list[int]) -> float:
    return counts[0] if len(set(counts)) == 1 else float(np.mean(counts))


def margin(stderr: float, freedom: int) -> float:
    """Return half the width of a 95% interval."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975)) * stderr


def _with_error(result: Measurement, stderr: float, freedom: int) -> Measurement:
    reach = margin(stderr, freedom)
    return replace(result, stderr=stderr, interval=(result.value - reach, result.value + reach))
