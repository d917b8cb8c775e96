"""The figures of a study's report. They take frames with the columns of the results."""

import itertools
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from gmrfbench.contracts import Layout
from gmrfbench.plots.maps import draw_map
from gmrfbench.plots.style import COLOURS, GREY, new_figure, plain

Panels: TypeAlias = Sequence[tuple[str, pd.DataFrame]]


class Look(TypedDict):
    """The keywords with which Matplotlib draws one graph."""

    color: str
    marker: str


Looks: TypeAlias = Mapping[str, Look]

_WIDTH = 10.0
_MOST_NAMED = 24  # graphs in a legend or a heat map
_MOST_ACROSS = 12
_HEAT = {"value": "value (nats per sensor)", "approximation_loss": "loss (nats per sensor)"}


def looks(graphs: Iterable[str]) -> Looks:
    """Give each graph the colour and marker that it keeps in every figure."""
    styles = zip(itertools.cycle(COLOURS), itertools.cycle("osD^vPX"), strict=False)
    named = zip(dict.fromkeys(graphs), styles, strict=False)
    return {graph: Look(color=colour, marker=marker) for graph, (colour, marker) in named}


def power_law(x: ArrayLike, y: ArrayLike) -> tuple[float, float]:
    """Return the exponent and the factor of the least-squares line through log y against log x."""
    exponent, log_factor = np.polyfit(np.log(x), np.log(y), 1)
    return float(exponent), float(np.exp(log_factor))


def frontier(panels: Panels, style: Looks) -> Figure:
    """Draw loss against time, with a line through the graphs that no other beats in both."""
    columns, lines = min(len(panels), 2), (len(panels) + 1) // 2
    with new_figure(_WIDTH if columns > 1 else 7.5, 0.6 + 3.3 * lines) as figure:
        for place, (title, rows) in enumerate(panels, 1):
            axes = figure.add_subplot(lines, columns, place)
            draw_frontier(axes, title, rows, style, title_width=52 if columns > 1 else 75)
        _legend(figure, {graph: graph for _, rows in panels for graph in rows["graph"]}, style)
    return figure


def draw_frontier(
    axes: Axes, title: str, rows: pd.DataFrame, style: Looks, title_width: int = 75
) -> None:
    """Draw one panel of `frontier`."""
    best = rows[rows["on_frontier"]].sort_values("seconds")
    axes.step(1e3 * best["seconds"], best["approximation_loss"], where="post", color=GREY)
    for row in rows.to_dict("records"):
        point = 1e3 * row["seconds"], row["approximation_loss"]
        face, label = None if row["on_frontier"] else "white", _short(row["graph"])
        axes.plot(*point, **style[row["graph"]], ms=7, mfc=face, ls="", clip_on=False, label=label)
    axes.set(xscale="log", xlabel="time (ms)", ylabel="loss (nats per sensor)")
    axes.set_ylim(bottom=0)
    _round_ticks(axes.xaxis)
    axes.set_title(_wrapped(title, title_width), fontsize=9.5)


def draw_values(axes: Axes, title: str, names: Sequence[str], rows: pd.DataFrame) -> None:
    """Draw a line for each case, with its value and 95% interval."""
    places = range(len(rows))
    axes.errorbar(rows["value"], places, xerr=rows["margin"].fillna(0), fmt="o")
    axes.set_yticks(places, [_short(name, 60) for name in names])
    axes.set(xlabel="value (nats per sensor)", ylim=(len(rows) - 0.5, -0.5))
    axes.set_title(_wrapped(title, 60), fontsize=9.5)


