from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import print_result
from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named


@click.command()
@model_options.model
@click.option("--false-alarm", metavar="P", help="Probability of a false alarm.")
@click.option("--run-length", metavar="N", help="Mean run to a false alarm; gives the delay.")
@click.option("--miss", metavar="P", help="Find the number of sensors that misses this rarely.")
@click.option("--truth", metavar="F", help="The field that is really there, such as full.")
@click.option("--truth-correlation", metavar="C", help="Its correlation, if not the model's.")
@click.option("--area", metavar="A", help="Keep the process's window at this area as n grows.")
@click.option("--max-sensors", metavar="N", help="Where the search for --miss gives up.")
@click.option("--replicates", metavar="R", help="Random layouts to average (16, fewer if large).")
@click.option(
    "--from",
    "source",
    type=options.PATH,
    metavar="DIR",
    help="Simulate the test and the field of `detect --out DIR`, in place of a model.",
)
@options.plot
@options.common
def power(source: Path | None, plot: Path | None, as_json: bool, **arguments: Any) -> None:
    """Give the exact miss probability, the sensors needed, or the delay."""
    if source is not None:
        return _from_detection(source, as_json, arguments | {"plot": plot})
    if arguments["value"] is not None and arguments["model"] is None:
        raise InputError("--value goes with --from or --model")
    scenario = model_options.take_scenario(arguments)
    # As a keyword, n conflicts with --miss; in the scenario alone it would be set aside.
    result = gb.power(scenario, n=scenario.n, curves=plot is not None, **arguments)
    if plot and result.curves:
        from gmrfbench.analyses.figures import power_figure
        from gmrfbench.plots.style import save

        save(power_figure(result, result.curves), plot)
    return print_result(result, as_json)


def _from_detection(source: Path, as_json: bool, arguments: dict[str, Any]) -> None:
    if arguments["run_length"] is not None:
        raise InputError(
            "--run-length does not go with --from, which simulates the test of `detect` on one "
            "snapshot; for the delay in the stored field, give --model in its place"
        )
    names = ("miss", "n", "false_alarm", "max_sensors", "value", "seed")
    for name, given in arguments.items():
        if given and name not in names:
            raise InputError(f"{named(name)} does not go with --from")
    print_result(gb.detection_power(source, **{name: arguments[name] for name in names}), as_json)
