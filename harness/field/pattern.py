"""The symbolic work for one graph with cycles, done once for all matrices on it."""

from functools import cached_property

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout, Unsupported
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.kernels.sparse import cliques, dissection, multifrontal

MAX_SPARSE_SENSORS = 2_000_000
MAX_FACTOR_ENTRIES = 300_000_000


class Pattern:
    """A symmetric matrix on the pattern is one array: its diagonal, then a value for each edge."""

    def __init__(self, layout: Layout, edges: Ints, lengths: Floats) -> None:
        self.n, self.edges, self._lengths = len(layout), edges, lengths
        if self.n > MAX_SPARSE_SENSORS:
            raise Unsupported(
                f"a field on a graph with cycles takes at most {MAX_SPARSE_SENSORS:,} sensors, "
                f"not {self.n:,}; use a forest"
            )
        self._adjacency = dissection.adjacency(edges, self.n)
        fronts = dissection.analyse(layout.cartesian, self._adjacency, MAX_FACTOR_ENTRIES)
        if fronts is None:
            raise Unsupported(
                f"this graph's sparse factor would have over {MAX_FACTOR_ENTRIES:,} entries; "
                "use fewer or shorter edges"
            )
        self._plan = multifrontal.schedule(fronts)

    @cached_property
    def cliques(self) -> cliques.Cover:
        """Small cliques that cover every sensor and edge, favouring short edges."""
        closeness = 1 / (1 + self._lengths / (np.median(self._lengths) or 1))
        return cliques.cover(self._adjacency, self.edges, closeness)

    def inner(self, a: Floats, b: Floats) -> float:
        """Return trace(A B). Call it under `serial_blas`, or its rounding follows the threads."""
        return float(a[: self.n] @ b[: self.n] + 2 * (a[self.n :] @ b[self.n :]))

    def factorise(self, values: Scalars) -> "Factor":
        """Factorise a real or complex matrix, without pivoting."""
        return Factor(self._plan, *multifrontal.factorise(self._plan, values))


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
        return multifrontal.selected_inverse(self._plan, self._panels)

    def solve(self, rows: Floats) -> Floats:
        """Return inverse(A) y for each row y."""
        return multifrontal.solve(self._plan, self._panels, self.pivots, rows)

    def colour(self, rows: Floats) -> Floats:
        """Turn each row of white noise into a sample with covariance inverse(A)."""
        return multifrontal.solve(self._plan, self._panels, self.pivots, rows, root=True)
