"""Readings with their trend removed, and their random rearrangements."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout, Param
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.functions import draws
from gmrfbench.kernels.runtime import threads

Trend = Literal["mean", "linear"]
TRENDS: tuple[Trend, ...] = get_args(Trend)
PERMUTATIONS = Param(default=999, low=0, high=1_000_000, integer=True)
TIE = 1e-10  # statistics that differ by less than this share differ by rounding

_BATCH_READINGS = 1 << 18


def trend_basis(layout: Layout, trend: str) -> Floats:
    """Return orthonormal rows that span the trend: a constant, and perhaps a plane."""
    basis = np.full((1, len(layout)), len(layout) ** -0.5)
    if one_of("trend", trend, TRENDS) == "linear":
        with threads.serial_blas():
            basis = np.vstack([basis, slopes(layout)])
    if len(layout) < len(basis) + 3:
        raise InputError(f"this test needs at least {len(basis) + 3} sensors, not {len(layout)}")
    return basis


def slopes(layout: Layout) -> Floats:
    """Return orthonormal rows for the directions in which the sensors extend: two, or one."""
    centred = layout.cartesian - layout.cartesian[0]
    centred -= centred.mean(axis=0)
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    if layout.space != "sphere" or len(sizes) < 3:
        return np.asarray(axes.T[:2][sizes[:2] > 1e-7 * sizes[0]])
    # On the sphere a transect is an arc. Its sag must not pass for a second direction.
    up = layout.cartesian.mean(axis=0)
    in_one_plane = sizes[2] < 1e-11 * np.sqrt(len(layout))  # to within rounding, in km
    is_arc = in_one_plane and sizes[1] < 0.3 * sizes[0]
    tangents = np.linalg.svd(up[None])[2][1:]
    axes = np.linalg.svd(centred @ tangents.T, full_matrices=False)[0]
    return np.asarray(axes.T[: 1 if is_arc else 2])


def standardise(rows: Floats, basis: Floats) -> Floats:
    """Remove the trend from each row and scale it to mean square 1, in place; return the scales."""
    for direction in basis:
        rows -= np.einsum("ij,j->i", rows, direction)[:, None] * direction
    scales: Floats = np.sqrt(np.einsum("ij,ij->i", rows, rows) / rows.shape[1])
    rows /= np.where(scales > 0, scales, 1)[:, None]
    return scales


@dataclass(frozen=True, eq=False)
class Residuals:
    """The readings are the trend plus `scale * unit`, where `unit` has mean square 1."""

    unit: Floats
    scale: float
    basis: Floats

    @classmethod
    def of(cls, values: Floats, layout: Layout, trend: str) -> "Residuals":
        """Remove the trend. Refuse if nothing but rounding is left."""
        basis, size = trend_basis(layout, trend), float(np.abs(values).max()) or 1.0
        if not 1e-100 < size < 1e100:
            raise InputError(f"readings must be between 1e-100 and 1e100 in size, not {size:g}")
        rows = (values - values[0])[None]
        scale = float(standardise(rows, basis)[0])
        if scale <= 1e-14 * size:
            shape = "constant" if np.ptp(values) <= 1e-13 * size else "exactly a plane"
            raise InputError(f"the readings are {shape}, so there is nothing to test")
        return cls(rows[0], scale, basis)

    def permuted(self, statistic: Callable[[Floats], Floats], count: int, seed: int) -> Floats:
        """Return a statistic of the residuals, followed by that of `count` permutations.

        Residuals from a plane are not exchangeable, so the plane is removed again from every
        permutation, as Freedman and Lane do.
        """
        n, seeds = len(self.unit), np.random.default_rng(seed).integers(2**63, size=count + 1)

        def batch(start: int, stop: int) -> Floats:
            rows = np.empty((stop - start, n))
            draws.shuffles(self.unit, seeds[start:stop], rows)
            if start == 0:
                rows[0] = self.unit
            if len(self.basis) > 1:
                standardise(rows, self.basis)
            statistics = statistic(rows)
            for _ in range(max(start, 1), stop):
                task.advance()
            return statistics

        with working("permutations", count) as task:
            return np.concatenate(threads.blocks(batch, count + 1, 1 + _BATCH_READINGS // n))


def upper_p_value(values: Floats) -> float:
    """Return the share of all values, the observed first one included, that reach it."""
    return float(np.mean(values >= values[0] - TIE * np.abs(values).max()))


def upper_counts(values: Floats) -> Ints:
    """Return for each value how many reach it, itself included."""
    below: Ints = np.searchsorted(np.sort(values), values - TIE * np.abs(values).max())
    return len(values) - below
