"""Cases and numbers in words."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gmrfbench.results.schema import MODEL

_PHRASES = {"n": "n = {:,.0f}", "snr_db": "SNR {:g} dB"}


def is_blank(cell: Any) -> bool:
    """Whether a cell of the results is empty."""
    return pd.isna(cell) is True or (isinstance(cell, str) and not cell)


def case_name(row: Mapping[Any, Any], columns: Iterable[str] = MODEL) -> str:
    """Name a case, or what several have in common, by these columns."""
    filled = (column for column in columns if not is_blank(row[column]))
    return ", ".join(_phrase(column, row[column]) for column in filled)


def _phrase(column: str, cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    return _PHRASES.get(column, column.replace("_", " ") + " {:g}").format(cell)


def shared_columns(frame: pd.DataFrame) -> list[str]:
    """Return the columns of the model in which these cases all agree."""
    return [column for column in MODEL if frame[column].nunique(dropna=False) == 1]


def number(value: Any, digits: int = 3) -> str:
    """Round a number for a table."""
    return "" if is_blank(value) else f"{value:.{digits}g}"


def duration(seconds: float) -> str:
    """Give a time in a handy unit."""
    if math.isnan(seconds):
        return ""
    return f"{seconds:,.1f} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"
