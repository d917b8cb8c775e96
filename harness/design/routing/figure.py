"""The routes to a sink, and what each sensor spends."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.design.words import sensor_named
from gmrfbench.plots.maps import draw_map, segments_of, unwrapped
from gmrfbench.plots.style import COLOURS, GREY, legend_below, plain

_MOST_LINKS = 100_000  # the busiest; more would only fill the page with ink


def draw_routes(axes: Axes, traffic: Traffic, sink: int) -> None:
    """Draw each link as wide as the root of its packets, and each sensor in its energy's colour."""
    layout, spent, links = traffic.layout, traffic.per_sensor(), traffic.merged()
    dots = draw_map(axes, layout, values=spent, limits=(0, spent.max() or 1))
    axes.figure.colorbar(dots, ax=axes, label="energy that a sensor spends on sending")
    if len(links.packets):
        busiest = np.argsort(links.packets, kind="stable")[-_MOST_LINKS:]
        ends = np.column_stack([links.sources, links.targets])[busiest]
        thinnest, most = float(np.clip(15 / np.sqrt(len(layout)), 0.1, 0.9)), links.packets.max()
        widths = thinnest + 3.5 * (np.sqrt(links.packets[busiest]) - 1) / max(np.sqrt(most) - 1, 3)
        lines = LineCollection(
            list(segments_of(layout, ends)),
            colors=GREY,
            linewidths=widths,
            capstyle="round",
            rasterized=len(layout) > 5000,
            zorder=1 if len(layout) < 5000 else 3,  # or the dots would hide them
        )
        axes.add_collection(lines, autolim=False)
        label = "routes" if most == 1 else f"routes, with 1 to {most:,.0f} numbers each"
        axes.plot([], [], color=GREY, label=label)
    points = unwrapped(layout)
    label = f"sink: {plain(sensor_named(layout, sink))}"
    axes.plot(*points[sink], "*", color=COLOURS[1], ms=16, mec="white", zorder=5, label=label)
    if spent.any():
        first = int(spent.argmax())
        label = f"first to run out: {plain(sensor_named(layout, first))}"
        axes.plot(*points[first], "o", mfc="none", mec=COLOURS[1], ms=14, zorder=4, label=label)
    axes.ticklabel_format(style="plain", useOffset=False)
    legend_below(axes)
