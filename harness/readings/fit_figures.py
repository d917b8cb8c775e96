"""The pictures of a fit: its semivariogram, and its residuals."""

import math

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from gmrfbench.contracts import Floats, Layout
from gmrfbench.plots.maps import draw_map
from gmrfbench.plots.style import COLOURS, GREY
from gmrfbench.readings.figures import distance_label, dot_sizes
from gmrfbench.readings.semivariogram import Semivariogram

_MOST_MAPPED = 60_000  # sensors; more would share pixels
_LEAST_DOT = 2  # in points squared; the pale colour of a smaller one is lost
_QUANTILES = 400


def draw_semivariogram(axes: Axes, found: Semivariogram) -> None:
    """Draw the pairs of all directions against the model."""
    _draw_one(axes, found, None, (COLOURS[0], "pairs of readings"), (COLOURS[1], "model"))
    _finish(axes, found, "Semivariogram")


def draw_by_direction(axes: Axes, found: Semivariogram, along: float) -> None:
    """Draw the pairs along one direction, and those across it."""
    is_isotropic = found.seen.model.anisotropy is None
    for direction, colour in ((along, COLOURS[0]), (along + 90, COLOURS[2])):
        dots = (colour, f"pairs at {round(direction) % 180}°")
        curve = (colour, f"model at {round(direction) % 180}°")
        if is_isotropic:
            curve = (COLOURS[1], "" if direction == along else "model")
        _draw_one(axes, found, direction, dots, curve)
    _finish(axes, found, "Semivariogram by direction")


def _draw_one(
    axes: Axes,
    found: Semivariogram,
    direction: float | None,
    dots: tuple[str, str],
    curve: tuple[str, str],
) -> None:
    """`dots` and `curve` are each a colour and a label."""
    bins, arcs = found.bins(direction), found.seen.layout.arcs
    axes.scatter(
        arcs(bins.distances),
        bins.semivariances,
        s=dot_sizes(bins.counts),
        color=dots[0],
        label=dots[1],
        zorder=3,
        clip_on=False,
    )
    distances = found.reach * np.linspace(0, 1, 200) ** 2
    expected = found.seen.expected(distances, direction)
    axes.plot(arcs(distances), expected, color=curve[0], label=curve[1])


def _finish(axes: Axes, found: Semivariogram, title: str) -> None:
    axes.set(xlabel=distance_label(found.seen.space), ylabel="semivariance", title=title)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.legend(loc="best", frameon=True)  # or its dots would pass for pairs


def draw_error_map(axes: Axes, layout: Layout, errors: Floats) -> None:
    """Draw standardised errors in shape (snapshots, n); of several, each sensor's typical size."""
    shown = np.random.default_rng(0).permutation(len(layout))[:_MOST_MAPPED]
    if len(errors) == 1:
        values, limits, label = errors[0, shown], (-3, 3), "standardised error"
    else:
        values, limits = np.sqrt(np.nanmean(errors[:, shown] ** 2, axis=0)), (0, 2)
        label = "root mean square of standardised errors"
    dots = draw_map(axes, layout.take(shown), None, values, limits)
    dots.set(cmap="coolwarm", sizes=dots.get_sizes().clip(min=_LEAST_DOT))
    if layout.space == "sphere" and np.ptp(np.asarray(dots.get_offsets())[:, 0]) > 120:
        axes.set_adjustable("box")  # or latitudes would run past the poles
    extend = "both" if len(errors) == 1 else "max"
    axes.figure.colorbar(dots, ax=axes, label=label, extend=extend, shrink=0.7)
    sample = "" if len(shown) == len(layout) else f", at {len(shown):,} of the sensors"
    axes.set_title(f"Leave-one-out errors{sample}")


def draw_quantiles(axes: Axes, errors: Floats) -> None:
    """Draw standardised errors against a normal sample's; of many, all in the tails and some."""
    ordered = np.sort(errors[~np.isnan(errors)])
    n = len(ordered)
    ranks = np.geomspace(1, math.ceil(n / 2), _QUANTILES).round().astype(int) - 1
    ranks = np.unique(np.concatenate([ranks, n - 1 - ranks]))
    normal = ndtri((ranks + 0.5) / n)
    axes.axline((0, 0), slope=1, color=GREY, linewidth=1)
    axes.scatter(normal, ordered[ranks], s=14, color=COLOURS[0], linewidths=0, zorder=3)
    axes.set(xlabel="normal quantile", ylabel="standardised error", title="Are the errors normal?")
