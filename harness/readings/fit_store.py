"""The folder that `fit --out` writes, and `load_fit` and `--model` read."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gmrfbench.contracts import Choice, GraphRule, Layout
from gmrfbench.contracts.anisotropy import as_anisotropy
from gmrfbench.field.graphs import OWN_EDGES, Graph, own_graph
from gmrfbench.files.export import ID
from gmrfbench.files.json_form import plain
from gmrfbench.files.output_folder import PAGE_MARK, OutputFolder, Writer, holds
from gmrfbench.files.seal import file_checksum, is_sealed
from gmrfbench.files.writer import read_own_csv, write_columns, write_csv, write_text
from gmrfbench.readings import fit_table
from gmrfbench.readings.fit_input import wanted_anisotropy
from gmrfbench.readings.fit_result import Fit
from gmrfbench.readings.fitting.batch import moved_graph
from gmrfbench.readings.fitting.handover import common_snr_db
from gmrfbench.readings.fitting.model import FittedModel, Request
from gmrfbench.readings.record import SENSORS, Record, selector
from gmrfbench.readings.snapshot_table import TABLE
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.registry import choose_field, choose_graph
from gmrfbench.registry import correlation as choose_correlation

SUMMARY, EDGES, PAGE = "fit.json", "fit-edges.csv", "fit.html"
RECORD = Record("fit", SUMMARY, format=2)
FILES = (SUMMARY, SENSORS, EDGES, PAGE)


def output(folder: Path, inputs: Sequence[object], *, is_log: bool) -> OutputFolder:
    """Return the folder, unless a fit would write over files that are not its own."""
    writer = Writer("fit", _unlisted)
    if is_log:
        return OutputFolder(folder, writer, (*FILES, TABLE), inputs)
    return OutputFolder(folder, writer, FILES, inputs, extras=[TABLE])


def _unlisted(folder: Path) -> Iterator[Path]:
    if holds(folder / SUMMARY, b'"survey": {') and holds(folder / SUMMARY, b'"sensors_checksum"'):
        yield folder / SUMMARY
        yield from filter(RECORD.vouches_for, (folder / SENSORS, folder / EDGES))
    if holds(folder / PAGE, PAGE_MARK):
        yield folder / PAGE


def save(found: Fit, folder: OutputFolder) -> None:
    """Write the summary, the sensors with their readings, any own edges, the table and the page."""
    from gmrfbench.readings.fit_page import fit_page

    model, page = as_model(found), fit_page(found)
    summary = plain(found) | {
        "survey": fit_table.description(model.survey),
        "fitted": _spelt(found._model),
        "request": _spelt(found._request),
        "seed": found._seed,
        "reading": found._reading,
    }
    with folder.filling() as new:
        fit_table.write(model.survey, model.trend, new / SENSORS)
        if isinstance(model.graph, Graph):
            ends = model.survey.layout.data_rows(model.graph.edges)
            write_columns([("source", ends[:, 0]), ("target", ends[:, 1])], new / EDGES)
            summary["edges_checksum"] = file_checksum(new / EDGES)
        is_log = model.survey.timeline is not None
        if (is_log or len(found.values) > 1) and TABLE in folder.names:
            write_csv(found.table, new / TABLE)
        RECORD.write(summary, new, format=2 if is_log else 1)
        write_text(page, new / PAGE)


def as_model(found: Fit) -> StoredModel:
    """Return the model of a fit in memory."""
    fitted, layout = found._model, found._survey.layout
    graph = fitted.graph
    if isinstance(graph, Graph):
        graph = moved_graph(graph, layout, np.arange(len(layout)), layout)
    return StoredModel(
        source="the earlier fit",
        survey=found._survey,
        trend=found._kriging.trend,
        field=fitted.field,
        is_field_named=found._request.field is not None,
        graph=graph,
        correlation=fitted.correlation,
        anisotropy=fitted.anisotropy,
        field_variance=fitted.field_variance,
        noise_variance=fitted.noise_variance,
        snr_db=common_snr_db(fitted.snr_db, found._survey),
        at_bound=found.at_bound,
        notes=found.notes,
    )


def _spelt(model: FittedModel | Request) -> dict[str, object]:
    def label(choice: Choice[Any] | None) -> str | None:
        if choice is None:
            return None
        return choice.resolved if isinstance(model, FittedModel) else choice.label

    return {
        "field": label(model.field),
        "graph": OWN_EDGES if isinstance(model.graph, Graph) else label(model.graph),
        "correlation": label(model.correlation),
        "anisotropy": None if model.anisotropy is None else str(model.anisotropy),
        "field_variance": model.field_variance,
        "noise_variance": model.noise_variance,
        "snr_db": model.snr_db,
    }


def read(folder: Path) -> tuple[StoredModel, dict[str, Any]]:
    """Return the model and the whole summary. No plugin is looked for yet."""
    summary, path = RECORD.read(folder), folder / SUMMARY
    with RECORD.blaming(path):
        if not is_sealed(summary):
            raise ValueError("it was edited")
        checksum, described, fitted = (summary[k] for k in ("sensors_checksum", "survey", "fitted"))
    RECORD.require_same(folder / SENSORS, checksum)
    table = read_own_csv(folder / SENSORS, as_text=[ID])
    with RECORD.blaming(folder / SENSORS):
        survey, trend = fit_table.parsed(table, described)
    graph = None
    if "edges_checksum" in summary:
        RECORD.require_same(folder / EDGES, summary["edges_checksum"])
        graph = _own_edges(folder / EDGES, survey.layout)
    with RECORD.blaming(path):
        model = StoredModel(
            source=str(folder),
            files=tuple(folder / name for name in (*FILES, TABLE)),
            survey=survey,
            trend=trend,
            field=selector(fitted["field"]),
            is_field_named=summary["request"]["field"] is not None,
            graph=graph or fitted["graph"],
            correlation=selector(fitted["correlation"]),
            anisotropy=fitted["anisotropy"] and as_anisotropy(fitted["anisotropy"]),
            field_variance=float(fitted["field_variance"]),
            noise_variance=float(fitted["noise_variance"]),
            snr_db=common_snr_db(float(fitted["snr_db"]), survey),
            at_bound=tuple(summary["at_bound"]),
            notes=tuple(map(str, summary["notes"])),
        )
    return model, summary


def _own_edges(path: Path, layout: Layout) -> Graph:
    ends, rows = read_own_csv(path).to_numpy(np.int64), layout.data_rows(np.arange(len(layout)))
    by_row = rows.argsort()
    return own_graph(by_row[rows.searchsorted(ends, sorter=by_row)], layout)


def request_from(stored: Mapping[str, Any], fitted: FittedModel) -> Request:
    """Return what was asked for. Its plugins are those of the model that was fitted."""
    graph = fitted.graph
    if isinstance(graph, GraphRule):
        graph = choose_graph(stored["graph"])
    return Request(
        field=None if stored["field"] is None else choose_field(stored["field"]),
        graph=graph,
        correlation=choose_correlation(stored["correlation"]),
        anisotropy=wanted_anisotropy(stored["anisotropy"]),
        field_variance=stored["field_variance"],
        noise_variance=stored["noise_variance"],
        snr_db=stored["snr_db"],
    )
