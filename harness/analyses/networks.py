"""The networks of every size that a scenario stands for, and the best test on each."""

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.analyses import deployments, tails
from gmrfbench.analyses.measure import closed_form
from gmrfbench.analyses.power_result import PowerCurves
from gmrfbench.analyses.sizing import Sizing, smallest_size
from gmrfbench.contracts import GraphRule, Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.field.fields import Field, make_field
from gmrfbench.field.scenario import Scenario, generator, is_random, join
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import choose_measure

LOG10 = math.log(10)

_MOST_ON_FORESTS, _MOST_WITH_CYCLES = 1_000_000, 30_000
_LAYOUTS, _BUDGET = 16, 20_000  # fewer layouts once they would hold more sensors than this
_THREADED = range(2000, 200_000)


@dataclass(frozen=True)
class Test:
    """The best test on one layout."""

    nodes: int
    threshold: float
    log_miss: float
    kl: float
    is_forest: bool
    notes: tuple[str, ...]


def _errors(built: Field, false_alarm: float) -> tuple[float, float]:
    """Return the threshold and the log of the miss probability."""
    x = tails.threshold(built.spectrum, built.graph.nodes, false_alarm)
    return x, tails.log_miss(built.spectrum, built.graph.nodes, x, false_alarm)


class Networks:
    """Keeps the tests of each size that it was asked about. The scenario is settled."""

    def __init__(
        self, scenario: Scenario, false_alarm: float, area: float | None, replicates: int | None
    ) -> None:
        self.scenario, self.false_alarm = scenario, false_alarm
        self._area, self._replicates = area, replicates
        self._done: dict[int, list[Test]] = {}

    def tests(self, n: int) -> list[Test]:
        """Return the test of each layout of size n."""

        def test(replicate: int) -> Test:
            built = self._field(n, replicate)
            errors, kl = _errors(built, self.false_alarm), max(0.0, -built.spectrum.slope(0))
            return Test(built.graph.nodes, *errors, kl, built.graph.is_forest, built.notes)

        if n not in self._done:
            which = range(self._count(n))
            self._done[n] = threads.each(test, which, worthwhile=n in _THREADED)
        return self._done[n]

    def size(self, n: int) -> int:
        """Return n, or the number that all layouts of this size really have, as lattices do."""
        counts = {test.nodes for test in self.tests(n)}
        is_fixed = len(counts) == 1 and (self._count(n) > 2 or not is_random(self.scenario))
        return counts.pop() if is_fixed else n

    def mean_log_miss(self, n: int) -> float:
        return float(np.mean([test.log_miss for test in self.tests(n)]))

    def search(self, miss: float, limit: int | None, notes: list[str]) -> Sizing:
        """Find the size that reaches a miss probability; say in `notes` why, if there is none."""

        def most() -> int:
            forests = all(test.is_forest for tests in self._done.values() for test in tests)
            return limit or (_MOST_ON_FORESTS if forests else _MOST_WITH_CYCLES)

        fixed_density = self._area is None and self.scenario.points is None
        try:
            sizing = smallest_size(
                self.mean_log_miss,
                self.false_alarm,
                miss,
                most=most,
                precision=0.002,
                extrapolate=fixed_density,
            )
        except Unsupported as error:
            if not self._done or min(map(self.mean_log_miss, self._done)) <= math.log(miss):
                raise
            largest = max(self._done)
            notes.append(f"{largest:,} sensors are too few, and with more, {error}")
            return Sizing(largest, False, math.inf)
        if sizing.enough:
            return sizing
        if self.tests(sizing.n)[0].kl < 1e-26:
            notes.append("no number of sensors is enough: the two hypotheses are the same")
        else:
            note = f"no number of sensors up to {most():,} ({named('max_sensors')}) is enough"
            if fixed_density and sizing.estimate < math.inf:
                note += f"; about {sizing.estimate:.2g} would be"
            notes.append(note)
        return sizing

    def curves(self, n: int, kl: float) -> PowerCurves:
        """Return the ROC curve at size n, and the misses up to that size."""
        built = self._field(n, 0)
        least = min(1e-6, self.false_alarm / 100)
        alarms = np.unique([*np.geomspace(least, 0.5, 12), 0.9, self.false_alarm])
        roc = np.array([_errors(built, alarm)[1] for alarm in alarms.tolist()])
        resizable = isinstance(self.scenario.graph, GraphRule)
        sizes = np.unique(np.ceil(n * np.linspace(0.125 if resizable else 1, 1, 8)).astype(int))
        known = []
        for size in sizes.tolist():
            try:
                known.append(
                    (np.mean([t.nodes for t in self.tests(size)]), self.mean_log_miss(size))
                )
            except Unsupported:  # such as `grid` on a thinned lattice
                continue
        limit = None if self._area else closed_form(choose_measure("kl"), self.scenario)
        exponent = limit.value if limit and limit.value < math.inf else None
        nodes, logs = np.array(known).T
        return PowerCurves(
            alarms, roc / LOG10, nodes, logs / LOG10, exponent or kl, exponent is not None
        )

    def describe(self, n: int) -> str:
        """Say over which layouts the result averages."""
        process, own, count = self.scenario.process, self.scenario.points, self._count(n)
        if process is not None:
            area = self._area or self.size(n) / process.density
            layouts = f"{count} layouts" if count > 1 else "one layout"
            return f"{layouts} of {process.name} in a {self.scenario.window} of area {area:.6g}"
        assert own is not None
        if n == len(own):
            return "your layout"
        if n < len(own):
            return f"{count} random choices of {n:,} of your {len(own):,} sensors"
        return f"{count} ways to add {n - len(own):,} uniform sensors in your layout's hull"

    def _count(self, n: int) -> int:
        own = self.scenario.points
        varies = is_random(self.scenario) if own is None else n != len(own)
        if not varies:
            return 1
        return self._replicates or min(_LAYOUTS, max(3, _BUDGET // n))

    def _field(self, n: int, replicate: int) -> Field:
        scenario = self.scenario
        if scenario.process is not None:
            layout = scenario.replace(n=n).draw_layout(replicate)
            if self._area is not None:
                drawn_area = (n if is_random(scenario) else len(layout)) / scenario.process.density
                layout = deployments.scaled(layout, math.sqrt(self._area / drawn_area))
            return make_field(scenario, join(scenario, layout))
        own = scenario.draw_layout()
        if n == len(own):
            return make_field(scenario, join(scenario, own))
        assert isinstance(scenario.graph, GraphRule)
        layout = deployments.resized(own, n, generator(scenario, replicate))
        return make_field(scenario, deployments.join_resized(scenario.graph, layout))
