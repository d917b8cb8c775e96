"""Error and time against the number of sensors."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from gmrfbench.plots.style import COLOURS, GREY, new_figure
from gmrfbench.results import prose
from gmrfbench.results.figures.common import (
    WIDTH,
    Looks,
    add_caption,
    add_legend,
    round_ticks,
    size_ticks,
    wrapped,
)
from gmrfbench.results.schema import DETECTOR
from gmrfbench.results.views import View, groups, power_law
from gmrfbench.results.wording import detector_names


def convergence(panels: Sequence[View]) -> Figure:
    """Draw each series' value, and below it its error with the fitted power of n."""
    with new_figure(min(WIDTH, 1.5 + 4.5 * len(panels)), 6.6) as figure:
        grid = figure.subplots(2, len(panels), sharex="col", squeeze=False)
        for view, (top, bottom) in zip(panels, grid.T, strict=True):
            rows = view.rows
            n, value, reach = rows["n"], rows["value"], rows["margin"]
            top.semilogx(n, value, "o-")
            top.fill_between(n, value - reach, value + reach, alpha=0.2, linewidth=0)
            top.set_title(wrapped(view.held_fixed, 125 // max(2, len(panels)), 7), fontsize=8.5)
            top.ticklabel_format(axis="y", useOffset=False)
            if has_limit := rows["sampling_error"].notna().all():
                limit = rows["reference"].iloc[0]
                top.axhline(limit, color=COLOURS[1], linestyle="--", label=f"limit: {limit:.6g}")
                top.legend()
            exponent, factor = power_law(n, rows["error"])
            bottom.loglog(n, rows["error"], "o")
            bottom.fill_between(n, rows["error_low"], rows["error_high"], alpha=0.2, linewidth=0)
            bottom.plot(n, factor * n**exponent, color=GREY, label=f"fit: $n^{{{exponent:.2f}}}$")
            bottom.set_xlabel("sensors, n")
            bottom.legend()
            size_ticks(bottom, n)
        grid[0, 0].set_ylabel("information (nats per sensor)")
        error = "error of one layout" if has_limit else "spread between layouts"
        grid[1, 0].set_ylabel(f"{error}\n(nats per sensor)")
    return figure


def time_against_n(view: View, style: Looks) -> Figure:
    """Draw each detector's time, and name the fitted power of n in the legend."""
    with new_figure(8.5, 4.5) as figure:
        axes, entries = figure.subplots(), {}
        for rows in groups(view.rows, DETECTOR):
            series, look = rows.sort_values("n"), style[detector_names(rows)[0]]
            axes.loglog(series["n"], 1e3 * series["seconds"], **look, ms=5)
            name = prose.detector_in_words(series)
            if len(series) > 1:
                name += f": {power_law(series['n'], series['seconds'])[0]:.1f}"
            entries[name] = look
        axes.set(xlabel="sensors, n", ylabel="time for one layout (ms)")
        size_ticks(axes, view.rows["n"])
        round_ticks(axes.yaxis)
        add_legend(figure, entries, "with the fitted power of n")
        add_caption(figure, view.held_fixed)
    return figure
