"""Cases by their selectors, and rounded numbers."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.registry import parse
from gmrfbench.results.schema import MODEL, NOTE_SEPARATOR

_PHRASES = {
    "n": "n = {:,.0f}",
    "anisotropy": "anisotropy {}",
    "background": "background {}",
    "background_db": "background at {:g} dB",
    "noise_scale": "noise scale {}",
    "snr_db": "SNR {:g} dB",
    "truth": "truth {}",
    "truth_correlation": "true correlation {}",
}


def is_blank(cell: Any) -> bool:
    """Whether a cell of the results is empty."""
    return pd.isna(cell) is True or (isinstance(cell, str) and not cell)


def case_name(row: Mapping[Any, Any], columns: Iterable[str] = MODEL) -> str:
    """Name a case, or what several have in common, by these columns."""
    filled = (column for column in columns if not is_blank(row[column]))
    told = (column for column in filled if (column, row[column]) != ("field", SELECTION))
    return ", ".join(_phrase(column, row[column]) for column in told)


def detector_names(rows: pd.DataFrame) -> list[str]:
    """Name each row's field and graph together, such as "mst" or "vecchia:m=10"."""
    return list(map(_detector_name, rows.to_dict("records")))


def _detector_name(row: Mapping[Any, Any]) -> str:
    if row["field"] == SELECTION:
        return str(row["graph"])
    graph = "" if has_the_truths_graph(row) else row["graph"]
    return " on ".join(filter(None, (row["field"], graph)))


def has_the_truths_graph(row: Mapping[Any, Any]) -> bool:
    """Whether only its truth uses a case's graph. `resolved` has the truth after the measure."""
    names = [parse(selector)[0] for selector in row["resolved"].split()]
    measure, graph = (parse(row[column])[0] for column in ("measure", "graph"))
    return measure in names and graph in names and names.index(graph) > names.index(measure)


def _phrase(column: str, cell: Any) -> str:
    usual = "{}" if isinstance(cell, str) else column.replace("_", " ") + " {:g}"
    return _PHRASES.get(column, usual).format(cell)


def shared_columns(frame: pd.DataFrame, columns: Iterable[str] = MODEL) -> list[str]:
    """Return those of these columns in which the cases all agree."""
    return [column for column in columns if frame[column].nunique(dropna=False) == 1]


def differing_columns(frame: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    """Return those of these columns in which the cases differ."""
    return [column for column in columns if frame[column].nunique(dropna=False) > 1]


def by_note(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a case's row once for each of its notes, which is then in the column `note`."""
    noted = frame[frame["notes"] != ""]
    return noted.assign(note=noted["notes"].str.split(NOTE_SEPARATOR, regex=False)).explode("note")


def number(value: Any, digits: int = 3) -> str:
    """Round a number for a table."""
    return "" if is_blank(value) else f"{value:.{digits}g}"


def duration(seconds: float) -> str:
    """Give a time in a handy unit."""
    if math.isnan(seconds):
        return ""
    return f"{seconds:,.1f} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"
