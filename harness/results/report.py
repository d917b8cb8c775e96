"""Draws a stored run: as one page, or as separate figures and tables."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from gmrfbench.contracts.errors import one_of
from gmrfbench.files.writer import write_text
from gmrfbench.plots import style
from gmrfbench.plots.pages import render_page
from gmrfbench.results import figures as draw
from gmrfbench.results import findings, folder, tables, views
from gmrfbench.results.folder import Record
from gmrfbench.results.schema import STATUSES
from gmrfbench.studies.case import OWN_LAYOUT

_TABLE_FORMATS = {"markdown": ("md", tables.to_markdown), "latex": ("tex", tables.to_latex)}
_SUFFIXES = {suffix: name for name, (suffix, _) in _TABLE_FORMATS.items()}
_MOST_FRONTIERS = 4
_MOST_SERIES = 3


def report(run: str | os.PathLike[str], format: str = "html") -> list[Path]:
    """Draw the run in a folder again, and return the files written there.

    format: "html" for `report.html`; "pdf", "svg" or "png" for its figures, in `figures/`;
        "markdown" or "latex" for its tables, in `tables/`.
    """
    form = one_of(
        "format", _SUFFIXES.get(format, format), ("html", *style.FORMATS, *_TABLE_FORMATS)
    )
    path = Path(run)
    parts, written = _Parts(folder.load(path)), []
    if form == "html":
        return [write_page(parts.record, path)]
    if form in _TABLE_FORMATS:
        suffix, convert = _TABLE_FORMATS[form]
        for name, table in parts.tables().items():
            written.append(path / "tables" / f"{name}.{suffix}")
            write_text(convert(table), written[-1])
    else:
        for name, figure in parts.figures():
            written.append(path / "figures" / f"{name}.{form}")
            style.save(figure, written[-1])
    return written


def write_page(record: Record, out: Path) -> Path:
    """Write `report.html`."""
    parts, frame = _Parts(record), record.frame

    page = render_page(
        __package__,
        "report.html",
        record=record,
        counts={status: int((frame["status"] == status).sum()) for status in STATUSES},
        alarms=list(findings.alarms(frame)),
        findings=list(findings.findings(frame, parts.contests, parts.series)),
        graphs=parts.graphs,
        limits=dict.fromkeys(
            view.rows["reference_source"].iloc[-1]
            for view in parts.series
            if view.rows["sampling_error"].notna().all()
        ),
        sensors=frame.loc[frame["process"] == OWN_LAYOUT, "nodes"].dropna().head(1).tolist(),
        parameters=_spelt_out(frame),
        figures=dict(parts.figures()),
        tables=parts.tables(),
        remarks=(frame["resolved"] + "\n" + frame["reason"] + frame["notes"]).str.strip().tolist(),
        provenance=frame[["versions", "machine"]].drop_duplicates().to_numpy().tolist(),
    )
    write_text(page, out / folder.REPORT)
    return out / folder.REPORT


def _spelt_out(frame: pd.DataFrame) -> list[str]:
    """Return the plugins that had parameters left to their defaults, with the values taken."""
    given = set(frame[["process", "graph", "correlation", "measure"]].to_numpy().flat)
    used = dict.fromkeys(selector for model in frame["resolved"] for selector in model.split())
    return sorted(selector for selector in used if selector not in given)


class _Parts:
    """The figures and tables for which a run has the cases."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.contests = views.graph_contests(record.frame)
        self.graphs = self.contests[0] if self.contests else views.fullest(record.frame, "graph")
        self.series = views.convergences(record.frame, _MOST_SERIES)

    def tables(self) -> dict[str, tables.Table]:
        frame = self.record.frame
        made = {
            "cases": tables.cases(frame),
            "problems": tables.problems(frame),
            "notes": tables.notes(frame),
        }
        if self.graphs:
            made["graphs"] = tables.graphs(self.graphs.rows)
        return {name: table for name, table in made.items() if table.rows}

    def figures(self) -> Iterator[tuple[str, Figure]]:
        record, frame = self.record, self.record.frame
        looks = draw.looks(frame.loc[frame["status"] == "ok", "graph"])
        if self.contests:
            yield "frontier", draw.frontier(_panels(self.contests[:_MOST_FRONTIERS]), looks)
        if record.layout is not None:
            yield "layout", draw.layout_maps(record.layout, record.edges)
        if self.series:
            yield "error", draw.convergence(_panels(self.series))
        if view := views.timings(frame):
            yield "time", draw.time_against_n(view.name, view.rows, looks)
        for across in ("correlation", "process"):
            if view := views.fullest(frame, "graph", across):
                yield f"graph-by-{across}", draw.heat_maps(view.name, view.rows, across)


def _panels(chosen: list[views.View]) -> draw.Panels:
    return [(view.name, view.rows) for view in chosen]
