"""The best choice of so many places: from several starts, exchange one sensor at a time."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np
from scipy.spatial import KDTree

from gmrfbench.contracts import Floats, Ints
from gmrfbench.contracts.progress import working
from gmrfbench.design.placing.choices import Choosing, Recomputed
from gmrfbench.design.placing.goal import Goal
from gmrfbench.design.placing.ground import Ground
from gmrfbench.design.spreading import centres, nearest_distinct, scattered_among, thinned
from gmrfbench.field.solver import Singular

POOL = 1000  # places that are weighed at once, unless the choice itself is large
ALLOWANCE = 6000  # a costly goal's effort for all the starts, and again for refining

_WORTHWHILE = 1e-9  # of what the leaving sensor was worth
_PASSES = 20
_MOST_RESTARTS = 180
_EFFORT = 2e8  # entries of the matrices that the restarts may update
_OVERHEAD = 50_000  # the same that one update takes, however small
_POLISHED = 2000  # changes that may each be scored from scratch, in one pass
_QUICKLY_SCORED = 200  # sensors; the eigenvalues of more take as long as their number cubed
_COSTLY_POOL = 200
_ROUNDS, _FEWEST_ROUNDS = 12, 3
_NEARBY, _FRESH = 6, 100
_MOVED_AT_ONCE = 150  # sensors; an exchange takes as long as the pool's size squared
_SETTLED = 1e-3  # of one sensor's share of the score


class Search:
    """Chooses `count` of the free places.

    points: all places, where the field is the same in all directions.
    was_cut_short: whether a costly goal's allowance ran out while exchanges still helped.
    """

    def __init__(self, ground: Ground, points: Floats, count: int, rng: np.random.Generator):
        self._ground, self._count, self._rng = ground, count, rng
        self._free, self._fixed = points[ground.free], points[ground.fixed]
        mapped = points[ground.mapped]
        mapped = mapped[np.lexsort(mapped.T)]
        self._mapped = mapped[thinned(len(mapped), max(4000, 10 * count), rng)]
        self._tree = KDTree(self._free)
        self._most_effort, self.was_cut_short = 0.0, False

    def spread(self) -> Ints:
        """Return a k-means design. Like all that follows, it counts the free places."""
        seeds = self._free[scattered_among(self._free, self._count, self._fixed, self._rng)]
        return nearest_distinct(centres(self._mapped, seeds, self._fixed), self._free)

    def _cluster(self) -> Ints:
        """Return the places that lie closest together."""
        around = self._free[thinned(len(self._free), 1 + 2_000_000 // self._count, self._rng)]
        lengths, near = self._tree.query(around, [*range(1, self._count + 1)])
        return np.sort(near[(lengths**2).sum(axis=1).argmin()])

    def _pool(self, *wanted: Ints, size: int) -> Ints:
        """Return these places, others that are spread evenly, and some where places crowd."""
        if len(self._free) <= size:
            return np.arange(len(self._free))
        some = size // 5
        even = scattered_among(self._free, size - 2 * some, self._fixed[:0], self._rng)
        looked_at = thinned(len(self._free), 20 * POOL, self._rng)
        room = self._tree.query(self._free[looked_at], [2, 3])[0].sum(axis=1)
        crowded = looked_at[np.argsort(room, kind="stable")[:some]]
        random = thinned(len(self._free), some, self._rng)
        return np.unique(np.concatenate([even, crowded, random, *wanted]))

    def best(self, goal: Goal, hint: Ints | None = None) -> Ints:
        """Return the best places that are found. Raise `Singular` if no choice is regular.

        hint: places to start from, beside the usual ones.
        """
        free, count = self._ground.free, self._count
        if count == len(free):
            return free
        designs = [self.spread(), self._cluster()] if goal.likes_clusters else [self.spread()]
        if hint is not None:
            designs.append(np.flatnonzero(np.isin(free, hint)))
        self._most_effort = goal.effort + ALLOWANCE
        beside = self._tree.query(self._fixed)[1] if goal.likes_clusters else free[:0]
        size = self._pool_size(goal)
        pool = self._pool(*designs, beside[:size], size=size)
        start = goal.among(free[pool])
        found: dict[bytes, tuple[float, Ints]] = {}
        with working("starts") as task:
            for first in self._starts(goal, pool, designs, found.values()):
                with suppress(Singular):
                    choosing = start(np.searchsorted(pool, first))
                    _resize(choosing, count)
                    chosen = pool[self._exchanged(choosing, goal)]
                    if chosen.tobytes() not in found:
                        found[chosen.tobytes()] = goal.score(free[chosen]), chosen
                task.advance()
        ranked = sorted(found.values(), key=lambda each: -each[0])
        if not ranked or ranked[0][0] == -np.inf:
            raise Singular
        score, chosen = ranked[0]
        if len(pool) < len(free) or goal.is_costly:
            return free[self._refined(goal, score, chosen)]
        slowness = max(1, (count + len(self._fixed)) / _QUICKLY_SCORED) ** 3
        if not goal.is_exact and count * (len(free) - count) * slowness <= _POLISHED:
            polished = [
                self._exchanged(Recomputed(free, each, goal.score), goal) for _, each in ranked[:3]
            ]
            chosen = max(polished, key=lambda each: goal.score(free[each]))
        return free[chosen]

    def _pool_size(self, goal: Goal) -> int:
        if goal.is_costly:
            return max(2 * self._count, min(_COSTLY_POOL, _POLISHED // self._count))
        return max(POOL, 3 * self._count)

    def _is_spent(self, goal: Goal) -> bool:
        return goal.effort > self._most_effort

    def _exchanged(self, choosing: Choosing, goal: Goal) -> Ints:
        """Put the best other sensor in the place of each, until none is better."""
        with working("exchanges") as task:
            for _ in range(_PASSES):
                before = task.done
                for leaving in choosing.chosen.tolist():
                    if self._is_spent(goal):
                        return choosing.chosen
                    loss, gains = choosing.exchanges(leaving)
                    entering = int(gains.argmax())
                    if gains[entering] + loss > _WORTHWHILE * abs(loss):
                        choosing.toggle(leaving)
                        choosing.toggle(entering)
                        task.advance()
                if task.done == before:
                    break
        return choosing.chosen

    def _starts(
        self, goal: Goal, pool: Ints, designs: list[Ints], ends: Collection[tuple[float, Ints]]
    ) -> Iterator[Ints]:
        """Yield that of the greedy choice, the designs, and as many random ones as come cheap.

        ends: the scores and the places that the starts have led to so far.
        """
        count, size, rng = self._count, len(pool), self._rng
        greedy = pool if 2 * count > size else pool[:0]
        if goal.is_costly:  # the likeliest come first, since the allowance may not last
            yield from sorted(designs, key=lambda each: -goal.score(self._ground.free[each]))
            if goal.effort + abs(count - len(greedy)) * size < self._most_effort:
                yield greedy
        else:
            yield greedy
            yield from designs
        affordable = int(_EFFORT / (count * (size**2 + _OVERHEAD)))
        for restart in range(min(_MOST_RESTARTS, affordable)):
            if goal.is_costly and goal.effort + count * size > self._most_effort:
                break
            if restart % 3 == 0 or not ends:
                yield rng.choice(pool, 1 if restart % 2 else count, replace=False)
            else:
                yield self._shaken(max(ends, key=lambda end: end[0])[1], pool, goal.likes_clusters)

    def _shaken(self, chosen: Ints, pool: Ints, in_a_cluster: bool) -> Ints:
        """Replace a few sensors at once. No single exchange moves a pair that needs each other."""
        few = min(int(self._rng.integers(2, 5)), len(chosen))
        others = self._rng.choice(pool, few, replace=False)
        if in_a_cluster:
            away = np.linalg.norm(self._free[pool] - self._free[others[0]], axis=1)
            others = pool[np.argsort(away, kind="stable")[:few]]
        leaving = np.linalg.norm(self._free[chosen] - self._free[self._rng.choice(chosen)], axis=1)
        if self._rng.random() < 0.5:
            leaving = self._rng.random(len(chosen))
        return np.union1d(chosen[np.argsort(leaving, kind="stable")[few:]], others)

    def _refined(self, goal: Goal, score: float, chosen: Ints) -> Ints:
        """Try the places beside the chosen ones, which the pool has passed over."""
        self._most_effort = goal.effort + ALLOWANCE
        parts = math.ceil(len(chosen) / _MOVED_AT_ONCE)
        with working("rounds of refining") as task, suppress(Singular):
            for _ in range(max(_FEWEST_ROUNDS, _ROUNDS // parts)):
                before = score
                for some in np.array_split(chosen, parts):
                    moved = self._moved_near(goal, chosen, some)
                    if (found := goal.score(self._ground.free[moved])) > score:
                        score, chosen = found, moved
                if score - before <= _SETTLED * abs(score) / (len(chosen) + len(self._fixed)):
                    break
                task.advance()
        self.was_cut_short = self._is_spent(goal)
        return chosen

    def _moved_near(self, goal: Goal, chosen: Ints, some: Ints) -> Ints:
        """Exchange the chosen places for those beside some of them, and for a few at random."""
        free = self._ground.free
        ranks = [*range(1, min(_NEARBY + 2, len(free) + 1))]
        near = self._tree.query(self._free[some], ranks)[1].ravel()
        fresh = self._rng.choice(len(free), 0 if goal.is_costly else _FRESH)
        pool = np.unique(np.concatenate([chosen, near, fresh]))
        return pool[self._exchanged(goal.among(free[pool])(np.searchsorted(pool, chosen)), goal)]

    def neighbouring_sizes(self, goal: Goal, chosen: Ints) -> tuple[Ints, Floats]:
        """Return other numbers of sensors, and what each gains over the chosen places.

        Fewer are the chosen ones less the least useful, and more are added greedily.
        """
        free, count = self._ground.free, self._count
        own = np.flatnonzero(np.isin(free, chosen))
        pool = self._pool(own, size=self._pool_size(goal))
        start, first = goal.among(free[pool]), np.searchsorted(pool, own)
        reach = min(10, 1 + _POLISHED // (2 * len(pool))) if goal.is_costly else 300
        most = len(pool) if len(self._ground.fixed) == 0 and len(free) <= reach else 2 * count + 5
        gains, base = {count: 0.0}, goal.score(chosen)
        with working("other numbers of sensors") as task:
            for end in (max(0, count - reach), min(most, count + reach, len(pool))):
                gain, stride = 0.0, 1 + abs(end - count) // 16
                with suppress(Singular):
                    choosing = start(first)
                    for step in _steps(choosing, end):
                        gain, size = gain + step, len(choosing.chosen)
                        if goal.is_exact:
                            gains[size] = gain
                        elif (size - end) % stride == 0:
                            gains[size] = goal.score(free[pool[choosing.chosen]]) - base
                        task.advance()
        sizes = sorted(gains)
        return np.array(sizes), np.array([gains[size] for size in sizes])


def _resize(choosing: Choosing, count: int) -> None:
    """Add or remove the best sensor, until there are so many."""
    with working("sensors", abs(count - len(choosing.chosen))) as task:
        for _ in _steps(choosing, count):
            task.advance()


def _steps(choosing: Choosing, count: int) -> Iterator[float]:
    """Do so, and yield each gain."""
    while missing := count - len(choosing.chosen):
        gains = choosing.additions() if missing > 0 else choosing.removals()
        at = int(gains.argmax())
        if gains[at] == -np.inf:
            raise Singular
        choosing.toggle(at)
        yield float(gains[at])
