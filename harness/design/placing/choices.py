"""A choice among a pool of sensors, which knows what each single change would gain."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.design.placing.sweeping import Swept


class Choosing(ABC):
    """Indices count the pool. A change that is impossible gains minus infinity."""

    def __init__(self, size: int, chosen: Ints) -> None:
        self.is_in = np.zeros(size, bool)
        self.is_in[chosen] = True

    @property
    def chosen(self) -> Ints:
        """The sensors that are in."""
        return np.flatnonzero(self.is_in)

    @abstractmethod
    def additions(self) -> Floats:
        """Return the gain of taking each sensor in."""

    @abstractmethod
    def removals(self) -> Floats:
        """Return the gain, as a rule negative, of taking each sensor out."""

    @abstractmethod
    def exchanges(self, leaving: int) -> tuple[float, Floats]:
        """Return the gain of taking one sensor out, and then that of taking each other one in."""

    def toggle(self, at: int) -> None:
        """Take a sensor in, or out."""
        self.is_in[at] = not self.is_in[at]


class Updated(Choosing):
    """For a goal that is a sum of determinants and traces, and a constant for each sensor."""

    def __init__(self, size: int, chosen: Ints, terms: list[Swept], constant: float = 0.0) -> None:
        super().__init__(size, chosen)
        self._terms, self._constant = terms, constant

    def _changes(self, without: int | None = None) -> Floats:
        changes = np.where(self.is_in, -self._constant, self._constant)
        for term in self._terms:
            changes += term.changes(without)
        return changes

    def additions(self) -> Floats:
        return np.where(self.is_in, -np.inf, self._changes())

    def removals(self) -> Floats:
        return np.where(self.is_in, self._changes(), -np.inf)

    def exchanges(self, leaving: int) -> tuple[float, Floats]:
        entering = np.where(self.is_in, -np.inf, self._changes(leaving))
        return float(self._changes()[leaving]), entering

    def toggle(self, at: int) -> None:
        super().toggle(at)
        for term in self._terms:
            term.toggle(at)


class Recomputed(Choosing):
    """For any goal: each change is scored from scratch."""

    def __init__(self, pool: Ints, chosen: Ints, score: Callable[[Ints], float]) -> None:
        super().__init__(len(pool), chosen)
        self._pool, self._score = pool, score

    def _after(self, *toggled: int) -> float:
        is_in = self.is_in.copy()
        is_in[list(toggled)] ^= True
        return self._score(self._pool[is_in])

    def _gains(self, among: Ints, *before: int) -> Floats:
        gains, start = np.full(len(self._pool), -np.inf), self._after(*before)
        if start > -np.inf:
            gains[among] = [self._after(*before, at) - start for at in among.tolist()]
        return gains

    def additions(self) -> Floats:
        return self._gains(np.flatnonzero(~self.is_in))

    def removals(self) -> Floats:
        return self._gains(self.chosen)

    def exchanges(self, leaving: int) -> tuple[float, Floats]:
        loss = self._after(leaving) - self._after()
        return loss, self._gains(np.flatnonzero(~self.is_in), leaving)
