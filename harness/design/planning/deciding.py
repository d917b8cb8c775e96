"""From an area and what is asked to a `Plan`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.analyses.power import at_density
from gmrfbench.contracts import Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.notes import WARNING
from gmrfbench.design.area import Area
from gmrfbench.design.planning.aims import Aim, Budget, Outcome, Target
from gmrfbench.design.planning.cover import REACH, Cells
from gmrfbench.design.planning.network import Setting
from gmrfbench.design.planning.placed import Design, Placed
from gmrfbench.design.planning.result import EnergyCurve, Plan
from gmrfbench.design.planning.scattered import Scattered, typical
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import selectors
from gmrfbench.files.charts import Chart
from gmrfbench.kernels.runtime.threads import serial_blas

_LOG10 = math.log(10)
_NEAR_THE_LIMIT = 0.85  # of the most sensors


@dataclass(frozen=True)
class _Found:
    """What one search tried. Scattered networks have no designs."""

    outcomes: list[Outcome]
    designs: list[Design]

    @property
    def best(self) -> Outcome | None:
        return max(self.outcomes, key=lambda outcome: outcome.merit, default=None)

    @property
    def lattice_energy(self) -> float | None:
        pairs = zip(self.designs, self.outcomes, strict=False)
        return min((outcome.energy for design, outcome in pairs if design.is_lattice), default=None)


@dataclass(frozen=True)
class Planner:
    """The scenario of the setting has a process only if the sensors are scattered."""

    setting: Setting
    area: Area
    most: int
    replicates: int | None

    def plan(self, target: Target | None, budget: Budget | None, notes: list[str]) -> Plan:
        """Return the best network on the budget, or without one the cheapest for the target."""
        search: Placed | Scattered = Placed(self.setting, self.area, self.most)
        if self.setting.scenario.process is not None:
            search = Scattered(self.setting, self.area, self.most, self.replicates)
        with serial_blas():
            cheapest = _found(search, target)
            aim: Aim | None = budget or target
            found = cheapest if budget is None else _found(search, budget)
            best, least = found.best, cheapest.best
            assert aim is not None
            if best is None:
                raise self._refusal(search, aim)
            if target is not None and budget is not None:
                again = target.outcome(
                    best.networks, least
                )  # the second search may have done better
                least = _Found([each for each in (least, again) if each], []).best
                if least is None:
                    notes.append(str(self._refusal(search, target)))
            network = best.networks[0] if found.designs else typical(best, aim)
            log_miss = network.log_miss(best.snr, aim.false_alarm)
        notes += self._limit_notes(best, aim)
        (sink, traffic), layout = network.routes, network.layout
        sensing, farthest = len(layout) * best.snr / aim.beta, None
        if found.designs:
            farthest = Cells.of(
                found.designs[found.outcomes.index(best)].points, self.area
            ).farthest
        enough = None
        if target is not None and budget is not None:
            enough = best.log_miss <= math.log(target.miss)
        return Plan(
            sensors=len(layout),
            snr_db=10 * math.log10(best.snr),
            energy=sensing + traffic.energy,
            sensing_energy=sensing,
            communication_energy=traffic.energy,
            log10_miss=log_miss / _LOG10,
            points=Chart.of(layout).points_of(layout),
            sink=sink,
            routing=self.setting.routing,
            false_alarm=aim.false_alarm,
            target=None if target is None else target.miss,
            budget=None if budget is None else budget.energy,
            enough=enough,
            least_energy=None if least is None else least.energy,
            lattice_energy=cheapest.lattice_energy,
            area=self.area.size,
            farthest=farthest,
            layouts=len(best.networks),
            mean_energy=best.energy,
            log10_mean_miss=best.log_miss / _LOG10,
            curve=_curve(found.outcomes),
            model=selectors(self._scenario_of(len(layout))),
            notes=tuple(notes),
            layout=layout,
            _traffic=traffic,
            _area=self.area,
            _beta=aim.beta,
        )

    def _scenario_of(self, sensors: int) -> Scenario:
        """Give a process the density that it has in the end."""
        scenario = self.setting.scenario
        packed = scenario.process and at_density(scenario.process, sensors / self.area.size)
        return scenario.replace(process=packed) if packed else scenario

    def _refusal(self, search: Placed | Scattered, aim: Aim) -> Unsupported:
        within = f"no network of up to {self.most:,} sensors ({named('max_sensors')})"
        if isinstance(search, Placed) and not search.has_cover:
            return Unsupported(
                f"{within} was found that leaves no point farther than {REACH} √(area / n) from a "
                "sensor: the region is too thin, or in too many pieces"
            )
        if isinstance(search, Placed) and search.refusal is not None:
            return search.refusal
        if isinstance(aim, Budget):
            return Unsupported(
                f"{within} has anything left for sensing from an energy of {aim.energy:g}: sending "
                "alone costs more"
            )
        assert isinstance(aim, Target)
        return Unsupported(
            f"{within} misses as rarely as {aim.miss:g}, even at an SNR of "
            f"{10 * math.log10(aim.most_snr):.4g} dB ({named('max_snr_db')}); allow more sensors, "
            "more misses or more false alarms"
        )

    def _limit_notes(self, best: Outcome, aim: Aim) -> list[str]:
        notes = []
        if best.sensors >= _NEAR_THE_LIMIT * self.most:
            notes.append(
                f"{WARNING}the best network is about the largest that was allowed, {self.most:,} "
                f"sensors, and more may do better; raise {named('max_sensors')}, or give each hop "
                f"a {named('packet_cost')}"
            )
        if isinstance(aim, Budget) and best.snr == aim.most_snr:
            notes.append(f"the SNR is at {named('max_snr_db')}, so some of the budget is left")
        return notes


def _found(search: Placed | Scattered, aim: Aim | None) -> _Found:
    if aim is None:
        return _Found([], [])
    if isinstance(search, Scattered):
        return _Found(search.search(aim), [])
    outcomes = search.search(aim)
    return _Found(list(outcomes.values()), list(outcomes))


def _curve(outcomes: list[Outcome]) -> EnergyCurve:
    by_size = {each.sensors: each for each in sorted(outcomes, key=lambda each: each.merit)}
    best = [by_size[size] for size in sorted(by_size)]
    return EnergyCurve(
        sensors=np.array([each.sensors for each in best]),
        snr_db=10 * np.log10([each.snr for each in best]),
        energy=np.array([each.energy for each in best]),
        communication_energy=np.array([each.sending for each in best]),
        log10_miss=np.array([each.log_miss for each in best]) / _LOG10,
    )
