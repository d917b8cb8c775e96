"""What the graphs and the correlation functions look like."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from gmrfbench.plots.maps import draw_map
from gmrfbench.plots.style import new_figure
from gmrfbench.results.figures.common import WIDTH, add_legend, looks, wrapped
from gmrfbench.results.sketches import CorrelationSketch, GraphSketch

_FADED = 0.05  # of the highest correlation; where all are below it, the picture ends
_SHOWN_AT_MOST = 0.12  # of the distances that are stored


def graph_maps(sketches: Mapping[str, GraphSketch], *, with_coordinates: bool) -> Figure:
    """Draw each graph under its name. One without a name stands for the sensors alone."""
    columns = min(len(sketches), 4 if len(sketches) > 6 else 3)
    lines = math.ceil(len(sketches) / columns)
    side = min(5.5 if with_coordinates else 3, WIDTH / columns)
    with new_figure(side * columns, (side + 0.2) * lines) as figure:
        for place, (name, sketch) in enumerate(sketches.items(), 1):
            axes = figure.add_subplot(lines, columns, place)
            dots = draw_map(axes, sketch.layout, sketch.edges)
            dots.set_sizes(dots.get_sizes() / max(columns, 1 if with_coordinates else 2))
            if name:
                title = f"{wrapped(name, int(14 * side), 2)}\n{len(sketch.edges):,} edges"
                axes.set_title(title, fontsize=8.5)
            if not with_coordinates:
                axes.set_axis_off()
            elif place > 1:
                axes.set(xlabel="", ylabel="")
                axes.tick_params(labelbottom=False, labelleft=False)
            axes.locator_params(nbins=3)
    return figure


def correlation_curves(sketches: Mapping[str, CorrelationSketch], unit: str) -> Figure:
    """Draw each correlation function, as far as the longest of them reaches."""
    style, reach = looks(sketches), max(map(_reach, sketches.values()))
    with new_figure(8.5, 3.8) as figure:
        axes = figure.subplots()
        for name, sketch in sketches.items():
            shown = slice(np.searchsorted(sketch.distances, reach) + 1)
            x, y = sketch.distances[shown], sketch.values[shown]
            axes.plot(x, y, **style[name], markevery=0.2, markersize=4)
        axes.set(xlabel=f"distance ({unit})", ylabel="correlation", xlim=(0, reach))
        add_legend(figure, style)
    return figure


def _reach(sketch: CorrelationSketch) -> float:
    size, distances = np.abs(sketch.values), sketch.distances
    strong = distances[size >= _FADED * size.max()]
    return float(np.clip(1.1 * strong.max(), distances[10], _SHOWN_AT_MOST * distances[-1]))
