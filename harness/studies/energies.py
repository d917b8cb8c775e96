"""The cells of a case that say what it costs to fuse the readings on its graph."""

from functools import cache

import numpy as np

from gmrfbench.contracts import Unsupported
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.routing.router import Router, central_sensors, has_graph
from gmrfbench.field.building import is_random, join
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.results.schema import Row
from gmrfbench.studies.case import Case

_LAYOUTS = 4
_MOST_DRAWN = 4096  # sensors; the energy of each is bounded, so these stand in for any more


class Energies:
    """All cases on the same layouts and graph share one energy."""

    def __init__(self) -> None:
        self._energy = cache(_energy)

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
        try:
            energy = self._energy(scenario, case.radio, count)
        except Unsupported as error:
            notes.append(f"no energy of fusion: {error}")
            return {}
        return {"fusion_energy": energy, "E0": case.radio.E0, "nu": case.radio.nu}


def _energy(scenario: Scenario, radio: Radio, count: int) -> float:
    energies = []
    for replicate in range(count):
        layout = scenario.draw_layout(replicate)
        sink = int(central_sensors(layout, 1)[0])
        traffic = Router(join(scenario, layout), radio).traffic("fusion", sink)
        energies.append(traffic.energy / len(layout))
    return float(np.mean(energies))
