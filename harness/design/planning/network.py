"""One layout, with all that its energy and its misses follow from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmrfbench.analyses import tails
from gmrfbench.contracts import EigenSpectrum, Floats, Layout, Observation
from gmrfbench.contracts.progress import working
from gmrfbench.design.routing.fusing import require_fusable
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.routing.router import Router, Routing, central_sensors
from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.field.building import join
from gmrfbench.field.fields import algebra_of, make_field
from gmrfbench.field.rounding import EPSILON
from gmrfbench.field.scenario import Scenario


@dataclass(frozen=True)
class Setting:
    """What all networks of a search share. The scenario is settled, and hidden at any SNR."""

    scenario: Scenario
    routing: Routing
    radio: Radio


@dataclass(frozen=True, eq=False)
class Network:
    """It works nothing out before it is asked.

    sinks: how many of the most central sensors are tried as the sink.
    """

    layout: Layout
    setting: Setting
    sinks: int = 1

    @cached_property
    def router(self) -> Router:
        """The sensors with their graph, if they have one."""
        graph = join(self.setting.scenario, self.layout)
        if self.setting.routing == "fusion":
            require_fusable(self.setting.scenario, graph)
        return Router(graph, self.setting.radio)

    @cached_property
    def routes(self) -> tuple[int, Traffic]:
        """The cheapest sink, and the traffic to it. Fusion costs the same to any."""
        routing = self.setting.routing
        sinks = central_sensors(self.layout, 1 if routing == "fusion" else self.sinks).tolist()
        tried = [(sink, self.router.traffic(routing, sink)) for sink in sinks]
        least = min(traffic.energy for _, traffic in tried)
        return next(each for each in tried if each[1].energy <= least * (1 + 1e-12))

    @property
    def sending(self) -> float:
        """The energy that takes one snapshot to the sink."""
        return self.routes[1].energy

    def covariance(self) -> Floats:
        """Return the field's, at the sensors."""
        return algebra_of(make_field(self.setting.scenario, self.router.graph)).inverse(0.0)

    @cached_property
    def eigenvalues(self) -> Floats:
        """The field's. Those that may be mere rounding count as 0, or a high SNR would use them."""
        with working("finding the eigenvalues"):
            values = _eigenvalues(self.covariance())
        return np.where(values > 100 * EPSILON * values[-1], values, 0)

    def spectrum(self, snr: float) -> EigenSpectrum:
        """Return that of the readings."""
        return EigenSpectrum.observed(self.eigenvalues, Observation("hidden", snr))

    def log_miss(self, snr: float, false_alarm: float) -> float:
        """Return the natural log of the best test's exact miss probability."""
        spectrum, n = self.spectrum(snr), len(self.layout)
        threshold = tails.threshold(spectrum, n, false_alarm)
        return tails.log_miss(spectrum, n, threshold, false_alarm)


def _eigenvalues(c: Floats) -> Floats:
    """Return them in rising order. A lattice is the same backwards, which saves three quarters."""
    half, rest = len(c) // 2, (len(c) + 1) // 2
    if half == 0 or np.abs(c[:rest] - c[::-1, ::-1][:rest]).max() > 50 * EPSILON:
        return np.asarray(np.linalg.eigvalsh(c), float)
    own, mirrored = c[:rest, :rest], c[:rest, ::-1][:, :rest]
    even, odd = own + mirrored, (own - mirrored)[:half, :half]
    even[half:] /= math.sqrt(2)  # a sensor in the middle is its own mirror image
    even[:, half:] /= math.sqrt(2)
    return np.sort(np.append(np.linalg.eigvalsh(even), np.linalg.eigvalsh(odd)))


def log_mean_miss(networks: list[Network], snr: float, false_alarm: float) -> float:
    """Return the same for a network that is a random one of these."""
    logs = [network.log_miss(snr, false_alarm) for network in networks]
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))
