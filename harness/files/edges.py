"""Edge lists, whose ends are the 0-based data rows of a file of sensors."""

from pathlib import Path

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.files.formats import read_file
from gmrfbench.files.numbers import Numbers
from gmrfbench.files.table import Table
from gmrfbench.files.writer import write_csv

_ENDS = (("source", "target"), ("from", "to"), ("focal", "neighbor"), ("i", "j"))


def write_edges(rows: Ints, lengths: Floats, path: Path) -> None:
    """Write the columns that `networkx.from_pandas_edgelist` looks for."""
    write_csv(pd.DataFrame({"source": rows[:, 0], "target": rows[:, 1], "length": lengths}), path)


def read_edges(path: Path, layout: Layout) -> Ints:
    """Return the pairs of the layout's sensors that a file lists."""
    try:
        table = read_file(
            path, separator=None, decimal=None, encoding=None, header=None, sheet=None, missing=()
        )
        numbers = Numbers(table, [], None, [])
        rows = np.column_stack([numbers.column(column) for column in _end_columns(table)])
        if np.isnan(rows).any():
            raise InputError(
                f"{table.place(int(np.isnan(rows).any(axis=1).argmax()))} lacks an end"
            )
        known = layout.data_rows(np.arange(len(layout)))
        sensors = np.searchsorted(known, rows) % len(known)
        if (wrong := known[sensors] != rows).any():
            raise InputError(
                f"{table.place(int(wrong.any(axis=1).argmax()))} names {rows[wrong][0]:g}; the "
                f"sensors are the data rows from 0 to {known[-1]}, less any that were dropped"
            )
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return sensors


def _end_columns(table: Table) -> list[int]:
    names = [name.strip().casefold() for name in table.names or ()]
    for ends in _ENDS:
        if set(ends) <= set(names):
            return [names.index(end) for end in ends]
    if table.width == 2 or (table.width > 2 and table.names is None):
        return [0, 1]
    raise InputError("an edge list needs two columns, or columns named source and target")
