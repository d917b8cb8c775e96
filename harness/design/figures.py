"""Total information against density."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.design.density import OptimalDensity
from gmrfbench.plots.style import COLOURS, new_figure, plain


def density_figure(best: OptimalDensity) -> Figure:
    """Draw the curve on its own."""
    with new_figure() as figure:
        draw_density(figure.subplots(), best)
    return figure


def draw_density(axes: Axes, best: OptimalDensity) -> None:
    """Draw every array that was tried, and mark the best."""
    axes.semilogx(best.curve.density, best.curve.total, marker=".", markersize=3)
    label = f"best: {best.sensors:,} sensors, {best.total:.4g} nats"
    axes.plot(best.density, best.total, "o", color=COLOURS[1], label=label)
    axes.set(
        xlabel="sensors per unit area",
        ylabel=f"total {plain(best.measure)} (nats)",
        title=plain(best.correlation),
        ylim=(0, None),
    )
    axes.legend()
