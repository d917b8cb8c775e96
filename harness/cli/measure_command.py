from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import print_fields, print_json, remarks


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
    result = gb.measure(name, **model_options.resolve(arguments))
    remarks(result.notes)
    if as_json:
        return print_json(result)
    simulated = result.method == "simulated"
    value = f"{result.value:.{6 if simulated else 12}g}"
    error = f" +/- {result.stderr:.2g}" if simulated and result.stderr is not None else ""
    click.echo(f"{result.measure} = {value}{error} nats per sensor")
    method = f"{result.method} ({result.solver})"
    if simulated:
        method += f", {result.replicates} layout{'s' * (result.replicates > 1)}"
    size = result.nodes and f"{result.nodes:,.0f} sensors, {result.edges:,.0f} edges"
    interval = result.interval and "{:.6g} to {:.6g}".format(*result.interval)
    return print_fields(
        {"95% interval": interval, "method": method, "size": size, "window": result.window}
        | result.model
    )
