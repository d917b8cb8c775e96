from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import file_options, model_options, options
from gmrfbench.cli.output import print_json, remarks
from gmrfbench.contracts import InputError
from gmrfbench.files.replacing import refuse_inputs
from gmrfbench.plots.summary import Summary
from gmrfbench.registry import registry


@click.command()
@click.argument("file", type=options.PATH)
@model_options.graph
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
def graph(file: Path, out: Path | None, plot: Path | None, as_json: bool, **arguments: Any) -> None:
    """Build, draw and export a graph on the sensors in FILE."""
    from gmrfbench.files import export

    inputs = export.with_side_files([file, arguments["edges"], *registry().files()])
    refuse_inputs(inputs, export.with_side_files([out, plot]))
    if out and plot and out.resolve() == plot.resolve():
        raise InputError("--out and --plot name the same file")
    if out:
        export.check_edges(out)
    layout = model_options.read_layout(file, arguments)
    chosen = model_options.read_graph(arguments, layout)
    if chosen is None or layout is None:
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
