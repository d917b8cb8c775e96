"""What a graph must do. A counter-example is shrunk until no sensor can be spared."""

from collections.abc import Callable
from functools import partial

from gmrfbench.analyses.deployments import scaled
from gmrfbench.conformance import layouts
from gmrfbench.conformance.common import (
    DECLARE_LENGTHS,
    UNIT,
    Suite,
    in_smaller_unit,
    require_isotropy,
)
from gmrfbench.contracts import GraphRule, Layout
from gmrfbench.contracts.kinds.graph import edge_set
from gmrfbench.field.graphs import build_graph

Edges = set[tuple[int, int]]


def _edges(rule: GraphRule, layout: Layout) -> Edges:
    return edge_set(build_graph(rule.at_spacing(1), layout).edges)


def _changed(before: Edges, after: Edges, when: str) -> str | None:
    if before == after:
        return None
    edge = min(before ^ after)
    return f"the edge {edge} {'appears' if edge in after else 'is lost'} {when}"


def _runs(rule: GraphRule, layout: Layout) -> None:
    """Building it is enough: the core blames an exception, a wrong shape or a wrong index."""
    _edges(rule, layout)


def _shape(rule: GraphRule) -> str | None:
    return layouts.runs_somewhere(partial(_runs, rule), rule.plugin.spaces)


def _degenerate(rule: GraphRule) -> str | None:
    tried = layouts.degenerate(rule.plugin.spaces)
    return layouts.search(partial(_runs, rule), tried, blames_errors=True)


def _determinism(rule: GraphRule, layout: Layout) -> str | None:
    first = _edges(rule, layout)
    if layouts.overwritten_by(rule.at_spacing(1), layout):
        return "it overwrites layout.points"
    return _changed(first, _edges(rule, layout), "in a second call")


def _row_order(rule: GraphRule, layout: Layout) -> str | None:
    before = _edges(rule, layout)
    for order, when in layouts.reorderings(len(layout)):
        after = edge_set(order[list(edge)] for edge in _edges(rule, layout.take(order)))
        if fault := _changed(before, after, when):
            return fault
    return None


def _shift(rule: GraphRule, layout: Layout) -> str | None:
    moved, when = layouts.shifted(layout)
    return _changed(_edges(rule, layout), _edges(rule, moved), when)


def _rotation(rule: GraphRule, layout: Layout) -> str | None:
    require_isotropy(rule.plugin.isotropic)
    moved, when = layouts.rotated(layout)
    return _changed(_edges(rule, layout), _edges(rule, moved), when)


def _change_of_unit(rule: GraphRule, layout: Layout) -> str | None:
    if layout.space == "sphere":
        return None
    after = _edges(in_smaller_unit(rule), scaled(layout, UNIT))
    when = f"when all lengths are multiplied by {UNIT} ({DECLARE_LENGTHS})"
    return _changed(_edges(rule, layout), after, when)


def _untied(fault: Callable[[GraphRule, Layout], str | None], rule: GraphRule) -> str | None:
    return layouts.search(partial(fault, rule), layouts.untied(rule.plugin.spaces))


SUITE = Suite(
    {
        "shape and bounds": _shape,
        "degenerate inputs": _degenerate,
        "determinism": partial(_untied, _determinism),
        "row order": partial(_untied, _row_order),
        "shift": partial(_untied, _shift),
        "rotation": partial(_untied, _rotation),
        "change of unit": partial(_untied, _change_of_unit),
    }
)
