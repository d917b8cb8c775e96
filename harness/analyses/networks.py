"""The networks of every size that a scenario stands for, and its detector on each."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gmrfbench.analyses import deployments
from gmrfbench.analyses.measure import closed_form
from gmrfbench.analyses.power_result import PowerCurves
from gmrfbench.analyses.sizing import Sizing, smallest_size
from gmrfbench.analyses.trial import Errors, Trial
from gmrfbench.analyses.truth import MAX_TRUTH_SENSORS, is_same_field, require_few_for_truth
from gmrfbench.contracts import Floats, GraphRule, Layout, Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.progress import Task, working
from gmrfbench.field import limits
from gmrfbench.field.building import has_hidden_background, is_dense, is_random, join
from gmrfbench.field.fields import Field, make_field
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import Scenario, generator
from gmrfbench.kernels.runtime import plain, threads
from gmrfbench.registry import choose_measure

LOG10 = math.log(10)

_MOST_SENSORS = {"forest": 1_000_000, "sparse": 30_000, "dense": MAX_TRUTH_SENSORS}  # by solver
_LAYOUTS, _BUDGET = 16, 20_000  # fewer layouts once they would hold more sensors than this
_THREADED, _THREADED_IF_DENSE = range(2000, 200_000), range(400, 200_000)
_DENSE_ENTRIES = 100_000_000  # of the layouts in hand at once; each has a few such matrices


@dataclass(frozen=True)
class Test:
    """The detector on one layout."""

    nodes: int
    errors: Errors
    kl: float
    reverse_kl: float
    solver: str
    notes: tuple[str, ...]


class Networks:
    """Keeps the tests of each size that it was asked about. The scenarios are settled.

    truth: the same sensors in the field that is really there.
    best: the networks of the detector that knows the truth.
    progress: is told how many layouts of a size are done, and their number.
    """

    def __init__(
        self,
        scenario: Scenario,
        false_alarm: float,
        *,
        area: float | None = None,
        replicates: int | None = None,
        truth: Scenario | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self.scenario, self.false_alarm = scenario, false_alarm
        self._area, self._replicates, self._progress = area, replicates, progress
        self._truth = None if truth is None or is_same_field(scenario, truth) else truth
        self._done: dict[int, list[Test]] = {}
        self._means: dict[int, int] = {}
        self.best = self
        if self._truth is not None:
            self.best = Networks(
                self._truth, false_alarm, area=area, replicates=replicates, progress=progress
            )

    def tests(self, n: int) -> list[Test]:
        """Return the test of each layout of size n."""
        if n in self._done:
            return self._done[n]
        if self._truth is not None:
            require_few_for_truth(n)
        if has_hidden_background(self.scenario):
            limits.require_few_for_background(n)
        count, finished = self._count(n), itertools.count()

        def report() -> None:
            if self._progress is not None:
                self._progress(next(finished), count)

        def test(replicate: int) -> Test:
            assumed, truth = self._fields(n, replicate)
            trial = Trial(assumed, truth, steps)
            errors, kl = trial.errors(self.false_alarm), max(0.0, -trial.spectrum.slope(0))
            notes = assumed.notes + (() if truth is None else truth.notes)
            reverse_kl = trial.spectrum.slope(1)
            layouts.advance()
            report()
            return Test(assumed.graph.nodes, errors, kl, reverse_kl, assumed.solver, notes)

        report()
        if count > 2:  # a search over sizes has hundreds of layouts, which repay the compiling
            plain.stop()
        dense = self._truth is not None or is_dense(self.scenario)
        worthwhile = n in (_THREADED_IF_DENSE if dense else _THREADED)
        at_once = max(1, _DENSE_ENTRIES // n**2) if dense else count
        tests: list[Test] = []
        with working(f"layouts of {n:,} sensors", count) as layouts, working("steps") as steps:
            for first in range(0, count, at_once):
                replicates = range(first, min(first + at_once, count))
                tests += threads.each(test, replicates, worthwhile=worthwhile)
        self._done[n] = tests
        return tests

    def trial(self, n: int, replicate: int, steps: Task) -> Trial:
        """Return the detector on one layout of size n, for further questions."""
        return Trial(*self._fields(n, replicate), steps)

    def log10_misses(self, n: int) -> Floats:
        """Return each layout's, in the true field."""
        return np.array([test.errors.log_miss / LOG10 for test in self.tests(n)])

    def log10_promises(self, n: int) -> Floats:
        """Return each layout's, if the detector's own field were true."""
        return np.array([test.errors.log_promised / LOG10 for test in self.tests(n)])

    def size(self, n: int) -> int:
        """Return n, or the number that all layouts of this size really have, as lattices do."""
        if is_random(self.scenario) and self._count(n) <= 2:  # so few may agree by chance
            return self._in_window(n)
        counts = {test.nodes for test in self.tests(n)}
        return counts.pop() if len(counts) == 1 else n

    def mean_log_miss(self, n: int) -> float:
        return float(np.mean([test.errors.log_miss for test in self.tests(n)]))

    def search(self, miss: float, limit: int | None, notes: list[str]) -> Sizing:
        """Find the size that reaches a miss probability; say in `notes` why, if there is none."""
        ceiling, where = self._ceiling()

        def most() -> int:
            if ceiling is not None:
                return min(limit or ceiling, ceiling)
            solvers = {test.solver for tests in self._done.values() for test in tests}
            return limit or min(_MOST_SENSORS[solver] for solver in {"forest", *solvers})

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
            why = f"the most {where}" if most() == ceiling else named("max_sensors")
            note = f"no number of sensors up to {most():,} ({why}) is enough"
            if fixed_density and sizing.estimate < math.inf:
                note += f"; about {sizing.estimate:.2g} would be"
            notes.append(note)
        return sizing

    def curves(self, n: int, kl: float) -> PowerCurves:
        """Return the ROC curve at size n, and the misses up to that size."""
        least = min(1e-6, self.false_alarm / 100)
        alarms = np.unique([*np.geomspace(least, 0.5, 12), 0.9, self.false_alarm])
        with working("steps of the ROC curve") as steps:
            trial = self.trial(n, 0, steps)
            roc = np.array([trial.errors(alarm).log_miss for alarm in alarms.tolist()])
        smallest = 1 if isinstance(self.scenario.graph, Graph) else 0.125
        wanted = np.unique(np.ceil(n * np.linspace(smallest, 1, 8)).astype(int)).tolist()
        sizes = []
        with working("sizes for the curve", len(wanted)) as task:
            for size in wanted:
                with suppress(Unsupported):  # such as `grid` on a thinned lattice
                    self.tests(size)
                    self.best.tests(size)
                    sizes.append(size)
                task.advance()

        def means(of_size: Callable[[int], Floats]) -> Floats:
            return np.array([of_size(size).mean() for size in sizes])

        limit = None if self._area else closed_form(choose_measure("kl"), self.scenario)
        exponent = limit.value if limit and limit.value < math.inf else None
        return PowerCurves(
            false_alarms=alarms,
            roc_log10_miss=roc / LOG10,
            sizes=means(lambda size: np.array([test.nodes for test in self.tests(size)])),
            log10_miss=means(self.log10_misses),
            exponent=exponent or kl,
            exponent_is_limit=exponent is not None,
            log10_miss_promised=None if self._truth is None else means(self.log10_promises),
            log10_miss_best=None if self._truth is None else means(self.best.log10_misses),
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
        ways = f"{count} ways to add {n - len(own):,} uniform sensors in your layout's hull"
        if self.scenario.noise_scale is None:
            return ways
        return f"{ways}, each as noisy as a random one of yours"

    def density(self, n: int) -> float | None:
        """Return the sensors per unit area at size n, if the area is fixed."""
        if self._area is None:
            return None
        return self._in_window(n) / self._area

    def _in_window(self, n: int) -> int:
        """Return the mean count at size n. A lattice, jittered or not, is rounded to whole rows."""
        if n not in self._means:
            scenario = self.scenario.replace(n=n)
            first = scenario.draw_layout()
            is_fixed = not is_random(scenario) or (
                first.lattice is not None
                and all(len(scenario.draw_layout(other)) == len(first) for other in (1, 2))
            )
            self._means[n] = len(first) if is_fixed else n
        return self._means[n]

    def _ceiling(self) -> tuple[int | None, str]:
        """Return the size past which dense algebra is refused, if there is one, and its cause."""
        if self._truth is not None:
            return MAX_TRUTH_SENSORS, "in another field"
        if has_hidden_background(self.scenario):
            return limits.MAX_HIDDEN_BACKGROUND, "over a hidden background"
        return None, ""

    def _count(self, n: int) -> int:
        own = self.scenario.points
        varies = is_random(self.scenario) if own is None else n != len(own)
        if not varies:
            return 1
        return self._replicates or min(_LAYOUTS, max(3, _BUDGET // n))

    def _fields(self, n: int, replicate: int) -> tuple[Field, Field | None]:
        """Return the assumed field and the true one. A truth that cannot be is refused first."""
        layout = self._layout(n, replicate)
        truth = None if self._truth is None else _field_on(layout, self._truth, n, replicate)
        return _field_on(layout, self.scenario, n, replicate), truth

    def _layout(self, n: int, replicate: int) -> Layout:
        scenario = self.scenario
        if scenario.process is None:
            return deployments.resized(scenario.draw_layout(), n, generator(scenario, replicate))
        layout = scenario.replace(n=n).draw_layout(replicate)
        if self._area is None:
            return layout
        drawn_area = self._in_window(n) / scenario.process.density
        return deployments.scaled(layout, math.sqrt(self._area / drawn_area))


def _field_on(layout: Layout, scenario: Scenario, n: int, replicate: int) -> Field:
    own, scale = scenario.points, scenario.noise_scale
    if own is None:  # the limits go by n, which a random layout may exceed
        scenario = scenario.replace(n=n)
    if own is None or len(layout) == len(own):
        return make_field(scenario, join(scenario, layout))
    if scale is not None:
        scale = deployments.resized_scale(scale, own, len(layout), generator(scenario, replicate))
        scenario = scenario.replace(points=layout, noise_scale=scale)
    if scenario.field.plugin.uses_graph:
        assert isinstance(scenario.graph, GraphRule)
        return make_field(scenario, deployments.join_resized(scenario.graph, layout))
    return make_field(scenario, join(scenario, layout))
