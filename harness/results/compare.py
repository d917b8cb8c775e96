"""Sets two stored runs side by side."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

from gmrfbench.contracts import InputError
from gmrfbench.kernels.arrays import Bools
from gmrfbench.results import folder
from gmrfbench.results.schema import MODEL

CHANGES = ("status", "value", "only in a", "only in b", "noise", "none")

_PAIRED = (
    "status", "value", "stderr", "numerical_error", "approximation_loss", "seconds", "seed",
    "replicates", "log10_miss", "efficiency",
)  # fmt: skip
_ROUNDING = 1e-9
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
        changed miss or efficiency counts as a changed value.
    """
    first, second = (_cases(Path(path)) for path in (a, b))
    both = first.merge(second, "outer", [*MODEL, "repeat"], suffixes=("_a", "_b"))
    both = both.sort_values(["place_a", "place_b"], ignore_index=True)
    if not (both["place_a"].notna() & both["place_b"].notna()).any():
        raise InputError(f"the runs in {a} and {b} have no case in common")
    difference = (both["value_b"] - both["value_a"]).mask(both["value_b"] == both["value_a"], 0)
    redrawn = (both["seed_a"] != both["seed_b"]) | (both["replicates_a"] != both["replicates_b"])
    noise = _STANDARD_ERRORS * np.hypot(both["stderr_a"], both["stderr_b"])
    verdicts = {
        "only in a": both["place_b"].isna(),
        "only in b": both["place_a"].isna(),
        "status": both["status_a"] != both["status_b"],
        "none": _agree(both, "value") & _agree(both, "log10_miss") & _agree(both, "efficiency"),
        "noise": redrawn.fillna(False) & (difference.abs() <= noise),
    }
    change = np.select([np.asarray(v, bool) for v in verdicts.values()], list(verdicts), "value")
    paired = [f"{column}_{side}" for column in _PAIRED for side in "ab"]
    return both[[*MODEL, *paired]].assign(
        difference=difference, time_ratio=both["seconds_b"] / both["seconds_a"], change=change
    )


def _agree(both: pd.DataFrame, column: str) -> Bools:
    return np.isclose(both[f"{column}_a"], both[f"{column}_b"], _ROUNDING, 0, equal_nan=True)


def _cases(path: Path) -> pd.DataFrame:
    frame = folder.load(path).frame
    # A study may hold one model twice, with different numbers of replicates.
    repeat = frame.groupby(list(MODEL), dropna=False).cumcount()
    return frame[[*MODEL, *_PAIRED]].assign(repeat=repeat, place=frame.index)
