"""The columns of the results. Later formats may add columns, but change none."""

import os
import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gmrfbench
from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.field.scenario import AXES, OPTIONS

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 5

_LONGEST_REASON = 2000

Row = dict[str, Any]  # cells by the name of their column

# The columns that tell one case from another.
TRIAL = ("truth", "truth_correlation", "false_alarm")  # what the misses are computed for
MODEL = ("data", *AXES, *TRIAL, "measure")
# The kind of plugin whose selectors a column holds.
PLUGIN_COLUMNS = {name: kind for name in AXES if (kind := OPTIONS[name].kind)} | {
    "truth": "field",
    "truth_correlation": "correlation",
    "measure": "measure",
}
DETECTOR = ("field", "graph")  # together they say what a detector assumes
OWN_LAYOUT = "own layout"  # as the process; no plugin can have this name, for the blank
OPTIONAL = ("anisotropy", "background", "noise_scale")  # axes on which an empty cell is a value
NONE = "none"  # what a study calls that value
BACKGROUND = "background="  # before its selector in `resolved`, to tell it from the correlations
NOTE_SEPARATOR = " | "
NO_MISS = "no miss: "  # how the note begins that says why
LOSS_SENSORS = 1024  # the loss of a larger case is that of this many sensors
STATUSES = ("ok", "skipped", "failed")

_WHEN_SIMULATED = ("process", "correlation", "measure")
_WITH_A_VALUE = ("value", "method")
_WITH_DATA = ("field", "correlation", "readings", "folds")
_WITH_SCORES = (
    "nodes", "seconds", "rmse", "crps", "coverage", "trend_rmse", "trend_crps", "fold_readings",
    "fold_rmse", "fold_crps",
)  # fmt: skip

_PLACED = {
    "process": "str",
    "n": "float64",
    "window": "str",
    "graph": "str",
    "correlation": "str",
    "variance_ratio": "float64",
    "snr_db": "float64",
    "measure": "str",
    "status": "str",
    "value": "float64",
    "stderr": "float64",
    "margin": "float64",
    "reference": "float64",
    "reference_source": "str",
    "numerical_error": "float64",
    "sampling_error": "float64",
    "approximation_loss": "float64",
    "independent": "boolean",
    "method": "str",
    "solver": "str",
    "nodes": "float64",
    "edges": "float64",
    "replicates": "Int64",
    "seconds": "float64",
    "seconds_layout": "float64",
    "seconds_graph": "float64",
    "seconds_field": "float64",
    "seconds_measure": "float64",
    "peak_memory_mb": "float64",
    "reason": "str",
    "notes": "str",
    "resolved": "str",
    "seed": "Int64",
    "threads": "Int64",
    "versions": "str",
    "machine": "str",
    "format": "Int64",
    # Since format 2.
    "field": "str",
    "truth": "str",
    "truth_correlation": "str",
    "false_alarm": "float64",
    "log10_miss": "float64",
    "log10_miss_margin": "float64",
    "log10_miss_promised": "float64",
    "log10_miss_best": "float64",
    "efficiency": "float64",
    "efficiency_margin": "float64",
    "loss_margin": "float64",
    # Since format 3. A row with no `data` is a simulated case, as all older rows are.
    "anisotropy": "str",
    "data": "str",
    "readings": "str",
    "trend": "str",
    "covariates": "str",
    "folds": "Int64",
    "blocks": "boolean",
    "rmse": "float64",
    "crps": "float64",
    "coverage": "float64",
    "trend_rmse": "float64",
    "trend_crps": "float64",
    "log_likelihood": "float64",
    "fitted_correlation": "str",
    "fitted_anisotropy": "str",
    "field_variance": "float64",
    "noise_variance": "float64",
    "seconds_fit": "float64",
    "seconds_folds": "float64",
    "own_plugins": "str",
    "fold_readings": "str",
    "fold_rmse": "str",
    "fold_crps": "str",
    # Since format 4. Older rows have no background, and equal noise.
    "background": "str",
    "background_db": "float64",
    "noise_scale": "str",
    # Since format 5. Older rows have no energy.
    "fusion_energy": "float64",
    "E0": "float64",
    "nu": "float64",
}
# An option of the model that has no place above gets a column at the end.
COLUMNS: Mapping[str, str] = _PLACED | {
    name: "str" if OPTIONS[name].number is None else "float64"
    for name in AXES
    if name not in _PLACED
}


def migrated(row: Row, version: int) -> Row:
    """Return a row that was stored in some format, with the cells that later ones need."""
    return {"field": SELECTION} | row if version < 2 else row


def checked_row(row: Row) -> Row:
    """Return a stored row, or raise a ValueError if it lacks what every row of its status has."""
    if row.get("status") not in STATUSES:
        raise ValueError("a row has no status")
    always, if_ok = (
        (_WITH_DATA, _WITH_SCORES) if row.get("data") else (_WHEN_SIMULATED, _WITH_A_VALUE)
    )
    for name in (*always, *(if_ok if row["status"] == "ok" else ())):
        if row.get(name) in (None, ""):
            raise ValueError(f"a row has no {name}")
    for name, cell in row.items():
        is_text = isinstance(cell, str) and cell not in ("inf", "-inf")
        if isinstance(cell, list | dict) or (is_text and COLUMNS.get(name, "str") != "str"):
            raise ValueError(f"a row has {cell!r} as its {name}")
    return row


def without_value(status: str, reason: str) -> Row:
    """Return the cells of a case that was skipped or failed."""
    return {"status": status, "reason": " ".join(reason.split())[:_LONGEST_REASON]} | provenance()


@cache
def provenance() -> Row:
    """Return the cells that say what computed a row."""
    versions = {"gmrfbench": gmrfbench.__version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {
        "versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "machine": f"{_processor()}, {os.cpu_count()} cores, {platform.system()}",
        "format": FORMAT,
    }


def _processor() -> str:
    try:
        with Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
            return next(line.partition(":")[2].strip() for line in lines if "model name" in line)
    except (OSError, StopIteration):
        return platform.processor() or platform.machine()


def to_frame(rows: Iterable[Mapping[str, object]]) -> "pd.DataFrame":
    """Return a DataFrame with every column, in its order and type. Missing text is empty."""
    import pandas as pd  # workers never need it

    blank = {name: "" for name, kind in COLUMNS.items() if kind == "str"}
    filled = [
        blank | {name: cell for name, cell in row.items() if cell is not None} for row in rows
    ]
    return pd.DataFrame(filled, columns=list(COLUMNS), dtype=object).astype(COLUMNS)


def simulated(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return the cases that measure a model."""
    return frame[frame["data"] == ""]


def on_data(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return the cases that fit a model to a data set."""
    return frame[frame["data"] != ""]


def status_counts(frame: "pd.DataFrame") -> dict[str, int]:
    """Return the number of cases of each status."""
    return {status: int((frame["status"] == status).sum()) for status in STATUSES}
