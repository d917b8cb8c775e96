"""How much of one step's deviations is still there at the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.levels import mean_present

_MOST = 0.99
_LEAST_STEPS_FOR_THREE = 40
FORGOTTEN = 500  # steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Persistence:
    """Weather lasts longer than noise, so three parts of a deviation each keep their own share.

    neighbourhoods: each station with its nearest ones, in shape (n, k).
    shares: of the station against its neighbourhood, of that against the network, and of the
        network's mean.
    """

    neighbourhoods: Ints
    shares: Floats

    @property
    def own(self) -> float:
        """The share that a deviation of one station alone keeps."""
        return float(
            self.shares[0] + (self.shares[1] - self.shares[0]) / self.neighbourhoods.shape[1]
        )

    def expected(self, deviations: Floats, lag: int = 1) -> Floats:
        """Return what is left after some steps, of one step's deviations or of a row for each."""
        station, local, network = self.shares ** min(lag, FORGOTTEN)
        parts = _parts(deviations, self.neighbourhoods)
        return np.asarray(station * parts[0] + local * parts[1] + network * parts[2])

    def spread_of_mean(self, steps: int) -> float:
        """Return the standard deviation of a station's mean over some steps, over that of one."""
        apart = np.arange(1, steps)
        return float(np.sqrt((1 + 2 * (1 - apart / steps) @ self.own**apart) / steps))

    def growth(self, lag: int) -> float:
        """Return the standard deviation of a forecast over some steps, over that for one."""
        kept = float(np.abs(self.shares).max()) ** 2
        return float(np.sqrt((1 - kept ** min(lag, FORGOTTEN)) / (1 - kept)))


def bridged(deviations: Floats, neighbourhoods: Ints) -> Floats:
    """Fill each gap from its neighbourhood, roughly."""
    is_gap = np.isnan(deviations)
    filled = np.where(is_gap, mean_present(deviations, 1)[:, None], deviations)
    return np.where(is_gap, _local_means(filled, neighbourhoods), deviations)


def fit_persistence(deviations: Floats, lags: Ints, neighbourhoods: Ints) -> Persistence:
    """Regress each step on the one before, with all stations pooled."""
    before, after = deviations[:-1], deviations[1:]
    is_pair = ~np.isnan(before) & ~np.isnan(after) & (lags[1:, None] == 1)
    earlier = bridged(before, neighbourhoods)
    later = after[is_pair]
    if len(deviations) < _LEAST_STEPS_FOR_THREE:
        shares = np.repeat(_slopes([earlier[is_pair]], later), 3)
    else:
        parts = np.broadcast_arrays(*_parts(earlier, neighbourhoods))
        shares = _slopes([part[is_pair] for part in parts], later)
    # Kendall's correction: a level from the same steps takes away some of their persistence.
    shares += (1 + 3 * shares) / len(deviations) if is_pair.any() else 0
    return Persistence(neighbourhoods=neighbourhoods, shares=np.clip(shares, -_MOST, _MOST))


def _slopes(columns: list[Floats], response: Floats) -> Floats:
    design = np.array(columns)
    return np.asarray(np.linalg.lstsq(design @ design.T, design @ response, rcond=1e-12)[0])


def _parts(deviations: Floats, neighbourhoods: Ints) -> tuple[Floats, Floats, Floats]:
    local = _local_means(deviations, neighbourhoods)
    network = deviations.sum(axis=-1, keepdims=True) / deviations.shape[-1]
    return deviations - local, local - network, network


def _local_means(deviations: Floats, neighbourhoods: Ints) -> Floats:
    total = deviations.take(neighbourhoods.T, axis=-1).sum(axis=-2)
    return np.asarray(total / neighbourhoods.shape[1])
