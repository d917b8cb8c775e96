"""The axes of a finished study: the columns of its model, and its plugins' parameters."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gmrfbench.contracts import InputError
from gmrfbench.contracts.errors import listed
from gmrfbench.registry import parse
from gmrfbench.results import prose
from gmrfbench.results.schema import (
    COLUMNS,
    DETECTOR,
    MODEL,
    NONE,
    OPTIONAL,
    PLUGIN_COLUMNS,
    TRIAL,
    on_data,
    simulated,
)
from gmrfbench.results.views import group_numbers
from gmrfbench.results.wording import detector_names, is_blank


@dataclass(frozen=True)
class Axis:
    """A column of the model, or one `parameter` of the plugins in it.

    The axis "graph" holds the field too, since a field that uses no graph stands in for one.
    """

    column: str
    parameter: str | None = None
    is_word: bool = False

    @property
    def name(self) -> str:
        """What a user calls it, such as "snr_db" or "graph.k"."""
        return self.column if self.parameter is None else f"{self.column}.{self.parameter}"

    @property
    def columns(self) -> tuple[str, ...]:
        """Where `split` rows hold it."""
        return DETECTOR if self == DETECTORS else (self.name,)

    @property
    def is_numeric(self) -> bool:
        if self.parameter is not None:
            return not self.is_word
        return COLUMNS[self.column] == "float64"

    def label(self, rows: pd.DataFrame) -> str:
        """Return its name, or both names if it holds fields beside graphs."""
        return "graph, field" if self == DETECTORS and rows["field"].nunique() > 1 else self.name

    def split(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows that have it. A parameter moves out of the selector into a column."""
        if self.parameter is not None:
            pairs = zip(rows[self.column], rows["resolved"], strict=True)
            values = pd.Series([_given(self.column, self.parameter, *pair) for pair in pairs])
            rows = rows.copy()
            rows[self.name] = (
                values.array if self.is_word else pd.to_numeric(values, "coerce").array
            )
            rows[self.column] = [_without(self.parameter, label) for label in rows[self.column]]
        if self.is_numeric:
            return rows[rows[self.name].abs() < np.inf]
        if self.name == "background":
            return _with_none_at_each_power(rows)
        if self.name == "noise_scale" and rows.loc[rows["snr_db"].notna(), self.name].nunique() > 1:
            return rows[rows["snr_db"].notna()]  # no direct case depends on it
        # There an empty cell is a value too, such as a field without a graph.
        return rows if self == DETECTORS or self.name in OPTIONAL else rows[rows[self.name] != ""]

    def heading(self, rows: pd.DataFrame) -> str:
        """Return its name in words, for `split` rows."""
        if self == DETECTORS:
            return "graph" if (rows["graph"] != "").all() else "graph or field"
        if self.parameter is None:
            return prose.heading(self.column)
        names = {parse(label)[0] for label in rows[self.column]}
        owner = prose.heading(self.column)
        if len(names) == 1 and self.column == PLUGIN_COLUMNS[self.column]:
            owner = prose.plugin_name(self.column, names.pop())
        return f"{self.parameter} of the {owner}"

    def in_words(self, rows: pd.DataFrame) -> str:
        """Return the one value that some `split` rows have on it."""
        if self == DETECTORS:
            return prose.detector_in_words(rows)
        cell = rows[self.name].iloc[0]
        if self.is_numeric:
            return f"{cell:,.6g}"
        if self.name in PLUGIN_COLUMNS and cell:
            return prose.plugin_in_words(rows, self.column)
        return cell or NONE

    def values(self, rows: pd.DataFrame) -> list[str]:
        """Return each value that it takes in some rows, as a study gives it."""
        if self == DETECTORS:
            return list(dict.fromkeys(detector_names(rows)))
        cells = (rows if self.parameter is None else self.split(rows))[self.name]
        if self.is_numeric:
            return [f"{cell:.6g}" for cell in sorted(cells.dropna().unique())]
        return [cell or NONE for cell in cells.unique() if cell or self.name in OPTIONAL]


DETECTORS = Axis("graph")
DATA = Axis("data")


def varied_axes(frame: pd.DataFrame) -> list[Axis]:
    """Return each axis that takes more than one value, with its parameters after each column."""
    return list(dict.fromkeys([*_varied(simulated(frame)), *_varied(on_data(frame))]))


def _varied(frame: pd.DataFrame) -> list[Axis]:
    axes = []
    for column in MODEL:
        axis = Axis(column)
        # A case without a truth or a false-alarm probability only lacks some results, and one
        # without a hidden background has no power for it.
        rows = axis.split(frame) if column in (*TRIAL, "background_db") else frame
        if column != "field" and group_numbers(rows, axis.columns).nunique() > 1:
            axes.append(axis)
        if column in PLUGIN_COLUMNS:
            axes += _varied_parameters(frame, column)
    return axes


def find_axis(frame: pd.DataFrame, name: str) -> Axis:
    """Return the varied axis that a user names. A parameter is "graph.k", "knn.k" or just "k"."""
    axes = varied_axes(frame)
    wanted = "graph" if name == "field" else name
    for axis in axes:
        if axis.name in (wanted, wanted.replace("-", "_")):
            return axis
    *owner, parameter = re.split(r"[.:]", name)
    matches = [
        axis
        for axis in axes
        if axis.parameter == parameter
        and (not owner or owner[0] in {parse(label)[0] for label in frame[axis.column]})
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{name!r} may be {' or '.join(axis.name for axis in matches)}; say which")
    varies = f"only {listed((axis.name for axis in axes), 20)}" if axes else "nothing"
    raise InputError(f"the study does not vary {name!r}; it varies {varies}")


def _with_none_at_each_power(rows: pd.DataFrame) -> pd.DataFrame:
    """A hidden case without a background has no power for it, and is the rival of all that have."""
    is_rival = (rows["background"] == "") & rows["snr_db"].notna()
    rivals = [
        rows[is_rival].assign(background_db=db) for db in rows["background_db"].dropna().unique()
    ]
    return pd.concat([*rivals, rows[~is_rival]], ignore_index=True) if rivals else rows


def _varied_parameters(frame: pd.DataFrame, column: str) -> list[Axis]:
    """Of the parameters that the study gives, return those that vary for one plugin."""
    cases = frame.loc[frame["status"] == "ok", [column, "resolved"]].drop_duplicates()
    given = (pair for label in cases[column] for pair in parse(label)[1].items())
    axes = []
    for axis in dict.fromkeys(Axis(column, key, _is_word(value)) for key, value in given):
        rows = axis.split(cases)
        if (rows.groupby(column)[axis.name].nunique() > 1).any():
            axes.append(axis)
    return axes


def _given(column: str, parameter: str, label: str, resolved: str) -> str:
    if is_blank(label):
        return ""
    return dict(prose.parameters(column, label, resolved)).get(parameter, "")


def _is_word(value: str) -> bool:
    try:
        float(value)
    except ValueError:
        return True
    return False


def _without(parameter: str, label: str) -> str:
    name, given = parse(label)
    others = ",".join(f"{key}={value}" for key, value in given.items() if key != parameter)
    return f"{name}:{others}" if others else name
