"""The region that a point process fills."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.layout import Layout, Space
from gmrfbench.contracts.params import POSITIVE
from gmrfbench.kernels.arrays import Bools, Floats

Shape = Literal["square", "disc", "torus"]
SHAPES: tuple[Shape, ...] = get_args(Shape)


@dataclass(frozen=True)
class Window:
    """A square, disc or torus of a given area, inside the box from 0 to `side` on both axes."""

    shape: Shape
    area: float

    def __post_init__(self) -> None:
        one_of("window", self.shape, SHAPES)
        POSITIVE.check("the window's area", self.area)

    @property
    def side(self) -> float:
        """The side of the square or torus, or the diameter of the disc."""
        return math.sqrt(self.area * (4 / math.pi if self.shape == "disc" else 1))

    @property
    def space(self) -> Space:
        """The space of the layouts drawn in this window."""
        return "torus" if self.shape == "torus" else "plane"

    def contains(self, points: Floats) -> Bools:
        """Tell which points lie inside."""
        offsets = points - self.side / 2
        reach = np.hypot(*offsets.T) if self.shape == "disc" else np.abs(offsets).max(axis=1)
        return np.asarray(reach <= self.side / 2)

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw independent uniform points. Large draws come roughly sorted, for the cache."""
        from gmrfbench.kernels.functions import draws

        unit = draws.unit_square(count, rng, 1.0 if self.shape == "disc" else self.side)
        if self.shape != "disc":
            return unit
        radius, angle = np.sqrt(unit[:, 1]), 2 * np.pi * unit[:, 0]
        directions = np.column_stack([np.cos(angle), np.sin(angle)])
        return np.asarray((1 + radius[:, None] * directions) * (self.side / 2))

    def layout(self, points: Floats) -> Layout:
        """Place points in this window's space."""
        return Layout(points, self.space, period=self.side if self.shape == "torus" else None)
