"""What a graph must do. A counter-example is shrunk until no sensor can be spared."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.analyses.deployments import scaled
from gmrfbench.conformance.common import DECLARE_LENGTHS, UNIT, Suite, in_smaller_unit
from gmrfbench.contracts import GraphRule, Ints, Layout, PluginError, Unsupported
from gmrfbench.contracts.errors import shown
from gmrfbench.contracts.kinds.graph import edge_set
from gmrfbench.contracts.layout import Space
from gmrfbench.field.graphs import build_graph

Edges = set[tuple[int, int]]
Fault = Callable[[GraphRule, Layout], str | None]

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


def _untied(rule: GraphRule) -> Iterator[Layout]:
    """Yield scattered, clustered and nearly regular sensors, in each space that it declares."""
    for space in rule.plugin.spaces:
        scattered, near, moves = np.random.default_rng(0).random((3, *_CELLS.shape))
        yield _place((_SIDE * scattered).round(3), space)
        yield _place((near + np.array([1, 2]) + np.where(scattered > 0.7, 2, 0)).round(4), space)
        yield _place((_CELLS + 0.2 + 0.6 * moves).round(3), space, _CELLS)


def _degenerate(rule: GraphRule) -> Iterator[Layout]:
    for space in rule.plugin.spaces:
        yield from (_place(points, space) for points in _DEGENERATE)
        yield _place(_CELLS + 0.5, space, _CELLS)


def _edges(rule: GraphRule, layout: Layout) -> Edges:
    own_copy = replace(layout, points=layout.points.copy())
    return edge_set(build_graph(rule.at_spacing(1), own_copy).edges)


def _changed(before: Edges, after: Edges, when: str) -> str | None:
    if before == after:
        return None
    edge = min(before ^ after)
    return f"the edge {edge} {'appears' if edge in after else 'is lost'} {when}"


def _runs(rule: GraphRule, layout: Layout) -> None:
    """Building it is enough: the core blames an exception, a wrong shape or a wrong index."""
    _edges(rule, layout)


def _determinism(rule: GraphRule, layout: Layout) -> str | None:
    handed = replace(layout, points=layout.points.copy())
    first = edge_set(build_graph(rule.at_spacing(1), handed).edges)
    if not np.array_equal(handed.points, layout.points):
        return "it overwrites layout.points"
    return _changed(first, _edges(rule, layout), "in a second call")


def _row_order(rule: GraphRule, layout: Layout) -> str | None:
    rows, before = np.arange(len(layout)), _edges(rule, layout)
    for order, when in ((rows[::-1], "are reversed"), (np.roll(rows, 1), "move down by one")):
        after = edge_set(order[list(edge)] for edge in _edges(rule, layout.take(order)))
        if fault := _changed(before, after, f"when the rows {when}"):
            return fault
    return None


def _shift(rule: GraphRule, layout: Layout) -> str | None:
    # On the sphere only longitude can shift; this one carries the sensors across the date line.
    shift = [179.97, 0] if layout.space == "sphere" else [100.5, -27.25]
    points = layout.points + shift
    if layout.space == "sphere":
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    after = _edges(rule, replace(layout, points=points))
    return _changed(_edges(rule, layout), after, f"after a shift by {shift}")


def _change_of_unit(rule: GraphRule, layout: Layout) -> str | None:
    if layout.space == "sphere":
        return None
    after = _edges(in_smaller_unit(rule), scaled(layout, UNIT))
    when = f"when all lengths are multiplied by {UNIT} ({DECLARE_LENGTHS})"
    return _changed(_edges(rule, layout), after, when)


def _search(
    fault: Fault, layouts: Callable[[GraphRule], Iterator[Layout]], rule: GraphRule
) -> str | None:
    def found_on(layout: Layout) -> str | None:
        try:
            return fault(rule, layout)
        except Unsupported:
            return None
        except PluginError as error:
            return str(error) if fault is _runs else None  # one fault is blamed once

    for layout in layouts(rule):
        if found := found_on(layout):
            layout, found = _shrink(found_on, layout, found)
            space = layout.space + (f" of side {layout.period:g}" if layout.period else "")
            return f"{found}, for the points {shown(layout.points)} on the {space}"
    return None


def _shrink(
    found_on: Callable[[Layout], str | None], layout: Layout, found: str
) -> tuple[Layout, str]:
    while len(layout) > 1:
        for spared in range(len(layout)):
            smaller = layout.take(np.delete(np.arange(len(layout)), spared))
            if still := found_on(smaller):
                layout, found = smaller, still
                break
        else:
            break
    return layout, found


def _shape(rule: GraphRule) -> str | None:
    if found := _search(_runs, _untied, rule):
        return found
    refusal = Unsupported("it declares no space")
    for layout in (*_untied(rule), *_degenerate(rule)):
        try:
            with suppress(PluginError):  # the next check blames that
                _runs(rule, layout)
            return None
        except Unsupported as error:
            refusal = error
    raise Unsupported(f"it refuses every layout: {refusal}")


SUITE = Suite(
    {
        "shape and bounds": _shape,
        "degenerate inputs": partial(_search, _runs, _degenerate),
        "determinism": partial(_search, _determinism, _untied),
        "row order": partial(_search, _row_order, _untied),
        "shift": partial(_search, _shift, _untied),
        "change of unit": partial(_search, _change_of_unit, _untied),
    }
)
