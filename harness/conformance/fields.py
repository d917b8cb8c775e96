"""What a field must do. The checks look at its covariance, whatever form it comes in."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gmrfbench.analyses.deployments import scaled
from gmrfbench.conformance import layouts
from gmrfbench.conformance.common import (
    DECLARE_LENGTHS,
    UNIT,
    NotApplicable,
    Suite,
    in_smaller_unit,
    require_isotropy,
)
from gmrfbench.contracts import Correlation, FieldRule, Floats, Layout, NoField, Unsupported
from gmrfbench.contracts.errors import shown
from gmrfbench.field.graphs import build_graph, no_graph
from gmrfbench.field.solvers import solver_of
from gmrfbench.registry import correlation, registry

# A valid covariance with a nugget, which every built-in field takes.
_USUAL = "bessel:M=0.9"
_GRAPH = "gabriel"
_TOLERANCE = 1e-7  # a covariance is the inverse of what most fields give
_VARIANCES = 0.5, 2
_ROUGHLY = 0.5  # an approximate field's variances move a little with its nugget


def _covariance(rule: FieldRule, layout: Layout, g: Correlation, **extras: Floats) -> Floats:
    graph = build_graph(_GRAPH, layout) if rule.plugin.uses_graph else no_graph(layout)
    rule = rule.at_spacing(1)
    form = rule(layout, graph.edges, graph.chords)(g, **extras)
    return solver_of(form, rule, graph, g).inverse(0.0)


def _suitable(rule: FieldRule, layout: Layout) -> Correlation:
    """Return the usual correlation, or else the first that the field is defined for."""
    refusals = []
    for selector in (_USUAL, *registry().names("correlation")):
        try:
            _covariance(rule, layout, g := correlation(selector))
        except NoField:
            return g
        except Unsupported as error:
            refusals.append(error)
        else:
            return g
    raise refusals[0]


def _changed(before: Floats, after: Floats, when: str) -> str | None:
    gaps = np.abs(after - before)
    if gaps.max() <= _TOLERANCE:
        return None
    i, j = divmod(int(gaps.argmax()), len(gaps))
    values = f"{shown(before[i, j])} to {shown(after[i, j])}"
    return f"the covariance of sensors {i} and {j} goes from {values} {when}"


def _runs(rule: FieldRule, layout: Layout) -> None:
    """Building it is enough: the core blames an exception, or a form that is malformed."""
    _suitable(rule, layout)


def _shape(rule: FieldRule) -> str | None:
    return layouts.runs_somewhere(partial(_runs, rule), rule.plugin.spaces)


def _degenerate(rule: FieldRule) -> str | None:
    tried = layouts.degenerate(rule.plugin.spaces)
    return layouts.search(partial(_runs, rule), tried, blames_errors=True)


def _positive_definite(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    if layout.space == "torus":  # no correlation need be valid there
        return None
    try:
        least = np.linalg.eigvalsh(_covariance(rule, layout, g))[0]
    except NoField as error:
        return str(error)
    return None if least > -_TOLERANCE else f"its covariance has the eigenvalue {least:.3g}"


def _variance(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    variances, (low, high) = _covariance(rule, layout, g).diagonal(), _VARIANCES
    if g.has_nugget and np.allclose(variances, g(0.0), rtol=_TOLERANCE):
        return f"with {g.resolved} each variance is g(0), so the nugget is missing; set it to 1"
    if low < variances.mean() < high:
        return None
    return (
        f"with {g.resolved} its mean variance is {variances.mean():.3g}; scale it to about 1, "
        "since the observation sets the field's strength"
    )


def _determinism(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    first, graph = _covariance(rule, layout, g), build_graph(_GRAPH, layout)
    edges = (graph.edges, graph.chords) if rule.plugin.uses_graph else ()
    if layouts.overwritten_by(rule.at_spacing(1), layout, *edges):
        return "it overwrites layout.points"
    return _changed(first, _covariance(rule, layout, g), "in a second call")


def _row_order(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    if rule.follows_rows:
        raise NotApplicable("it declares that it follows the rows")
    before = _covariance(rule, layout, g)
    for order, when in layouts.reorderings(len(layout)):
        back = np.argsort(order)
        after = _covariance(rule, layout.take(order), g)[np.ix_(back, back)]
        if fault := _changed(before, after, when):
            return fault
    return None


def _shift(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    moved, when = layouts.shifted(layout)
    return _changed(_covariance(rule, layout, g), _covariance(rule, moved, g), when)


def _rotation(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    require_isotropy(rule.plugin.isotropic)
    moved, when = layouts.rotated(layout)
    return _changed(_covariance(rule, layout, g), _covariance(rule, moved, g), when)


def _change_of_unit(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    if layout.space == "sphere":
        return None
    after = _covariance(in_smaller_unit(rule), scaled(layout, UNIT), in_smaller_unit(g))
    when = f"when all lengths are multiplied by {UNIT} ({DECLARE_LENGTHS})"
    return _changed(_covariance(rule, layout, g), after, when)


def _nugget(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    if not rule.plugin.takes_nugget:
        raise NotApplicable("it does not declare takes_nugget")
    nugget = np.linspace(0.5, 3, len(layout))
    before = _covariance(rule, layout, g)
    if fault := _changed(
        before, _covariance(rule, layout, g, nugget=0 * nugget), "with a nugget of 0"
    ):
        return fault
    added = (_covariance(rule, layout, g, nugget=nugget) - before).diagonal()
    worst = int(np.abs(added / nugget - 1).argmax())
    if np.isclose(added[worst], nugget[worst], rtol=_ROUGHLY):
        return None
    return f"a nugget of {nugget[worst]:.3g} adds {added[worst]:.3g} to sensor {worst}'s variance"


def _points(rule: FieldRule, layout: Layout, g: Correlation) -> str | None:
    if not rule.plugin.takes_points:
        raise NotApplicable("it does not declare takes_points")
    if layout.space != "plane":
        return None
    before = _covariance(rule, layout, g)
    same = _covariance(rule, layout, g, points=layout.points.copy())
    if _changed(before, _covariance(rule, layout, g, points=2 * layout.points), "") is None:
        return "it ignores the points that it is given"
    return _changed(before, same, "when it is given its own points")


def _untied(
    fault: Callable[[FieldRule, Layout, Correlation], str | None], rule: FieldRule
) -> str | None:
    def found_on(layout: Layout) -> str | None:
        return fault(rule, layout, _suitable(rule, layout))

    return layouts.search(found_on, layouts.untied(rule.plugin.spaces))


SUITE = Suite(
    {
        "shape and bounds": _shape,
        "degenerate inputs": _degenerate,
        "determinism": partial(_untied, _determinism),
        "positive definiteness": partial(_untied, _positive_definite),
        "variance near 1": partial(_untied, _variance),
        "row order": partial(_untied, _row_order),
        "shift": partial(_untied, _shift),
        "rotation": partial(_untied, _rotation),
        "change of unit": partial(_untied, _change_of_unit),
        "nugget": partial(_untied, _nugget),
        "points": partial(_untied, _points),
    }
)
