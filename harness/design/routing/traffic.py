"""Who sends how many numbers to whom."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.design.routing.radio import Radio, lengths_between


@dataclass(frozen=True, eq=False)
class Traffic:
    """One snapshot's hops. The same two sensors may come more than once."""

    layout: Layout
    radio: Radio
    sources: Ints
    targets: Ints
    packets: Floats

    @cached_property
    def lengths(self) -> Floats:
        """The length of each hop."""
        return lengths_between(self.layout, self.sources, self.targets)

    @cached_property
    def energies(self) -> Floats:
        """The energy of each hop, with all its packets."""
        return self.packets * self.radio.cost(self.lengths)

    @property
    def energy(self) -> float:
        """The energy of the whole network."""
        return float(self.energies.sum())

    def per_sensor(self) -> Floats:
        """Return what each sensor spends on sending."""
        return np.bincount(self.sources, self.energies, len(self.layout)).astype(np.float64)

    def merged(self) -> Traffic:
        """Return the same with each sender and receiver once, in their order."""
        n = len(self.layout)
        keys, place = np.unique(self.sources * n + self.targets, return_inverse=True)
        packets = np.bincount(place, self.packets).astype(np.float64)
        return Traffic(self.layout, self.radio, keys // n, keys % n, packets)
