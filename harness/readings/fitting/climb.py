"""The nearest maximum of a log-likelihood in a box, by Newton's method on finite differences.

With many readings the likelihood is a ridge, thousands of times as long as it is wide. So the
differences are taken along the ridge's own axes, over a fixed share of a standard error.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear, minimize

from gmrfbench.contracts import Floats

Function = Callable[[Floats], float]

NO_FIELD = -1e30  # finite, so that SciPy's optimisers can subtract it
_FLAT = 1e-2  # the least curvature that a step trusts
_SHARE, _WIDEST = 0.1, 0.03  # of a difference: in standard errors, and in the coordinates
_LONGEST = 2.0  # of a step, in any coordinate
_DIFFERENCE = 1e-3  # of a one-sided one: in standard errors, with all other coordinates held
_MOST_STEPS, _MOST_FINISHING = 30, 8


@dataclass(frozen=True, eq=False)
class Peak:
    """A maximum. Its curvature is minus the Hessian, made positive definite.

    is_smooth: whether differences could be trusted there. A mesh that follows the range jitters.
    is_measured: whether the curvature was measured there, and not inherited.
    """

    point: Floats
    value: float
    curvature: Floats
    is_smooth: bool = True
    is_measured: bool = True


def climb(
    f: Function, start: Floats, box: tuple[Floats, Floats], curvature: Floats, tolerance: float
) -> Peak:
    """Climb until less than `tolerance` is left to gain. `curvature` is a first guess."""
    point, value = start, f(start)
    for _ in range(_MOST_STEPS if len(start) else 0):
        local = _measure(f, point, box, curvature)
        if local is None:
            break
        gradient, found = local
        was_apt, curvature = _are_alike(found, curvature), found
        step = _newton_step(gradient, curvature, box[0] - point, box[1] - point)
        promised = float(gradient @ step - step @ curvature @ step / 2)
        gained = f((point + step).clip(*box)) - value
        point, before = _along(f, point, step, box, promised), value
        value = f(point)
        # What the step missed its promise by is a cubic term, which says how much is left.
        left = 3 * (gained - promised) ** 2 / max(promised, tolerance) + promised**2 / 100
        if was_apt and min(promised, left) < tolerance:
            return Peak(point, value, curvature)
        if was_apt and value == before:
            if promised < 1e-3:
                return Peak(point, value, curvature)
            break
    if len(start) == 0:
        return Peak(point, value, curvature)
    return _without_differences(f, point, box)


def finish(
    f: Function, start: Floats, box: tuple[Floats, Floats], curvature: Floats, tolerance: float
) -> Peak:
    """Climb from near the top, where the curvature is roughly known, by slopes alone.

    That takes a third as many values. The curvature learns from each step, as in BFGS.
    """
    point, last = start, None
    for _ in range(_MOST_FINISHING):
        gradient = likelihood_slope(f, point, box[1], curvature)
        if not np.isfinite(gradient).all():
            break
        if last is not None:
            curvature = _updated(curvature, point - last[0], last[1] - gradient)
        step = _newton_step(gradient, curvature, box[0] - point, box[1] - point)
        promised = float(gradient @ step - step @ curvature @ step / 2)
        last, point = (point, gradient), _along(f, point, step, box, promised)
        if promised < 5 * tolerance:  # the step that was just taken leaves far less
            return Peak(point, f(point), curvature, is_measured=False)
        if point is last[0]:
            break
    return climb(f, point, box, curvature, tolerance)


def measured(f: Function, peak: Peak, box: tuple[Floats, Floats]) -> Peak:
    """Return the peak with its own curvature."""
    found = None if peak.is_measured else _measure(f, peak.point, box, peak.curvature)
    return peak if found is None else Peak(peak.point, peak.value, found[1])


def _differences(point: Floats, high: Floats, curvature: Floats) -> Floats:
    """Return a small step in each coordinate, which stays in the box."""
    steps = _DIFFERENCE / np.sqrt(curvature.diagonal().clip(min=1))
    return np.asarray(np.where(point + steps > high, -steps, steps))


def slope(f: Function, point: Floats, high: Floats, curvature: Floats) -> Floats:
    """Return a function's gradient, by one-sided differences."""
    steps, value = _differences(point, high, curvature), f(point)
    return np.asarray([f(point + step) - value for step in np.diag(steps)] / steps)


