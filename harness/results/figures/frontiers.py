"""How good each detector is, against what it costs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from gmrfbench.plots.style import GREY, new_figure
from gmrfbench.results import prose
from gmrfbench.results.contests import Contest
from gmrfbench.results.figures.common import (
    WIDTH,
    Looks,
    add_caption,
    add_legend,
    round_ticks,
    show_on_y,
    wrapped,
)
from gmrfbench.results.quantities import EFFICIENCY

_COSTS = {
    "seconds": ("time for one layout (ms)", 1e3),
    "edges": ("edges", 1),
    "fusion_energy": ("energy of fusion per sensor", 1),
}
_LEAST_SPAN = 1e-3  # of the efficiencies; a narrower axis would make ties look like a ranking


def costs_of(contest: Contest) -> str:
    """Name the panels of its figure."""
    return "time, edges and energy" if contest.has_energies else "time and edges"


def frontiers(contest: Contest, style: Looks) -> Figure:
    """Draw a contest against each of its costs."""
    costs = list(_COSTS) if contest.has_energies else ["seconds", "edges"]
    with new_figure(WIDTH, 4.5) as figure:
        panels = figure.subplots(1, len(costs), sharey=True)
        for axes, cost in zip(panels, costs, strict=True):
            draw_frontier(axes, contest, cost, style)
        for axes in panels[1:]:
            axes.set_ylabel("")
        if contest.quantity is EFFICIENCY:
            _add_extra_sensors(panels[-1])
        rows = contest.rows
        names = (prose.detector_in_words(rows.iloc[[at]]) for at in range(len(rows)))
        add_legend(figure, dict(zip(names, map(style.__getitem__, rows["detector"]), strict=True)))
        has_bars = contest.quantity.margins(rows).any()
        bars = " Bars are 95% intervals over the layouts." if has_bars else ""
        add_caption(figure, contest.caption + bars)
    return figure


def draw_frontier(axes: Axes, contest: Contest, cost: str, style: Looks) -> None:
    """Draw one panel, with a line through the detectors that no other beats in both."""
    rows, (label, factor) = contest.rows, _COSTS[cost]
    x, y = factor * rows[cost], rows[contest.quantity.column]
    margins, unbeaten = contest.quantity.margins(rows), contest.frontier(cost)
    steps = x[unbeaten].sort_values().index
    axes.step(x[steps], y[steps], where="post", color=GREY, linewidth=1)
    for at in x.dropna().index:
        name = rows["detector"][at]
        axes.errorbar(
            x[at],
            y[at],
            margins[at],
            **style[name],
            markersize=7,
            markerfacecolor=None if unbeaten[at] else "white",
            capsize=5 if margins[at] else 0,
            elinewidth=1,
            label=wrapped(name, 30, 1),
        )
    axes.set_xlabel(label)
    if x.min() > 0:
        axes.set_xscale("log")
        round_ticks(axes.xaxis, sparse=True)
        # A panel is narrow, so its labels must be few and short.
        if x.max() < 5 * x.min():
            axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        if x.max() >= 1e4:
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    show_on_y(axes, contest.quantity, y)
    if contest.quantity is EFFICIENCY and y.min() > 1 - _LEAST_SPAN:
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, 1 - _LEAST_SPAN), max(high, 1 + _LEAST_SPAN / 20))


def _add_extra_sensors(axes: Axes) -> None:
    low, high = axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if max(low, 0) < tick <= min(high, 1 + 1e-12)]
    extra = axes.secondary_yaxis("right")
    extra.set_yticks(ticks, [f"{abs(np.round(100 / tick - 100, 9)):.3g}" for tick in ticks])
    extra.set_ylabel("more sensors than the best detector (%)")
