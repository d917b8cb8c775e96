"""The goal `map`: the least mean variance that is left in the field."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.design.placing.choices import Updated
from gmrfbench.design.placing.covariances import Covariances
from gmrfbench.design.placing.goal import Goal, Start
from gmrfbench.design.placing.ground import Ground
from gmrfbench.design.placing.sweeping import Swept, regular_root, whitened
from gmrfbench.design.spreading import thinned
from gmrfbench.field.solver import Singular
from gmrfbench.kernels.runtime import threads

T = TypeVar("T")

MOST_JUDGED = 12_000  # mapped places that a search looks at
_BLOCK = 2048  # mapped places
_ROUNDING = 1e-14  # of the field's variance


class MapGoal(Goal):
    """The score is the share of the field's variance that the chosen sensors explain.

    With X for their covariances with the mapped places, that is trace(inverse(H1) X X'). What the
    fixed sensors explain is taken off both matrices once.
    """

    def __init__(self, covariances: Covariances, ground: Ground, rng: np.random.Generator) -> None:
        self._covariances, self._ground = covariances, ground
        self._prior = covariances.variances(ground.mapped)
        self._mean_prior = float(ground.weights @ self._prior)
        self._shares = ground.weights / self._mean_prior
        by_position = np.lexsort(ground.places.points[ground.mapped].T)
        self._judged = by_position[thinned(len(by_position), MOST_JUDGED, rng)]
        self._stands_for = ground.weights[self._judged].sum()

    def variances(self, sensors: Ints, mapped: Ints | None = None) -> Floats:
        """Return the share that these sensors alone leave, at some or all mapped places."""
        mapped = np.arange(len(self._prior)) if mapped is None else mapped
        root = regular_root(self._covariances.readings(sensors, sensors))

        def left(rows: Ints) -> Floats:
            white = whitened(root, self._covariances.with_field(sensors, self._ground.mapped[rows]))
            return np.asarray(self._prior[rows] - np.einsum("ij,ij->j", white, white))

        shares = np.concatenate([np.empty(0), *_in_blocks(left, mapped)]) / self._mean_prior
        return np.where(shares > _ROUNDING, shares, 0)

    def mean(self, variances: Floats) -> float:
        """Return the mean of `variances` at all mapped places."""
        return float(self._ground.weights @ variances)

    def score(self, chosen: Ints) -> float:
        left, variances, cross = self._given_the_fixed(chosen)
        try:
            root = regular_root(left, variances)
        except Singular:
            return -np.inf
        return sum(
            self._over_judged(lambda block: float((whitened(root, cross(block)) ** 2).sum()))
        )

    def among(self, pool: Ints) -> Start:
        left, variances, cross = self._given_the_fixed(pool)

        def gram_of(block: int) -> Floats:
            part = cross(block)
            return part @ part.T

        gram = np.asarray(sum(self._over_judged(gram_of)))
        return lambda chosen: Updated(
            len(pool), chosen, [Swept(left, gram, (0, 1), chosen, variances=variances)]
        )

    def losses(self, sensors: Ints, mapped: Ints) -> Floats:
        root = regular_root(self._covariances.readings(sensors, sensors))
        inverse_root = whitened(root, np.eye(len(sensors)))
        precision = inverse_root.T @ inverse_root

        def squares(rows: Ints) -> Floats:
            weights = precision @ self._cross(sensors, rows)
            return np.asarray(np.einsum("ij,ij->i", weights, weights))

        return np.asarray(sum(_in_blocks(squares, mapped)) / precision.diagonal())

    def _cross(self, sensors: Ints, rows: Ints) -> Floats:
        block = self._covariances.with_field(sensors, self._ground.mapped[rows])
        block *= np.sqrt(self._shares[rows])
        return block

    @cached_property
    def _fixed_root(self) -> Floats:
        return regular_root(self._covariances.readings(self._ground.fixed, self._ground.fixed))

    @cached_property
    def _fixed_cross(self) -> list[Floats]:
        root, fixed = self._fixed_root, self._ground.fixed
        return _in_blocks(lambda rows: whitened(root, self._cross(fixed, rows)), self._judged)

    def _given_the_fixed(self, sensors: Ints) -> tuple[Floats, Floats, Callable[[int], Floats]]:
        """Return what is left of H1, its former diagonal, and what is left of each block of X."""
        readings, fixed = self._covariances.readings(sensors, sensors), self._ground.fixed
        white = whitened(self._fixed_root, self._covariances.readings(fixed, sensors))
        explained = self._fixed_cross

        def cross(block: int) -> Floats:
            own = self._cross(sensors, self._judged[block * _BLOCK : (block + 1) * _BLOCK])
            if len(fixed):
                own -= white.T @ explained[block]
            own /= self._stands_for**0.5
            return own

        return readings - white.T @ white, readings.diagonal(), cross

    def _over_judged(self, work: Callable[[int], T]) -> list[T]:
        return threads.each(work, range(len(self._fixed_cross)))


def _in_blocks(work: Callable[[Ints], T], rows: Ints) -> list[T]:
    return threads.blocks(lambda start, stop: work(rows[start:stop]), len(rows), _BLOCK)
