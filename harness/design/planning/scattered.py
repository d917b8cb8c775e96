"""The search among networks whose sensors fall where a process puts them."""

from __future__ import annotations

from functools import cache

import numpy as np

from gmrfbench.design.area import Area
from gmrfbench.design.planning.aims import Aim, Budget, Outcome, mean_sending
from gmrfbench.design.planning.network import Network, Setting
from gmrfbench.design.scatter import Scatter
from gmrfbench.design.sizes import Merit, best_size

_LAYOUTS, _FEWEST, _SENSORS = 16, 4, 4000  # fewer layouts once they would hold more sensors


class Scattered:
    """Keeps its layouts, which a second aim can use again."""

    def __init__(self, setting: Setting, area: Area, most: int, replicates: int | None) -> None:
        self._setting, self._most, self._replicates = setting, most, replicates
        self._scatter = Scatter(setting.scenario, area)
        self._networks = cache(self._of_size)
        self._former_best = 1  # a budget that is enough for a target must buy its network

    def _of_size(self, n: int) -> list[Network]:
        count = self._replicates or min(_LAYOUTS, max(_FEWEST, _SENSORS // n))
        layouts = self._scatter.layouts(n, count)  # whole rows may make more than n
        return [Network(layout, self._setting) for layout in layouts if len(layout) <= self._most]

    def search(self, aim: Aim) -> list[Outcome]:
        """Return what each number of sensors that was tried achieves."""
        outcomes: list[Outcome] = []

        def merit_of(n: int) -> Merit:
            if not (networks := self._networks(n)):
                return Merit(0)
            best = max(outcomes, key=lambda each: each.merit, default=None)
            if (outcome := aim.outcome(networks, best)) is not None:
                outcomes.append(outcome)
            return Merit(0 if outcome is None else outcome.merit, mean_sending(networks))

        tried = best_size(merit_of, self._most)
        if self._former_best not in tried:
            merit_of(self._former_best)
        self._former_best = max(tried, key=lambda n: tried[n].value)
        return outcomes


def typical(outcome: Outcome, aim: Aim) -> Network:
    """Return the layout of the most usual energy, among those that do what the mean does."""
    networks = outcome.networks
    energies = np.array([len(n.layout) * outcome.snr / aim.beta + n.sending for n in networks])
    if isinstance(aim, Budget):
        fails = energies > max(outcome.energy, energies.min())
    else:
        logs = np.array([network.log_miss(outcome.snr, aim.false_alarm) for network in networks])
        fails = logs > max(outcome.log_miss, logs.min())
    return networks[int(np.where(fails, np.inf, np.abs(energies - outcome.energy)).argmin())]
