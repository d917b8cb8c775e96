"""The region that a point process fills."""

from __future__ import annotations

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
    """The region that a process fills. It lies in the box from 0 to `side` on both axes.

    Attributes:
        shape: "square", "disc" or "torus".
        area: Its area, in the square of the unit of length.
    """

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
        """Return whether each point lies inside, in shape (n,).

        Args:
            points: Coordinates in shape (n, 2).
        """
        offsets = points - self.side / 2
        reach = np.hypot(*offsets.T) if self.shape == "disc" else np.abs(offsets).max(axis=1)
        return np.asarray(reach <= self.side / 2)

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        """Return independent uniform points in shape (count, 2). Large draws come roughly sorted.

        Args:
            count: The number of points.
            rng: The source of randomness.
        """
        from gmrfbench.kernels.functions import draws

        unit = draws.unit_square(count, rng, 1.0 if self.shape == "disc" else self.side)
        if self.shape != "disc":
            return unit
        radius, angle = np.sqrt(unit[:, 1]), 2 * np.pi * unit[:, 0]
        directions = np.column_stack([np.cos(angle), np.sin(angle)])
        return np.asarray((1 + radius[:, None] * directions) * (self.side / 2))

    def layout(self, points: Floats) -> Layout:
        """Return the layout of some points in this window's space.

        Args:
            points: Coordinates in shape (n, 2).
        """
        return Layout(points, self.space, period=self.side if self.shape == "torus" else None)
