from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options, radio_options
from gmrfbench.cli.output import print_result


@click.command()
@radio_options.options(E0=1)
@click.option("--sink", metavar="ROW", help="Data row of the sink, from 0, or its id (the middle).")
@click.option(
    "--out",
    type=options.PATH,
    metavar="FILE",
    help="Write the routes: as .gpkg, .shp, .geojson or .parquet, and else as CSV.",
)
@options.plot
@model_options.model
@options.common
def route(out: Path | None, plot: Path | None, as_json: bool, **arguments: Any) -> None:
    """Give the energy that takes the readings to a sink.

    It needs only sensors: --points, --model, or --process with --n. Fusion needs a --graph too.
    """
    keywords = model_options.take_keywords(arguments, outputs=[out, plot])
    routes = gb.route(**keywords, **options.given(arguments), out=out, plot=plot)
    print_result(routes, as_json)
