"""The energy against the number of sensors, and the network itself."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from gmrfbench.analyses.power_result import spelt_probability
from gmrfbench.contracts.errors import counted
from gmrfbench.design.planning.result import Plan
from gmrfbench.design.routing.figure import draw_routes
from gmrfbench.plots.maps import unwrapped
from gmrfbench.plots.style import COLOURS, GREY, new_figure
from gmrfbench.plots.surfaces import draw_outlines

_SHOWN = 3  # times the least energy; a single sensor may need a million times as much


def plan_figure(plan: Plan) -> Figure:
    """Draw both panels."""
    with new_figure(12.0, 5.6) as figure:
        for axes, draw in zip(figure.subplots(1, 2), PANELS.values(), strict=True):
            draw(axes, plan)
    return figure


def _draw_curve(axes: Axes, plan: Plan) -> None:
    curve, sensors = plan.curve, counted(plan.sensors, "sensor")
    if plan.budget is None:
        sending = curve.communication_energy
        axes.plot(curve.sensors, curve.energy, marker=".", label="in all")
        axes.plot(curve.sensors, curve.energy - sending, "--", color=COLOURS[2], label="sensing")
        axes.plot(curve.sensors, sending, ":", color=COLOURS[3], label="sending")
        label = f"{sensors}: {plan.mean_energy:.4g}"
        axes.plot(plan.sensors, plan.mean_energy, "o", color=COLOURS[1], label=label)
        top = 1.05 * min(curve.energy.max(), _SHOWN * plan.mean_energy)
        title = f"The least energy for a miss of {plan.target:g}"
        axes.set(ylabel="energy of one snapshot", ylim=(0, top), title=title)
    else:
        axes.plot(curve.sensors, curve.log10_miss, marker=".")
        label = f"{sensors}: miss {spelt_probability(plan.log10_mean_miss)}"
        axes.plot(plan.sensors, plan.log10_mean_miss, "o", color=COLOURS[1], label=label)
        if plan.target is not None:
            level = math.log10(plan.target)
            axes.axhline(level, color=GREY, linestyle="--", linewidth=1, label="the target")
        title = f"The least miss for an energy of {plan.budget:g}"
        axes.set(ylabel="log10 of the miss probability", title=title)
    axes.set(xlabel="sensors", xscale="log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend()


def _draw_network(axes: Axes, plan: Plan) -> None:
    area, layout = plan._area, plan.layout
    draw_routes(axes, plan._traffic, plan.sink)
    rings = area.rings
    if area.region is not None and layout.space == "sphere":
        middle = unwrapped(layout)[:, 0].mean()
        rings = [area.region.chart.positions(ring).copy() for ring in area.region.outlines()]
        for ring in rings:
            ring[:, 0] -= 360 * round((ring[:, 0].mean() - middle) / 360)
    draw_outlines(axes, rings)
    axes.autoscale_view()
    what = "A typical layout of " if plan.layouts > 1 else ""
    axes.set_title(f"{what}{counted(plan.sensors, 'sensor')}, by {plan.routing}")


PANELS = {"energy": _draw_curve, "network": _draw_network}
