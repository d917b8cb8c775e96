"""The cells of a case that say what it costs to fuse the readings on its graph."""

from functools import cache

import numpy as np

from gmrfbench.contracts import InputError
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.routing.router import Router, central_sensors, has_graph
from gmrfbench.field.building import is_random, join
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.results.schema import Row
from gmrfbench.studies.case import Case

_LAYOUTS = 4
_MOST_DRAWN = 4096  # sensors; the energy of each is bounded, so these stand in for any more
# Links that a search for paths may try, plus some for each sensor. Ordinary layouts stay far below;
# on a ring or on two lines the search would take longer than the rest of the case.
_STEPS, _STEPS_EACH = 2e7, 200


class Energies:
    """All cases on the same layouts and graph share one energy, or the reason for none."""

    def __init__(self) -> None:
        self._energy_or_reason = cache(_energy_or_reason)

    def __call__(self, case: Case, notes: list[str]) -> Row:
        own = case.scenario
        if not has_graph(own):
            return {}
        where = settled(own, window="torus")
        scenario = Scenario(
            process=where.process,
            n=None if own.process is None else min(own.n or _MOST_DRAWN, _MOST_DRAWN),
            window=where.window,
            points=own.points,
            graph=where.graph,
            correlation="constant",  # any will do
            seed=own.seed,
        )
        count = min(case.replicates or _LAYOUTS, _LAYOUTS) if is_random(own) else 1
        energy = self._energy_or_reason(scenario, case.radio, count)
        if isinstance(energy, str):
            notes.append(f"no energy of fusion: {energy}")
            return {}
        if scenario.n != own.n:
            notes.append(f"the energy of fusion is that of {scenario.n:,} sensors")
        return {"fusion_energy": energy, "E0": case.radio.E0, "nu": case.radio.nu}


def _energy_or_reason(scenario: Scenario, radio: Radio, count: int) -> float | str:
    try:
        return float(np.mean([_energy(scenario, radio, replicate) for replicate in range(count)]))
    except InputError as error:  # the case's other cells are sound without this one
        return str(error)


def _energy(scenario: Scenario, radio: Radio, replicate: int) -> float:
    layout = scenario.draw_layout(replicate)
    sink = int(central_sensors(layout, 1)[0])
    router = Router(join(scenario, layout), radio, _STEPS + _STEPS_EACH * len(layout))
    return router.traffic("fusion", sink).energy / len(layout)
