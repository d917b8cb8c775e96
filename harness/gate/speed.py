"""Tells a slowdown from noise: the sides take turns, and a suspect must be slow every time."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from gmrfbench.gate.sides import Side
from gmrfbench.tracking.workloads import ELAPSED, WHOLE

SLOWER = 1.3  # of a whole workload
SLOWER_KERNEL = 1.5
SLOWER_ELAPSED = 2  # a plugin that waits uses no processor time, but a busy machine waits too
LARGER = 1.3
ROUNDS = (5, 9, 15)  # pairs of samples in each trial; only suspects go on to the next

_LEAST_SECONDS = 1e-4  # a shorter kernel time is mostly the cost of the call
_LEAST_BYTES = 2**20
_TICK = 1e-9  # a coarse clock can read 0

Sample = dict[str, float]


@dataclass
class Comparison:
    """One workload on both sides. Pairs hold the base first and the tree second."""

    name: str
    memory: tuple[int, int]
    samples: list[tuple[Sample, Sample]] = field(default_factory=list)
    suspects: set[str] | None = None

    def trial(self, base: Side, tree: Side, rounds: int) -> None:
        """Measure afresh, and keep under suspicion only the times that are slow again."""
        self.samples = []
        for turn in range(rounds):
            order = (base, tree) if turn % 2 else (tree, base)
            taken = {side: side.sample(self.name) for side in order}
            self.samples.append((taken[base], taken[tree]))
        everywhere = set.intersection(*(set(sample) for pair in self.samples for sample in pair))
        slow = set(filter(self._is_slow, everywhere))
        self.suspects = slow if self.suspects is None else self.suspects & slow

    def seconds(self, part: str = WHOLE) -> tuple[float, float]:
        """Return the least time on each side."""
        base, tree = (min(pair[side][part] for pair in self.samples) for side in (0, 1))
        return max(base, _TICK), max(tree, _TICK)

    def slowdown(self) -> str:
        """Say how much slower the tree is, or return "" if it is not."""
        slow = self.suspects or set()
        factors = [self._factor(WHOLE)] if WHOLE in slow else []
        if ELAPSED in slow and WHOLE not in slow:
            factors.append(f"{self._factor(ELAPSED)} in elapsed time")
        kernels = sorted(slow - {WHOLE, ELAPSED})
        return ", ".join(factors + [f"{self._factor(name)} in kernel {name}" for name in kernels])

    def growth(self) -> str:
        """Say how much more memory the tree takes, or return "" if it does not."""
        base, tree = self.memory
        if tree <= LARGER * base + _LEAST_BYTES:
            return ""
        return f"x{tree / max(base, 1):.2f} in peak memory"

    def _factor(self, part: str) -> str:
        base, tree = self.seconds(part)
        return f"x{tree / base:.2f}"

    def _is_slow(self, part: str) -> bool:
        """One lucky sample can tilt the minima, and a busy spell the median, but seldom both."""
        base, tree = self.seconds(part)
        if part not in (WHOLE, ELAPSED) and base < _LEAST_SECONDS:
            return False
        typical = statistics.median(new[part] / max(old[part], _TICK) for old, new in self.samples)
        limit = {WHOLE: SLOWER, ELAPSED: SLOWER_ELAPSED}.get(part, SLOWER_KERNEL)
        return min(tree / base, typical) > limit


def table(compared: Sequence[Comparison]) -> list[str]:
    """Return a heading, and a line for each workload."""
    width = max(len("workload"), *(len(each.name) for each in compared))
    lines = [f"{'workload':<{width}}   base ms   tree ms   ratio   base MB   tree MB"]
    for each in compared:
        (base, tree), (before, after) = each.seconds(), each.memory
        mark = "  <--" if each.slowdown() or each.growth() else ""
        lines.append(
            f"{each.name:<{width}}{1e3 * base:>10.2f}{1e3 * tree:>10.2f}{tree / base:>8.2f}"
            f"{before / 1e6:>10.1f}{after / 1e6:>10.1f}{mark}"
        )
    return lines