def convergence(panels: Panels) -> Figure:
    """Draw each series' value, and below it its error with the fitted power of n."""
    with new_figure(min(_WIDTH, 1.5 + 4.5 * len(panels)), 6) as figure:
        grid = figure.subplots(2, len(panels), sharex="col", squeeze=False)
        for (title, rows), (top, bottom) in zip(panels, grid.T, strict=True):
            n, value, reach = rows["n"], rows["value"], rows["margin"]
            top.semilogx(n, value, "o-")
            top.fill_between(n, value - reach, value + reach, alpha=0.2, linewidth=0)
            top.set_title(_wrapped(title, 110 // max(2, len(panels))), fontsize=9.5)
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
            _size_ticks(bottom, n)
        grid[0, 0].set_ylabel("nats per sensor")
        grid[1, 0].set_ylabel("error of one layout" if has_limit else "spread between layouts")
    return figure


def time_against_n(title: str, rows: pd.DataFrame, style: Looks) -> Figure:
    """Draw each graph's time, and name the fitted power of n in the legend."""
    with new_figure(8, 4.2) as figure:
        axes, labels = figure.subplots(), {}
        for graph in rows["graph"].unique():
            series = rows[rows["graph"] == graph].sort_values("n")
            axes.loglog(series["n"], 1e3 * series["seconds"], **style[graph], ms=5)
            labels[graph] = graph
            if len(series) > 1:
                labels[graph] += f" (n^{power_law(series['n'], series['seconds'])[0]:.1f})"
        axes.set(xlabel="sensors, n", ylabel="time for one layout (ms)")
        axes.set_title(_wrapped(title, 80), fontsize=9.5)
        _size_ticks(axes, rows["n"])
        _round_ticks(axes.yaxis)
        _legend(figure, labels, style)
    return figure


def heat_maps(title: str, rows: pd.DataFrame, across: str) -> Figure:
    """Draw the value and the loss with a row for each graph, and a column for each of `across`."""
    graphs, others = rows["graph"].unique(), rows[across].unique()
    if len(graphs) > _MOST_NAMED or len(others) > _MOST_ACROSS:
        title += f", cut to {_MOST_NAMED} rows and {_MOST_ACROSS} columns"
    graphs, others = graphs[:_MOST_NAMED], others[:_MOST_ACROSS]
    shown = [column for column in _HEAT if rows[column].notna().any()]
    beside = len(others) <= 8
    shape = (1, len(shown)) if beside else (len(shown), 1)
    height = 0.9 + 0.045 * min(30, max(map(len, others))) + 0.3 * len(graphs)
    with new_figure(_WIDTH, 0.4 + height * shape[0]) as figure:
        grid = figure.subplots(*shape, sharey=True, squeeze=False)
        for axes, column in zip(grid.flat, shown, strict=True):
            table = rows.pivot(index="graph", columns=across, values=column)
            _heat_map(axes, table.reindex(index=graphs, columns=others))
            axes.set_title(_HEAT[column], fontsize=9.5)
        figure.suptitle(_wrapped(title, 120), fontsize=9.5)
    return figure


def _heat_map(axes: Axes, table: pd.DataFrame) -> None:
    cells = table.to_numpy(float)
    image = axes.imshow(np.ma.masked_invalid(cells), cmap="Blues", aspect="auto")
    for (line, column), cell in np.ndenumerate(cells):
        dark = np.isfinite(cell) and np.asarray(image.norm(cell)) > 0.6
        digits = 3 if abs(cell) >= 0.01 else 2
        text = "" if np.isnan(cell) else f"{cell:.{digits}g}"
        colour = "white" if dark else "black"
        axes.text(column, line, text, ha="center", va="center", fontsize=8, color=colour)
    names = [_short(name) for name in table.columns]
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(table)), [_short(name) for name in table.index])
    axes.grid(False)
    axes.spines[:].set_visible(False)


def layout_maps(layout: Layout, edges: Mapping[str, list[list[int]]]) -> Figure:
    """Draw the user's sensors under each graph, or alone if there is none to draw."""
    count = max(1, len(edges))
    columns = min(count, 4 if count > 6 else 3)
    lines = math.ceil(count / columns)
    side = min(5.5, _WIDTH / columns)
    with new_figure(side * columns, side * lines) as figure:
        for place, (graph, pairs) in enumerate(edges.items() or [("", [])], 1):
            axes = figure.add_subplot(lines, columns, place)
            dots = draw_map(axes, layout, np.array(pairs, np.int64).reshape(-1, 2))
            dots.set_sizes(dots.get_sizes() / columns)
            if graph:
                axes.set_title(f"{_short(graph)}: {len(pairs):,} edges", fontsize=9.5)
            if place > 1:
                axes.set(xlabel="", ylabel="")
                axes.tick_params(labelbottom=False, labelleft=False)
            axes.locator_params(nbins=3)
    return figure


def _legend(figure: Figure, labels: Mapping[str, str], style: Looks) -> None:
    named = [graph for graph in style if graph in labels][:_MOST_NAMED]
    figure.legend(
        [Line2D([], [], **style[graph], linestyle="") for graph in named],
        [_short(labels[graph], 40) for graph in named],
        title=f"{len(named)} of {len(labels)} graphs" if len(named) < len(labels) else None,
        loc="outside right center",
        ncols=2 if len(named) > 14 else 1,
    )


def _round_ticks(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers, however short its range."""
    low, high = axis.get_view_interval()
    steps: Sequence[float] = (1, 1.5, 2, 3, 5, 7)
    if high > 300 * low:
        steps = (1,)
    elif high > 5 * low:
        steps = (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def _size_ticks(axes: Axes, n: "pd.Series[float]") -> None:
    """Mark the sizes themselves, where they are far enough apart to be read."""
    sizes = np.unique(n)
    _round_ticks(axes.xaxis)
    if np.diff(np.log(sizes)).min() > np.ptp(np.log(sizes)) / 5:
        axes.set_xticks(sizes)
        axes.set_xticks([], minor=True)


def _short(name: str, most: int = 30) -> str:
    return plain(name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}")


def _wrapped(title: str, width: int) -> str:
    """Break a title after its commas only."""
    glued = re.sub(r"(?<!,) ", "\N{NO-BREAK SPACE}", title)
    return plain(textwrap.fill(glued, width, max_lines=4, break_on_hyphens=False))
