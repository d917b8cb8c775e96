"""Sensors and their graph, seen from above."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure

from gmrfbench.contracts import Floats, Ints, Layout
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.contracts.params import rounded
from gmrfbench.field.fields import Field
from gmrfbench.field.graphs import Graph
from gmrfbench.plots.style import COLOURS, GREY, new_figure, plain

_MOST_DRAWN = 200_000  # edges; more would only fill the page with ink


def graph_figure(graph: Graph) -> Figure:
    """Draw a graph on its own."""
    with new_figure(6.4, 5.6) as figure:
        graph.plot(figure.subplots())
    return figure


def draw_graph(axes: Axes, graph: Graph) -> None:
    """Draw a graph, with its name and size as the title."""
    draw_map(axes, graph.layout, graph.edges)
    counts = f"{graph.nodes:,} sensors, {len(graph.edges):,} edges"
    omitted = " (too many to draw)" if len(graph.edges) > _MOST_DRAWN else ""
    axes.set_title(f"{plain(graph.name)}: {counts}{omitted}")


def draw_sample(axes: Axes, field: Field, readings: Floats) -> None:
    """Draw simulated readings on their field's graph."""
    dots = draw_map(axes, field.graph.layout, field.graph.edges, readings)
    axes.figure.colorbar(dots, ax=axes, label="reading")
    how = f"on {field.graph.name}" if field.name == SELECTION else f"as the field {field.name}"
    if field.background is not None and field.observation.kind == "hidden":
        how += f", over {field.background.resolved}"
    axes.set_title(plain(rounded(f"A sample of {field.correlation.resolved} {how}")), wrap=True)


def draw_map(
    axes: Axes,
    layout: Layout,
    edges: Ints | None = None,
    values: Floats | None = None,
    limits: tuple[float, float] | None = None,
) -> PathCollection:
    """Draw sensors, coloured by `values` between `limits` if given, over their edges."""
    points, n = unwrapped(layout), len(layout)
    if edges is not None and len(edges) <= _MOST_DRAWN:
        segments = segments_of(layout, edges)
        width = float(np.clip(15 / np.sqrt(n), 0.1, 0.9))
        lines = LineCollection(list(segments), colors=GREY, linewidths=width, rasterized=n > 5000)
        axes.add_collection(lines, autolim=False)
    ink, largest = (3000, 22) if values is None else (14000, 70)  # a colour needs a larger dot
    size = float(np.clip(ink / n, 0.3, largest))
    dots = axes.scatter(
        points[:, 0], points[:, 1], s=size, linewidths=0, zorder=2, rasterized=n > 5000
    )
    if values is None:
        dots.set_color(COLOURS[0])
    else:
        dots.set(array=values, cmap="viridis", clim=limits or (values.min(), values.max()))
    if layout.space == "sphere":
        axes.set(xlabel="longitude", ylabel="latitude")
    else:
        axes.set(xlabel="x", ylabel="y")
    axes.set_aspect(stretch_of(layout), adjustable="datalim")
    axes.grid(False)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=5)
    return dots


def segments_of(layout: Layout, edges: Ints) -> Floats:
    """Return both ends of each edge. One over the border leaves the picture, and crosses none."""
    segments = unwrapped(layout)[edges]
    wrap = 360 if layout.space == "sphere" else layout.period
    if wrap:
        segments[:, 1] -= wrap * np.rint((segments[:, 1] - segments[:, 0]) / wrap)
    return segments


def stretch_of(layout: Layout) -> float:
    """Return how much longer a unit of y is drawn than one of x."""
    if layout.space != "sphere":
        return 1
    return float(1 / max(0.2, np.cos(np.radians(layout.points[:, 1].mean()))))


def unwrapped(layout: Layout) -> Floats:
    """Keep a region that straddles the date line in one piece."""
    points = layout.points.copy()
    if layout.space == "sphere":
        usual, eastward = (points[:, 0] + 180) % 360 - 180, points[:, 0] % 360
        points[:, 0] = eastward if np.ptp(eastward) < np.ptp(usual) - 1 else usual
    return points
