"""How much each sensor tells: exactly on a layout, in the limit, or by simulation."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from gmrfbench.analyses import close_pairs
from gmrfbench.analyses.measurement import Measurement, StageTimes
from gmrfbench.analyses.replicates import REPLICATES, Averaging, Value
from gmrfbench.contracts import Measure, NoClosedForm
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import one_of, unknown
from gmrfbench.contracts.kinds.correlation import model_scale_notes
from gmrfbench.contracts.kinds.measure import LOSS
from gmrfbench.field import SOLVERS
from gmrfbench.field.building import is_dense, require_room, size_of
from gmrfbench.field.rounding import alike_notes, faint_notes
from gmrfbench.field.scenario import ModelOptions, Scenario, as_scenario, takes_model_options
from gmrfbench.field.settling import limit_model, selectors, settled
from gmrfbench.registry import Selector, choose_measure, parse, registry

if TYPE_CHECKING:
    from gmrfbench.field.fields import Field

_LIMIT_N = 4096  # stands in for infinity where no closed form is registered
_DENSE_N = 1024  # the same for fields whose algebra is dense, or nearly so
_LOSS_N = 500


@takes_model_options
def measure(
    name: Selector,
    scenario: Scenario | None = None,
    *,
    replicates: int | None = None,
    solver: str | None = None,
    **options: Unpack[ModelOptions],
) -> Measurement:
    """Say how much each sensor tells about whether the field is there.

    With `points` the value is exact. With a process and `n` it is the mean over layouts of that
    size. With a process alone it is the limit of many sensors: a closed form where one is
    registered, and otherwise simulated.

    Args:
        name: "kl", "reverse-kl", "mi", "bhattacharyya", "chernoff" or another measure plugin; or
            "loss" for what the field gives up against the full one.
        scenario: The model. Keywords change it, or with no scenario build one.
        replicates: The number of random layouts to average; by default 32, and fewer if large.
        solver: "forest", "sparse" or "dense". By default it follows from the field.
        **options: The keywords of `ModelOptions`.

    Returns:
        The value in nats per sensor, with its standard error and how it was found.
    """
    chosen = None if name == LOSS else _choose(name)
    scenario = as_scenario(scenario, options)
    if solver is not None:
        one_of("solver", solver, SOLVERS)
    count = None if replicates is None else REPLICATES.whole(named("replicates"), replicates)
    if chosen is None:
        return _measure_loss(scenario, count, solver)
    chosen.require(scenario.observation)
    if scenario.points is not None:  # before their spacing is measured
        require_room(scenario, solver, lambda field: chosen(field.spectrum))
    scenario = settled(scenario, window="torus")
    if scenario.n is None and (limit := closed_form(chosen, scenario)):
        return limit
    return _measure_information(chosen, scenario, count, solver)


def _choose(name: Selector) -> Measure:
    names = registry().names("measure")
    if isinstance(name, str) and parse(name)[0] not in names:
        raise unknown("measure", name, [*names, LOSS])
    return choose_measure(name)


def closed_form(chosen: Measure, scenario: Scenario) -> Measurement | None:
    """Return the limit of many sensors, if a plugin supplies it for this settled scenario."""
    started, model = time.perf_counter(), limit_model(scenario)
    if model is None or (claim := registry().limit(model)) is None:
        return None
    source, spectrum = claim
    try:
        value = chosen(spectrum)
    except NoClosedForm:
        return None
    if math.isinf(value):
        notes = _why_infinite(chosen)
    else:
        nearest = max(model.process.separation, 0.5 * model.process.density**-0.5)
        notes = model_scale_notes(model.correlation, model.background, np.array([nearest]))
    return Measurement(
        measure=chosen.resolved,
        value=value,
        method="limit",
        solver=source,
        model=selectors(scenario),
        notes=notes,
        seconds=StageTimes(measure=time.perf_counter() - started),
    )


def _why_infinite(chosen: Measure) -> tuple[str, ...]:
    return (
        f"{chosen.name} is infinite: with no nugget, very close sensors predict each other almost "
        "exactly; use M < 1, a process with a least separation, or hidden observation",
    )


def _measure_information(
    chosen: Measure, scenario: Scenario, replicates: int | None, solver: str | None
) -> Measurement:
    tail = close_pairs.tail_of(chosen, scenario)
    if tail is not None and math.isinf(tail.value):
        return Measurement(
            measure=chosen.resolved,
            value=tail.value,
            method="limit",
            solver="close-pairs",
            model=selectors(scenario),
            notes=_why_infinite(chosen),
        )

    roundings: list[float] = []

    def evaluate(field: Field) -> Value:
        from gmrfbench.field.fields import rounding_error

        value = Value(chosen(field.spectrum), rounding_error(field))
        roundings.append(value.rounding)
        return value

    if scenario.process is not None:
        require_room(scenario, solver, evaluate)
    usual_n = _DENSE_N if is_dense(scenario) else _LIMIT_N
    averaging = Averaging(chosen.resolved, evaluate, usual_n, replicates, solver)
    result = averaging.over_layouts(scenario)
    faint = faint_notes(result.value, scenario.observation)
    if scenario.background is not None and scenario.observation.kind == "direct":
        faint = alike_notes(result.value, max(roundings))
    result = replace(result, notes=(*result.notes, *faint))
    if tail is None:
        return result
    why = (
        "the standard error is withheld: with no nugget, rare close pairs give this "
        "simulation infinite variance, and its value tends to be too low"
    )
    return replace(result, stderr=None, interval=None, notes=(*result.notes, why))


def _any_observation(scenario: Scenario) -> ModelOptions:
    return (
        {"snr_db": 0} if "hidden" in scenario.field.plugin.observations else {"variance_ratio": 1}
    )


def _measure_loss(scenario: Scenario, replicates: int | None, solver: str | None) -> Measurement:
    from gmrfbench.field.loss import approximation_loss, require_few_for_loss, require_full_field

    require_few_for_loss(size_of(scenario))
    # The loss is that of the field alone, however it is observed, but a field needs an observation.
    alone = scenario.replace(background=None, noise_scale=None)
    scenario = settled(alone.replace(**_any_observation(scenario)))
    space = str(scenario.window) if scenario.points is None else scenario.points.space
    require_full_field(scenario.correlation, space)

    def evaluate(field: Field) -> Value:
        return Value(*approximation_loss(field))

    return Averaging(LOSS, evaluate, _LOSS_N, replicates, solver).over_layouts(scenario)
