"""From the places and a goal to a `Placement`."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from gmrfbench.contracts import InputError, Layout, Measure, Unsupported
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.kinds.correlation import model_scale_notes
from gmrfbench.contracts.progress import working
from gmrfbench.design.placing.covariances import Covariances
from gmrfbench.design.placing.goal import Goal
from gmrfbench.design.placing.ground import Ground
from gmrfbench.design.placing.map_goal import MOST_JUDGED, MapGoal
from gmrfbench.design.placing.measure_goal import (
    MOST_RECOMPUTED,
    InFullField,
    InOwnField,
    MeasureGoal,
)
from gmrfbench.design.placing.placement import MAP, GainCurve, Placement
from gmrfbench.design.placing.present import MAX_NETWORK, NEIGHBOURS, assessed
from gmrfbench.design.placing.search import Search
from gmrfbench.field.building import unused_graph
from gmrfbench.field.scenario import Scenario, generator
from gmrfbench.field.settling import selectors
from gmrfbench.field.solver import Singular
from gmrfbench.files.charts import Chart
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.fitting.fields import is_full

MAX_CHANGED = 1000  # sensors that are chosen, or else passed over
MAX_REBUILT = 500  # sensors of a field that is built anew for each network
_STREAM = 14  # apart from those of the layouts


def decided(
    scenario: Scenario, ground: Ground, measure: Measure | None, count: int, notes: list[str]
) -> Placement:
    """Choose so many of the free places for a settled scenario. With no measure, for the map."""
    _require_few(scenario, ground, measure, count)
    with serial_blas():
        covariances = Covariances(scenario, ground)
        try:
            return _decided(covariances, ground, measure, count, notes)
        except Singular:
            raise covariances.singular() from None


def _decided(
    covariances: Covariances, ground: Ground, measure: Measure | None, count: int, notes: list[str]
) -> Placement:
    scenario, present = covariances.scenario, ground.present
    rng = generator(scenario, _STREAM, 0)
    maps, search = MapGoal(covariances, ground, rng), Search(ground, covariances.points, count, rng)
    goal: Goal = maps
    hint = None
    if measure is not None and covariances.is_full:
        goal = _in_full_field(measure, covariances, ground, search)
    elif measure is not None:
        goal = InOwnField(measure, scenario, ground)
        with suppress(InputError, Singular):  # not every correlation or space has a full field
            full = Covariances(scenario.replace(field="full"), ground)
            hint = search.best(_in_full_field(measure, full, ground, search))
    losses, before = assessed(ground, covariances.points, goal, maps)
    chosen = search.best(goal, hint)
    if search.was_cut_short:
        notes.append(
            "this field is built anew for each network, so the search stopped early; a better "
            "network may exist"
        )
    chosen = chosen[np.argsort(ground.data_rows(chosen), kind="stable")]
    network = np.append(ground.fixed, chosen)
    with working("mapping the error"):
        after = maps.variances(network)
    sizes, gains = search.neighbouring_sizes(goal, chosen)
    former: float | None
    if isinstance(goal, MeasureGoal):
        value, former = goal.total(network), None
        if len(present) <= MAX_NETWORK:
            with working("evaluating the measure"):
                former = goal.total(present)
    else:
        value, former, gains = maps.mean(after), maps.mean(before), -gains
        gains = gains.clip(min=-value)  # rounding, in a field that is all but known
    ranked = np.argsort(losses, kind="stable")
    adds = chosen[0] >= len(present)
    layout = ground.network(chosen)
    return Placement(
        goal=MAP if measure is None else measure.resolved,
        chosen=ground.data_rows(chosen),
        points=Chart.of(layout).points_of(layout)[-count:],
        dropped=np.sort(ground.data_rows(present[:0] if adds else np.setdiff1d(present, chosen))),
        value=value,
        before=former,
        ranking=ground.data_rows(ranked),
        costs=losses[ranked],
        curve=GainCurve(sizes, value + gains),
        model=selectors(scenario),
        notes=(*notes, *_notes(scenario, ground, goal, layout)),
        layout=layout,
        _ground=ground,
        _places=chosen,
        _ranked=ranked,
        _variances=(before, after),
    )


def _in_full_field(
    measure: Measure, covariances: Covariances, ground: Ground, search: Search
) -> InFullField:
    typical = np.append(ground.fixed, ground.free[search.spread()])
    return InFullField(measure, covariances, ground, typical)


def _require_few(scenario: Scenario, ground: Ground, measure: Measure | None, count: int) -> None:
    size, free = len(ground.fixed) + count, len(ground.free)
    if size > MAX_NETWORK:
        raise Unsupported(f"the network may have at most {MAX_NETWORK:,} sensors, not {size:,}")
    if min(count, free - count) > MAX_CHANGED:
        raise Unsupported(
            f"of {free:,} places, at most {MAX_CHANGED:,} can be chosen, or all but "
            f"{MAX_CHANGED:,}; not {count:,}"
        )
    if measure is None or is_full(scenario.field):
        return
    most = max(size, len(ground.present))
    if most > MAX_REBUILT:
        raise Unsupported(
            f"for a measure, the field {scenario.field.name} is built anew for each network, and "
            f"takes at most {MAX_REBUILT} sensors, not {most:,}; "
            f"give {assigned('field', 'full')}, or the {named('goal')} {MAP}"
        )


def _notes(scenario: Scenario, ground: Ground, goal: Goal, network: Layout) -> list[str]:
    present, notes = len(ground.present), [*unused_graph(scenario)]
    if isinstance(goal, MapGoal):
        spacing = network.spacing if len(network) > 3 else 0
        notes += model_scale_notes(scenario.correlation, None, np.array([spacing / 2]))
        if len(ground.mapped) > MOST_JUDGED:
            notes.append(
                f"the search judged the map at a random {MOST_JUDGED:,} of the "
                f"{len(ground.mapped):,} places; the value is that of all"
            )
        if scenario.field.plugin.uses_graph and len(ground.places) > present > 0:
            notes.append(
                f"the graph joins all {len(ground.places):,} places, so this is another field than "
                f"that on the sensors alone; {assigned('field', 'full')} is the same on any places"
            )
    if present > MAX_NETWORK:
        notes.append(
            f"over {MAX_NETWORK:,} sensors are not taken as a whole, so their costs and their map "
            f"rest on the {NEIGHBOURS} or more that are nearest"
        )
    if present > MOST_RECOMPUTED and not goal.is_exact:
        notes.append(f"for over {MOST_RECOMPUTED} sensors, this measure's costs are approximate")
    if len(ground.fixed) and scenario.noise_scale is not None:
        notes.append("the added sensors have a noise scale of 1")
    return notes
