"""What the tables of `detect` and `fit` share, which have a row for each snapshot."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from gmrfbench.plots.summary import Line
from gmrfbench.readings.summary import number
from gmrfbench.readings.timeline import Timeline

TABLE = "snapshots.csv"
MOST_IN_FULL = 12  # snapshots that are no log's; more are summed up
FEW, FEW_ON_A_PAGE = 5, 10  # rows that are shown

Row: TypeAlias = Mapping[str, object]
Cells: TypeAlias = list[list[str]]


def framed(names: Sequence[str], rows: Sequence[Row], timeline: Timeline | None) -> pd.DataFrame:
    """Return the rows under their names. A time that was left out has only its reason."""
    frame = pd.DataFrame(list(rows), index=pd.Index(names))
    if timeline is None:
        return frame.reset_index(names="snapshot")
    with_gaps = {"sensors": "Int64", "detected": "boolean"}
    frame = frame.astype({name: kind for name, kind in with_gaps.items() if name in frame})
    frame = frame.reindex(timeline.times)
    frame["left_out"] = [timeline.left_out.get(time, "") for time in timeline.times]
    return frame.reset_index(names="time")


def spread(values: Sequence[float], unit: str = "") -> str:
    """Describe numbers by their median and their quartiles."""
    if number(min(values)) == number(max(values)):
        return f"{number(values[0])}{unit} in all"
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75], method="nearest")
    if number(low) == number(high):
        return f"{number(middle)}{unit} in at least half"
    return f"median {number(middle)}{unit}; the middle half from {number(low)} to {number(high)}"


def grid(cells: Cells) -> list[Line]:
    """Return rows as lines for a terminal, with the numbers in columns."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [(row[0], "  ".join(map(str.rjust, row[1:], widths[1:]))) for row in cells]
