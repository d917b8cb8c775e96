from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import print_result


@click.command()
@click.argument("name")
@model_options.model
@click.option("--replicates", metavar="R", help="Layouts to average (up to 32, fewer if large).")
@click.option("--solver", metavar="S", help="forest, sparse or dense. Follows from the graph.")
@options.common
def measure(name: str, as_json: bool, **arguments: Any) -> None:
    """Say how much each sensor tells, in nats.

    NAME is kl, reverse-kl, mi, bhattacharyya, chernoff, another plugin, or loss. With --points
    the value is exact, with --n it is simulated, and a process alone gives the limit of large n.
    """
    scenario = model_options.take_scenario(arguments)
    print_result(gb.measure(name, scenario, **arguments), as_json)
