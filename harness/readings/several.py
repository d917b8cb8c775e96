"""The p-values of several snapshots, allowing for their number.

Bonferroni's product cannot fall below snapshots / permutations. This is Westfall and Young's
method instead: a snapshot is held against the best of all snapshots in each permutation. The best
is the one with the least p-value, and of those that tie, as many do at the floor, the top score.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Layout
from gmrfbench.contracts.progress import working
from gmrfbench.readings.residuals import TIE, upper_counts


@dataclass(frozen=True, eq=False)
class Evidence:
    """A snapshot's score, those of its permutations, and the sensors that have a reading."""

    statistic: float
    null: Floats
    layout: Layout


def adjusted_p_values(found: Sequence[Evidence], seed: int) -> list[float]:
    """Return for each snapshot how often independent readings speak as strongly in any."""
    arrangements = 1 + len(found[0].null)
    least_counts, best_scores = np.full(arrangements, np.inf), np.full(arrangements, -np.inf)
    observed = []
    with working("snapshots weighed together", len(found)) as task:
        for scores in _paired_scores(found, seed):
            counts = upper_counts(scores)
            better = (counts < least_counts) | ((counts == least_counts) & (scores > best_scores))
            least_counts[better], best_scores[better] = counts[better], scores[better]
            observed.append((counts[0], scores[0] - TIE * abs(scores[0])))
            task.advance()
    return [
        float(np.mean((least_counts < count) | ((least_counts == count) & (best_scores >= score))))
        for count, score in observed
    ]


def _paired_scores(found: Sequence[Evidence], seed: int) -> Iterator[Floats]:
    """Yield each snapshot's score, followed by those of its permutations.

    Snapshots with the same sensors were shuffled alike, which keeps any dependence between them.
    With other gaps there is no common shuffle, so the pairing is made random. That treats the two
    as independent, and whatever their real dependence, a level a stays below about -log(1 - a).
    """
    count = len(found[0].null)
    groups: dict[bytes, int] = {}
    for each in found:
        group = groups.setdefault(each.layout.points.tobytes(), len(groups))
        pairing = np.random.default_rng([seed, group]).permutation(count)
        yield np.append(each.statistic, each.null[pairing])
