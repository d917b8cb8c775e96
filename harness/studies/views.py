"""Picks out of the results the sets of cases that can be compared."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmrfbench.studies.schema import MODEL
from gmrfbench.studies.wording import case_name

_Z = 1.96
_ROUNDING = 1e-10  # relative; smaller errors say nothing about a rate


@dataclass(frozen=True, eq=False)
class View:
    """Cases that differ in a few columns only. `name` says what they share."""

    name: str
    rows: pd.DataFrame


def varying(frame: pd.DataFrame, *columns: str) -> Iterator[View]:
    """Group the cases that have a value by all but these columns, in the study's order."""
    shared = [column for column in MODEL if column not in columns]
    ok = frame[frame["status"] == "ok"].drop_duplicates(list(MODEL))
    for _, rows in ok.groupby(shared, dropna=False, sort=False):
        yield View(case_name(rows.iloc[0].to_dict(), shared), rows)


def graph_contests(frame: pd.DataFrame) -> list[View]:
    """Return the graphs of each process and correlation, by rising loss, with `on_frontier`."""
    timed = frame.dropna(subset=["approximation_loss", "seconds"])
    best: dict[tuple[str, str], View] = {}
    for view in varying(timed, "graph"):
        key = view.rows["process"].iloc[0], view.rows["correlation"].iloc[0]
        if len(view.rows) > (len(best[key].rows) if key in best else 1):
            best[key] = view
    return [View(view.name, _with_frontier(view.rows)) for view in best.values()]


def _with_frontier(rows: pd.DataFrame) -> pd.DataFrame:
    """A graph is on the frontier if no other loses as little and is faster."""
    ranked = rows.sort_values(["approximation_loss", "seconds"])
    return ranked.assign(on_frontier=ranked["seconds"] == ranked["seconds"].cummin())


def fullest(frame: pd.DataFrame, *columns: str) -> View | None:
    """Return the largest set of cases that differ in these columns only, and do in the last."""
    views = (view for view in varying(frame, *columns) if view.rows[columns[-1]].nunique() > 1)
    return max(views, key=lambda view: len(view.rows), default=None)


def convergences(frame: pd.DataFrame) -> list[View]:
    """Return series over n, with the error of one layout between `error_low` and `error_high`.

    Series with a closed form come first. Without one, only the spread over layouts is known.
    """
    finite = frame[np.isfinite(frame["n"]) & np.isfinite(frame["value"]) & frame["stderr"].notna()]
    found = []
    for view in varying(finite, "n"):
        rows = _with_error(view.rows.sort_values("n"))
        if len(rows) > 1 and (rows["error"] > _ROUNDING * rows["value"].abs()).all():
            found.append(View(view.name, rows))
    limited = [view for view in found if view.rows["sampling_error"].notna().all()]
    return _diverse(limited or found)


def _with_error(rows: pd.DataFrame) -> pd.DataFrame:
    """The root mean square over layouts: the mean's own error alone is too noisy to fit."""
    bias, stderr = rows["sampling_error"].abs().fillna(0), rows["stderr"]
    freedom = (rows["replicates"].astype(float) - 1).clip(lower=1)
    spread, doubt = stderr * np.sqrt(freedom), np.exp(_Z / np.sqrt(2 * freedom))
    return rows.assign(
        error=np.hypot(bias, spread),
        error_low=np.hypot((bias - _Z * stderr).clip(lower=0), spread / doubt),
        error_high=np.hypot(bias + _Z * stderr, spread * doubt),
    )


def _diverse(views: list[View]) -> list[View]:
    """Put one series of each process and graph before any second one."""
    seen: dict[tuple[str, str], int] = {}
    turns = []
    for view in sorted(views, key=lambda view: -len(view.rows)):
        key = view.rows["process"].iloc[0], view.rows["graph"].iloc[0]
        seen[key] = seen.get(key, 0) + 1
        turns.append((seen[key], view))
    return [view for _, view in sorted(turns, key=lambda turn: turn[0])]


def timings(frame: pd.DataFrame) -> View | None:
    """Return the largest set of cases that differ in graph and n only."""
    return fullest(frame[np.isfinite(frame["n"]) & frame["seconds"].notna()], "graph", "n")


def is_infinite(frame: pd.DataFrame) -> "pd.Series[bool]":
    """Tell which values are infinite."""
    return frame["value"].abs() == math.inf
