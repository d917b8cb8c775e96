"""Point processes. Each has the same density everywhere in its window, up to the border."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gmrfbench.contracts import (
    Floats,
    InputError,
    Layout,
    Param,
    Unsupported,
    Window,
    process_plugin,
)
from gmrfbench.contracts.kinds.graph import MAX_EDGES
from gmrfbench.contracts.params import MAX_SENSORS
from gmrfbench.plugins import references

_DENSITY = Param(low=1e-60, high=1e60, default=1, length_power=-2, help="sensors per unit area")
_SPACING = Param(low=1e-30, high=1e30, default=1, length_power=1, help="side of a lattice cell")


def _lattice_density(spacing: float) -> float:
    return 1 / spacing**2


@process_plugin(density=_DENSITY, references=references.UNIFORM)
def poisson(window: Window, rng: Generator, density: float) -> Floats:
    """A Poisson number of independent uniform points."""
    return window.uniform(rng.poisson(density * window.area), rng)


@process_plugin(density=_DENSITY, references=references.UNIFORM)
def binomial(window: Window, rng: Generator, density: float) -> Floats:
    """Exactly n independent uniform points."""
    return window.uniform(round(density * window.area), rng)


@process_plugin(
    spacing=_SPACING,
    intensity=_lattice_density,
    separation=lambda spacing: spacing,
    random=False,
    references=references.LATTICE,
)
def lattice(window: Window, rng: Generator, spacing: float) -> Layout:
    """A square lattice. A square or torus is rounded to a whole number of cells."""
    return _square_lattice(window, spacing)


def _square_lattice(window: Window, spacing: float) -> Layout:
    side = max(1, round(window.side / spacing))
    cells = np.indices((side, side)).reshape(2, -1).T
    if window.shape == "torus":
        return Layout((cells + 0.5) * spacing, "torus", period=side * spacing, lattice=cells)
    points = (cells - (side - 1) / 2) * spacing + window.side / 2
    inside = window.contains(points)
    return Layout(points[inside], lattice=cells[inside])


@process_plugin(
    spacing=_SPACING,
    jitter=Param(low=0, below=1, default=0.5, help="side of each point's square, in spacings"),
    intensity=_lattice_density,
    separation=lambda spacing, jitter: spacing * (1 - jitter),
    references=references.JITTERED,
)
def jittered(window: Window, rng: Generator, spacing: float, jitter: float) -> Layout:
    """A lattice whose points each move uniformly within a small square."""
    exact = _square_lattice(window, spacing)
    moves = rng.uniform(-0.5, 0.5, exact.points.shape) * (jitter * spacing)
    return replace(exact, points=exact.points + moves)


def _enclosing_torus(window: Window, reach: float, density: float) -> Window:
    """Return a torus so large that points `reach` apart cannot meet around it in the window."""
    torus = window if window.shape == "torus" else Window("torus", (window.side + reach) ** 2)
    if density * torus.area > 5 * MAX_SENSORS:
        raise Unsupported(
            f"this layout is cut from {density * torus.area:.3g} points, over the limit of "
            f"{5 * MAX_SENSORS:,}; lower n or the process's length"
        )
    return torus


@process_plugin(
    density=_DENSITY,
    r=Param(above=0, high=1e30, default=0.4, length_power=1, help="least distance between sensors"),
    separation=lambda r: r,
    references=references.HARDCORE,
)
def hardcore(window: Window, rng: Generator, density: float, r: float) -> Floats:
    """Matérn's second process: of two Poisson points closer than r, the younger is removed."""
    from gmrfbench.kernels.geometry import neighbours

    filled = density * math.pi * r**2
    if filled >= 1:
        limit = (math.pi * density) ** -0.5
        raise InputError(
            f"hardcore: at density {density:g}, r must be below {limit:.6g}, not {r:g}"
        )
    offered = density * (-math.log1p(-filled) / filled if filled else 1)
    torus = _enclosing_torus(window, 2 * r, offered)
    points = torus.uniform(rng.poisson(offered * torus.area), rng)
    if len(points) == 0:
        return points
    close = neighbours.pairs_within(points, (torus.side, torus.side), r, MAX_EDGES)
    if close is None:
        raise Unsupported(f"hardcore: over {MAX_EDGES:,} pairs are closer than r; lower n or r")
    age = rng.random(len(points))
    kept = window.contains(points)
    kept[np.where(age[close[:, 0]] < age[close[:, 1]], close[:, 0], close[:, 1])] = False
    return points[kept]


@process_plugin(
    density=_DENSITY,
    size=Param(low=0.1, high=1e6, default=8, help="mean number of sensors in a cluster"),
    sigma=Param(above=0, high=1e30, default=0.5, length_power=1, help="spread of a cluster"),
    references=references.THOMAS,
)
def thomas(window: Window, rng: Generator, density: float, size: float, sigma: float) -> Floats:
    """Gaussian clusters around Poisson centres."""
    torus = _enclosing_torus(window, 8 * sigma, density)
    centres = torus.uniform(rng.poisson(density / size * torus.area), rng)
    points = centres.repeat(rng.poisson(size, len(centres)), axis=0)
    points = (points + sigma * rng.standard_normal(points.shape)) % torus.side
    return points[window.contains(points)]
