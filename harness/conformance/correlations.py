"""What a correlation function must do."""

import math

import numpy as np

from gmrfbench.conformance.common import (
    DECLARE_LENGTHS,
    UNIT,
    NotApplicable,
    Suite,
    first_difference,
    in_smaller_unit,
)
from gmrfbench.contracts import Correlation, Floats
from gmrfbench.contracts.errors import shown
from gmrfbench.contracts.kinds.correlation import estimated_order

_USUAL = np.array([1, 0.5, 2, 0.1, 5, 0.01, 30, 0.75, 1.5, 3])
_EXTREME = (0, 1e-9, 1e-100, 1e3, 1e9)
# Lattices, the smallest first. The last two contain all the others.
_SHAPES = ((2,), (3,), (2, 2), (2, 2, 2), (3, 3), (4, 4), (3, 3, 3), (6, 6), (8, 8, 8), (12, 12))
_SPACINGS = 2.0 ** np.arange(-5, 4.5, 0.5)


def _shape_and_bounds(g: Correlation) -> None:
    """Calling it is enough: the core blames a wrong shape, and a value outside [-1, 1]."""
    g(_USUAL.copy())


def _degenerate(g: Correlation) -> None:
    g([])
    for r in _EXTREME:
        g([r])


def _determinism(g: Correlation) -> str | None:
    first, r = g(_USUAL), _USUAL.copy()
    g.plugin.function(r, **g.params)  # gmrfbench hands it a copy, but other callers may not
    if (at := first_difference(r, _USUAL)) is not None:
        return f"it overwrites its input: r = {shown(_USUAL[at])} became {shown(r[at])}"
    again = g(_USUAL)
    if (at := first_difference(again, first)) is not None:
        return f"g({shown(_USUAL[at])}) was {shown(first[at])}, and then {shown(again[at])}"
    return None


def _elementwise(g: Correlation) -> str | None:
    for r in _USUAL[1:]:
        alone, paired = g([r])[0], g([_USUAL[0], r])[1]
        if first_difference(alone, paired) is not None:
            return f"g({r:g}) is {shown(alone)} alone, but {shown(paired)} in [1, {r:g}]"
    return None


def _change_of_unit(g: Correlation) -> str | None:
    other = in_smaller_unit(g)
    before, after = g(_USUAL.copy()), other(UNIT * _USUAL)
    if (at := first_difference(after, before)) is None:
        return None
    return (
        f"g({_USUAL[at]:g}) = {shown(before[at])}, but {other.resolved} gives {shown(after[at])} "
        f"at {UNIT * _USUAL[at]:g}; {DECLARE_LENGTHS}"
    )


def _complement(g: Correlation) -> str | None:
    if g.plugin.complement is None:
        raise NotApplicable("it declares no complement")
    r = np.append(_USUAL, [0, 1e-6])
    declared, plain = g.complement(r.copy()), 1 - g(r.copy())
    if (at := first_difference(declared, plain)) is None:
        return None
    return (
        f"at r = {r[at]:g} the complement is {shown(declared[at])}, but 1 - g = {shown(plain[at])}"
    )


def _order(g: Correlation) -> str | None:
    if g.plugin.order is None:
        raise NotApplicable("it declares no order")
    estimated = estimated_order(g)  # infinite for a flat function, which any order describes
    if math.isinf(estimated) or math.isclose(g.order, estimated, rel_tol=0.1, abs_tol=0.05):
        return None
    return f"it declares order {g.order:g}, but near 0, g(0) - g(r) grows as r^{estimated:.3g}"


def _positive_definite(g: Correlation) -> str | None:
    if not g.valid:
        raise NotApplicable("it does not claim to be a covariance")
    shapes = [shape for shape in _SHAPES if len(shape) < 3 or not g.plane_only]
    if not any(_indefinite(g, shape) for shape in shapes[-2:]):
        return None
    fault = next(filter(None, (_indefinite(g, shape) for shape in shapes)))
    if _indefinite(g, _SHAPES[-1]):
        return fault
    return f'{fault}; if it is a covariance in the plane only, declare valid="plane"'


def _indefinite(g: Correlation, shape: tuple[int, ...]) -> str | None:
    """Look for a spacing at which a lattice's covariance matrix has a negative eigenvalue."""
    points = np.indices(shape).reshape(len(shape), -1).T
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    distances: Floats = np.sqrt(np.arange(squares.max() + 1))
    for spacing in _SPACINGS:
        matrix = g(spacing * distances)[squares]
        try:
            np.linalg.cholesky(matrix + 1e-9 * np.eye(len(matrix)))
        except np.linalg.LinAlgError:
            lattice = f"a {' x '.join(map(str, shape))} lattice"
            where = lattice if len(shape) > 1 else f"{shape[0]} points in a row"
            return (
                f"on {where} with spacing {spacing:.4g}, the matrix of g has the eigenvalue "
                f"{np.linalg.eigvalsh(matrix)[0]:.3g}"
            )
    return None


SUITE = Suite(
    {
        "shape and bounds": _shape_and_bounds,
        "degenerate inputs": _degenerate,
        "determinism": _determinism,
        "one distance at a time": _elementwise,
        "change of unit": _change_of_unit,
        "complement": _complement,
        "order at the origin": _order,
        "positive definiteness": _positive_definite,
    }
)
