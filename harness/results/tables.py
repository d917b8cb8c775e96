"""The report's tables, as text for the page, for Markdown and for LaTeX."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gmrfbench.results.schema import MODEL, NOTE_SEPARATOR
from gmrfbench.results.wording import case_name, is_blank, number, shared_columns


@dataclass(frozen=True)
class Table:
    """Cells as text. Numbers are written so that a program can read them back."""

    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]


def _digits(digits: int, factor: float = 1) -> Callable[[Any], str]:
    return lambda value: number(float(number(value * factor, digits)), 10)


_CELLS: Mapping[str, tuple[str, Callable[[Any], str]]] = {
    "n": ("n", "{:.0f}".format),
    "variance_ratio": ("variance ratio", _digits(6)),
    "snr_db": ("SNR (dB)", _digits(6)),
    "value": ("value (nats)", _digits(6)),
    "stderr": ("standard error", "{:.2g}".format),
    "reference": ("reference", _digits(6)),
    "numerical_error": ("numerical error", "{:.1g}".format),
    "sampling_error": ("sampling error", "{:.2g}".format),
    "approximation_loss": ("loss (nats)", "{:.3g}".format),
    "edges": ("edges", "{:.0f}".format),
    "seconds": ("time (ms)", _digits(3, 1e3)),
    "on_frontier": ("on the frontier", lambda on: "yes" if on else ""),
}

_OF_A_CASE = (
    *MODEL, "status", "value", "stderr", "reference", "numerical_error", "sampling_error",
    "approximation_loss", "edges", "seconds",
)  # fmt: skip
_OF_A_GRAPH = ("graph", "value", "stderr", "approximation_loss", "edges", "seconds", "on_frontier")


def cases(frame: pd.DataFrame) -> Table:
    """Return a line for each case."""
    return _of_columns(_marked(frame, "status"), _OF_A_CASE)


def graphs(rows: pd.DataFrame) -> Table:
    """Return a line for each of some cases that differ in the graph only."""
    return _of_columns(_marked(rows, "graph"), _OF_A_GRAPH)


def _marked(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """Put a dagger on the rows that have no independent reference."""
    checked = frame["independent"].fillna(True).astype(bool)
    return frame.assign(**{column: frame[column].where(checked, frame[column] + " †")})


def _of_columns(frame: pd.DataFrame, columns: tuple[str, ...]) -> Table:
    """Return these columns of the results, less those that are empty throughout."""
    kept = [
        column for column in columns if column in frame and not frame[column].map(is_blank).all()
    ]
    styles = [_CELLS.get(column, (column, str)) for column in kept]
    return Table(
        [heading for heading, _ in styles],
        [pd.api.types.is_float_dtype(frame[column]) for column in kept],
        [
            [
                "" if is_blank(cell) else show(cell)
                for cell, (_, show) in zip(row, styles, strict=True)
            ]
            for row in frame[kept].itertuples(index=False)
        ],
    )


def problems(frame: pd.DataFrame) -> Table:
    """Return each reason for a failure or a skip, with the cases that it holds for."""
    return _grouped(frame[frame["status"] != "ok"], ["status", "reason"])


def notes(frame: pd.DataFrame) -> Table:
    """Return each note, with the cases that carry it."""
    noted = frame[frame["notes"] != ""]
    each = noted.assign(note=noted["notes"].str.split(NOTE_SEPARATOR, regex=False)).explode("note")
    return _grouped(each, ["note"])


def _grouped(frame: pd.DataFrame, by: list[str]) -> Table:
    rows = []
    for texts, group in frame.groupby(by):
        shared = case_name(group.iloc[0].to_dict(), shared_columns(group))
        rows.append([*map(str, texts), str(len(group)), shared])
    return Table([*by, "cases", "what they share"], [*(False for _ in by), True, False], rows)


def to_markdown(table: Table) -> str:
    """Return a pipe table in which no cell is read as markup."""
    rule = ["--:" if numeric else "---" for numeric in table.numeric]
    head, *body = (
        [re.sub(r"[\\`*_\[\]<>|&~$@]", r"\\\g<0>", cell) for cell in row]
        for row in (table.headings, *table.rows)
    )
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))


_LATEX = str.maketrans(
    {symbol: f"\\{symbol}" for symbol in "&%$#_{}"}
    | {symbol: f"{{{symbol}}}" for symbol in "[]*"}  # after a line's end, these are arguments
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "†": r"\dag{}",
    }
)


def to_latex(table: Table) -> str:
    """Return a `tabular` that needs no package."""
    head, *body = (
        " & ".join(cell.translate(_LATEX) for cell in row) + r" \\"
        for row in (table.headings, *table.rows)
    )
    columns = "".join("r" if numeric else "l" for numeric in table.numeric)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])
