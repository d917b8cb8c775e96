"""The symbolic work for one graph with cycles, done once for all matrices on it."""

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.contracts.progress import working
from gmrfbench.field import limits
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.kernels.sparse import chordal, cliques, dissection, multifrontal, patches
from gmrfbench.kernels.sparse.adjacency import adjacency

_ENTRIES_AT_ONCE = 1 << 20


class Pattern:
    """A symmetric matrix on the pattern is one array: its diagonal, then a value for each edge."""

    def __init__(self, layout: Layout, edges: Ints, lengths: Floats) -> None:
        self.n, self.edges, self._lengths = len(layout), edges, lengths
        if self.n > limits.MAX_SPARSE_SENSORS:
            raise limits.too_many_with_cycles(self.n)
        self._points = layout.cartesian
        with working("planning the factorisation"):
            self._adjacency = adjacency(edges, self.n)
            fronts = dissection.analyse(
                layout.cartesian, self._adjacency, limits.MAX_FACTOR_ENTRIES
            )
            if fronts is None:
                raise limits.factor_too_large()
            self._plan = multifrontal.schedule(fronts)

    def with_lengths(self, lengths: Floats) -> "Pattern":
        """Return the pattern of the same edges at other lengths, which only `cliques` follows."""
        other = copy.copy(self)
        other._lengths, other._visits = lengths, self._visits
        vars(other).pop("cliques", None)
        return other

    @property
    def factor_entries(self) -> int:
        """The numbers that one factor holds."""
        return int(self._plan.fronts.panels[-1])

    @cached_property
    def _visits(self) -> chordal.Visits | None:
        return chordal.search(self._adjacency)

    @property
    def is_chordal(self) -> bool:
        """Whether every cycle of four or more sensors has a chord."""
        return self._visits is not None

    def chordal_cliques(self) -> Iterator[tuple[Ints, int]]:
        """Yield a chordal graph's maximal cliques, as stacks of blocks of indices into the values.

        With each stack comes the number of its cliques' last sensors that are in no earlier one.
        """
        assert self._visits is not None
        for shared, own, firsts in chordal.by_shape(self._visits):
            size = shared + own
            batch = 1 + _ENTRIES_AT_ONCE // size**2
            for start in range(0, len(firsts), batch):
                some = firsts[start : start + batch]
                yield chordal.entries_of(self._adjacency, self._visits, some, size), own

    @cached_property
    def cliques(self) -> cliques.Cover:
        """Small cliques that cover every sensor and edge, favouring short edges."""
        closeness = 1 / (1 + self._lengths / (np.median(self._lengths) or 1))
        return cliques.cover(self._adjacency, self.edges, closeness)

    @cached_property
    def crowding(self) -> int:
        """The most neighbours that both ends of an edge have."""
        degrees = np.diff(self._adjacency.starts)
        return int(np.minimum(degrees[self.edges[:, 0]], degrees[self.edges[:, 1]]).max())

    @cached_property
    def _sweep(self) -> Ints:
        along = self._points[:, np.ptp(self._points, axis=0).argmax()]
        return np.argsort(np.argsort(along, kind="stable"))

    def patches(self, target: Floats) -> patches.Patches:
        """Return what small patches suggest for covariance selection towards these values."""
        return patches.fit(self._adjacency, self.edges, target, self._sweep)

    def inner(self, a: Floats, b: Floats) -> float:
        """Return trace(A B). Call it under `serial_blas`, or its rounding follows the threads."""
        return float(a[: self.n] @ b[: self.n] + 2 * (a[self.n :] @ b[self.n :]))

    def factorise(self, values: Scalars, *, by_sums: bool = False) -> "Factor":
        """Factorise a real or complex matrix, without pivoting.

        by_sums: the rows' sums stand in the place of the diagonal.
        """
        with working("parts of a factorisation", self._plan.tasks) as task:
            parts = multifrontal.factorise(self._plan, values, task.advance, by_sums=by_sums)
        return Factor(self._plan, *parts)


class Factor:
    """A = T' D T. All but `pivots` needs A real and positive definite."""

    def __init__(self, plan: multifrontal.Plan, panels: Scalars, pivots: Scalars) -> None:
        self._plan, self._panels, self.pivots = plan, panels, pivots

    @property
    def log_det(self) -> float:
        """log det A, or -inf if A is not positive definite."""
        return float(np.log(self.pivots).sum()) if self.pivots.min() > 0 else -np.inf

    def inverse_on_pattern(self) -> Floats:
        """Return the inverse's diagonal and its values on the edges."""
        with working("parts of an inverse", self._plan.tasks) as task:
            return multifrontal.selected_inverse(self._plan, self._panels, task.advance)

    def solve(self, rows: Floats) -> Floats:
        """Return inverse(A) y for each row y."""
        return multifrontal.solve(self._plan, self._panels, self.pivots, rows)

    def colour(self, rows: Floats) -> Floats:
        """Turn each row of white noise into a sample with covariance inverse(A)."""
        return multifrontal.solve(self._plan, self._panels, self.pivots, rows, root=True)
