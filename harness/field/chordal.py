"""Covariance selection with no iteration, where every cycle has a chord, as in a complete graph.

Each clique adds some sensors to those that it shares with earlier ones, and they depend on the
earlier sensors only through those. So the rows W that whiten them add W'W to Q.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from gmrfbench.contracts import Floats, Ints, Layout, NoField
from gmrfbench.contracts.progress import working
from gmrfbench.field.pattern import Pattern
from gmrfbench.field.selection import LEAST_CLIQUE_PIVOT, Selected, singular_clique
from gmrfbench.kernels.runtime import threads

_CLOSE = 0.5  # a sensor that is correlated more strongly with an earlier one is taken less that one
_LARGE = 64  # sensors in a clique, from which a call for each clique costs nothing


def select(pattern: Pattern, layout: Layout, g: Floats, innovation: Floats) -> Selected:
    """Return Q, with the sums of its rows, which its own entries are too large to give."""
    n = pattern.n
    target = np.concatenate([np.ones(n), g])
    gaps = np.concatenate([np.zeros(n), np.where(g > 0, innovation / (1 + np.abs(g)), 1 - g)])
    q, row_sums = np.zeros(len(target)), np.zeros(n)
    with threads.serial_blas(), working("sensors of the field", n) as task:
        for entries, own in pattern.chordal_cliques():
            blocks = _whitening(target[entries], gaps[entries], own)
            if blocks is None:
                raise _refusal(layout, entries, target[entries])
            rows, sums = blocks
            columns = rows.transpose(0, 2, 1)
            upper = np.tri(entries.shape[1], dtype=np.bool_).T
            np.add.at(q, entries[:, upper].ravel(), (columns @ rows)[:, upper].ravel())
            np.add.at(row_sums, entries.diagonal(0, 1, 2).ravel(), (columns @ sums).ravel())
            task.done += own * len(entries)
    return Selected(q, row_sums=row_sums)


def _whitening(g: Floats, gaps: Floats, own: int) -> tuple[Floats, Floats] | None:
    """Return the rows that whiten each clique's last sensors, and their sums; None if singular.

    The covariances of differences follow from the gaps 1 - g, with no 1 left to cancel.
    """
    count, size, _ = g.shape
    partners = np.where(np.tri(size, k=-1, dtype=np.bool_), gaps, np.inf).argmin(axis=2)
    nearest = np.take_along_axis(gaps, partners[:, :, None], axis=2)
    is_close = nearest < 1 - _CLOSE
    is_close[:, 0] = False
    whole = 1.0 - is_close  # the sum of each row of the differencing
    differencing = np.tile(np.eye(size), (count, 1, 1))
    if is_close.any():
        cliques, sensors, _ = np.nonzero(is_close)
        differencing[cliques, sensors, partners[cliques, sensors]] = -1
        for _ in range(2):  # the rows, and then the columns
            gaps = gaps - is_close * np.take_along_axis(gaps, partners[:, :, None], axis=1)
            gaps = gaps.transpose(0, 2, 1)
        g = whole * whole.transpose(0, 2, 1) - gaps
    try:
        roots = np.asarray(np.linalg.cholesky(g), np.float64)
    except np.linalg.LinAlgError:
        return None
    if not roots.diagonal(0, 1, 2).min() ** 2 >= LEAST_CLIQUE_PIVOT:
        return None
    rows = _last_rows_of_inverse(roots, own)
    return rows @ differencing, rows @ whole


def _last_rows_of_inverse(roots: Floats, own: int) -> Floats:
    size = roots.shape[1]
    units = np.eye(size, own, own - size)
    if size < _LARGE:
        columns = np.linalg.solve(roots.transpose(0, 2, 1), units)
        return np.asarray(columns, np.float64).transpose(0, 2, 1)
    return np.array([solve_triangular(root.T, units, check_finite=False).T for root in roots])


def _refusal(layout: Layout, entries: Ints, g: Floats) -> NoField:
    """Blame the worst clique, and of it only the sensors up to the first that is determined."""
    least = np.linalg.eigvalsh(g)[:, 0]
    worst = int(least.argmin())
    contradicts = bool(least[worst] < -1e-6)
    shift = 1e-6 if contradicts else -LEAST_CLIQUE_PIVOT
    _, failed_at = lapack.dpotrf(g[worst] + shift * np.eye(g.shape[1]))
    sensors = entries[worst].diagonal()[: failed_at or None]
    return singular_clique(layout, sensors, contradicts=contradicts)
