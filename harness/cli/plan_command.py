from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import file_options, model_options, options, radio_options
from gmrfbench.cli.output import print_result


@click.command()
@click.option("--area", metavar="A", help="Cover a square of this area.")
@click.option("--region", type=options.PATH, metavar="FILE", help="Or cover these polygons.")
@model_options.flag("correlation")
@click.option("--false-alarm", metavar="P", help="Probability of a false alarm.")
@click.option("--miss", metavar="P", help="The target: miss the field this rarely.")
@click.option("--energy", metavar="E", help="A budget: give the least miss that it buys.")
@radio_options.beta
@radio_options.options(E0=1)
@click.option("--process", metavar="P", help="Scatter the sensors so, in place of placing them.")
@click.option("--field", metavar="F", help="Field: full (the default), or selection on --graph.")
@model_options.flag("graph")
@model_options.flag("anisotropy")
@model_options.stored
@model_options.snapshot
@click.option("--max-sensors", metavar="N", help="Where the search stops (2,500; up to 5,000).")
@click.option("--max-snr-db", metavar="DB", help="The best SNR that a sensor can have (150).")
@click.option(
    "--replicates", metavar="R", help="Scattered layouts to average (16, fewer if large)."
)
@model_options.flag("seed")
@click.option("--out", type=options.PATH, metavar="DIR", help="Write the sensors and their routes.")
@options.plot
@file_options.options
@options.common
def plan(as_json: bool, **arguments: Any) -> None:
    """Find the network of least energy that covers an area and meets a miss target."""
    reading = file_options.take(arguments)
    print_result(gb.plan(**options.given(arguments), **reading), as_json)
