"""A pooled fit, snapshot by snapshot: the trend of each, and how well the one model suits it."""

import numpy as np
import pandas as pd

from gmrfbench.contracts.progress import working
from gmrfbench.plots.summary import Line
from gmrfbench.readings.fitting.kriging import Kriging
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.snapshot_table import FEW, MOST_IN_FULL, Cells, Row, framed, grid, spread
from gmrfbench.readings.summary import number


def is_wanted(survey: Survey) -> bool:
    """Whether there are so many snapshots that they are summed up."""
    return len(survey.names) > (MOST_IN_FULL if survey.timeline is None else 1)


def table(kriging: Kriging) -> pd.DataFrame:
    """Return a row for each snapshot, and for each time that was left out."""
    survey = kriging.survey
    with working("leave-one-out errors"):
        left_out = kriging.left_out()
    rows: list[Row] = []
    for at, values in enumerate(survey.values):
        present = ~np.isnan(values)
        errors = left_out.errors[at, present]
        rows.append(
            {
                "sensors": int(present.sum()),
                "mean": float(values[present].mean()),
                "sd": float(values[present].std()),
                **{f"trend:{term}": each for term, each in kriging.coefficients[at].items()},
                "rmse": float(np.sqrt(np.mean(errors**2))),
                "misfit": float(np.sqrt(np.mean((errors / left_out.deviations[at, present]) ** 2))),
            }
        )
    return framed(survey.names, rows, survey.timeline)


def typical(rows: pd.DataFrame) -> list[Line]:
    """Return the quartiles of the table's main columns."""
    used = rows.dropna(subset="misfit")
    return [
        ("sensors in a snapshot", spread(used["sensors"].tolist())),
        ("leave-one-out RMSE", spread(used["rmse"].tolist())),
        ("misfit", spread(used["misfit"].tolist())),
        ("", "(those errors over what the model expects; about 1 where it suits)"),
    ]


def worst(rows: pd.DataFrame, count: int) -> Cells:
    """Return a header, and a row for each of the snapshots that the model suits least."""
    cells = [[str(rows.columns[0]), "sensors", "mean", "sd", "RMSE", "misfit"]]
    for _, row in rows.dropna(subset="misfit").nlargest(count, "misfit").iterrows():
        numbers = [number(row[name]) for name in ("sensors", "mean", "sd", "rmse")]
        cells.append([str(row.iloc[0]), *numbers, f"{row['misfit']:.2f}"])
    return cells


def lines(rows: pd.DataFrame) -> list[Line]:
    """Return all that is printed."""
    return [*typical(rows), ("", ""), ("The largest misfits:", ""), *grid(worst(rows, FEW))]
