from pathlib import Path
from typing import Any

import click
import numpy as np

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import print_json, remarks
from gmrfbench.contracts import Floats, InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.params import Param
from gmrfbench.field.settling import settled
from gmrfbench.files.replacing import refuse_inputs
from gmrfbench.plots.summary import Summary, model_lines
from gmrfbench.registry import registry

_COUNT = Param(default=1, low=1, integer=True)
_GREATEST_LOG = 700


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
@click.option("--noise-sd", metavar="X", help="Standard deviation of the noise (1).")
@click.option("--mean", metavar="X", help="Mean of the readings (0).")
@options.common
def simulate(out: Path, as_json: bool, **arguments: Any) -> None:
    """Draw positions and exact readings of a field."""
    from gmrfbench.files import export

    value, model = arguments["value"], model_options.take_stored(arguments)
    inputs = [arguments["points"], arguments["edges"], *(model.files if model else ())]
    refuse_inputs(
        export.with_side_files([*inputs, *registry().files()]), export.with_side_files([out])
    )
    count = _COUNT.whole(named("snapshots"), arguments["snapshots"] or "1")
    export.check_sensors(out, count + 1 if arguments["noise_scale"] else count)
    scenario, loan = model_options.take_with_loan(arguments, model, factorises=False)
    if loan is not None:
        from gmrfbench.readings.model_for_scenario import offer_readings

        arguments = offer_readings(loan, arguments, scenario.observation, value)
        remarks(loan.notes(scenario.points))
    export.check_layout(out, settled(scenario).draw_layout)
    drawn = gb.simulate(scenario, **options.given(arguments))
    remarks(drawn.notes)
    readings = _unlogged(drawn.values) if model and model.survey.log else drawn.values
    columns = {"value": readings}
    if readings.ndim == 2:
        columns = {f"value{at}": values for at, values in enumerate(readings, 1)}
    if scenario.noise_scale is not None:  # for `detect` and `fit`
        columns["noise_scale"] = scenario.noise_scale
    remarks(export.write_sensors(drawn.layout, columns, out))
    if as_json:
        summary = {"out": out, "nodes": len(drawn.layout), "model": drawn.model}
        return print_json(summary | {"notes": drawn.notes})
    headline = f"wrote {len(drawn.layout):,} sensors to {out}"
    return click.echo(Summary([headline], model_lines(drawn.model)))


def _unlogged(logs: Floats) -> Floats:
    if logs.max() > _GREATEST_LOG:
        raise InputError("the model describes logs, and so do --mean and --noise-sd; lower them")
    return np.exp(logs)
