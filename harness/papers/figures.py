"""The two papers' numerical figures, each from its table of curves."""

import pandas as pd
from matplotlib.figure import Figure

from gmrfbench.plots.style import COLOURS, GREY, new_figure


def exponent_figure(curves: pd.DataFrame) -> Figure:
    """Anandkumar, Tong and Swami's Fig. 6. The lower row shows the gaps between the curves."""
    independent = curves[curves["M"] == 0].set_index("variance_ratio_db")["kl"]
    panels = (("a", "a", "M"), ("b", "M", "a"))
    with new_figure(9.6, 6.2) as figure:
        grid = figure.subplots(2, 2, sharex=True, height_ratios=(3, 2))
        for (top, bottom), (panel, varied, fixed) in zip(grid.T, panels, strict=True):
            shown = curves[curves["panel"] == panel].set_index("variance_ratio_db")
            for value, curve in shown.groupby(varied)["kl"]:
                top.plot(curve, label=f"{varied} = {value:g}")
                bottom.plot(curve - independent)
            top.set(title=f"({panel}) {fixed} = {shown[fixed].iloc[0]:g}", ylim=(0, 4))
            top.set_ylabel("exponent D (nats per sensor)")
            top.legend(loc="upper center")
            reach = -1.5 * bottom.dataLim.ymin
            bottom.set(xlabel="variance ratio K (dB)", ylim=(-reach, reach))
            bottom.set_ylabel("gain over independence")
    return figure


def rate_figure(curves: pd.DataFrame) -> Figure:
    """Sung, Poor and Yu's Fig. 2. The lower row adds the mutual information."""
    with new_figure(9.6, 5.2) as figure:
        panels = curves.groupby("snr_db", sort=False)
        grid = figure.subplots(2, len(panels), sharex=True)
        for (top, bottom), letter, (snr_db, curve) in zip(grid.T, "abcd", panels, strict=True):
            top.plot(curve["zeta"], curve["kl"])
            top.set(title=f"({letter}) SNR = {snr_db} dB", ylim=(0, None))
            bottom.plot(curve["zeta"], curve["mi"], color=COLOURS[1])
            bottom.set(xlabel="edge dependence ζ", ylim=(0, None), xticks=(0, 0.125, 0.25))
            bottom.xaxis.set_major_formatter("{x:g}")
        grid[0, 0].set_ylabel("KL (nats per sensor)")
        grid[1, 0].set_ylabel("MI (nats per sensor)")
    return figure


def budget_figure(curves: pd.DataFrame) -> Figure:
    """Sung, Poor and Yu's Fig. 3, with one row for each diffusion rate."""
    with new_figure(9.6, 6.6) as figure:
        grid = figure.subplots(2, 2, sharex=True, sharey="col")
        panels = curves.groupby(["alpha", "measure"], sort=False)
        for axes, letter, ((alpha, name), shown) in zip(grid.flat, "abab", panels, strict=True):
            for energy, curve in shown.groupby("energy"):
                best = [int(curve["total"].argmax())]
                axes.semilogx(
                    curve["density"], curve["total"], "o-", markevery=best, label=f"E = {energy} J"
                )
            if letter == "a":
                axes.axvline(95, color=GREY, linestyle=":", label="reported second peak")
            axes.set(
                title=f"({letter}) alpha = {alpha}", ylabel=f"total {str(name).upper()} (nats)"
            )
        for axes in grid[-1]:
            axes.set(xlabel="sensors per m²", ylim=(0, None))
        grid[0, 0].legend()
    return figure
