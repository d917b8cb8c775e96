"""The columns of a table of snapshots, drawn over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from gmrfbench.contracts import Floats
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.plots.style import COLOURS, GREY, new_figure, plain
from gmrfbench.readings.timeline import on_an_axis


def detections_figure(table: pd.DataFrame, readings: str, *, is_fitted: bool) -> Figure:
    """Draw the evidence, the readings, and the fitted range where there is a field."""
    shows_range = is_fitted and bool(table["detected"].any())
    with new_figure(10, 6.6 if shows_range else 4.8) as figure:
        panels = figure.subplots(3 if shows_range else 2, sharex=True)
        draw_evidence(panels[0], table)
        panels[0].set_ylabel("largest score" if is_fitted else "log(p1/p0)")
        _draw_readings(panels[1], table, readings)
        if shows_range:
            found = _numbers(table, "detected") == 1
            _dots(panels[2], _times(panels[2], table)[found], _numbers(table, "range")[found], 0)
            panels[2].set(
                yscale="log", ylabel="range", title="Fitted range, where there is a field"
            )
        for axes in panels:
            axes.label_outer()
    return figure


def fit_figure(table: pd.DataFrame, readings: str) -> Figure:
    """Draw the readings, and how well the pooled model suits each snapshot."""
    with new_figure(10, 4.8) as figure:
        above, below = figure.subplots(2, sharex=True)
        _draw_readings(above, table, readings)
        _dots(below, _times(below, table), _numbers(table, "misfit"), 0)
        below.axhline(1, color=GREY, linestyle="--")
        below.set(ylabel="misfit", title="Leave-one-out errors, over what the model expects")
        below.set_ylim(bottom=0)
        above.label_outer()
    return figure


def draw_evidence(axes: Axes, table: pd.DataFrame) -> None:
    """Draw each snapshot's statistic against its threshold."""
    times, statistic = _times(axes, table), _numbers(table, "statistic")
    found = _numbers(table, "detected") == 1
    _dots(axes, times[found], statistic[found], 1, "a field")
    _dots(axes, times[~found], statistic[~found], 0, "none found")
    axes.plot(times, _numbers(table, "threshold"), color=GREY, linewidth=1, label="threshold")
    axes.set(ylabel="statistic", title="Evidence for a field")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)


def _draw_readings(axes: Axes, table: pd.DataFrame, readings: str) -> None:
    times, mean, sd = _times(axes, table), _numbers(table, "mean"), _numbers(table, "sd")
    axes.fill_between(times, mean - sd, mean + sd, color=COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(times, mean, color=COLOURS[0], linewidth=1, marker=".", markersize=2)
    axes.set(ylabel=plain(readings), title="Mean and standard deviation over the sensors")


def _dots(axes: Axes, times: Scalars, values: Floats, colour: int, label: str = "") -> None:
    axes.plot(times, values, ".", color=COLOURS[colour], markersize=5, label=label)


def _numbers(table: pd.DataFrame, column: str) -> Floats:
    return table[column].to_numpy(np.float64, na_value=np.nan)


def _times(axes: Axes, table: pd.DataFrame) -> Scalars:
    """Label the axis, and return each row's place on it."""
    if "time" not in table:
        axes.set_xlabel("snapshot, in the order given")
        return np.arange(len(table))
    times = on_an_axis(table["time"].tolist())
    if isinstance(times, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=2, maxticks=13)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        axes.set_xlabel("time")
    return np.asarray(times)
