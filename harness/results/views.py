"""Picks out of the results the sets of cases that can be compared."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, stdtridf

from gmrfbench.results.schema import MODEL
from gmrfbench.results.wording import case_name

_ROUNDING = 1e-10  # relative; smaller errors say nothing about a rate


@dataclass(frozen=True, eq=False)
class View:
    """Cases that agree in the `shared` columns."""

    shared: list[str]
    rows: pd.DataFrame

    @property
    def name(self) -> str:
        """What the cases share, in words."""
        return case_name(self.rows.iloc[0].to_dict(), self.shared)

    def first(self, *columns: str) -> tuple[Any, ...]:
        """Return these cells of the first case."""
        return tuple(self.rows[column].iloc[0] for column in columns)


def varying(frame: pd.DataFrame, *columns: str) -> Iterator[View]:
    """Group the cases that have a value by all but these columns, in the study's order."""
    shared = [column for column in MODEL if column not in columns]
    ok = frame[frame["status"] == "ok"].drop_duplicates(list(MODEL))
    return (View(shared, rows) for _, rows in ok.groupby(shared, dropna=False, sort=False))


def graph_contests(frame: pd.DataFrame) -> list[View]:
    """Return the graphs of each process and correlation, by rising loss, with `on_frontier`."""
    rivals = defaultdict(list)
    for view in varying(frame.dropna(subset=["approximation_loss", "seconds"]), "graph"):
        if len(view.rows) > 1:
            rivals[view.first("process", "correlation")].append(view)
    best = (max(views, key=lambda v: (len(v.rows), *v.first("nodes"))) for views in rivals.values())
    return [View(view.shared, _with_frontier(view.rows)) for view in best]


def _with_frontier(rows: pd.DataFrame) -> pd.DataFrame:
    """A graph is on the frontier if no other loses as little and is faster."""
    ranked = rows.sort_values(["approximation_loss", "seconds"])
    return ranked.assign(on_frontier=ranked["seconds"] == ranked["seconds"].cummin())


def fullest(frame: pd.DataFrame, *columns: str) -> View | None:
    """Return the largest set of cases that differ in these columns only, and do in the last."""
    views = (view for view in varying(frame, *columns) if view.rows[columns[-1]].nunique() > 1)
    return max(views, key=lambda view: len(view.rows), default=None)


def convergences(frame: pd.DataFrame, most: int) -> list[View]:
    """Return series over n, with the error of one layout between `error_low` and `error_high`.

    Series with a closed form are preferred. Without one, only the spread over layouts is known.
    """
    usable = frame[np.isfinite(frame["n"]) & np.isfinite(frame["value"]) & frame["stderr"].notna()]
    usable = _with_error(usable)
    usable = usable[usable["error"] > _ROUNDING * usable["value"].abs()]
    for rows in (usable[usable["sampling_error"].notna()], usable):
        if series := [view for view in varying(rows, "n") if len(view.rows) > 1]:
            return [View(v.shared, v.rows.sort_values("n")) for v in _diverse(series)[:most]]
    return []


def _with_error(rows: pd.DataFrame) -> pd.DataFrame:
    """The root mean square over layouts: the mean's own error alone is too noisy to fit."""
    bias, margin = rows["sampling_error"].abs().fillna(0), rows["margin"].fillna(0)
    spread = rows["stderr"] * np.sqrt((rows["replicates"].astype(float) - 1).clip(lower=1))
    # The margin is a quantile of Student's t, and so tells how many layouts the spread rests on.
    freedom = stdtridf(0.975, (margin / rows["stderr"]).fillna(2))
    low, high = (spread * np.sqrt(freedom / chdtri(freedom, tail)) for tail in (0.025, 0.975))
    doubt = margin.where(rows["sampling_error"].notna(), 0)
    return rows.assign(
        margin=margin,
        error=np.hypot(bias, spread),
        error_low=np.hypot((bias - doubt).clip(lower=0), low),
        error_high=np.hypot(bias + doubt, high),
    )


def _diverse(views: list[View]) -> list[View]:
    """Put the longest series of each process and graph before any second one."""
    turns: defaultdict[Any, Iterator[int]] = defaultdict(itertools.count)
    longest = sorted(views, key=lambda view: -len(view.rows))
    return sorted(longest, key=lambda view: next(turns[view.first("process", "graph")]))


def timings(frame: pd.DataFrame) -> View | None:
    """Return the largest set of cases that differ in graph and n only."""
    return fullest(frame[np.isfinite(frame["n"]) & frame["seconds"].notna()], "graph", "n")
