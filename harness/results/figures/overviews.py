"""Many cases at a glance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.contracts import Floats
from gmrfbench.plots.style import new_figure
from gmrfbench.results.figures.common import MOST_NAMED, WIDTH, add_caption, wrapped
from gmrfbench.results.sweeps import Sweep
from gmrfbench.results.views import group_numbers, groups

_MOST_ACROSS = 12


def draw_values(axes: Axes, title: str, names: Sequence[str], rows: pd.DataFrame) -> None:
    """Draw a line for each case, with its value and 95% interval."""
    places = range(len(rows))
    axes.errorbar(rows["value"], places, xerr=rows["margin"].fillna(0), fmt="o")
    axes.set_yticks(places, [wrapped(name, 60, 1) for name in names])
    axes.set(xlabel="value (nats per sensor)", ylim=(len(rows) - 0.5, -0.5))
    axes.set_title(wrapped(title, 60), fontsize=9.5)


def heat_map(sweep: Sweep) -> Figure:
    """Draw a row for each series of a sweep, and a column for each step along its axis."""
    assert sweep.by is not None
    rows, quantity, caption = sweep.rows, sweep.quantities[0], sweep.caption
    down = [sweep.by.in_words(each) for each in groups(rows, sweep.by.columns)]
    across = [sweep.x.in_words(each) for each in groups(rows, sweep.x.columns)]
    cells = np.full((len(down), len(across)), np.nan)
    places = group_numbers(rows, sweep.by.columns), group_numbers(rows, sweep.x.columns)
    cells[places] = rows[quantity.column]
    if len(down) > MOST_NAMED or len(across) > _MOST_ACROSS:
        caption += f" Cut to {MOST_NAMED} rows and {_MOST_ACROSS} columns."
    down, across = down[:MOST_NAMED], across[:_MOST_ACROSS]
    with new_figure(WIDTH, 2.4 + 0.3 * len(down)) as figure:
        axes = figure.subplots()
        _draw_cells(axes, cells[:MOST_NAMED, :_MOST_ACROSS])
        names = [wrapped(name, 28, 2) for name in across]
        axes.set_xticks(range(len(names)), names, rotation=25, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(len(down)), [wrapped(name, 45, 1) for name in down])
        axes.tick_params(labelsize=8.5)
        axes.set_title(quantity.heading, fontsize=9.5)
        add_caption(figure, caption)
    return figure


def _draw_cells(axes: Axes, cells: Floats) -> None:
    image = axes.imshow(np.ma.masked_invalid(cells), cmap="Blues", aspect="auto")
    shades = np.ma.filled(image.norm(np.ma.masked_invalid(cells)), 0)
    for (line, column), cell in np.ndenumerate(cells):
        digits = 3 if abs(cell) >= 0.01 else 2
        text = "" if np.isnan(cell) else f"{cell:.{digits}g}"
        colour = "white" if shades[line, column] > 0.6 else "black"
        axes.text(column, line, text, ha="center", va="center", fontsize=8, color=colour)
    axes.grid(False)
    axes.spines[:].set_visible(False)
