"""Total information against density."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.contracts.params import rounded
from gmrfbench.design.densities.result import OptimalDensity
from gmrfbench.plots.style import COLOURS, new_figure, plain


def density_figure(best: OptimalDensity) -> Figure:
    """Draw the curve on its own."""
    with new_figure() as figure:
        draw_density(figure.subplots(), best)
    return figure


def draw_density(axes: Axes, best: OptimalDensity) -> None:
    """Draw every network that was tried, and mark the best."""
    axes.semilogx(best.curve.density, best.curve.total, marker=".", markersize=3)
    if best.layouts > 1 and best.curve.stderr is not None:
        reach = 2 * best.curve.stderr
        low, high = best.curve.total - reach, best.curve.total + reach
        axes.fill_between(best.curve.density, low, high, alpha=0.2, label="two standard errors")
    label = f"best: {best.sensors:,} sensors, {best.total:.4g} nats"
    axes.plot(best.density, best.total, "o", color=COLOURS[1], label=label)
    axes.set(
        xlabel="sensors per unit area",
        ylabel=f"total {plain(best.measure)} (nats)",
        title=plain(_title(best)),
        ylim=(0, None),
    )
    axes.legend()


def _title(best: OptimalDensity) -> str:
    if best.layouts == 0:
        return best.correlation
    process = best.model["process"].partition(":")[0]
    return rounded(f"{best.correlation} on {best.model['graph']}\n{process}, by {best.routing}")
