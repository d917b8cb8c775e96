"""The shapes that a watch looks for: each station alone, and patches of every size."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.arrays import Bools

SMALLEST = 5  # stations in the patches that are flat; all others are bells

_FIRST_BELL, _GROWTH = 4, 3  # a bell's size is the number of stations above half its height
_FAINTEST = 0.02
_FIRST_BELL_FAMILY = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Patches:
    """Shapes as the rows of a sparse matrix with a column for each station.

    The first n rows are the stations. A family holds the shapes of one size, and its rows begin at
    its entry of `starts`, which ends with the number of rows.
    """

    weights: Floats
    members: Ints
    offsets: Ints
    starts: Ints

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.weights, self.members, self.offsets))

    @property
    def stations(self) -> int:
        return int(self.starts[1])

    @cached_property
    def counts(self) -> Ints:
        """The number of shapes in each family."""
        return np.diff(self.starts)

    @cached_property
    def family(self) -> Ints:
        """That of each shape."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def is_wide(self) -> Bools:
        """Whether each shape is one of the widest bells, or the whole network."""
        return np.asarray(self.family >= max(len(self.counts) - 2, _FIRST_BELL_FAMILY))

    def of_family(self, family: int) -> slice:
        return slice(int(self.starts[family]), int(self.starts[family + 1]))

    def members_of(self, shape: int, height: float = 0) -> Ints:
        """Return the stations at which a shape has some height or more; its top is at 1."""
        row = slice(self.offsets[shape], self.offsets[shape + 1])
        return self.members[row][self.weights[row] >= height]

    def core(self, shape: int) -> Ints:
        """Return the stations at which a shape has half its height or more."""
        return self.members_of(shape, 0.5)


def nearest_first(distances: Floats) -> Ints:
    """Return for each station all stations by their distance, itself first."""
    return np.argsort(distances - np.eye(len(distances)), axis=1, kind="stable")


def patches_of(distances: Floats, nearest: Ints) -> Patches:
    """Cover a network with patches of each size, up to the whole of it."""
    n = len(distances)
    flat = np.zeros((n, n))
    np.put_along_axis(flat, nearest[:, :SMALLEST], 1, axis=1)
    distinct = {row.tobytes(): row for row in flat}
    families = [np.eye(n), np.array(list(distinct.values()))]
    if n / 2 >= _FIRST_BELL:
        count = 1 + round(math.log(n / 2 / _FIRST_BELL, _GROWTH))
        for size in np.geomspace(_FIRST_BELL, n / 2, count):
            families.append(_bells(distances, nearest, round(size)))
    if n > SMALLEST:
        families.append(np.ones((1, n)))
    matrix = sparse.vstack([sparse.csr_array(family) for family in families], format="csr")
    return Patches(
        weights=matrix.data,
        members=matrix.indices.astype(np.int64),
        offsets=matrix.indptr.astype(np.int64),
        starts=np.cumsum([0, *map(len, families)]),
    )


def _bells(distances: Floats, nearest: Ints, size: int) -> Floats:
    """Centres lie close enough that a field between two of them loses little."""
    is_covered = np.zeros(len(distances), bool)
    centres = []
    for station in range(len(distances)):
        if not is_covered[station]:
            centres.append(station)
            is_covered[nearest[station, : size // 2]] = True
    radii = distances[centres, nearest[centres, size - 1]]
    radii = np.maximum(radii, 1e-9 * distances.max())  # all its stations may share a site
    bells = np.exp2(-((distances[centres] / radii[:, None]) ** 2))
    return np.where(bells >= _FAINTEST, bells, 0)
