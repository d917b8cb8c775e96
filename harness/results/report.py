"""Draws a stored run: as one page, or as separate figures and tables."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.files.writer import write_text
from gmrfbench.plots import style
from gmrfbench.plots.pages import render_page
from gmrfbench.results import folder, tables
from gmrfbench.results.folder import Record
from gmrfbench.results.parts import Parts
from gmrfbench.results.schema import OWN_LAYOUT, status_counts

_TABLE_FORMATS = {"markdown": ("md", tables.to_markdown), "latex": ("tex", tables.to_latex)}
_SUFFIXES = {suffix: name for name, (suffix, _) in _TABLE_FORMATS.items()}


@checks_keywords
def report(run: str | os.PathLike[str], format: str = "html") -> list[Path]:
    """Draw a stored run again. It needs none of the run's plugins.

    Args:
        run: The folder that `run` wrote.
        format: "html" for `report.html`; "pdf", "svg" or "png" for its figures, in `figures/`;
            "markdown" or "latex" for its tables, in `tables/`.

    Returns:
        The files that were written into that folder.
    """
    form = one_of(
        "format", _SUFFIXES.get(format, format), ("html", *style.FORMATS, *_TABLE_FORMATS)
    )
    path = Path(run)
    record, written = folder.load(path), []
    if form == "html":
        return [write_page(record, path)]
    parts = Parts(record.frame)
    if form in _TABLE_FORMATS:
        suffix, convert = _TABLE_FORMATS[form]
        for name, table in parts.tables().items():
            written.append(path / "tables" / f"{name}.{suffix}")
            write_text(convert(table), written[-1])
    else:
        for name, figure in parts.figures(record.layout, record.edges):
            written.append(path / "figures" / f"{name}.{form}")
            style.save(figure, written[-1])
    return written


def write_page(record: Record, out: Path) -> Path:
    """Write `report.html`."""
    parts, frame = Parts(record.frame), record.frame
    page = render_page(
        __package__,
        "report.html",
        record=record,
        counts=status_counts(frame),
        alarms=parts.alarms(),
        findings=parts.findings(),
        graphs=parts.graphs,
        limits=dict.fromkeys(
            view.rows["reference_source"].iloc[-1]
            for view in parts.series
            if view.rows["sampling_error"].notna().all()
        ),
        sensors=frame.loc[frame["process"] == OWN_LAYOUT, "nodes"].dropna().head(1).tolist(),
        parameters=_spelt_out(frame),
        figures=dict(parts.figures(record.layout, record.edges)),
        tables=parts.tables(),
        remarks=(frame["resolved"] + "\n" + frame["reason"] + frame["notes"]).str.strip().tolist(),
        provenance=frame[["versions", "machine"]].drop_duplicates().to_numpy().tolist(),
    )
    write_text(page, out / folder.REPORT)
    return out / folder.REPORT


def _spelt_out(frame: pd.DataFrame) -> list[str]:
    """Return the plugins that had parameters left to their defaults, with the values taken."""
    given = set(frame[[kind for kind in KINDS if kind in frame]].to_numpy().flat)
    used = dict.fromkeys(selector for model in frame["resolved"] for selector in model.split())
    return sorted(selector for selector in used if selector not in given)
