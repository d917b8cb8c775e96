"""Tells a slowdown from noise: the sides take turns, and a suspect must be slow every time."""

import statistics
from dataclasses import dataclass, field

SLOWER = 1.3  # of a whole workload
SLOWER_KERNEL = 1.5
LARGER = 1.3
ROUNDS = (5, 9, 15)  # pairs of samples in each trial; only suspects go on to the next

_LEAST_SECONDS = 1e-4  # a shorter kernel time is mostly the cost of the call
_LEAST_BYTES = 2**20
_WHOLE = ""


@dataclass
class Comparison:
    """One workload on both sides. Pairs hold the base first and the tree second."""

    name: str
    combinations: str
    memory: tuple[int, int]
    samples: list[tuple[dict, dict]] = field(default_factory=list)
    suspects: set[str] | None = None

    def trial(self, base, tree, rounds):
        """Measure afresh, and keep under suspicion only the parts that are slow again."""
        self.samples = []
        for turn in range(rounds):
            order = (base, tree) if turn % 2 else (tree, base)
            taken = {side: side.ask("sample", self.name) for side in order}
            self.samples.append((taken[base], taken[tree]))
        slow = set(filter(self._is_slow, self.samples[0][0].keys() & self.samples[0][1].keys()))
        self.suspects = slow if self.suspects is None else self.suspects & slow

    def seconds(self, part=_WHOLE):
        return tuple(min(pair[side][part] for pair in self.samples) for side in (0, 1))

    def _is_slow(self, part):
        """One lucky sample can tilt the minima, and a busy spell the median, but seldom both."""
        base, tree = self.seconds(part)
        if part != _WHOLE and base < _LEAST_SECONDS:
            return False
        typical = statistics.median(new[part] / old[part] for old, new in self.samples)
        return min(tree / base, typical) > (SLOWER if part == _WHOLE else SLOWER_KERNEL)

    def faults(self):
        found = []
        for part in sorted(self.suspects):
            base, tree = self.seconds(part)
            where = "" if part == _WHOLE else f" in kernel {part}"
            found.append(f"SLOWER x{tree / base:.2f}{where}")
        base, tree = self.memory
        if tree > LARGER * base + _LEAST_BYTES:
            found.append(f"LARGER x{tree / base:.2f} in peak memory")
        return found
