"""The columns that a figure can show, and what each of them depends on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import one_of
from gmrfbench.results.schema import COLUMNS, LOSS_SENSORS, MODEL, TRIAL


@dataclass(frozen=True)
class Quantity:
    """A numeric column of the results.

    name, unit: in words.
    margin: the column with half the width of its 95% interval.
    ignores: the columns of the model on which it does not depend.
    is_logarithmic: whether its values span decades.
    """

    column: str
    name: str
    unit: str = ""
    margin: str | None = None
    ignores: tuple[str, ...] = ()
    is_logarithmic: bool = False

    @property
    def heading(self) -> str:
        """Its name with its unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def keys(self) -> list[str]:
        """The columns of the model on which it depends."""
        return [column for column in MODEL if column not in self.ignores]

    def rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the cases that have it, and of those that share one value only the first."""
        has_it = np.isfinite(frame[self.column].astype(float)) & (frame["status"] == "ok")
        rows = frame[has_it]
        if self is LOSS:
            rows = as_for_the_loss(rows)
        return rows.drop_duplicates(self.keys)

    def margins(self, rows: pd.DataFrame) -> "pd.Series[float]":
        """Return half the width of each row's interval, which is 0 where there is none."""
        if self.margin is None:
            return pd.Series(0.0, rows.index)
        return rows[self.margin].fillna(0)


_NATS = "nats per sensor"
_NOT_OF_THE_FIELD = (
    "background", "background_db", "noise_scale", "variance_ratio", "snr_db", *TRIAL, "measure",
)  # fmt: skip

VALUE = Quantity("value", "information", _NATS, "margin", TRIAL)
EFFICIENCY = Quantity("efficiency", "efficiency", "", "efficiency_margin", ("measure",))
MISS = Quantity("log10_miss", "miss probability", "log10", "log10_miss_margin", ("measure",))
LOSS = Quantity("approximation_loss", "loss", _NATS, "loss_margin", _NOT_OF_THE_FIELD, True)
RMSE = Quantity("rmse", "RMSE")
CRPS = Quantity("crps", "CRPS")
_NAMED = (
    VALUE,
    EFFICIENCY,
    MISS,
    LOSS,
    RMSE,
    CRPS,
    Quantity("coverage", "coverage of the 95% intervals"),
    Quantity("log_likelihood", "log-likelihood"),
    Quantity("trend_rmse", "RMSE of the trend alone"),
    Quantity("trend_crps", "CRPS of the trend alone"),
    Quantity("seconds_fit", "time for the fit", "s", is_logarithmic=True),
    Quantity("seconds_folds", "time for the folds", "s", is_logarithmic=True),
    Quantity("log10_miss_promised", "promised miss", "log10", ignores=("measure",)),
    Quantity("log10_miss_best", "least possible miss", "log10", ignores=("measure",)),
    Quantity("seconds", "time for one layout", "s", ignores=TRIAL, is_logarithmic=True),
    Quantity("edges", "edges", ignores=_NOT_OF_THE_FIELD, is_logarithmic=True),
    Quantity(
        "fusion_energy",
        "energy of fusion",
        "per sensor",
        ignores=("correlation", "anisotropy", *_NOT_OF_THE_FIELD),
        is_logarithmic=True,
    ),
    Quantity("stderr", "standard error", _NATS, ignores=TRIAL),
    Quantity("reference", "reference value", _NATS, ignores=TRIAL),
    Quantity("sampling_error", "value less its limit", _NATS, "margin", TRIAL),
    Quantity("peak_memory_mb", "peak memory", "MB"),
)


def quantity(column: str) -> Quantity:
    """Return any numeric column of the results that is no axis."""
    known = {each.column: each for each in _NAMED} | {"loss": LOSS}
    for name, kind in COLUMNS.items():
        if kind == "float64" and name not in (*MODEL, "E0", "nu"):
            known.setdefault(name, Quantity(name, name.replace("_", " ")))
    return known[one_of("column", column, tuple(known))]


def as_for_the_loss(rows: pd.DataFrame) -> pd.DataFrame:
    """Give the rows the size and the window on which their loss was computed."""
    return rows.assign(
        n=rows["n"].clip(upper=LOSS_SENSORS), window=rows["window"].replace("torus", "square")
    )


def with_a_truth(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the cases that name a truth. In any other, the efficiency is 1 by definition."""
    return frame[(frame["truth"] != "") | (frame["truth_correlation"] != "")]


def worlds(rows: pd.DataFrame) -> "pd.Series[str]":
    """Tell the true fields apart by the least possible miss, as a truth may follow the graph."""
    return rows["log10_miss_best"].map("{:.9g}".format)
