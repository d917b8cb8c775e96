"""What is asked of a network: a miss target at the least energy, or the least miss on a budget."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, ndtri_exp

from gmrfbench.contracts.observation import LEAST_SNR
from gmrfbench.design.planning.network import Network, log_mean_miss

_PRECISION = 1e-9  # of the log of an SNR


@dataclass(frozen=True, eq=False)
class Outcome:
    """One placed network, or equally likely scattered ones, at one SNR. Energies are means.

    merit: above 0, and higher is better.
    """

    networks: list[Network]
    snr: float
    log_miss: float
    sensing: float
    sending: float
    merit: float

    @property
    def energy(self) -> float:
        """That of sensing and sending together."""
        return self.sensing + self.sending

    @property
    def sensors(self) -> float:
        """Their mean number."""
        return _mean_size(self.networks)


@dataclass(frozen=True)
class Aim(ABC):
    """A sensor's energy for sensing buys beta times as much SNR, up to `most_snr`."""

    false_alarm: float
    beta: float
    most_snr: float

    @abstractmethod
    def outcome(self, networks: list[Network], best: Outcome | None) -> Outcome | None:
        """Return what they achieve; None if nothing, or if they are far worse than the best."""


@dataclass(frozen=True)
class Target(Aim):
    """The merit is one over the energy."""

    miss: float

    def outcome(self, networks: list[Network], best: Outcome | None) -> Outcome | None:
        n, sending = _mean_size(networks), mean_sending(networks)
        most, guess = self.most_snr, 1.0
        if best is not None:
            most = min(most, self.beta * (4 * best.energy - sending) / n)
            guess = best.snr * best.sensors / n
        if most < LEAST_SNR:
            return None

        @cache
        def log_miss(log_snr: float) -> float:
            return log_mean_miss(networks, math.exp(log_snr), self.false_alarm)

        def surplus(log_snr: float) -> float:
            """In normal scores the hypotheses move apart about as a power of the SNR."""
            wanted = self._separation(math.log(self.miss))
            return math.log(max(self._separation(log_miss(log_snr)) / wanted, 1e-12))

        bottom, top = math.log(LEAST_SNR), math.log(most)
        low = high = min(max(math.log(guess), bottom), top)
        step = 0.1
        while surplus(high) < 0:
            if high == top:
                return None
            low, high, step = high, min(high + step, top), 4 * step
        while surplus(low) >= 0 and low > bottom:
            low, high, step = max(low - step, bottom), low, 4 * step
        found = high
        if surplus(low) < 0:  # a step past the root, so that the target is met and not just neared
            found = min(high, brentq(surplus, low, high, xtol=_PRECISION) + 10 * _PRECISION)
        sensing = n * math.exp(found) / self.beta
        merit = 1 / (sensing + sending)
        return Outcome(networks, math.exp(found), log_miss(found), sensing, sending, merit)

    def _separation(self, log_miss: float) -> float:
        return float(-ndtri(self.false_alarm) - ndtri_exp(log_miss))


@dataclass(frozen=True)
class Budget(Aim):
    """The merit is how far the log of the miss falls below that of a coin."""

    energy: float

    def outcome(self, networks: list[Network], best: Outcome | None) -> Outcome | None:
        n, sending = _mean_size(networks), mean_sending(networks)
        snr = min(self.most_snr, self.beta * (self.energy - sending) / n * (1 - 1e-14))
        if snr < LEAST_SNR:
            return None
        log_miss = log_mean_miss(networks, snr, self.false_alarm)
        merit = max(math.log1p(-self.false_alarm) - log_miss, 1e-300)
        return Outcome(networks, snr, log_miss, n * snr / self.beta, sending, merit)


def mean_sending(networks: list[Network]) -> float:
    """Return their mean energy for communication."""
    return float(np.mean([network.sending for network in networks]))


def _mean_size(networks: list[Network]) -> float:
    return float(np.mean([len(network.layout) for network in networks]))
