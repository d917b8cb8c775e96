from pathlib import Path
from typing import Any

import click

from gmrfbench.cli import file_options, model_options, options
from gmrfbench.cli.output import print_result

_FORMATS = "as .gpkg, .shp, .geojson or .parquet, and else as CSV."


@click.command()
@click.option("--keep", metavar="K", help="Keep this many of the sensors.")
@click.option("--add", metavar="K", help="Or add this many. With --keep 0, start afresh.")
@click.option("--candidates", type=options.PATH, metavar="FILE", help="Where sensors could go.")
@click.option("--region", type=options.PATH, metavar="FILE", help="Polygons to map and to add in.")
@click.option("--goal", default="map", metavar="G", help="map (the default), or any measure.")
@click.option("--out", type=options.PATH, metavar="FILE", help=f"Write the network: {_FORMATS}")
@click.option(
    "--ranking", type=options.PATH, metavar="FILE", help="Write the present sensors' costs."
)
@options.plot
@model_options.model
@options.common
def place(candidates: Path | None, region: Path | None, as_json: bool, **arguments: Any) -> None:
    """Say which sensors to keep, or where to add more.

    The present sensors are those of --points or --model; with neither, all are added. The field is
    the full one, unless --field or --graph says otherwise.
    """
    from gmrfbench.design.placing.place import Request, with_sensors
    from gmrfbench.design.placing.sources import Sources
    from gmrfbench.files.sites import inheritable

    files = {name: arguments.pop(name) for name in ("out", "ranking", "plot")}
    asked = {name: arguments.pop(name) for name in ("keep", "add", "goal")}
    request = Request.of(**asked, candidates=candidates, region=region, **files)
    if not (arguments["field"] or arguments["graph"] or arguments["edges"]):
        arguments["field"] = "full"
    inherited, own = inheritable(file_options.take(dict(arguments))), {}
    if arguments["points"] is None and (candidates or region):  # the options are for these
        inherited, own = {}, file_options.take(arguments)
    keywords: Any = model_options.take_keywords(arguments, outputs=list(files.values()))
    scenario, sensors = with_sensors(None, keywords)
    sources = Sources.read(sensors, candidates, region, inherited, own)
    print_result(request.carry_out(scenario, sensors, sources), as_json)
