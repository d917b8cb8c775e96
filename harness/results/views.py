"""Picks out of the results the sets of cases that can be compared."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri, stdtridf

from gmrfbench.results.prose import held_fixed
from gmrfbench.results.quantities import VALUE
from gmrfbench.results.schema import DETECTOR, MODEL
from gmrfbench.results.wording import case_name

_ROUNDING = 1e-10  # relative; smaller errors say nothing about a rate


@dataclass(frozen=True, eq=False)
class View:
    """Cases that agree in the `shared` columns."""

    shared: list[str]
    rows: pd.DataFrame

    @property
    def name(self) -> str:
        """What the cases share, by its selectors."""
        return case_name(self.rows.iloc[0].to_dict(), self.shared)

    @property
    def held_fixed(self) -> str:
        """The same as the sentence of a caption."""
        return held_fixed(self.rows, self.shared)

    def first(self, *columns: str) -> tuple[Any, ...]:
        """Return these cells of the first case."""
        return tuple(self.rows[column].iloc[0] for column in columns)


def varying(frame: pd.DataFrame, *columns: str, keys: Sequence[str] = MODEL) -> Iterator[View]:
    """Group the cases that have a value by all `keys` but these columns, in the study's order."""
    shared = [column for column in keys if column not in columns]
    ok = frame[frame["status"] == "ok"].drop_duplicates(list(keys))
    return (View(shared, rows) for _, rows in ok.groupby(shared, dropna=False, sort=False))


def fullest(
    frame: pd.DataFrame,
    across: Sequence[str],
    within: Sequence[str] = (),
    *,
    keys: Sequence[str] = MODEL,
    most: int = 1,
) -> list[View]:
    """Return the largest sets of cases that differ `across`, and otherwise `within` at most."""
    shared = [column for column in keys if column not in (*across, *within)]
    ok = frame[frame["status"] == "ok"].drop_duplicates(list(keys))
    sets, steps = (group_numbers(ok, columns) for columns in (shared, across))
    differing = steps.groupby(sets).transform("nunique") > 1
    sizes = sets[differing].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    return [View(shared, ok[sets == number]) for number in sizes.index[:most]]


def group_numbers(rows: pd.DataFrame, columns: Sequence[str]) -> "pd.Series[int]":
    """Number the rows alike where they agree in these columns, in the order of their first."""
    if not columns:
        return pd.Series(0, rows.index)
    return rows.groupby(list(columns), dropna=False, sort=False).ngroup()


def groups(rows: pd.DataFrame, columns: Sequence[str]) -> list[pd.DataFrame]:
    """Split the rows into those that agree in these columns, in the order of their first."""
    return [group for _, group in rows.groupby(group_numbers(rows, columns))]


def convergences(frame: pd.DataFrame, most: int) -> list[View]:
    """Return series over n, with the error of one layout between `error_low` and `error_high`.

    Series with a closed form are preferred. Without one, only the spread over layouts is known.
    """
    usable = frame[np.isfinite(frame["n"]) & np.isfinite(frame["value"]) & frame["stderr"].notna()]
    usable = _with_error(usable)
    usable = usable[usable["error"] > _ROUNDING * usable["value"].abs()]
    for rows in (usable[usable["sampling_error"].notna()], usable):
        if series := [view for view in varying(rows, "n", keys=VALUE.keys) if len(view.rows) > 1]:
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
    return sorted(longest, key=lambda view: next(turns[view.first("process", *DETECTOR)]))


def timings(frame: pd.DataFrame) -> View | None:
    """Return the largest set of cases that differ in n, and in field and graph at most."""
    timed = frame[np.isfinite(frame["n"]) & frame["seconds"].notna()]
    return next(iter(fullest(timed, ["n"], DETECTOR, keys=VALUE.keys)), None)


def power_law(x: ArrayLike, y: ArrayLike) -> tuple[float, float]:
    """Return the exponent and the factor of the least-squares line through log y against log x."""
    exponent, log_factor = np.polyfit(np.log(x), np.log(y), 1)
    return float(exponent), float(np.exp(log_factor))
