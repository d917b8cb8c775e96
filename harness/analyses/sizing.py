"""The search for the number of sensors that reaches a miss probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import ndtri, ndtri_exp

from gmrfbench.contracts.progress import working

_FIRST = 32
_GROWTH = 8
_SETTLED = 2000  # from this size on, a fixed density extrapolates well


@dataclass(frozen=True)
class Sizing:
    """`n` is the size found, or if `enough` is False the largest that was tried."""

    n: int
    enough: bool
    estimate: float  # of the size needed, by extrapolation


def smallest_size(
    log_miss: Callable[[int], float],
    false_alarm: float,
    miss: float,
    *,
    least: int = 1,
    most: Callable[[], int],
    precision: float = 0.0,
    extrapolate: bool = False,
) -> Sizing:
    """Return an n that reaches the target while n - 1, or n less `precision` of it, does not.

    In normal scores the two hypotheses move apart as sqrt(n), which guides the steps.
    """

    def separation(log_probability: float) -> float:
        return float(-ndtri(false_alarm) - ndtri_exp(log_probability))

    wanted = separation(math.log(miss))
    short, enough, n = least - 1, math.inf, max(least, _FIRST)
    n = min(n, most())
    with working("sizes tried") as task:
        while True:
            reached = log_miss(n)
            task.advance()
            width = enough - short
            if reached <= math.log(miss):
                enough = n
            else:
                short = n
            scores = separation(reached)
            estimate = n * (max(wanted, 0) / scores) ** 2 if scores > 1e-9 else math.inf
            if math.isinf(enough):
                if n >= most() or (extrapolate and n >= _SETTLED and estimate > 2 * most()):
                    return Sizing(n, False, estimate)
                n = math.ceil(min(1.05 * max(estimate, n), _GROWTH * n, most()))
            elif enough - short <= max(1, precision * enough):
                return Sizing(int(enough), True, enough)
            else:
                # Where the last guess did not halve the bracket, noise rules: bisect.
                guess = estimate if enough - short < width / 2 else (short + enough) / 2
                n = round(min(max(guess, short + 1), enough - 1))
