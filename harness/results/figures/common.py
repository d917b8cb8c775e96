"""What the figures share: a look for each series, legends, captions and ticks."""

import itertools
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from gmrfbench.plots.style import COLOURS, plain
from gmrfbench.results.quantities import Quantity

WIDTH = 10.0
MOST_NAMED = 24  # in a legend or a heat map

_LETTERS_PER_INCH = 14.5  # of a caption
_NOTHING = 1e-13  # a smaller value is rounding


class Look(TypedDict):
    """The keywords with which Matplotlib draws one series."""

    color: str
    marker: str


Looks: TypeAlias = Mapping[str, Look]


def looks(names: Iterable[str]) -> Looks:
    """Give each name a colour and a marker. A detector keeps its own in every figure."""
    styles = zip(itertools.cycle(COLOURS), itertools.cycle("osD^vPX"), strict=False)
    named = zip(dict.fromkeys(names), styles, strict=False)
    return {name: Look(color=colour, marker=marker) for name, (colour, marker) in named}


def add_legend(figure: Figure, entries: Looks, title: str = "") -> None:
    """Name each series beside the panels."""
    named = list(entries)[:MOST_NAMED]
    if len(named) < len(entries):
        title = f"{title} ({len(named)} of {len(entries)})"
    figure.legend(
        [Line2D([], [], **entries[name], linestyle="") for name in named],
        [wrapped(name, 38, 2) for name in named],
        title=plain(title) or None,
        alignment="left",
        loc="outside right upper",
        fontsize=8.5 if len(named) < 16 else 7,
    )


def add_caption(figure: Figure, text: str) -> None:
    """Write a few lines below the panels, so that the figure explains itself wherever it goes."""
    lines = wrapped(text, int(_LETTERS_PER_INCH * figure.get_figwidth()), 6)
    figure.supxlabel(lines, x=0.01, ha="left", fontsize=8.5, color="#444444")


def show_on_y(axes: Axes, quantity: Quantity, values: "pd.Series[float]") -> None:
    """Label the vertical axis, and make it logarithmic where the values span decades."""
    axes.set_ylabel(quantity.heading)
    positive = values[values > _NOTHING]
    if not quantity.is_logarithmic or positive.empty or positive.max() < 20 * positive.min():
        axes.ticklabel_format(axis="y", useOffset=False)
    elif len(positive) == len(values):
        axes.set_yscale("log")
        axes.set_ylim(bottom=positive.min() / 2)
    else:  # with 0 at the foot
        least = 10 ** np.floor(np.log10(positive.min()))
        axes.set_yscale("symlog", linthresh=least, linscale=0.5)
        axes.set_ylim(-least / 3, 2 * positive.max())


def round_ticks(axis: Any, *, sparse: bool = False) -> None:
    """Label a logarithmic axis with plain numbers, however short its range."""
    low, high = axis.get_view_interval()
    steps: Sequence[float] = (1, 1.5, 2, 3, 5, 7)
    if high > (30 if sparse else 300) * low:
        steps = (1,)
    elif high > (3 if sparse else 5) * low:
        steps = (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def size_ticks(axes: Axes, n: "pd.Series[float]") -> None:
    """Mark the sizes themselves, where they are far enough apart to be read."""
    sizes = np.unique(n)
    round_ticks(axes.xaxis)
    if np.diff(np.log(sizes)).min() > np.ptp(np.log(sizes)) / 5:
        axes.set_xticks(sizes)
        axes.set_xticks([], minor=True)


def wrapped(text: str, width: int, most_lines: int = 4) -> str:
    """Break a text into lines, and keep "k = 4" together."""
    glued = text.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    lines = textwrap.fill(
        glued, width, max_lines=most_lines, placeholder="…", break_on_hyphens=False
    )
    return plain(lines)
