"""The models that were fitted to one data set, and scored on the same held-out readings."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.analyses.replicates import margin
from gmrfbench.contracts import Floats
from gmrfbench.contracts.errors import counted
from gmrfbench.results.views import groups
from gmrfbench.results.wording import detector_names

SCORES = ("rmse", "crps")

_LONGEST_STEM = 60
_ROUNDING = 1e-6  # relative; two searches for one maximum end about this far apart


@dataclass(frozen=True, eq=False)
class Ranking:
    """A data set's cases that gave scores, from the lowest RMSE to the highest.

    stem: of the files of its figure and its table.
    rows: they also have a `detector`, and a `model`, which names the case with code in backticks.
    """

    stem: str
    rows: pd.DataFrame

    @property
    def best(self) -> "pd.Series[Any]":
        return self.rows.iloc[0]

    @property
    def name(self) -> str:
        return str(self.best["data"])

    @property
    def caption(self) -> str:
        """What was predicted from what."""
        best = self.best
        trend = "a plane" if best["trend"] == "linear" else "a constant"
        if best["covariates"]:
            trend += f" and {best['covariates']}"
        how = "in spatial blocks" if best["blocks"] else "at random"
        what = self.name if best["readings"] in self.name else f"{best['readings']} in {self.name}"
        return (
            f"Errors of {what}, at {counted(int(best['nodes']), 'sensor')} held out {how} in "
            f"{best['folds']} folds. The trend is {trend}."
        )

    def excess(self, score: str) -> "pd.Series[float]":
        """Return how much higher each case's score is than the lowest."""
        return self.rows[score] - float(self.rows[score].min())

    def margins(self, score: str) -> "pd.Series[float]":
        """Return half the width of each excess's 95% interval.

        A hard fold is hard for every model, so the differences are taken fold by fold.
        """
        rows = self.rows
        at_best = int(rows[score].argmin())
        by_fold = np.array([per_fold(cell) for cell in rows[f"fold_{score}"]])
        sizes = per_fold(self.best["fold_readings"])
        if score == "crps":
            return pd.Series(fold_margins(by_fold - by_fold[at_best], sizes), rows.index)
        # Only squares add up over folds, and a - b = (a² - b²) / (a + b).
        of_squares = fold_margins(by_fold**2 - by_fold[at_best] ** 2, sizes)
        sums = rows[score].to_numpy(float) + rows[score].min()
        return pd.Series(of_squares / sums.clip(min=np.finfo(float).tiny), rows.index)

    def ties(self, score: str) -> "pd.Series[bool]":
        """Say of each case whether the folds cannot tell it from the best."""
        return self.excess(score) <= self.margins(score) + _ROUNDING * self.rows[score]

    def frontier(self, score: str) -> "pd.Series[bool]":
        """Say of each case whether no other is as good, and faster."""
        seconds = self.rows.sort_values([score, "seconds"])["seconds"]
        return (seconds == seconds.cummin()).reindex(self.rows.index)

    def notable(self, most: int) -> pd.DataFrame:
        """Return the best case of each of the user's plugins, the frontiers, and then the best."""
        rows = self.rows
        leading = [own.index[0] for own in self.by_own_plugin().values()]
        unbeaten = rows.index[self.frontier("rmse") | self.frontier("crps")]
        wanted = list(dict.fromkeys([rows.index[0], *leading, *unbeaten, *rows.index]))
        return rows[rows.index.isin(wanted[:most])]

    def by_own_plugin(self) -> dict[str, pd.DataFrame]:
        """Return the cases of each plugin that gmrfbench did not bring, the best first."""
        names = self.rows["own_plugins"].str.split().explode().dropna()
        return {name: self.rows.loc[names.index[names == name].unique()] for name in names.unique()}


def rankings(frame: pd.DataFrame) -> list[Ranking]:
    """Return one for each data set that has scores, in the study's order."""
    found: dict[str, Ranking] = {}
    for rows in groups(frame[(frame["status"] == "ok") & frame["rmse"].notna()], ["data"]):
        stem = "-".join(["data", *re.findall(r"[a-z0-9]+", rows["data"].iloc[0].lower())])
        stem = stem[:_LONGEST_STEM]
        while stem in found:
            stem += f"-{len(found) + 1}"
        rows = rows.assign(detector=detector_names(rows))
        rows = rows.assign(model=[_model(row) for row in rows.to_dict("records")])
        found[stem] = Ranking(stem, rows.sort_values("rmse", kind="stable"))
    return list(found.values())


def with_owner(selectors: str, own_plugins: str) -> str:
    """Mark each of the user's own plugins among some words."""
    own = own_plugins.split()
    words = selectors.split()
    return " ".join(f"{w} (yours)" if w.partition(":")[0] in own else w for w in words)


def per_fold(cell: str) -> Floats:
    """Read a cell that holds a number for each fold."""
    return np.array(cell.split(), float)


def fold_margins(means: Floats, sizes: Floats) -> Floats:
    """Return half the 95% interval of the mean over all readings, for each row of folds' means."""
    count, shares = len(sizes), sizes / sizes.sum()
    deviations = shares * (means - np.sum(shares * means, axis=-1, keepdims=True))
    stderr = np.sqrt(count / (count - 1) * np.sum(deviations**2, axis=-1))
    return np.asarray(margin(1, count - 1) * stderr)


def _model(row: dict[Any, Any]) -> str:
    name = f"`{row['detector']}` with `{row['correlation']}`"
    if row["anisotropy"] == "fit":
        return f"{name} and a fitted anisotropy"
    return f"{name} and anisotropy {row['anisotropy']}" if row["anisotropy"] else name
