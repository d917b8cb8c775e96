from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import print_json, remarks
from gmrfbench.field.scenario import unused_graph
from gmrfbench.plots.summary import Summary, model_lines


@click.command()
@model_options.model
@click.option("--out", type=options.PATH, required=True, metavar="FILE", help="CSV file to write.")
@click.option("--snapshots", metavar="R", help="Write this many columns: value1, value2, ...")
@click.option(
    "--noise-sd", default="1", metavar="X", help="Standard deviation without the field (1)."
)
@options.common
def simulate(out: Path, as_json: bool, **arguments: Any) -> None:
    """Draw positions and exact readings of a field."""
    import pandas as pd

    from gmrfbench.files.writer import coordinate_names, write_csv

    options.protect([arguments["points"], arguments["edges"]], [out])
    scenario = model_options.take_scenario(arguments)
    drawn = gb.simulate(scenario, **arguments)
    notes = (*unused_graph(scenario), *drawn.field.notes)
    remarks(notes)
    names = coordinate_names(drawn.layout.space)
    columns = dict(zip(names, drawn.layout.points.T, strict=True))
    if drawn.values.ndim == 1:
        columns["value"] = drawn.values
    else:
        columns |= {f"value{at}": values for at, values in enumerate(drawn.values, 1)}
    write_csv(pd.DataFrame(columns), out)
    if as_json:
        summary = {"out": out, "nodes": len(drawn.layout), "model": drawn.model}
        return print_json(summary | {"notes": notes})
    headline = f"wrote {len(drawn.layout):,} sensors to {out}"
    return click.echo(Summary([headline], model_lines(drawn.model)))
