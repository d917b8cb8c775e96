from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import print_json, remarks
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.params import Param
from gmrfbench.field.scenario import settled
from gmrfbench.files.replacing import refuse_inputs
from gmrfbench.plots.summary import Summary, model_lines
from gmrfbench.registry import registry

_COUNT = Param(default=1, low=1, integer=True)


@click.command()
@model_options.model
@click.option(
    "--out",
    type=options.PATH,
    required=True,
    metavar="FILE",
    help="File to write: .gpkg, .shp, .geojson, .parquet or .tif, and else CSV.",
)
@click.option("--snapshots", metavar="R", help="Write this many columns: value1, value2, ...")
@click.option(
    "--noise-sd", default="1", metavar="X", help="Standard deviation without the field (1)."
)
@options.common
def simulate(out: Path, as_json: bool, **arguments: Any) -> None:
    """Draw positions and exact readings of a field."""
    from gmrfbench.files import export

    inputs = export.with_side_files([arguments["points"], arguments["edges"], *registry().files()])
    refuse_inputs(inputs, export.with_side_files([out]))
    count = arguments["snapshots"] or "1"
    export.check_sensors(out, _COUNT.whole(named("snapshots"), count))
    scenario = model_options.take_scenario(arguments)
    export.check_layout(out, settled(scenario).draw_layout)
    drawn = gb.simulate(scenario, **arguments)
    remarks(drawn.notes)
    columns = {"value": drawn.values}
    if drawn.values.ndim == 2:
        columns = {f"value{at}": values for at, values in enumerate(drawn.values, 1)}
    remarks(export.write_sensors(drawn.layout, columns, out))
    if as_json:
        summary = {"out": out, "nodes": len(drawn.layout), "model": drawn.model}
        return print_json(summary | {"notes": drawn.notes})
    headline = f"wrote {len(drawn.layout):,} sensors to {out}"
    return click.echo(Summary([headline], model_lines(drawn.model)))
