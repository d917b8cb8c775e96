"""What a search asks of a goal. All indices count the places of a `Ground`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from gmrfbench.contracts import Floats, Ints
from gmrfbench.design.placing.choices import Choosing

# Starts a choice with these rows of its pool. It raises `Singular` if they determine each other.
Start = Callable[[Ints], Choosing]


class Goal(ABC):
    """A higher score is better.

    is_exact: whether the gains of its choices are the score's own, and no approximation.
    is_costly: whether its choices score each change from scratch.
    likes_clusters: whether sensors close together may be best.
    effort: what a costly goal has worked so far, in fields built on a few sensors.
    """

    is_exact = True
    is_costly = False
    likes_clusters = False
    effort = 0.0

    @abstractmethod
    def score(self, chosen: Ints) -> float:
        """Return that of the fixed sensors with these; minus infinity if they are singular."""

    @abstractmethod
    def among(self, pool: Ints) -> Start:
        """Prepare choices among some of the free places."""

    @abstractmethod
    def losses(self, sensors: Ints, mapped: Ints) -> Floats:
        """Return what a network of these sensors alone would lose with each of them.

        mapped: the rows of the mapped places that count.
        """
