"""How well each model predicts held-out readings, against the time that it takes."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.plots.style import GREY, new_figure, plain
from gmrfbench.results.figures import common
from gmrfbench.results.figures.common import Look
from gmrfbench.results.rankings import SCORES, Ranking, with_owner

_MOST_NAMED = 12
_IN_SIGHT = 2.5  # times the trend's error, or the worst model's; farther off would squash the rest


def errors_against_time(ranking: Ranking) -> Figure:
    """Draw the RMSE and the CRPS side by side."""
    with new_figure(common.WIDTH, 4.6) as figure:
        for axes, score in zip(figure.subplots(1, 2), SCORES, strict=True):
            draw_errors(axes, ranking, score)
        entries = dict(zip(_names(ranking), _looks(ranking).values(), strict=True))
        if others := len(ranking.rows) - len(entries):
            entries[f"{others:,} more"] = Look(color=GREY, marker=".")
        common.add_legend(figure, entries)
        common.add_caption(figure, _caption(ranking))
    return figure


def draw_errors(axes: Axes, ranking: Ranking, score: str) -> None:
    """Draw one score, with a line through the models that no other beats in both."""
    rows, looks = ranking.rows, _looks(ranking)
    x, y = rows["seconds"], rows[score]
    margins, unbeaten = ranking.margins(score), ranking.frontier(score)
    steps = x[unbeaten].sort_values().index
    axes.step(x[steps], y[steps], where="post", color=GREY, linewidth=1)
    unnamed = rows.index.difference(list(looks))
    axes.plot(x[unnamed], y[unnamed], ".", color=GREY, markersize=5)
    for (at, look), name in zip(looks.items(), _names(ranking), strict=True):
        axes.errorbar(
            x[at],
            y[at],
            margins[at],
            **look,
            markersize=7,
            markerfacecolor=None if unbeaten[at] else "white",
            elinewidth=0.8,
            label=common.wrapped(name, 45, 1),
        )
    own = rows["own_plugins"] != ""
    axes.scatter(x[own], y[own], 200, facecolors="none", edgecolors="black", linewidths=0.8)
    axes.set_xscale("log")
    axes.set_xlim(x.min() / 1.3, x.max() * 1.3)
    common.round_ticks(axes.xaxis, sparse=x.max() > 5 * x.min())
    axes.set_xlabel("time for the fit and the folds (s)")
    axes.set_ylabel(plain(f"{score.upper()} of {ranking.best['readings']}"))
    axes.ticklabel_format(axis="y", useOffset=False)
    _add_yardstick(axes, y, ranking.best[f"trend_{score}"])


def _add_yardstick(axes: Axes, scores: "pd.Series[float]", of_trend: float) -> None:
    title = f"The trend alone: {of_trend:.3g}"
    if of_trend <= _IN_SIGHT * scores.max():
        axes.axhline(of_trend, color="black", linestyle="--", linewidth=0.8)
        title += " (dashed)"
    top = _IN_SIGHT * max(of_trend, scores.min())
    if 0 < top < axes.get_ylim()[1]:
        axes.set_ylim(scores.min() - (top - scores.min()) / 10, top)
        if hidden := (scores > top).sum():
            title += f"; {hidden} off the top"
    axes.set_title(title, fontsize=9)


def _looks(ranking: Ranking) -> dict[int, Look]:
    """Return the look of each row that the legend names."""
    named = ranking.notable(_MOST_NAMED).index
    return dict(zip(named, common.looks(map(str, named)).values(), strict=True))


def _names(ranking: Ranking) -> list[str]:
    return [
        with_owner(row["model"].replace("`", ""), row["own_plugins"])
        for row in ranking.notable(_MOST_NAMED).to_dict("records")
    ]


def _caption(ranking: Ranking) -> str:
    sentences = [ranking.caption]
    if len(ranking.rows) > 1:
        sentences.append("Bars are 95% intervals of the difference from the best, over the folds.")
    if ranking.by_own_plugin():
        sentences.append("Rings mark your plugins.")
    return " ".join(sentences)
