"""The routes to a sink, and what each sensor spends."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.design.words import sensor_named
from gmrfbench.plots.maps import draw_map, segments_of, unwrapped
from gmrfbench.plots.style import COLOURS, GREY, legend_below, plain

_CROWDED = 5000  # sensors, from which the dots are too small to show colours, and hide routes
_MOST_LINKS = 50_000  # more would only fill the page with ink
_BUSIEST_LINKS, _BUSIEST_SENSORS = 5000, 100  # a crowded map shows these over all the others


def draw_routes(axes: Axes, traffic: Traffic, sink: int) -> None:
    """Draw each link as wide as the root of its packets, and each sensor in its energy's colour."""
    layout, spent, links = traffic.layout, traffic.per_sensor(), traffic.merged()
    dots = draw_map(axes, layout, values=spent, limits=(0, spent.max() or 1))
    axes.figure.colorbar(dots, ax=axes, label="energy that a sensor spends on sending")
    if 0 < len(links.packets) <= _MOST_LINKS:
        _draw_links(axes, links, 1, GREY, zorder=1)
    elif len(links.packets):
        axes.plot([], [], " ", label="too many routes to draw them all")
    if len(layout) >= _CROWDED:
        # Equally busy links are all left out, or the picture would show the order of the rows.
        least = np.sort(links.packets)[-_BUSIEST_LINKS:][0] + 1
        if least <= links.packets.max():
            _draw_links(axes, links, least, "black", zorder=3)
    points = unwrapped(layout)
    if len(layout) >= _CROWDED:
        top = np.argsort(spent, kind="stable")[-_BUSIEST_SENSORS:]
        x, y = points[top].T
        axes.scatter(x, y, 12, spent[top], cmap=dots.cmap, clim=dots.get_clim(), zorder=3.5)
    label = f"sink: {plain(sensor_named(layout, sink))}"
    axes.plot(*points[sink], "*", color=COLOURS[1], ms=16, mec="white", zorder=5, label=label)
    if spent.any():
        first = int(spent.argmax())
        label = f"first to run out: {plain(sensor_named(layout, first))}"
        axes.plot(*points[first], "o", mfc="none", mec=COLOURS[1], ms=14, zorder=4, label=label)
    axes.ticklabel_format(style="plain", useOffset=False)
    legend_below(axes)


def _draw_links(axes: Axes, links: Traffic, least: float, colour: str, zorder: int) -> None:
    """Draw those that carry at least this many numbers."""
    layout, most, is_drawn = links.layout, links.packets.max(), links.packets >= least
    ends = np.column_stack([links.sources, links.targets])[is_drawn]
    thinnest = float(np.clip(15 / np.sqrt(len(layout)), 0.1, 0.9))
    widths = thinnest + 3.5 * (np.sqrt(links.packets[is_drawn]) - 1) / max(np.sqrt(most) - 1, 3)
    lines = LineCollection(
        list(segments_of(layout, ends)),
        colors=colour,
        linewidths=widths,
        capstyle="round",
        rasterized=len(layout) >= _CROWDED,
        zorder=zorder,
    )
    axes.add_collection(lines, autolim=False)
    numbers = f"{least:,.0f} to {most:,.0f}" if least < most else f"{most:,.0f}"
    label = "routes" if most == 1 else f"routes, with {numbers} numbers each"
    axes.plot([], [], color=colour, label=label)
