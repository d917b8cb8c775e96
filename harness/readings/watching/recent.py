"""The latest steps of a watch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats

MEMORY = 32  # steps


@dataclass(eq=False, kw_only=True)
class Recent:
    """A ring of rows, each with a value for every station. `count` rows were added in all."""

    ring: Floats
    count: int

    @classmethod
    def empty(cls, stations: int) -> Recent:
        return cls(ring=np.full((MEMORY, stations), np.nan), count=0)

    def add(self, row: Floats) -> None:
        self.ring[self.count % MEMORY] = row
        self.count += 1

    def latest(self, steps: int = MEMORY) -> Floats:
        """Return up to that many rows, the newest last."""
        first = self.count - min(steps, self.count, MEMORY)
        return self.ring[np.arange(first, self.count) % MEMORY]

    def forget(self, station: int) -> None:
        self.ring[:, station] = np.nan

    def clear(self) -> None:
        self.count = 0