def likelihood_slope(f: Function, point: Floats, high: Floats, curvature: Floats) -> Floats:
    """The same for the function that has this curvature, without the bias of taking one side."""
    bias = -_differences(point, high, curvature) * curvature.diagonal() / 2
    return slope(f, point, high, curvature) - bias


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    expected = curvature @ step
    if step @ change < 0.1 * (step @ expected):
        return curvature
    learnt = np.outer(change, change) / (step @ change)
    return np.asarray(curvature + learnt - np.outer(expected, expected) / (step @ expected))


def _measure(
    f: Function, point: Floats, box: tuple[Floats, Floats], guess: Floats, widening: float = 1
) -> tuple[Floats, Floats] | None:
    """Return the gradient and the curvature; None if some point nearby has no field."""
    # Triangular, so that the last step changes only the noise, for which a field can be reused.
    steps = _SHARE * np.linalg.inv(np.linalg.cholesky(guess[::-1, ::-1])[::-1, ::-1])
    steps = widening * np.triu(steps) / (np.abs(steps).max(axis=1) / _WIDEST).clip(min=1)[:, None]
    room = np.minimum(np.abs(steps).sum(axis=0), (box[1] - box[0]) / 2)
    centre = point.clip(box[0] + room, box[1] - room)
    middle = f(centre)
    ahead, behind = (np.array([f(centre + side * step) for step in steps]) for side in (1, -1))
    if not math.isfinite(middle + ahead.sum() + behind.sum()):
        return None
    second = np.diag(ahead + behind - 2 * middle)
    for i, j in itertools.combinations(range(len(point)), 2):
        second[i, j] = second[j, i] = f(centre + steps[i] + steps[j]) - ahead[i] - ahead[j] + middle
    if not np.isfinite(second).all():
        return None
    back = np.linalg.inv(steps)
    hessian = back @ second @ back.T
    gradient = back @ (ahead - behind) / 2 + hessian @ (point - centre)
    values, vectors = np.linalg.eigh(hessian)
    return gradient, vectors * np.abs(values).clip(min=_FLAT) @ vectors.T


def _are_alike(curvature: Floats, guess: Floats) -> bool:
    """Whether the guess spaced the differences well. Below this, their width is capped anyway."""
    capped = (_SHARE / _WIDEST) ** 2 * np.eye(len(guess))
    ratios = np.linalg.eigvals(np.linalg.solve(guess + capped, curvature + capped)).real
    return bool(ratios.min() > 0.2 and ratios.max() < 5)


def _newton_step(gradient: Floats, curvature: Floats, least: Floats, most: Floats) -> Floats:
    """Return the best step of the quadratic model, within these bounds."""
    root = np.linalg.cholesky(curvature)
    bounds = np.maximum(least, -_LONGEST), np.minimum(most, _LONGEST) + 1e-300
    return np.asarray(lsq_linear(root.T, np.linalg.solve(root, gradient), bounds, "bvls").x)


def _along(
    f: Function, point: Floats, step: Floats, box: tuple[Floats, Floats], promised: float
) -> Floats:
    """Shorten a step until it gains, or lengthen one that gains more than was promised."""

    def at(share: float) -> Floats:
        return (point + share * step).clip(*box)

    share, value = 1.0, f(point)
    if f(at(share)) - value > 1.2 * promised > 0:
        while share < 1000 and f(at(2 * share)) > f(at(share)):
            share *= 2
    while f(at(share)) <= value:
        share /= 4
        if share < 1e-3 or promised < 1e-6:
            return point
    return at(share)


def _without_differences(f: Function, start: Floats, box: tuple[Floats, Floats]) -> Peak:
    """Nelder and Mead's search, for a likelihood that jitters, or that ends at singular fields."""
    inwards = np.diag(np.where(start > (box[0] + box[1]) / 2, -0.3, 0.3))
    found = minimize(
        lambda x: -max(f(x), NO_FIELD),
        start,
        method="Nelder-Mead",
        bounds=list(zip(*box, strict=True)),
        options={
            "initial_simplex": np.vstack([start, start + inwards]),
            "xatol": 2e-3,
            "fatol": 1e-3,
            "maxfev": 80 * len(start),
        },
    )
    plain = np.eye(len(start))
    local = _measure(f, found.x, box, plain, widening=10)
    return Peak(found.x, f(found.x), plain if local is None else local[1], is_smooth=False)
