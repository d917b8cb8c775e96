"""Any measure as a sum of determinants and traces, which have rank-one updates.

A measure's influence at l is what one more eigenvalue l adds to its total. That of `kl`,
`reverse-kl`, `mi` and `bhattacharyya` is a mix of l, 1 / l and log(l + t), whatever the other
eigenvalues are, and the mix is found here. For another measure it is the closest such mix.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gmrfbench.contracts import Floats

SHIFTS = (0.0, 0.1, 0.3, 1.0, 3.0)  # the t
_MOST_TERMS = 3
_EXACT = 1e-8


@dataclass(frozen=True)
class Influence:
    """constant + linear l + inverse / l + the sum of logs[k] log(l + SHIFTS[k])."""

    constant: float
    linear: float
    inverse: float
    logs: tuple[float, ...]
    is_exact: bool

    @classmethod
    def of(cls, total: Callable[[Floats], float], typical: Floats, tried: Floats) -> Influence:
        """Fit it. Eigenvalues come as their excess over 1.

        total: of a network with these eigenvalues.
        typical: those of a network like the one that is sought.
        tried: where the influence is evaluated.
        """
        before = total(typical)
        added = np.array([total(np.append(typical, excess)) - before for excess in tried])
        scales = np.abs(added) + 1e-3 * (np.abs(added).mean() or 1)
        terms = _terms(tried) / scales[:, None]
        least, weights = np.inf, np.zeros(terms.shape[1])
        for size in range(1, _MOST_TERMS + 1):
            for some in combinations(range(1, terms.shape[1]), size):
                columns = terms[:, [0, *some]]
                norms = np.linalg.norm(columns, axis=0)
                found = np.linalg.lstsq(columns / norms, added / scales, rcond=1e-12)[0] / norms
                error = np.abs(columns @ found - added / scales).max()
                if error < least and least > _EXACT:
                    least, weights = error, np.zeros(len(weights))
                    weights[[0, *some]] = found
        adds_up = abs((_terms(typical) @ weights).sum() - before) <= 100 * _EXACT * abs(before)
        constant, linear, inverse, *logs = weights.tolist()
        constant -= linear + inverse + float(np.log1p(SHIFTS) @ logs)
        return cls(constant, linear, inverse, tuple(logs), bool(least <= _EXACT and adds_up))


def _terms(excess: Floats) -> Floats:
    """All but the first vanish at l = 1, so that a weak field keeps its digits."""
    logs = (np.log1p(excess / (1 + shift)) for shift in SHIFTS)
    return np.column_stack([np.ones(len(excess)), excess, -excess / (1 + excess), *logs])
