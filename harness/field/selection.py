"""Covariance selection: the precision on a graph whose inverse has given values on that graph.

It minimises trace(Q G) - log det Q, where G holds 1 on the diagonal and g on the edges. The
gradient is G - inverse(Q) on the pattern. Matrices are arrays of values, as in `Pattern`.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout, NoField
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.progress import Task, working
from gmrfbench.field.limits import MAX_DENSE_UNKNOWNS
from gmrfbench.field.pattern import Pattern
from gmrfbench.field.rounding import EPSILON
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.sparse import cliques

# On the Newton decrement per sensor, which bounds the relative error of the eigenvalues.
TOLERANCE = 1e-11
_ROUNDING_LIMITED = 1e-8  # accepted where rounding stops the iteration short of the tolerance

LEAST_CLIQUE_PIVOT = 1e-12

_MOST_CROWDING = 50  # with more neighbours, a patch sees too few of them
_MEMORY = 12
_MOST_STEPS = 3000
_PATIENCE = 150  # steps without halving the decrement

_ADVICE = "give the correlation a nugget (M < 1) or a shorter range, or use a sparser graph"


class Selected(NamedTuple):
    """Q's values, and what is known of it beyond them.

    residual: the most by which its inverse misses a variance or an edge's correlation.
    row_sums: those of Q, if they are known better than by adding up its entries.
    """

    q: Floats
    residual: float = 0.0
    row_sums: Floats | None = None


class NotConverged(NoField):
    """The iteration ended without a field, and without proof that there is none."""


def _not_converged(error: float) -> NotConverged:
    return NotConverged(
        "the field is numerically singular: neighbours are so strongly correlated that covariance "
        f"selection did not converge (error {error:.1g}); {_ADVICE}"
    )


def _impossible(where: str) -> NoField:
    return NoField(
        f"no such field: the correlations {where} fit no positive definite matrix; "
        "use a valid covariance, a lower M, or a forest"
    )


def singular_clique(layout: Layout, sensors: Ints, *, contradicts: bool) -> NoField:
    """Return the error for joined sensors whose correlations are singular, or contradictory."""
    rows = f"rows {listed(layout.data_rows(np.sort(sensors)))}"
    if contradicts:
        return _impossible(f"among {rows}")
    return NoField(
        f"the field is numerically singular: {rows} determine each other to within rounding; "
        + _ADVICE
    )


def select(
    pattern: Pattern, layout: Layout, g: Floats, tolerance: float, start: Floats | None = None
) -> Selected:
    """Return Q, by L-BFGS on sparse factors. Dense Newton takes over where that stalls.

    start: a better guess than the patches or the cliques give, if there is one.
    """
    target = np.concatenate([np.ones(pattern.n), g])
    if not g.any():
        return Selected(target)
    # A weak field's measures are of the order of g squared, so the error must shrink with g.
    tolerance *= np.clip(10 * np.abs(g).max(), 1e-4, 1)
    with threads.serial_blas():
        for guess, precondition in _guides(pattern, layout, target, start):
            try:
                with working("steps of covariance selection") as task:
                    return _lbfgs(pattern, target, guess, precondition, tolerance, task)
            except NotConverged as error:
                failure = error.with_traceback(None)  # which would keep the steps in memory
    if len(target) > MAX_DENSE_UNKNOWNS:
        raise failure
    return Selected(newton(pattern.n, pattern.edges, g))


def _guides(
    pattern: Pattern, layout: Layout, target: Floats, start: Floats | None
) -> Iterator[tuple[Floats, Callable[[Floats], Floats]]]:
    """Yield starts with their preconditioners, from the fastest to the surest.

    Small patches are best. Where their guess is not even positive definite, they miss much of the
    field, and larger cliques join in. Those work alone on a graph that is dense in places.
    """
    patches = None
    if start is None and pattern.crowding <= _MOST_CROWDING:
        with working("fitting small patches"):
            patches = pattern.patches(target)
        if patches.least_variance >= LEAST_CLIQUE_PIVOT:
            yield patches.guess, patches.precondition
    with working("covering the graph with cliques"):
        cover = pattern.cliques
        inverses, least = cliques.invert_blocks(cover, target)
    if least.min() < LEAST_CLIQUE_PIVOT:
        worst = int(least.argmin())
        entries = cover.entries[cover.starts[worst] : cover.starts[worst + 1]]
        raise singular_clique(layout, entries[entries < pattern.n], contradicts=least.min() < -1e-3)
    if start is None:
        start = cliques.add_blocks(cover, inverses, len(target))
        start *= pattern.n / pattern.inner(start, target)

    def by_cliques(gradient: Floats) -> Floats:
        """They overlap, and so count each unknown several times."""
        return 0.1 * cliques.precondition(cover, inverses, gradient)

    if patches is not None:
        yield start, lambda gradient: by_cliques(gradient) + 0.4 * patches.precondition(gradient)
    yield start, by_cliques


def _lbfgs(
    pattern: Pattern,
    target: Floats,
    q: Floats,
    precondition: Callable[[Floats], Floats],
    tolerance: float,
    task: Task,
) -> Selected:
    inner, n = pattern.inner, pattern.n
    factor = pattern.factorise(q)
    log_det = factor.log_det
    if log_det == -math.inf:
        raise _not_converged(math.inf)
    gradient = target - factor.inverse_on_pattern()
    scaled = precondition(gradient)
    history: deque[tuple[Floats, Floats, Floats, float]] = deque(maxlen=_MEMORY)
    best, best_q, best_gradient, mark, waited = math.inf, q, gradient, math.inf, 0

    for _ in range(_MOST_STEPS):
        direction = _two_loops(inner, history, gradient, scaled)
        slope = inner(gradient, direction)
        error = math.sqrt(abs(slope) / n)
        if error <= tolerance:
            return Selected(q, _largest(gradient))
        if error < best:
            best, best_q, best_gradient = error, q, gradient
        if error < mark / 2:
            mark, waited = error, 0
        else:
            waited += 1
        if waited > _PATIENCE or (waited > 15 and _is_near_rounding(best, best_gradient, q)):
            break

        along, length = inner(direction, target), 1.0
        for _ in range(40):
            factor = pattern.factorise(q + length * direction)
            rise = length * along - (factor.log_det - log_det)
            # Inside the unit ball of the Hessian a step is safe, and its gain may round away.
            if rise <= 1e-4 * length * slope or (abs(rise) < 1e-6 * n and abs(slope) < 1e-6 * n):
                break
            length *= 0.4
        else:
            break
        step, log_det = length * direction, factor.log_det
        q = q + step
        if inner(q, target) <= 0:  # impossible if G had a positive definite completion
            raise _impossible("around the graph's cycles")
        new_gradient = target - factor.inverse_on_pattern()
        new_scaled = precondition(new_gradient)
        change = new_gradient - gradient
        if (curvature := inner(step, change)) > 0:
            history.append((step, change, new_scaled - scaled, curvature))
        gradient, scaled = new_gradient, new_scaled
        task.advance()
    if best <= _ROUNDING_LIMITED:
        return Selected(best_q, _largest(best_gradient))
    raise _not_converged(best)


def _largest(gradient: Floats) -> float:
    return float(np.abs(gradient).max())


def _is_near_rounding(error: float, gradient: Floats, q: Floats) -> bool:
    """The error is a mean, and hides that of the few long waves which carry a weak signal."""
    largest = float(q.max())
    if error >= min(_ROUNDING_LIMITED, 1e-13 * largest):
        return False
    return _largest(gradient) < max(_ROUNDING_LIMITED, 10 * EPSILON * largest)


def _two_loops(
    inner: Callable[[Floats, Floats], float],
    history: deque[tuple[Floats, Floats, Floats, float]],
    gradient: Floats,
    scaled: Floats,
) -> Floats:
    """Return the L-BFGS direction. The preconditioner is linear, so it is never applied again."""
    from scipy.linalg.blas import daxpy

    if not history:
        return -scaled
    residual, direction, shares = -gradient, -scaled, []
    for step, change, scaled_change, curvature in reversed(history):
        shares.append(inner(step, residual) / curvature)
        daxpy(change, residual, a=-shares[-1])
        daxpy(scaled_change, direction, a=-shares[-1])
    _, change, scaled_change, curvature = history[-1]
    direction *= curvature / (abs(inner(change, scaled_change)) or curvature)
    for (step, change, _, curvature), share in zip(history, reversed(shares), strict=True):
        daxpy(step, direction, a=share - inner(change, direction) / curvature)
    return direction


def as_dense(n: int, edges: Ints, values: Floats) -> Floats:
    """Spread a matrix's values over an n x n array."""
    matrix = np.diag(values[:n])
    matrix[edges[:, 0], edges[:, 1]] = matrix[edges[:, 1], edges[:, 0]] = values[n:]
    return matrix


