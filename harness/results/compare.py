"""Sets two stored runs side by side."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfbench.contracts import InputError
from gmrfbench.kernels.arrays import Bools
from gmrfbench.results import folder
from gmrfbench.results.rankings import fold_margins, per_fold
from gmrfbench.results.schema import MODEL

CHANGES = ("status", "value", "only in a", "only in b", "noise", "none")

_PAIRED = (
    "status", "value", "stderr", "numerical_error", "approximation_loss", "seconds", "seed",
    "replicates", "log10_miss", "efficiency", "rmse", "crps", "coverage", "log_likelihood", "folds",
    "blocks",
)  # fmt: skip
_ROUNDING = 1e-9
_SEARCH = 1e-6  # scores follow the end of a search, which magnifies rounding
_STANDARD_ERRORS = 4


def compare(a: str | os.PathLike[str], b: str | os.PathLike[str]) -> pd.DataFrame:
    """Set two stored runs side by side.

    Args:
        a: The folder of one run, such as the one before a change.
        b: The folder of the other.

    Returns:
        A row for each case of either run, with its results in the columns `*_a` and `*_b`.
        `difference` is b's value less a's in nats per sensor, and `time_ratio` is b's time over
        a's. `change` is "none", "value", "status", "only in a", "only in b", or "noise" where the
        runs drew different layouts and their values are within four standard errors. A
        changed miss or efficiency counts as a changed value. On data, `difference` is that of the
        RMSE, any changed score or log-likelihood counts, and "noise" comes from other folds.
    """
    first, second = (_cases(Path(path)) for path in (a, b))
    both = first.merge(second, "outer", [*MODEL, "repeat"], suffixes=("_a", "_b"))
    both = both.sort_values(["place_a", "place_b"], ignore_index=True)
    if not (both["place_a"].notna() & both["place_b"].notna()).any():
        raise InputError(f"the runs in {a} and {b} have no case in common")
    difference = (both["value_b"] - both["value_a"]).mask(both["value_b"] == both["value_a"], 0)
    redrawn = (both["seed_a"] != both["seed_b"]) | (both["replicates_a"] != both["replicates_b"])
    noise = _STANDARD_ERRORS * np.hypot(both["stderr_a"], both["stderr_b"])
    on_data = both["data"] != ""
    difference = difference.mask(on_data, both["rmse_b"] - both["rmse_a"])
    same_fit = _agree(both, ["log_likelihood"], _SEARCH)
    same_scores = same_fit & _agree(both, ["rmse", "crps", "coverage"], _SEARCH)
    within_folds = difference.abs() <= np.hypot(both["rmse_margin_a"], both["rmse_margin_b"])
    verdicts = {
        "only in a": both["place_b"].isna(),
        "only in b": both["place_a"].isna(),
        "status": both["status_a"] != both["status_b"],
        "none": same_scores & _agree(both, ["value", "log10_miss", "efficiency"], _ROUNDING),
        "noise": np.where(
            on_data,
            _has_other_folds(both) & same_fit & within_folds,
            redrawn.fillna(False) & (difference.abs() <= noise),
        ),
    }
    change = np.select([np.asarray(v, bool) for v in verdicts.values()], list(verdicts), "value")
    paired = [f"{column}_{side}" for column in _PAIRED for side in "ab"]
    return both[[*MODEL, *paired]].assign(
        difference=difference, time_ratio=both["seconds_b"] / both["seconds_a"], change=change
    )


def _agree(both: pd.DataFrame, columns: list[str], relative: float) -> Bools:
    first, second = (both[[f"{column}_{side}" for column in columns]].to_numpy() for side in "ab")
    return np.asarray(np.isclose(first, second, relative, 0, equal_nan=True).all(axis=1))


def _has_other_folds(both: pd.DataFrame) -> Bools:
    """Blocks in place of random folds ask another question, and are no mere redrawing."""
    redrawn = (both["seed_a"] != both["seed_b"]) | (both["folds_a"] != both["folds_b"])
    return np.asarray((redrawn & (both["blocks_a"] == both["blocks_b"])).fillna(False), bool)


def _rmse_margin(rmse: float, fold_rmse: str, fold_readings: str) -> float:
    """Return half the width of its 95% interval over the folds."""
    if not rmse > 0:
        return np.nan
    return float(fold_margins(per_fold(fold_rmse) ** 2, per_fold(fold_readings))) / (2 * rmse)


def _cases(path: Path) -> pd.DataFrame:
    frame = folder.load(path).frame
    # A study may hold one model twice, with different numbers of replicates.
    repeat = frame.groupby(list(MODEL), dropna=False).cumcount()
    margins = list(map(_rmse_margin, frame["rmse"], frame["fold_rmse"], frame["fold_readings"]))
    return frame[[*MODEL, *_PAIRED]].assign(repeat=repeat, place=frame.index, rmse_margin=margins)
