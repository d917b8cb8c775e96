"""The search over the number of sensors, for a merit that is costly and a little rough."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gmrfbench.contracts.progress import working

_GROWTH = 1.4
_PAST_THE_BEST = 6  # times its sensors, before the search gives up
_CLEARLY_WORSE = 0.9
_FINE = 1.05


@dataclass(frozen=True)
class Merit:
    """Of the best network of one size.

    value: higher is better, and 0 means that none will do.
    sending: its energy for communication, or infinity if it has no network.
    """

    value: float
    sending: float = math.inf


def rising(most: int) -> Iterator[int]:
    """Yield 1, 2, 3 and so on, in steps that grow, up to `most`."""
    n = 1
    while n < most:
        yield n
        n = max(n + 1, round(_GROWTH * n))
    yield most


def climb(merit_of: Callable[[int], Merit], sizes: Iterator[int]) -> dict[int, Merit]:
    """Try rising sizes until they are far past the best, and sending grows no cheaper."""
    tried: dict[int, Merit] = {}
    with working("sizes tried") as task:
        for n in sizes:
            tried[n] = merit = merit_of(n)
            task.advance()
            best = max(tried, key=lambda size: tried[size].value)
            earlier = [tried[size].sending for size in tried if n / 4 <= size <= n / 2]
            is_dearer = math.inf > merit.sending >= 0.8 * min(earlier, default=math.inf)
            is_worse = merit.value < _CLEARLY_WORSE * tried[best].value
            if n >= _PAST_THE_BEST * best and is_worse and is_dearer:
                break
    return tried


def best_size(merit_of: Callable[[int], Merit], most: int) -> dict[int, Merit]:
    """Return every size that was tried: a climb, and then halves of the gaps beside its best."""
    tried = climb(merit_of, rising(most))
    with working("sizes near the best") as task:
        while True:
            sizes = sorted(tried)
            at = max(range(len(sizes)), key=lambda at: tried[sizes[at]].value)
            best, beside = sizes[at], sizes[max(at - 1, 0) : at + 2]
            apart = [n for n in beside if max(n, best) > _FINE * min(n, best)]
            halves = {(n + best) // 2 for n in apart} - set(tried)
            if not halves or tried[best].value == 0:
                return tried
            for n in sorted(halves):
                tried[n] = merit_of(n)
                task.advance()