def newton(n: int, edges: Ints, g: Floats) -> Floats:
    """Return Q by damped Newton steps from the identity, in dense algebra throughout."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    i, j = (np.concatenate([np.arange(n), ends]) for ends in edges.T)
    target, counts = np.concatenate([np.ones(n), g]), np.where(i == j, 1, 2)

    def objective(q: Floats) -> float:
        try:
            root = np.linalg.cholesky(as_dense(n, edges, q))
        except LinAlgError:
            return math.inf
        return float((counts * target) @ q - 2 * np.log(root.diagonal()).sum())

    q, error, previous = (i == j).astype(float), math.inf, math.inf
    with threads.serial_blas(), working("steps of Newton's method") as task:
        for _ in range(200):
            task.advance()
            c = np.linalg.inv(as_dense(n, edges, q))
            first, second = c[i], c[j]
            hessian = first[:, i] * second[:, j] + first[:, j] * second[:, i]
            gradient = target - c[i, j]
            try:
                step = -2 / counts * cho_solve(cho_factor(hessian, overwrite_a=True), gradient)
            except LinAlgError:
                break
            decrement = math.sqrt(abs((counts * gradient) @ step))
            error, previous, length = decrement / math.sqrt(n), error, 1.0
            if error <= TOLERANCE or previous / 2 < error <= _ROUNDING_LIMITED:
                return np.asarray(q + step)
            if decrement > 0.5:
                level = objective(q)
                while (
                    length > 1e-9
                    and objective(q + length * step) > level - 0.1 * length * decrement**2
                ):
                    length /= 2
            q = q + length * step
            if (counts * target) @ q <= 0:
                raise _impossible("around the graph's cycles")
    raise _not_converged(error)
