"""The ROC curve, the miss probability against the number of sensors, and the delay."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.analyses.power_result import Power, PowerCurves
from gmrfbench.plots.style import COLOURS, GREY, new_figure

_MISS = "log10 of the miss probability"


def power_figure(result: Power, curves: PowerCurves) -> Figure:
    """Draw the curves side by side, on a log scale that goes as deep as needed."""
    panels = 2 if result.cusum is None else 3
    with new_figure(5 * panels, 4) as figure:
        roc, growth, *delays = figure.subplots(1, panels)
        roc.semilogx(curves.false_alarms, curves.roc_log10_miss, marker=".")
        roc.axvline(result.false_alarm, color=GREY, linewidth=0.8)
        which = " of the first layout" if result.layouts > 1 else ""
        roc.set(xlabel="false-alarm probability", ylabel=_MISS, title=f"ROC curve{which}")
        draw_growth(growth, result, curves)
        for axes in delays:
            draw_delays(axes, result, curves)
    return figure


def draw_delays(axes: Axes, result: Power, curves: PowerCurves) -> None:
    """Draw the CUSUM detector's delay against its mean run, and the limit for long runs."""
    runs, delays, limits = curves.run_lengths, curves.delays, curves.delay_limits
    assert result.cusum and runs is not None and delays is not None and limits is not None
    axes.semilogx(runs, delays, marker="o", markersize=4, label="exact")
    axes.semilogx(runs, limits, "--", color=COLOURS[1], label="log N / (n reverse-kl)")
    axes.axvline(result.cusum.run_length, color=GREY, linewidth=0.8)
    which = " on the first layout" if result.layouts > 1 else ""
    axes.set(
        xlabel="N, the mean run to a false alarm",
        ylabel="mean delay, in snapshots",
        ylim=(0, 1.5 * delays.max()),  # a weak field's limit lies far above
        title=f"Delay of CUSUM{which}",
    )
    axes.legend()


def draw_growth(axes: Axes, result: Power, curves: PowerCurves) -> None:
    """Draw the miss probability against the number of sensors, and what to hold it against."""
    promised, best = curves.log10_miss_promised, curves.log10_miss_best
    label = "exact" if best is None else "this detector, in the true field"
    axes.plot(curves.sizes, curves.log10_miss, marker="o", markersize=4, label=label)
    if promised is None or best is None:
        ends = np.array([0, curves.sizes.max()])
        source = "the limit" if curves.exponent_is_limit else "kl at the largest size"
        label = f"exp(-n D), D = {curves.exponent:.4g} nats\n({source})"
        axes.plot(ends, -ends * curves.exponent / math.log(10), "--", color=COLOURS[1], label=label)
    else:
        axes.plot(curves.sizes, promised, "--", color=COLOURS[1], label="its promise")
        axes.plot(curves.sizes, best, ":", color=COLOURS[2], label="the best detector")
    if result.target is not None:
        axes.axhline(math.log10(result.target), color=GREY, linewidth=0.8, label="target")
    axes.set(
        xlabel="sensors",
        ylabel=_MISS,
        title=f"Misses at a false-alarm probability of {result.false_alarm:g}",
    )
    axes.legend()
