"""Sensors that each send to one parent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.sparse import relaying


@dataclass(frozen=True, eq=False)
class Tree:
    """One tree or several. A root is its own parent, and `order` has parents before children."""

    parents: Ints
    order: Ints

    @classmethod
    def rooted(cls, edges: Ints, n: int, roots: Ints) -> Tree:
        """Direct the edges of a forest towards one root in each of its trees."""
        above = np.column_stack([np.full(len(roots), n), roots])  # one search reaches them all
        order, parents = breadth_first_order(
            adjacency(np.vstack([edges, above]), n + 1), n, directed=False
        )
        parents[roots] = roots
        return cls(parents[:n].astype(np.int64), order[1:].astype(np.int64))

    @classmethod
    def of(cls, parents: Ints, root: int) -> Tree:
        """Order the sensors of one tree."""
        edges = np.column_stack([np.arange(len(parents)), parents])
        return cls.rooted(edges, len(parents), np.array([root]))

    @property
    def senders(self) -> Ints:
        """All sensors but the roots."""
        return np.flatnonzero(self.parents != np.arange(len(self.parents)))

    def passed_up(self, values: Floats, gains: Floats | None = None) -> Floats:
        """Return what each sensor holds once its children have sent theirs, times their gains."""
        held = np.array(values, np.float64)
        gains = np.ones(len(held)) if gains is None else gains
        relaying.pass_up(self.order, self.parents, gains, held)
        return held


def adjacency(edges: Ints, n: int) -> csr_array:
    """Return each edge once, as SciPy's searches take them."""
    first, second = edges.T.astype(np.int32)
    return csr_array((np.ones(len(edges)), (first, second)), shape=(n, n))
