"""A quantity that varies over an area: as an image or as dots, with sensors and outlines on it."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from gmrfbench.contracts import Floats
from gmrfbench.contracts.errors import counted
from gmrfbench.files.grids import Box

_INK = "#1c1c1c"
_FEW_SENSORS = 1500
_MOST_SENSORS = 50_000  # more would hide the map
_WIDE = 1.5  # times its height, from which a map goes above the other
_SLIMMEST, _FLATTEST = 0.55, 4  # the width of a view over its height


def view_of(box: Box, in_degrees: bool, margin: float) -> Box:
    """Return a box with a margin, as a share of its size, and widened if it is a mere sliver."""
    west, south, east, north = box
    stretch = _stretch(south, north, in_degrees)
    width, height = east - west, (north - south) * stretch
    size = max(width, height) or 1.0
    across = (max(width, _SLIMMEST * (height or size / 4)) - width) / 2 + margin * size
    up = ((max(height, size / _FLATTEST) - height) / 2 + margin * size) / stretch
    return west - across, south - up, east + across, north + up


def pair_of_maps(view: Box, in_degrees: bool) -> tuple[tuple[int, int], tuple[float, float]]:
    """Return the rows and columns for two maps of a view, and the figure's size in inches."""
    west, south, east, north = view
    ratio = (east - west) / ((north - south) * _stretch(south, north, in_degrees))
    if ratio > _WIDE:
        return (2, 1), (9.0, 2 * 7.3 / ratio + 1.2)
    side = min(5.0, 4.2 / ratio)
    return (1, 2), (2 * side * ratio + 2.9, side + 0.9)


def draw_image(axes: Axes, box: Box, image: Floats, colours: str) -> ScalarMappable:
    """Draw rows of cells from the top down. Those of NaN stay blank."""
    west, south, east, north = box
    return axes.imshow(
        image,
        colours,
        extent=(west, east, south, north),
        origin="upper",
        interpolation="nearest",
    )


def draw_dots(axes: Axes, points: Floats, values: Floats, colours: str) -> ScalarMappable:
    """Draw a coloured dot for each point that has a value."""
    is_few = len(points) <= _FEW_SENSORS
    return axes.scatter(
        points[:, 0],
        points[:, 1],
        s=float(np.clip(30_000 / len(points), 1.5, 90)),
        c=values,
        cmap=colours,
        edgecolors="#00000040" if is_few else "none",
        linewidths=0.4,
        rasterized=not is_few,
    )


def draw_outlines(axes: Axes, rings: list[Floats]) -> None:
    """Draw the borders of a region."""
    is_long = sum(map(len, rings)) > 20_000
    axes.add_collection(LineCollection(rings, colors=_INK, linewidths=0.8, rasterized=is_long))


def draw_sensors(axes: Axes, points: Floats, spares_the_colours: bool) -> str:
    """Mark the sensors that are in view, unless they would hide too much. Return a caption."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    points = points[((points >= (west, south)) & (points <= (east, north))).all(axis=1)]
    count, is_few = counted(len(points), "sensor"), len(points) <= _FEW_SENSORS
    if len(points) == 0 or (spares_the_colours and not is_few):
        return ""
    if len(points) > _MOST_SENSORS:
        return f"{count}, not drawn"
    axes.plot(
        points[:, 0],
        points[:, 1],
        ".",
        color=_INK,
        alpha=1 if is_few else 0.55,
        markersize=float(np.clip(60 / math.sqrt(len(points)), 0.9, 5)),
        markeredgewidth=0,
        path_effects=[withStroke(linewidth=0.9, foreground="white")] if is_few else [],
        rasterized=not is_few,
        scalex=False,
        scaley=False,
    )
    return "" if spares_the_colours else f"• {count}"


def frame_map(axes: Axes, view: Box, in_degrees: bool) -> None:
    """Show a view, name the axes, and give them the same scale on the ground."""
    across, up = ("longitude", "latitude") if in_degrees else ("x", "y")
    west, south, east, north = view
    axes.set(xlabel=across, ylabel=up, xlim=(west, east), ylim=(south, north))
    axes.set_aspect(_stretch(south, north, in_degrees))
    axes.grid(False)
    axes.ticklabel_format(useOffset=False, style="plain")
    if in_degrees and east - west > 180:
        axes.locator_params(steps=[3, 6], nbins=7)
    else:
        axes.locator_params("x", nbins=4)
        axes.locator_params("y", nbins=6)


def _stretch(south: float, north: float, in_degrees: bool) -> float:
    """Return how much longer a unit of y is than one of x."""
    return 1 / max(0.2, math.cos(math.radians((south + north) / 2))) if in_degrees else 1.0
