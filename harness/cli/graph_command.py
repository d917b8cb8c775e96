from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfbench as gb
from gmrfbench.cli import file_options, model_options, options
from gmrfbench.cli.output import print_json, remark, remarks
from gmrfbench.contracts import InputError, Layout
from gmrfbench.files.replacing import refuse_inputs
from gmrfbench.plots.summary import Summary
from gmrfbench.registry import registry

if TYPE_CHECKING:
    from gmrfbench.readings.stored_model import StoredModel


@click.command()
@click.argument("file", type=options.PATH, required=False)
@model_options.graph
@model_options.stored
@model_options.snapshot
@click.option(
    "--out",
    type=options.PATH,
    metavar="FILE",
    help="Write the edges: as .gpkg, .shp, .geojson or .parquet, and else as CSV.",
)
@options.plot
@model_options.merge_sites
@file_options.options
@options.common
def graph(
    file: Path | None, out: Path | None, plot: Path | None, as_json: bool, **arguments: Any
) -> None:
    """Build, draw and export a graph on the sensors in FILE, or on those of --model."""
    from gmrfbench.files import export

    model = model_options.take_stored(arguments)
    inputs = [file, arguments["edges"], *(model.files if model else ()), *registry().files()]
    refuse_inputs(export.with_side_files(inputs), export.with_side_files([out, plot]))
    if out and plot and out.resolve() == plot.resolve():
        raise InputError("--out and --plot name the same file")
    if out:
        export.check_edges(out)
    layout = model_options.read_layout(file, arguments, model.survey.layout if model else None)
    if layout is None:
        raise InputError("name a FILE of sensors, or a stored fit with --model")
    chosen = model_options.read_graph(arguments, layout)
    if model is not None:
        chosen = _with_model(model, layout, chosen)
    if chosen is None:
        raise InputError("choose a graph with --graph; `plugins list` shows them")
    if out:
        export.check_layout(out, lambda: layout)
    built = gb.build_graph(chosen, layout)
    remarks(built.notes)
    rows, lengths = layout.data_rows(built.edges), built.lengths
    if out:
        remarks(export.write_edges(layout, built.edges, lengths, out))
    if plot:
        from gmrfbench.plots.maps import graph_figure
        from gmrfbench.plots.style import save

        save(graph_figure(built), plot)
    if as_json:
        summary = {"graph": built.name, "nodes": built.nodes, "forest": built.is_forest}
        return print_json(summary | {"edges": rows, "lengths": lengths, "notes": built.notes})
    lines = [("cycles", "none" if built.is_forest else "yes")]
    if len(lengths):
        unit = " km" if layout.space == "sphere" else ", in the unit of the coordinates"
        spread = f"{lengths.min():.4g} to {lengths.max():.4g}, mean {lengths.mean():.4g}"
        lines.append(("lengths", spread + unit))
    if out:
        lines.append(("edges in", str(out)))
    if plot:
        lines.append(("picture in", str(plot)))
    headline = f"{built.name}: {built.nodes:,} sensors, {len(rows):,} edges"
    return click.echo(Summary([headline], lines))


def _with_model(model: "StoredModel", layout: Layout, chosen: Any) -> Any:
    """Return the graph that was given, or else that of the model's field or test."""
    from gmrfbench.readings.lending import Loan

    model = replace(model, graph=model.graph or model.test_graph)
    if chosen is None and model.graph is None:
        raise InputError(f"the field of {model.source} uses no graph; choose one with --graph")
    loan, is_its_own = Loan(model, {"graph": chosen}), layout is model.survey.layout
    loan.offer("points", layout if is_its_own else None)
    loan.offer_graph(on_its_sensors=is_its_own)
    remark(loan.note())
    return loan.keywords["graph"]
