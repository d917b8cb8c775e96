"""What a point process must do. The seeds are fixed, so a verdict never changes by chance."""

import numpy as np
from scipy.spatial import cKDTree

from gmrfbench.conformance.common import (
    DECLARE_LENGTHS,
    UNIT,
    NotApplicable,
    Suite,
    in_smaller_unit,
    require_references,
    standard_error,
)
from gmrfbench.contracts import Layout, Plugin, PluginError, Process, Unsupported, Window
from gmrfbench.contracts.errors import shown
from gmrfbench.contracts.window import SHAPES, Shape
from gmrfbench.registry import choose_process

_SMALL, _LARGE = 400, 2500
_DRAWS = 16
_STANDARD_ERRORS = 5
_ROUNDING = 0.02  # of the count, for a pattern that fills the window with whole cells


def _draw(process: Process, n: int, shape: Shape, seed: int = 0) -> Layout:
    try:
        return process.settled().draw(n, shape, np.random.default_rng(seed))
    except PluginError as error:
        raise PluginError(f"{error}, {_where(n, shape, seed)}") from error


def _draws(process: Process, n: int, shape: Shape, count: int = _DRAWS) -> list[Layout]:
    return [_draw(process, n, shape, seed) for seed in range(count if process.plugin.random else 1)]


def _where(n: int, shape: Shape, seed: int = 0) -> str:
    return f"for n = {n} in a {shape} with seed {seed}"


def _shapes(process: Process) -> list[Shape]:
    """Return the windows that it does not refuse."""
    taken, refusal = [], None
    for shape in SHAPES:
        try:
            _draw(process, _SMALL, shape)
            taken.append(shape)
        except Unsupported as error:
            refusal = error
    if not taken:
        raise Unsupported(f"it refuses every window: {refusal}")
    return taken


def _shape_and_bounds(process: Process) -> str | None:
    density = process.settled().density
    for shape in _shapes(process):
        layout, window = _draw(process, _SMALL, shape), Window(shape, _SMALL / density)
        if layout.space != window.space:
            return f"it returns a layout on the {layout.space}, {_where(_SMALL, shape)}"
        # Whole cells may pass the border by up to one spacing.
        margin = density**-0.5
        pulled_in = (layout.points - window.side / 2) / (1 + 2 * margin / window.side)
        outside = layout.points[~window.contains(pulled_in + window.side / 2)]
        if len(outside):
            return (
                f"the point {shown(outside[0])} is outside the window of side {window.side:.4g}, "
                + _where(_SMALL, shape)
            )
    return None


def _degenerate(process: Process) -> None:
    for shape in _shapes(process):
        for n in (1, 2, 5):
            try:
                _draws(process, n, shape, 4)
            except Unsupported:
                continue


def _determinism(process: Process) -> str | None:
    for shape in _shapes(process):
        first, again, other = (_draw(process, _SMALL, shape, seed).points for seed in (0, 0, 1))
        if not np.array_equal(first, again):
            return f"two calls differ, {_where(_SMALL, shape)}; draw from `rng` alone"
        varies = not np.array_equal(first, other)
        if varies and not process.plugin.random:
            return f"it declares random=False, but seeds 0 and 1 differ in a {shape}"
        if not varies and process.plugin.random and not process.given:
            return f"seeds 0 and 1 give one layout in a {shape}; use `rng`, or declare random=False"
    return None


def _density(process: Process) -> str | None:
    for shape in _shapes(process):
        counts = np.array([len(layout) for layout in _draws(process, _LARGE, shape)])
        allowed = max(_STANDARD_ERRORS * standard_error(counts), _ROUNDING * _LARGE)
        if abs(counts.mean() - _LARGE) > allowed:
            stated = process.settled().density
            return (
                f"it states the density {stated:.4g}, but a {shape} of area {_LARGE / stated:.4g} "
                f"holds {counts.mean():.0f} +/- {standard_error(counts):.0f} sensors, not {_LARGE}"
            )
    return None


def _separation(process: Process) -> str | None:
    if not (least := process.settled().separation):
        raise NotApplicable("it declares no least separation")
    for shape in _shapes(process):
        for seed, layout in enumerate(_draws(process, _SMALL, shape, 4)):
            tree = cKDTree(layout.points, boxsize=layout.period)
            if close := tree.query_pairs(least * (1 - 1e-9)):
                pair = shown(layout.points[list(min(close))])
                return f"{pair} are closer than {least:.4g}, {_where(_SMALL, shape, seed)}"
    return None


def _change_of_unit(process: Process) -> str | None:
    if not any(param.length_power for param in process.plugin.params.values()):
        raise NotApplicable("it has no parameter with a dimension")
    other, shape = in_smaller_unit(process.settled()), _shapes(process)[0]
    before, after = _draw(process, _SMALL, shape).points, _draw(other, _SMALL, shape).points
    if before.shape == after.shape and np.allclose(after / UNIT, before, rtol=1e-9, atol=0):
        return None
    return (
        f"{other.resolved} does not give the same points times {UNIT}, {_where(_SMALL, shape)}; "
        + DECLARE_LENGTHS
    )


def _meets_references(plugin: Plugin) -> str | None:
    """Check the mean number of neighbours within each radius, on the torus."""
    require_references(plugin)
    for reference in plugin.references:
        process = choose_process(plugin.using(**reference.params))
        if "torus" not in _shapes(process):
            raise NotApplicable("neighbours are counted on the torus, which it refuses")
        radii, expected = np.array(reference.given, float), np.array(reference.expected, float)
        counts = []
        for layout in _draws(process, _LARGE, "torus", 2 * _DRAWS):
            tree = cKDTree(layout.points, boxsize=layout.period)
            counts.append(tree.count_neighbors(tree, radii) / len(layout) - 1)
        mean, error = np.mean(counts, axis=0), standard_error(counts)
        wrong = np.abs(mean - expected) > _STANDARD_ERRORS * error + 1e-3 * expected
        if wrong.any():
            at = wrong.argmax()
            return (
                f"{process.label} has {mean[at]:.4g} +/- {error[at]:.2g} neighbours within "
                f"{radii[at]:g}, but {reference.source} gives {expected[at]:.4g}"
            )
    return None


SUITE = Suite(
    {
        "shape and bounds": _shape_and_bounds,
        "degenerate inputs": _degenerate,
        "determinism": _determinism,
        "stated density": _density,
        "least separation": _separation,
        "change of unit": _change_of_unit,
    },
    _meets_references,
)
