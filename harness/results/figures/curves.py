"""Any quantity against any axis."""

import itertools
import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.plots.style import new_figure, plain
from gmrfbench.results import prose
from gmrfbench.results.axes import DETECTORS, Axis
from gmrfbench.results.figures import common
from gmrfbench.results.figures.common import Look, Looks
from gmrfbench.results.quantities import Quantity
from gmrfbench.results.sweeps import Sweep
from gmrfbench.results.views import group_numbers, groups
from gmrfbench.results.wording import detector_names

_MOST_MARKED = 25  # points of a curve


def curves(sweep: Sweep, style: Looks) -> Figure:
    """Draw a panel for each setting and quantity: curves with bands, or for words, dots."""
    rows, panels = sweep.rows, list(itertools.product(sweep.settings, sweep.quantities))
    columns, lines = min(len(panels), 2), math.ceil(len(panels) / 2)
    rows = rows.assign(series=group_numbers(rows, sweep.by.columns if sweep.by else ()))
    series = groups(rows, ["series"])
    looks = _looks(series, sweep.by, style)
    width = common.WIDTH if columns > 1 else 6.5 + 3 * (sweep.by is not None)
    with new_figure(width, 1 + 3.4 * lines) as figure:
        for place, (view, quantity) in enumerate(panels, 1):
            axes, own = figure.add_subplot(lines, columns, place), rows.loc[view.rows.index]
            draw = _draw_curves if sweep.x.is_numeric else _draw_dots
            draw(axes, own, sweep.x, quantity, looks)
            axes.set_xlabel(plain(sweep.x.heading(rows)))
            common.show_on_y(axes, quantity, own[quantity.column])
            title = prose.setting_among_others(view.rows, sweep.changing)
            axes.set_title(common.wrapped(title, 48), fontsize=9)
        if sweep.by is not None:
            names = [sweep.by.in_words(each) for each in series]
            common.add_legend(figure, dict(zip(names, looks, strict=True)), sweep.by.heading(rows))
        common.add_caption(figure, _caption(sweep))
    return figure


def _caption(sweep: Sweep) -> str:
    if not any(quantity.margins(sweep.rows).any() for quantity in sweep.quantities):
        return sweep.caption
    marks = "Bands" if sweep.x.is_numeric else "Bars"
    return f"{sweep.caption} {marks} are 95% intervals over the layouts."


def _looks(series: list[pd.DataFrame], by: Axis | None, style: Looks) -> list[Look]:
    names = [detector_names(rows.head(1))[0] for rows in series]
    if by == DETECTORS and all(name in style for name in names):
        return [style[name] for name in names]
    return list(common.looks(map(str, range(len(series)))).values())


def _draw_curves(
    axes: Axes, rows: pd.DataFrame, x: Axis, quantity: Quantity, looks: list[Look]
) -> None:
    for series in groups(rows.sort_values(x.name), ["series"]):
        look = looks[series["series"].iloc[0]]
        along, y, margin = series[x.name], series[quantity.column], quantity.margins(series)
        axes.plot(along, y, **look, markersize=4.5 if len(series) <= _MOST_MARKED else 0)
        axes.fill_between(along, y - margin, y + margin, color=look["color"], alpha=0.15, lw=0)
    steps = np.unique(rows[x.name])
    is_in_db = x.name in ("snr_db", "background_db")
    if not is_in_db and steps[0] > 0 and (x.name == "n" or steps[-1] >= 20 * steps[0]):
        axes.set_xscale("log")
        if 1e-4 < steps[0] < steps[-1] < 1e7:
            common.size_ticks(axes, rows[x.name])
    elif (steps == steps.round()).all():
        axes.locator_params(axis="x", integer=True)


def _draw_dots(
    axes: Axes, rows: pd.DataFrame, x: Axis, quantity: Quantity, looks: list[Look]
) -> None:
    """Keep the study's order, which ranks nothing."""
    rows = rows.assign(place=group_numbers(rows, x.columns))
    for series in groups(rows, ["series"]):
        number = series["series"].iloc[0]
        shift = 0.5 * ((number + 0.5) / len(looks) - 0.5)
        y, margin = series[quantity.column], quantity.margins(series)
        axes.errorbar(series["place"] + shift, y, margin, **looks[number], linestyle="", ms=5)
    names = [common.wrapped(x.in_words(each), 26, 2) for each in groups(rows, ["place"])]
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", rotation_mode="anchor")
    axes.tick_params(axis="x", labelsize=8)
    axes.set_xlim(-0.5, len(names) - 0.5)
