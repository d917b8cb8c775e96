"""How much each sensor tells: exactly on a layout, in the limit, or by simulation."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import (
    EigenSpectrum,
    Layout,
    Measure,
    NoClosedForm,
    Observation,
    Param,
    Process,
    Spectrum,
)
from gmrfbench.contracts.errors import one_of, unknown
from gmrfbench.contracts.kinds.measure import LOSS
from gmrfbench.field import SOLVERS
from gmrfbench.field.scenario import Setting
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import Selector, choose_measure, parse, registry

if TYPE_CHECKING:
    from gmrfbench.field.fields import Field

REPLICATES = Param(default=32, low=1, high=100_000, integer=True)
STAGES = ("layout", "graph", "field", "measure")

_ENOUGH = 32  # replicates for a standard error that is itself good to 13%
_BUDGET = 1 << 16  # sensors in all, once fewer than _ENOUGH layouts hold that many
_LIMIT_N = 4096  # stands in for infinity where no closed form is registered
_LOSS_N = 500
SIDE_BY_SIDE = range(4000, 200_000)  # smaller layouts wait on Python; larger ones thread inside


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """A value in nats per sensor.

    stderr: 0 unless simulated; None where it would mislead, and a note says why.
    interval: the 95% interval of a simulated value.
    method: "exact" for one fixed layout, "limit" for a closed form, or "simulated".
    solver: the solver, or the name of the closed form.
    nodes, edges: means over the layouts; None for a limit.
    model: the plugins, with every parameter spelt out.
    """

    measure: str
    value: float
    stderr: float | None = 0.0
    interval: tuple[float, float] | None = None
    method: str
    solver: str
    nodes: float | None = None
    edges: float | None = None
    replicates: int = 0
    window: str | None = None
    model: dict[str, Any]
    notes: tuple[str, ...] = ()
    # Mean time of each of STAGES for one layout.
    _seconds: dict[str, float] = field(default_factory=dict, repr=False, compare=False)


def measure(
    name: Selector,
    *,
    process: Selector | None = None,
    n: int | None = None,
    window: str | None = None,
    points: Layout | ArrayLike | None = None,
    graph: Any,
    correlation: Selector,
    variance_ratio: float | None = None,
    snr_db: float | None = None,
    replicates: int | None = None,
    seed: int = 0,
    solver: str | None = None,
) -> Measurement:
    """Return an information measure, or with "loss" the graph's approximation loss.

    `points` gives the exact value on that layout. `process` with `n` gives the mean over
    `replicates` layouts of n sensors, on the torus unless `window` says otherwise. `process`
    alone gives the limit n -> infinity: a closed form where one is registered, else simulated.
    """
    chosen = _choose(name)
    if chosen is None and variance_ratio is None and snr_db is None:
        variance_ratio = 1  # the loss does not depend on the observation
    setting = Setting.of(
        process=process,
        n=n,
        window=window,
        points=points,
        graph=graph,
        correlation=correlation,
        observation=Observation.of(variance_ratio, snr_db),
        seed=seed,
        usual_window="square" if chosen is None else "torus",
    )
    if solver is not None:
        one_of("solver", solver, SOLVERS)
    count = None if replicates is None else REPLICATES.whole("replicates", replicates)
    if chosen is None:
        return _measure_loss(setting, count, solver)
    chosen.require(setting.observation)
    if setting.n is None and (limit := closed_form(chosen, setting)):
        return limit
    return _measure_information(chosen, setting, count, solver)


def _choose(name: Selector) -> Measure | None:
    """Return the measure, or None for the loss."""
    if name == LOSS:
        return None
    if isinstance(name, str) and parse(name)[0] not in (names := registry().names("measure")):
        raise unknown("measure", name, [*names, LOSS])
    return choose_measure(name)


def closed_form(chosen: Measure, setting: Setting) -> Measurement | None:
    """Return the limit n -> infinity, if a plugin supplies it for this setting and measure."""
    started, model = time.perf_counter(), setting.model
    if model is None or (claim := registry().limit(model)) is None:
        return None
    try:
        value = chosen(claim[1])
    except NoClosedForm:
        return None
    neighbours = np.array([max(model.process.separation, 0.5 * model.process.density**-0.5)])
    return Measurement(
        measure=chosen.resolved,
        value=value,
        method="limit",
        solver=claim[0],
        model=setting.describe(),
        notes=(_infinite_note(chosen.name),)
        if math.isinf(value)
        else model.correlation.scale_notes(neighbours),
        _seconds={"measure": time.perf_counter() - started},
    )


def _infinite_note(name: str) -> str:
    return (
        f"{name} is infinite: with no nugget, very close sensors predict each other almost "
        "exactly; use M < 1, a process with a least separation, or hidden observation"
    )


class _ClosePairs:
    """Stands between a measure and a simulated spectrum when mean(1/l) has a heavy tail.

    Without a nugget, a pair at distance r has an eigenvalue of order r^s, and the share of pairs
    that close is of order r^2. So mean(1/l), which is in the slope at 0 alone, has infinite
    variance for s >= 1 and is infinite for s >= 2, whatever one finite layout shows.
    """

    def __init__(self, spectrum: Spectrum, order: float) -> None:
        self.cumulant, self.mean_log = spectrum.cumulant, spectrum.mean_log
        self._spectrum, self._order, self.used = spectrum, order, False

    def slope(self, u: float) -> float:
        self.used |= u == 0
        return -math.inf if u == 0 and self._order >= 2 else self._spectrum.slope(u)


def _close_pair_order(setting: Setting) -> float:
    """Return the s of `_ClosePairs`, or 0 where noise, a nugget or a separation bounds 1/l."""
    if not isinstance(setting.sensors, Process) or not setting.is_random:
        return 0
    if setting.observation.kind == "hidden" or setting.sensors.separation > 0:
        return 0
    return 0 if setting.correlation.has_nugget else setting.correlation.order


def _measure_information(
    chosen: Measure, setting: Setting, replicates: int | None, solver: str | None
) -> Measurement:
    order, heavy = _close_pair_order(setting), []

    def evaluate(field: "Field") -> float:
        if order < 1:
            return chosen(field.spectrum)
        watched = _ClosePairs(field.spectrum, order)
        value = chosen(watched)
        heavy.append(watched.used)
        return value

    if 2 <= order < math.inf:  # one sensor is enough to learn whether the measure is infinite
        probe = _ClosePairs(EigenSpectrum.of(np.array([setting.observation.ratio])), order)
        if math.isinf(value := chosen(probe)):
            setting.join(setting.layout(64))  # the graph must still apply
            return Measurement(
                measure=chosen.resolved,
                value=value,
                method="limit",
                solver="close-pairs",
                model=setting.describe(),
                notes=(_infinite_note(chosen.name),),
            )
    result = _over_layouts(chosen.resolved, evaluate, setting, _LIMIT_N, replicates, solver)
    if any(heavy):
        why = (
            "the standard error is withheld: with no nugget, rare close pairs give this "
            "simulation infinite variance, and its value tends to be too low"
        )
        return replace(result, stderr=None, interval=None, notes=(*result.notes, why))
    return result


def _measure_loss(setting: Setting, replicates: int | None, solver: str | None) -> Measurement:
    from gmrfbench.field.loss import approximation_loss, require_full_field

    if isinstance(setting.sensors, Layout):
        require_full_field(setting.correlation, setting.sensors.space, len(setting.sensors))
    else:
        require_full_field(setting.correlation, setting.window, setting.n or _LOSS_N)
    return _over_layouts(LOSS, approximation_loss, setting, _LOSS_N, replicates, solver)


@dataclass(frozen=True)
class _Replicate:
    value: float
    nodes: int
    edges: int
    solver: str
    notes: tuple[str, ...]
    seconds: tuple[float, ...]


def _replicates(
    evaluate: Callable[["Field"], float], setting: Setting, n: int, which: range, solver: str | None
) -> list[_Replicate]:
    def one(replicate: int) -> _Replicate:
        clock = [time.perf_counter()]
        layout = setting.layout(n, replicate)
        clock.append(time.perf_counter())
        graph = setting.join(layout)
        clock.append(time.perf_counter())
        built = setting.field(graph, solver)
        clock.append(time.perf_counter())
        value = evaluate(built)
        clock.append(time.perf_counter())
        notes = built.notes if replicate == 0 else ()
        seconds = tuple(np.diff(clock))
        return _Replicate(value, graph.nodes, len(graph.edges), built.solver, notes, seconds)

    return threads.each(one, which, worthwhile=n in SIDE_BY_SIDE)


def _over_layouts(
    name: str,
    evaluate: Callable[["Field"], float],
    setting: Setting,
    usual_n: int,
    replicates: int | None,
    solver: str | None,
) -> Measurement:
    n, has_process = setting.n or usual_n, isinstance(setting.sensors, Process)
    count = replicates or (_ENOUGH if setting.n is None else min(_ENOUGH, 1 + _BUDGET // n))
    done = _replicates(evaluate, setting, n, range(count if setting.is_random else 1), solver)
    values, notes = np.array([each.value for each in done]), list(done[0].notes)
    if has_process and setting.n is None:
        notes.append(f"no closed form is registered, so layouts of {n:,} sensors stand in for it")
    result = Measurement(
        measure=name,
        value=float(values.mean()),
        method="simulated" if setting.is_random or (has_process and not setting.n) else "exact",
        solver=max(each.solver for each in done),
        nodes=_mean_count([each.nodes for each in done]),
        edges=_mean_count([each.edges for each in done]),
        replicates=len(done),
        window=setting.window if has_process else None,
        model=setting.describe(),
        notes=tuple(notes),
        _seconds=dict(
            zip(STAGES, np.mean([e.seconds for e in done], axis=0).tolist(), strict=True)
        ),
    )
    if result.method == "exact":
        return result
    if not setting.is_random or replicates == 1 or not np.isfinite(values).all():
        why = "one layout, or an infinite value, gives no standard error"
        return replace(result, stderr=None, notes=(*notes, why))
    if replicates is None and count < _ENOUGH:
        # A layout's variance falls as 1/n, so small layouts measure it at a fraction of the cost.
        small = max(512, n // 2048)
        pilots = _replicates(evaluate, setting, small, range(count, count + _ENOUGH), solver)
        values = np.array([each.value for each in pilots]) * math.sqrt(small / n)
    return _with_error(result, float(values.std(ddof=1)) / math.sqrt(count), len(values) - 1)


def _mean_count(counts: list[int]) -> float:
    return counts[0] if len(set(counts)) == 1 else float(np.mean(counts))


def _with_error(result: Measurement, stderr: float, freedom: int) -> Measurement:
    from scipy.special import stdtrit

    reach = float(stdtrit(freedom, 0.975)) * stderr
    return replace(result, stderr=stderr, interval=(result.value - reach, result.value + reach))
