"""Layouts of a given number of sensors, scattered over an area by a process."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout, Unsupported
from gmrfbench.contracts.params import MAX_SENSORS
from gmrfbench.design.area import Area
from gmrfbench.design.spreading import thinned
from gmrfbench.field.scenario import Scenario, generator

_ATTEMPTS = 200
_SURPLUS = 1.03  # up to which a draw is thinned
_MOST_WASTED = 2000  # sensors that are drawn for each one that falls inside


@dataclass(frozen=True)
class Scatter:
    """A settled scenario's process, with all its lengths scaled so that n sensors fill the area."""

    scenario: Scenario
    area: Area

    def layouts(self, n: int, count: int) -> list[Layout]:
        """Return so many layouts of n sensors. A lattice has whole rows, and so about n."""
        assert self.scenario.process is not None
        count = count if self.scenario.process.plugin.random else 1
        found = [self._layout(n, replicate) for replicate in range(count)]
        return [layout for layout in found if layout is not None]

    def _layout(self, n: int, replicate: int) -> Layout | None:
        """Whoever scatters sensors knows their number, so it is drawn until that is right."""
        rng = generator(self.scenario, replicate, n)
        points, lattice = self._draw(n, rng)
        for _ in range(_ATTEMPTS if lattice is None else 0):
            if n <= len(points) <= _SURPLUS * n:
                break
            other, _ = self._draw(n, rng)
            if n <= len(other) < len(points) or len(points) < min(n, len(other)):
                points = other
        if lattice is None:
            points = points[thinned(len(points), n, rng)]
        return self.area.layout(points, lattice) if len(points) else None

    def _draw(self, n: int, rng: np.random.Generator) -> tuple[Floats, Ints | None]:
        process, (corner, sides) = self.scenario.process, self.area.box
        assert process is not None
        side = float(sides.max())
        in_window = math.ceil(n * side**2 / self.area.size - 1e-6)
        if side**2 > _MOST_WASTED * self.area.size or in_window > MAX_SENSORS:
            raise Unsupported(
                "the region fills too little of the square around it for sensors to be scattered; "
                "plan its parts one at a time"
            )
        drawn = process.draw(in_window, "square", rng)
        own_side = math.sqrt(in_window / process.density)
        points, scale = drawn.points - own_side / 2, side / own_side
        if drawn.lattice is not None:  # it was rounded to whole rows
            scale = side / math.sqrt(len(drawn) / process.density)
        points = corner + sides / 2 + scale * points
        inside = self.area.contains(points)
        return points[inside], None if drawn.lattice is None else drawn.lattice[inside]
