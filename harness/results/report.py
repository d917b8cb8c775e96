"""Draws a stored run: as one page, or as separate figures and tables."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError, one_of
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.progress import working
from gmrfbench.files.writer import write_text
from gmrfbench.plots import style
from gmrfbench.plots.pages import render_page
from gmrfbench.results import folder, markup, tables
from gmrfbench.results.folder import Record
from gmrfbench.results.parts import Parts, Picture
from gmrfbench.results.schema import BACKGROUND, OWN_LAYOUT, PLUGIN_COLUMNS, status_counts
from gmrfbench.results.sketches import MOST_SKETCHES
from gmrfbench.results.sweeps import Sweep, chosen_sweep

_TABLE_FORMATS = {"markdown": ("md", markup.to_markdown), "latex": ("tex", markup.to_latex)}
_SUFFIXES = {suffix: name for name, (suffix, _) in _TABLE_FORMATS.items()}


@checks_keywords
def report(
    run: str | os.PathLike[str],
    format: str = "html",
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
) -> list[Path]:
    """Draw a stored run again, or one of its columns against one axis. It needs no plugin.

    Args:
        run: The folder that `run` wrote.
        format: "html" for `report.html`; "pdf", "svg" or "png" for its figures, in `figures/`;
            "markdown" or "latex" for its tables, in `tables/`.
        x: An axis that the study varies, such as "snr_db", or a parameter, such as "knn.k". Only
            that figure or table is then written, and with no `format` as PNG.
        y: The column to draw against it; by default "efficiency", without a truth "value", and
            on data "rmse".
        by: The axis that gives each curve, such as "graph".

    Returns:
        The files that were written into that folder.
    """
    form = one_of(
        "format", _SUFFIXES.get(format, format), ("html", *style.FORMATS, *_TABLE_FORMATS)
    )
    if x is None and (y is not None or by is not None):
        raise InputError(
            f"{named('y')} and {named('by')} need an axis to go along: give {named('x')}"
        )
    path = Path(run)
    record = folder.load(path)
    exports = _exports(record, form, None if x is None else chosen_sweep(record.frame, x, y, by))
    with (
        folder.output(path, list(exports)).filling() as new,
        working("files", len(exports)) as task,
    ):
        for name, write in exports.items():
            write(new / name)
            task.advance()
    return [path / name for name in exports]


def _exports(record: Record, form: str, sweep: Sweep | None) -> dict[str, Callable[[Path], None]]:
    """Return the name of each file, and the function that writes it."""
    if sweep is None and form == "html":
        return {folder.REPORT: lambda path: write_text(page_of(record), path)}
    parts = Parts(record.frame)
    if form in _TABLE_FORMATS:
        suffix, convert = _TABLE_FORMATS[form]
        made = {sweep.name: tables.of_sweep(sweep)} if sweep else parts.tables(for_paper=True)
        return {
            f"tables/{name}.{suffix}": partial(write_text, convert(table))
            for name, table in made.items()
        }
    suffix = "png" if form == "html" else form
    pictures = [parts.of_sweep(sweep)] if sweep else parts.pictures(record)
    return {f"figures/{each.name}.{suffix}": partial(_write_figure, each) for each in pictures}


def _write_figure(picture: Picture, path: Path) -> None:
    style.save(picture.draw(), path)


@working("drawing the report")
def page_of(record: Record) -> str:
    """Return the text of `report.html`."""
    parts, frame = Parts(record.frame), record.frame
    pictures = parts.pictures(record)
    return render_page(
        __package__,
        "report.html",
        record=record,
        counts=status_counts(frame),
        alarms=parts.alarms(),
        findings=parts.findings(),
        varied=[
            (
                axis.label(parts.frame),
                axis.values(parts.frame),
                [each for each in pictures if axis in each.axes],
            )
            for axis in parts.axes
        ],
        limits=dict.fromkeys(
            view.rows["reference_source"].iloc[-1]
            for view in parts.series
            if view.rows["sampling_error"].notna().all()
        ),
        sensors=frame.loc[frame["process"] == OWN_LAYOUT, "nodes"].dropna().head(1).tolist(),
        parameters=_spelt_out(frame),
        pictures={picture.name: picture for picture in pictures},
        sweeps=parts.sweeps,
        rankings=parts.rankings,
        of_data=parts.of_data,
        most_sketches=MOST_SKETCHES,
        tables=parts.tables(for_paper=False),
        remarks=(frame["resolved"] + "\n" + frame["reason"] + frame["notes"]).str.strip().tolist(),
        provenance=frame[["versions", "machine"]].drop_duplicates().to_numpy().tolist(),
    )


def _spelt_out(frame: pd.DataFrame) -> list[str]:
    """Return the plugins that had parameters left to their defaults, with the values taken."""
    given = set(frame[list(PLUGIN_COLUMNS)].to_numpy().flat)
    used = {word.removeprefix(BACKGROUND) for model in frame["resolved"] for word in model.split()}
    return sorted(selector for selector in used if selector not in given)
