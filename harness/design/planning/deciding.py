"""From an area and what is asked to a `Plan`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.analyses.power import at_density
from gmrfbench.contracts import Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import counted
from gmrfbench.contracts.notes import WARNING
from gmrfbench.design.area import Area
from gmrfbench.design.planning.aims import Aim, Budget, Outcome, Target
from gmrfbench.design.planning.cover import REACH, Cells, fewest_to_cover
from gmrfbench.design.planning.network import Setting
from gmrfbench.design.planning.placed import Design, Placed
from gmrfbench.design.planning.result import EnergyCurve, Plan
from gmrfbench.design.planning.scattered import Scattered, typical
from gmrfbench.design.words import unit_of
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import selectors
from gmrfbench.files.charts import Chart
from gmrfbench.kernels.runtime.threads import serial_blas

_LOG10 = math.log(10)
_NEAR_THE_LIMIT = 0.85  # of the most sensors
_NEAR_LATTICE = 4  # times the least energy; the search does not follow dearer networks
_COVER = f"no point farther than {REACH} √(area / n) from a sensor"
_LOPSIDED = 1000  # times as much energy for sending as for sensing


@dataclass(frozen=True)
class _Found:
    """What one search tried.

    designs: that of each outcome, if the sensors are placed.
    covering: how many designs were found that cover, if they must.
    refusals: why some of those had no field or no graph.
    """

    outcomes: list[Outcome]
    designs: dict[Outcome, Design]
    covering: int | None
    refusals: list[Unsupported]

    @classmethod
    def by(cls, search: Placed | Scattered, aim: Aim) -> _Found:
        if isinstance(search, Scattered):
            return cls(search.search(aim), {}, None, [])
        trials = search.search(aim)
        designs = {outcome: design for design, outcome in trials.outcomes.items()}
        return cls(list(designs), designs, len(trials.merits), list(trials.refusals.values()))

    @property
    def best(self) -> Outcome | None:
        return max(self.outcomes, key=lambda outcome: outcome.merit, default=None)

    @property
    def lattice_energy(self) -> float | None:
        near = _NEAR_LATTICE * min((each.energy for each in self.outcomes), default=0)
        plain = [outcome.energy for outcome, design in self.designs.items() if design.is_lattice]
        return min((energy for energy in plain if energy <= near), default=None)


@dataclass(frozen=True)
class Planner:
    """The scenario of the setting has a process only if the sensors are scattered."""

    setting: Setting
    area: Area
    most: int
    replicates: int | None

    def plan(self, target: Target | None, budget: Budget | None, notes: list[str]) -> Plan:
        """Return the best network on the budget, or without one the cheapest for the target."""
        search, aim = self._search(), budget or target
        assert aim is not None
        with serial_blas():
            # The target goes first, so that the budget's search can start from its network.
            cheapest = None if target is None else _Found.by(search, target)
            found = cheapest if cheapest and budget is None else _Found.by(search, aim)
            best = found.best
            if best is None:
                raise self._refusal(found, aim)
            least_energy = enough = None
            if target is not None and cheapest is not None:
                # The budget's search may have found a better network for the target too.
                again = None if budget is None else target.outcome(best.networks, cheapest.best)
                meeting = [each.energy for each in (cheapest.best, again) if each is not None]
                least_energy = min(meeting, default=None)
                enough = None if budget is None else best.log_miss <= math.log(target.miss)
                if least_energy is None:
                    notes.append(str(self._refusal(cheapest, target)))
            design = found.designs.get(best)
            network = typical(best, aim) if design is None else design.network
            log_miss = network.log_miss(best.snr, aim.false_alarm)
        notes += self._remarks(found, best, aim)
        (sink, traffic), layout = network.routes, network.layout
        sensing = len(layout) * best.snr / aim.beta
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
            least_energy=least_energy,
            lattice_energy=None if cheapest is None else cheapest.lattice_energy,
            area=self.area.size,
            farthest=None if design is None else Cells.of(design.points, self.area).farthest,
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

    def _search(self) -> Placed | Scattered:
        if self.setting.scenario.process is not None:
            return Scattered(self.setting, self.area, self.most, self.replicates)
        if (fewest := fewest_to_cover(self.area)) > self.most:
            raise Unsupported(
                f"the region is too thin for {self._up_to}: it takes at least {fewest:,} to leave "
                f"{_COVER}"
            )
        return Placed(self.setting, self.area, self.most)

    @property
    def _up_to(self) -> str:
        return f"up to {counted(self.most, 'sensor')} ({named('max_sensors')})"

    def _scenario_of(self, sensors: int) -> Scenario:
        """Give a process the density that it has in the end."""
        scenario = self.setting.scenario
        packed = scenario.process and at_density(scenario.process, sensors / self.area.size)
        return scenario.replace(process=packed) if packed else scenario

    def _refusal(self, found: _Found, aim: Aim) -> Unsupported:
        if found.covering == 0:
            return Unsupported(
                f"no network of {self._up_to} was found that leaves {_COVER}: the region is too "
                "thin, or in too many pieces"
            )
        if len(found.refusals) == found.covering:
            return found.refusals[-1]
        if isinstance(aim, Target):
            fault = (
                f"misses as rarely as {aim.miss:g}, even at an SNR of "
                f"{10 * math.log10(aim.most_snr):.4g} dB ({named('max_snr_db')}); allow more "
                "sensors, more misses or more false alarms"
            )
        else:
            assert isinstance(aim, Budget)
            fault = (
                f"has anything left for sensing from an energy of {aim.energy:g}: sending alone "
                "costs more"
            )
        return Unsupported("; ".join([f"no network of {self._up_to} {fault}", *_left_out(found)]))

    def _remarks(self, found: _Found, best: Outcome, aim: Aim) -> list[str]:
        notes, radio = _left_out(found), self.setting.radio
        if best.sensors >= _NEAR_THE_LIMIT * self.most:
            favours_many = radio.nu > 3 and radio.E0 > 0 and radio.packet_cost == 0
            remedy = f", or give each hop a {named('packet_cost')}" if favours_many else ""
            notes.append(
                f"{WARNING}the best network is about the largest that was allowed, "
                f"{counted(self.most, 'sensor')}, and more may do better; "
                f"raise {named('max_sensors')}{remedy}"
            )
        if isinstance(aim, Budget) and best.snr == aim.most_snr:
            notes.append(f"the SNR is at {named('max_snr_db')}, so some of the budget is left")
        if best.sending > _LOPSIDED * best.sensing:
            notes.append(
                f"nearly all of the energy goes on sending; check that {named('E0')} is that of a "
                f"hop of length 1, {unit_of(best.networks[0].layout)}"
            )
        return notes


def _left_out(found: _Found) -> list[str]:
    return [f"some networks were left out, since {found.refusals[-1]}"] if found.refusals else []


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
