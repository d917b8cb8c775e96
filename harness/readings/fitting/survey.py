"""The readings that are fitted, with all that is known of each sensor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.readings.timeline import Timeline, at_time, choose


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """Snapshots of one network. They share the field's parameters, and each has its own trend.

    values: in shape (snapshots, n), with NaN for a gap. With `log`, they are the logs.
    noise_scale: each sensor's standard deviation of noise, as a multiple of the common one.
    noise_scale_name: its column, if it came from a table.
    trend: "mean" or "linear"; the covariates are added to it.
    mean: the trend's constant, if it is known.
    timeline: the times, if the snapshots are those of a log.
    """

    layout: Layout
    names: tuple[str, ...]
    values: Floats
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    noise_scale: Floats | None = None
    noise_scale_name: str | None = None
    trend: str = "mean"
    log: bool = False
    mean: float | None = None
    timeline: Timeline | None = None

    def full_name(self, snapshot: int) -> str:
        """Return what a message calls a snapshot."""
        name = self.names[snapshot]
        return name if self.timeline is None else at_time(self.timeline.value, name)

    def place_of(self, value: str | None) -> int | None:
        """Return the snapshot that a user's `value` chooses, or None if it leaves that open."""
        if value is None:
            return None
        if self.timeline is None:
            return choose(self.names, value)
        return self.timeline.place_of(value) if self.timeline.is_chosen_by(value) else None

    def take(self, sensors: Ints) -> Survey:
        """Return the survey of these sensors alone."""
        return replace(
            self,
            layout=self.layout.take(sensors),
            values=self.values[:, sensors],
            covariates={name: column[sensors] for name, column in self.covariates.items()},
            noise_scale=None if self.noise_scale is None else self.noise_scale[sensors],
        )

    def of_snapshots(self, snapshots: Sequence[int]) -> Survey:
        """Return the survey of these snapshots alone."""
        names = tuple(self.names[at] for at in snapshots)
        return replace(self, names=names, values=self.values[list(snapshots)])

    @property
    def readings(self) -> int:
        """Their number, in all snapshots."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def noise_shares(self) -> Floats:
        """Each sensor's noise variance, over the common one."""
        return np.ones(len(self.layout)) if self.noise_scale is None else self.noise_scale**2

    @property
    def typical_share(self) -> float:
        """The median of those. A scale may be in the readings' unit, and so far from 1."""
        return float(np.median(self.noise_shares))

    @cached_property
    def patterns(self) -> list[tuple[list[int], Ints]]:
        """The snapshots that have the same gaps, each time with the sensors that they do have."""
        present, alike = ~np.isnan(self.values), dict[bytes, list[int]]()
        for at, row in enumerate(present):
            alike.setdefault(row.tobytes(), []).append(at)
        return [(snapshots, np.flatnonzero(present[snapshots[0]])) for snapshots in alike.values()]
