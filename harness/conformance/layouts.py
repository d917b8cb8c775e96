"""The layouts on which graphs and fields are tried, and the moves that should change nothing."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts import Choice, Ints, Layout, Plugin, PluginError, Unsupported
from gmrfbench.contracts.errors import shown
from gmrfbench.contracts.layout import Space

Fault = Callable[[Layout], str | None]

_ANGLE = 35  # degrees

_SIDE = 6
_DEGREE = 0.01  # about 1 km, so that default lengths suit the sphere too
_CELLS = np.indices((_SIDE, _SIDE)).reshape(2, -1).T
_DEGENERATE = (
    [[1, 1]],
    [[1, 1], [2, 1]],
    [[1, 1], [1, 1]],
    [[1, 1], [2, 1], [1, 2]],
    [[1, 1], [2, 2], [3, 3], [4, 4], [5, 5]],
    [[1, 1], [2, 1], [1, 2], [1, 1], [3, 3], [2, 1]],
    [[2, 3]] * 5,
)


def _place(points: ArrayLike, space: Space, lattice: Ints | None = None) -> Layout:
    period = _SIDE if space == "torus" else None
    scale = _DEGREE if space == "sphere" else 1
    return Layout(scale * np.asarray(points, np.float64), space, period=period, lattice=lattice)


def untied(spaces: Iterable[Space]) -> Iterator[Layout]:
    """Yield scattered, clustered and nearly regular sensors, in each space."""
    for space in spaces:
        scattered, near, moves = np.random.default_rng(0).random((3, *_CELLS.shape))
        yield _place((_SIDE * scattered).round(3), space)
        yield _place((near + np.array([1, 2]) + np.where(scattered > 0.7, 2, 0)).round(4), space)
        yield _place((_CELLS + 0.2 + 0.6 * moves).round(3), space, _CELLS)


def degenerate(spaces: Iterable[Space]) -> Iterator[Layout]:
    """Yield one or two sensors, and collinear, repeated and tied ones, in each space."""
    for space in spaces:
        yield from (_place(points, space) for points in _DEGENERATE)
        yield _place(_CELLS + 0.5, space, _CELLS)


def overwritten_by(choice: Choice[Plugin], layout: Layout, *others: object) -> bool:
    """Whether a plugin changes its points. gmrfbench hands it a copy, but other callers may not."""
    handed = deepcopy(layout)
    choice.plugin.function(handed, *others, **choice.params)
    return not np.array_equal(handed.points, layout.points)


def reorderings(n: int) -> Iterator[tuple[Ints, str]]:
    """Yield other orders of the rows, each with its words."""
    yield np.arange(n)[::-1], "when the rows are reversed"
    yield np.roll(np.arange(n), 1), "when the rows move down by one"


def shifted(layout: Layout) -> tuple[Layout, str]:
    """Return the layout somewhere else, and the words for that."""
    # On the sphere only longitude can shift; this one carries the sensors across the date line.
    shift = [179.97, 0] if layout.space == "sphere" else [100.5, -27.25]
    points = layout.points + shift
    if layout.space == "sphere":
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    return replace(layout, points=points), f"after a shift by {shift}"


def rotated(layout: Layout) -> tuple[Layout, str]:
    """Return the layout turned about its origin, and the words for that."""
    angle = 90 if layout.space == "torus" else _ANGLE  # no other turn maps a torus onto itself
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turn = np.array([[cosine, sine], [-sine, cosine]])
    if layout.space == "sphere":  # about the axis through longitude 0 and latitude 0
        x, (y, z) = layout.cartesian[:, 0], (layout.cartesian[:, 1:] @ turn).T
        points = np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
    else:
        points = layout.points @ turn
    return replace(layout, points=points), f"after a rotation by {angle} degrees"


def search(fault: Fault, layouts: Iterable[Layout], *, blames_errors: bool = False) -> str | None:
    """Return the first fault, on a layout that is shrunk until no sensor can be spared."""

    def found_on(layout: Layout) -> str | None:
        try:
            return fault(layout)
        except Unsupported:
            return None
        except PluginError as error:
            return str(error) if blames_errors else None  # one fault is blamed once

    for layout in layouts:
        if found := found_on(layout):
            layout, found = _shrink(found_on, layout, found)
            space = layout.space + (f" of side {layout.period:g}" if layout.period else "")
            return f"{found}, for the points {shown(layout.points)} on the {space}"
    return None


def _shrink(found_on: Fault, layout: Layout, found: str) -> tuple[Layout, str]:
    while len(layout) > 1:
        for spared in range(len(layout)):
            smaller = layout.take(np.delete(np.arange(len(layout)), spared))
            if still := found_on(smaller):
                layout, found = smaller, still
                break
        else:
            break
    return layout, found


def runs_somewhere(run: Fault, spaces: tuple[Space, ...]) -> str | None:
    """Return a fault on an ordinary layout, and refuse a plugin that refuses every layout."""
    if found := search(run, untied(spaces), blames_errors=True):
        return found
    refusal = Unsupported("it declares no space")
    for layout in (*untied(spaces), *degenerate(spaces)):
        try:
            run(layout)
        except Unsupported as error:
            refusal = error
            continue
        except PluginError:  # the check of degenerate inputs blames that
            pass
        return None
    raise Unsupported(f"it refuses every layout: {refusal}")
