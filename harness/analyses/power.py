"""The Neyman-Pearson detector at finite n: its threshold, its misses, and the sensors it needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Unpack

import numpy as np

from gmrfbench.analyses.delay import checked_run_length, curves_with_delays, cusum_of
from gmrfbench.analyses.networks import Networks, Test
from gmrfbench.analyses.power_result import Power, offer_curves
from gmrfbench.analyses.replicates import REPLICATES
from gmrfbench.analyses.sizing import Sizing
from gmrfbench.analyses.truth import FALSE_ALARM, efficiency, true_scenario
from gmrfbench.contracts import EigenSpectrum, InputError, Param, Process
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.observation import weights_of
from gmrfbench.contracts.params import POSITIVE, SENSORS
from gmrfbench.contracts.plugin import numbers_of
from gmrfbench.field.building import require_room, unused_graph
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import (
    ModelOptions,
    Scenario,
    as_scenario,
    background_power,
    choices,
    takes_model_options,
)
from gmrfbench.field.settling import selectors, settled
from gmrfbench.registry import Selector

MISS = Param(default=0.1, above=0, below=1)

USUAL_N = 100  # in a fixed area, default lengths suit this many sensors while n is sought
_KNOWN = "the detector is given the noise level and a field; `detect` needs more sensors"
_KNOWN_OVER_TIME = (
    "the detector is given the noise level and the true field, and snapshots are independent; "
    "`monitor` knows less, and takes longer"
)


@takes_model_options
def power(
    scenario: Scenario | None = None,
    *,
    false_alarm: float | None = None,
    run_length: float | None = None,
    miss: float | None = None,
    truth: Selector | None = None,
    truth_correlation: Selector | None = None,
    area: float | None = None,
    max_sensors: int | None = None,
    replicates: int | None = None,
    curves: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **options: Unpack[ModelOptions],
) -> Power:
    """Give the exact miss probability of a model's test, or the sensors that a target needs.

    The test is the best one if the model is true. Name another truth to see what it misses there.
    A process keeps its density as n grows, unless `area` fixes the window. With `points`, fewer
    sensors are a random subset, and more are added uniformly in the layout's convex hull.

    Args:
        scenario: The model. Keywords change it, or with no scenario build one.
        false_alarm: The probability of reporting a field that is not there. With `run_length` it
            is 1 / `run_length` by default.
        run_length: The mean number of snapshots to a false alarm, in a network that is watched over
            time. Give it to find the delay of the CUSUM detector as well.
        miss: The target probability of missing the field. Give it to find the number of sensors;
            a scenario's own `n` is then set aside.
        truth: The field that is really there, such as "full", for up to 5,000 sensors. By default
            it is the model's own.
        truth_correlation: The correlation function of that field. By default it is the model's.
        area: Keeps a process's window at this area, in the square of the unit of length.
        max_sensors: Where the search gives up; by default 1,000,000 on a forest, 30,000 for other
            sparse fields, and 5,000 for a dense one.
        replicates: The number of random layouts to average; by default 16, and fewer if large.
        curves: Whether to compute the numbers behind the pictures now.
        progress: Called often, with the layouts of one size that are done, and their number.
        **options: The keywords of `ModelOptions`.

    Returns:
        The threshold, the miss probability and the number of sensors; with `run_length`, the delay.
    """
    if miss is not None:
        options.setdefault("n", None)
    scenario = as_scenario(scenario, options)
    kl_without_correlation = _kl_without_correlation(scenario)
    area = None if area is None else POSITIVE.check(named("area"), area)
    _refuse_conflicts(scenario, miss, area)
    is_checked = truth is not None or truth_correlation is not None
    run_length = checked_run_length(run_length, is_checked)
    false_alarm = _checked_false_alarm(false_alarm, run_length)
    replicates = None if replicates is None else REPLICATES.whole(named("replicates"), replicates)
    target = None if miss is None else MISS.check(named("miss"), miss)
    limit = None if max_sensors is None else SENSORS.whole(named("max_sensors"), max_sensors)
    spacing = None if area is None else ((scenario.n or USUAL_N) / area) ** -0.5
    world = true_scenario(scenario, truth, truth_correlation)
    notes = [_KNOWN if run_length is None else _KNOWN_OVER_TIME]
    if not is_checked and run_length is None:
        notes.insert(0, _unchecked(scenario))
    if spacing is not None and target is not None:
        notes += default_length_notes([scenario, world], spacing)
    if target is None:
        require_room(scenario)
    scenario, world = settled(scenario, spacing=spacing), settled(world, spacing=spacing)
    networks = Networks(
        scenario, false_alarm, area=area, replicates=replicates, truth=world, progress=progress
    )
    if not world.field.plugin.uses_graph:
        notes += unused_graph(scenario)
    if target is None:
        sizing = Sizing(scenario.n or len(scenario.draw_layout()), enough=True, estimate=0)
    else:
        sizing = networks.search(target, limit, notes)
    tests = networks.tests(sizing.n)
    logs, best = networks.log10_misses(sizing.n), networks.best.log10_misses(sizing.n)
    against_best = efficiency(logs, best)
    notes += _other_background(tests)
    kl, nodes = float(np.mean([t.kl for t in tests])), float(np.mean([t.nodes for t in tests]))
    find_curves = cache(partial(networks.curves, sizing.n, kl))
    cusum = None
    if run_length is not None:
        cusum = cusum_of(networks, sizing.n, run_length, notes)
        find_curves = cache(partial(curves_with_delays, networks, sizing.n, kl, run_length))
    density = networks.density(sizing.n)
    if scenario.process is not None and density is not None:
        packed = at_density(scenario.process, density)
        if packed is None:
            notes.append(f"the layouts of {scenario.process.name} were scaled to fill the area")
        else:
            scenario, world = scenario.replace(process=packed), world.replace(process=packed)
    result = Power(
        false_alarm=networks.false_alarm,
        threshold=float(np.mean([test.errors.threshold for test in tests])),
        log10_miss=float(logs.mean()),
        miss=float(10 ** logs.mean()),
        mean_miss=float(np.mean(10**logs)),
        log10_miss_promised=float(networks.log10_promises(sizing.n).mean()),
        log10_miss_best=float(best.mean()),
        efficiency=against_best.value,
        efficiency_stderr=against_best.stderr,
        target=target,
        sensors=networks.size(sizing.n) if sizing.enough else None,
        nodes=int(nodes) if nodes.is_integer() else nodes,
        layouts=len(tests),
        averaged_over=networks.describe(sizing.n),
        density=density,
        spacing=None if density is None else density**-0.5,
        spread=float(logs.std(ddof=1)) if len(tests) > 1 else None,
        extremes=(float(logs.min()), float(logs.max())),
        kl=kl,
        variance_share=kl_without_correlation / kl if kl > 0 else None,
        model=selectors(scenario),
        truth=selectors(world) if is_checked else None,
        notes=tuple(dict.fromkeys([*tests[0].notes, *notes])),
        cusum=cusum,
        curves=find_curves() if curves else None,
    )
    offer_curves(result, find_curves)
    return result


def either_size_or_target() -> InputError:
    """Return the error for a call that gives both, or neither."""
    return InputError(
        f"give either {named('n')} for a miss probability, "
        f"or {named('miss')} for the sensors needed"
    )


def _checked_false_alarm(false_alarm: float | None, run_length: float | None) -> float:
    if false_alarm is not None:
        return FALSE_ALARM.check(named("false_alarm"), false_alarm)
    if run_length is None:
        raise InputError(
            f"give the probability of a false alarm, such as {assigned('false_alarm', 0.01)}, "
            f"or the mean run to one, such as {assigned('run_length', 1000)}"
        )
    return 1 / run_length


def _unchecked(scenario: Scenario) -> str:
    check = (
        named("truth_correlation") if scenario.field.name == "full" else assigned("truth", "full")
    )
    return f"this takes the detector's own field as true; to try it in another, give {check}"


def _other_background(tests: list[Test]) -> list[str]:
    own = [test.errors.own_false_alarm for test in tests if test.errors.own_false_alarm is not None]
    if not own:
        return []
    return [
        "the true background is built like the true field, so the threshold is set for it; with "
        f"its own threshold, the detector's false-alarm probability would be {np.mean(own):.3g}"
    ]


def default_length_notes(scenarios: list[Scenario], spacing: float) -> list[str]:
    """Say what the default lengths suit, since the number of sensors is not known yet."""
    plugins = [c for each in scenarios for key, c in choices(each).items() if key != "process"]
    names = sorted({choice.name for choice in plugins if choice.needs_spacing})
    if not names:
        return []
    return [
        f"the default lengths of {' and '.join(names)} suit {USUAL_N} sensors in this area, "
        f"{spacing:.4g} apart, and do not follow their number"
    ]


def at_density(process: Process, density: float) -> Process | None:
    """Return the process with all its lengths scaled to a density; None if they cannot say it."""
    factor = math.sqrt(process.density / density)
    lengths = {
        key: float(f"{value * factor**power:.6g}")  # short enough to paste
        for key, value in numbers_of(process).items()
        if (power := process.plugin.params[key].length_power)
    }
    try:
        packed = process.using(**lengths)
    except InputError:
        return None
    return packed if math.isclose(packed.density, density, rel_tol=1e-4) else None


def _refuse_conflicts(scenario: Scenario, miss: float | None, area: float | None) -> None:
    if scenario.points is None and (scenario.n is None) == (miss is None):
        raise either_size_or_target()
    if scenario.points is not None and area is not None:
        raise InputError(
            f"{named('area')} goes with {named('process')}; "
            f"with {named('points')} the area is the layout's own"
        )
    if miss is not None and isinstance(scenario.graph, Graph):
        raise InputError(
            f"{named('miss')} builds new layouts, so {named('graph')} must name a rule, "
            "and not give edges of your own"
        )


def _kl_without_correlation(scenario: Scenario) -> float:
    """Return the kl of independent sensors, each with its own two variances."""
    observation = scenario.observation
    ratios = np.atleast_1d(observation.ratio)
    if observation.kind == "hidden":
        ratios = ratios / (1 / weights_of(observation) + background_power(scenario))
    independent = EigenSpectrum(
        values=ratios + observation.noise,
        excess=ratios + (observation.noise - 1),
        weights=np.full(len(ratios), 1 / len(ratios)),
    )
    return abs(independent.slope(0))
