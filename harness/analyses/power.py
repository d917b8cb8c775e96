"""The Neyman-Pearson detector at finite n: its threshold, its misses, and the sensors it needs."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.analyses import deployments, tails
from gmrfbench.analyses.measure import REPLICATES, closed_form
from gmrfbench.analyses.sizing import Sizing, smallest_size
from gmrfbench.contracts import (
    EigenSpectrum,
    Floats,
    GraphRule,
    InputError,
    Layout,
    Observation,
    Param,
    Unsupported,
)
from gmrfbench.contracts.params import POSITIVE, SENSORS
from gmrfbench.field.fields import Field
from gmrfbench.field.scenario import Setting
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import Selector, choose_measure

FALSE_ALARM = Param(default=0.05, low=1e-100, high=0.999)
MISS = Param(default=0.1, above=0, below=1)

_MOST_ON_FORESTS, _MOST_WITH_CYCLES = 1_000_000, 30_000
_LAYOUTS, _BUDGET = 16, 20_000  # fewer layouts once they would hold more sensors than this
_THREADED = range(2000, 200_000)
_LOG10 = math.log(10)

_KNOWN = "the detector is taken to know the noise level and the field; `detect` needs more sensors"


@dataclass(frozen=True)
class Curves:
    """For plots: the ROC of the first layout, and the mean log10 miss against the sensors."""

    false_alarms: Floats
    roc_log10_miss: Floats
    sizes: Floats
    log10_miss: Floats
    exponent: float
    exponent_is_limit: bool


@dataclass(frozen=True, kw_only=True)
class Power:
    """The test that rejects H0 when log(p1/p0) exceeds `threshold`.

    Over several layouts, each has its own threshold; `threshold` and `log10_miss` are the means.
    So `miss` is that of a typical layout. `mean_miss` is the plain mean, which the worst dominate.
    sensors: the number needed for `target`, or None if none up to the limit is enough; the other
        values then describe the largest number tried. Without a target, the number used.
    spread: the standard deviation of log10_miss over the layouts; `extremes` its range.
    variance_share: the kl of independent sensors with the same variance, over this field's kl.
        Above 1, the correlation costs information.
    """

    false_alarm: float
    threshold: float
    log10_miss: float
    miss: float
    mean_miss: float
    target: float | None
    sensors: int | None
    nodes: float
    layouts: int
    averaged_over: str
    spread: float | None
    extremes: tuple[float, float]
    kl: float
    variance_share: float | None
    model: dict[str, Any]
    notes: tuple[str, ...]
    curves: Curves | None = field(repr=False, compare=False)


def power(
    *,
    process: Selector | None = None,
    n: int | None = None,
    window: str | None = None,
    points: Layout | ArrayLike | None = None,
    graph: Any,
    correlation: Selector,
    variance_ratio: float | None = None,
    snr_db: float | None = None,
    false_alarm: float,
    miss: float | None = None,
    area: float | None = None,
    max_sensors: int | None = None,
    replicates: int | None = None,
    curves: bool = False,
    seed: int = 0,
) -> Power:
    """Return the exact miss probability of the best test, or with `miss` the sensors needed.

    A process keeps its density as n grows, unless `area` fixes the window. With `points`, fewer
    sensors are a random subset, and more are added uniformly in the layout's convex hull.
    """
    area = None if area is None else POSITIVE.check("the area", area)
    setting = Setting.of(
        process=process,
        n=n,
        window=window,
        points=points,
        graph=graph,
        correlation=correlation,
        observation=Observation.of(variance_ratio, snr_db),
        seed=seed,
        area=area,
    )
    if points is None and (n is None) == (miss is None):
        raise InputError("give either --n for a miss probability, or --miss for the sensors needed")
    if points is not None and area is not None:
        raise InputError("--area goes with --process; with --points the area is the layout's own")
    if miss is not None and not isinstance(setting.graph, GraphRule):
        raise InputError("--miss builds new layouts, so it needs --graph and not edges of your own")
    networks = _Networks(
        setting,
        FALSE_ALARM.check("the false-alarm probability", false_alarm),
        area,
        None if replicates is None else REPLICATES.whole("replicates", replicates),
    )
    target = None if miss is None else MISS.check("the miss probability", miss)
    limit = None if max_sensors is None else SENSORS.whole("--max-sensors", max_sensors)

    notes = [_KNOWN]
    if target is None:
        own = setting.sensors
        sizing = Sizing(len(own) if isinstance(own, Layout) else setting.n or 0, True, 0)
    else:
        sizing = networks.search(target, limit, notes)
    tests = networks.tests(sizing.n)
    logs = np.array([test.log_miss for test in tests]) / _LOG10
    kl, nodes = float(np.mean([t.kl for t in tests])), float(np.mean([t.nodes for t in tests]))
    variance = setting.observation.ratio + setting.observation.noise
    alone = -EigenSpectrum(*np.array([[variance], [setting.observation.excess], [1.0]])).slope(0)
    return Power(
        false_alarm=networks.false_alarm,
        threshold=float(np.mean([test.threshold for test in tests])),
        log10_miss=float(logs.mean()),
        miss=float(10 ** logs.mean()),
        mean_miss=float(np.mean(10**logs)),
        target=target,
        sensors=networks.size(sizing.n) if sizing.enough else None,
        nodes=int(nodes) if nodes.is_integer() else nodes,
        layouts=len(tests),
        averaged_over=networks.describe(sizing.n),
        spread=float(logs.std(ddof=1)) if len(tests) > 1 else None,
        extremes=(float(logs.min()), float(logs.max())),
        kl=kl,
        variance_share=abs(alone) / kl if kl > 0 else None,
        model=setting.describe(),
        notes=(*tests[0].notes, *notes),
        curves=networks.curves(sizing.n, kl) if curves else None,
    )


@dataclass(frozen=True)
class _Test:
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


class _Networks:
    """The networks of every size that a setting stands for, and their tests."""

    def __init__(
        self, setting: Setting, false_alarm: float, area: float | None, replicates: int | None
    ) -> None:
        self.setting, self.false_alarm = setting, false_alarm
        self._area, self._replicates = area, replicates
        self._done: dict[int, list[_Test]] = {}

    def tests(self, n: int) -> list[_Test]:
        """Return the test of each layout of size n."""

        def test(replicate: int) -> _Test:
            built = self._field(n, replicate)
            errors, kl = _errors(built, self.false_alarm), max(0.0, -built.spectrum.slope(0))
            return _Test(built.graph.nodes, *errors, kl, built.graph.is_forest, built.notes)

        if n not in self._done:
            which = range(self._count(n))
            self._done[n] = threads.each(test, which, worthwhile=n in _THREADED)
        return self._done[n]

    def size(self, n: int) -> int:
        """Return n, or the number that all layouts of this size really have, as lattices do."""
        counts = {test.nodes for test in self.tests(n)}
        is_fixed = len(counts) == 1 and (self._count(n) > 2 or not self.setting.is_random)
        return counts.pop() if is_fixed else n

    def mean_log_miss(self, n: int) -> float:
        return float(np.mean([test.log_miss for test in self.tests(n)]))

    def search(self, miss: float, limit: int | None, notes: list[str]) -> Sizing:
        """Find the size that reaches a miss probability; say in `notes` why, if there is none."""

        def most() -> int:
            forests = all(test.is_forest for tests in self._done.values() for test in tests)
            return limit or (_MOST_ON_FORESTS if forests else _MOST_WITH_CYCLES)

        fixed_density = self._area is None and not isinstance(self.setting.sensors, Layout)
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
            guess = f"; about {sizing.estimate:.2g} would be" * (
                fixed_density and sizing.estimate < math.inf
            )
            notes.append(f"no number of sensors up to {most():,} (--max-sensors) is enough{guess}")
        return sizing

    def curves(self, n: int, kl: float) -> Curves:
        built = self._field(n, 0)
        least = min(1e-6, self.false_alarm / 100)
        alarms = np.unique([*np.geomspace(least, 0.5, 12), 0.9, self.false_alarm])
        roc = np.array([_errors(built, alarm)[1] for alarm in alarms.tolist()])
        resizable = isinstance(self.setting.graph, GraphRule)
        sizes = np.unique(np.ceil(n * np.linspace(0.125 if resizable else 1, 1, 8)).astype(int))
        known = []
        for size in sizes.tolist():
            try:
                known.append(
                    (np.mean([t.nodes for t in self.tests(size)]), self.mean_log_miss(size))
                )
            except Unsupported:  # such as `grid` on a thinned lattice
                continue
        limit = None if self._area else closed_form(choose_measure("kl"), self.setting)
        exponent = limit.value if limit and limit.value < math.inf else None
        nodes, logs = np.array(known).T
        return Curves(
            alarms, roc / _LOG10, nodes, logs / _LOG10, exponent or kl, exponent is not None
        )

    def describe(self, n: int) -> str:
        """Say over which layouts the result averages."""
        own, count = self.setting.sensors, self._count(n)
        if isinstance(own, Layout):
            if n == len(own):
                return "your layout"
            if n < len(own):
                return f"{count} random choices of {n:,} of your {len(own):,} sensors"
            return f"{count} ways to add {n - len(own):,} uniform sensors in your layout's hull"
        area = self._area or self.size(n) / own.density
        layouts = f"{count} layouts" if count > 1 else "one layout"
        return f"{layouts} of {own.name} in a {self.setting.window} of area {area:.6g}"

    def _count(self, n: int) -> int:
        own = self.setting.sensors
        if not (n != len(own) if isinstance(own, Layout) else own.plugin.random):
            return 1
        return self._replicates or min(_LAYOUTS, max(3, _BUDGET // n))

    def _field(self, n: int, replicate: int) -> Field:
        own, layout = self.setting.sensors, self.setting.layout(n, replicate)
        if isinstance(own, Layout):
            layout = deployments.resized(own, n, self.setting.rng(replicate))
            if layout is not own:
                return self.setting.field(deployments.join_resized(self.setting.graph, layout))
        elif self._area is not None:
            drawn_area = (n if own.plugin.random else len(layout)) / own.density
            layout = deployments.scaled(layout, math.sqrt(self._area / drawn_area))
        return self.setting.field(self.setting.join(layout))
