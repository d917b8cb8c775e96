import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import print_fields, print_json, remarks
from gmrfbench.contracts import InputError
from gmrfbench.contracts.params import rounded

if TYPE_CHECKING:
    from gmrfbench.analyses.power import Power
    from gmrfbench.readings.planning import SimulatedPower


@click.command()
@model_options.model
@click.option("--false-alarm", metavar="P", help="Probability of a false alarm.")
@click.option("--miss", metavar="P", help="Find the number of sensors that misses this rarely.")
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
@click.option("--value", metavar="COL", help="With --from: which of several snapshots.")
@options.plot
@options.common
def power(source: Path | None, plot: Path | None, as_json: bool, **arguments: Any) -> None:
    """Give the exact miss probability, or the sensors needed for one."""
    if source is not None:
        return _from_detection(source, as_json, arguments | {"plot": plot})
    if arguments.pop("value") is not None:
        raise InputError("--value goes with --from")
    if arguments["false_alarm"] is None:
        raise InputError("give the probability of a false alarm, such as --false-alarm 0.01")
    result = gb.power(**model_options.resolve(arguments), curves=plot is not None)
    remarks(result.notes)
    if plot and result.curves:
        from gmrfbench.analyses.figures import power_figure
        from gmrfbench.plots.style import save

        save(power_figure(result, result.curves), plot)
    return print_json(result) if as_json else _print(result)


def _from_detection(source: Path, as_json: bool, arguments: dict[str, Any]) -> None:
    names = ("miss", "n", "false_alarm", "max_sensors", "value", "seed")
    for name, given in arguments.items():
        if given and name not in names:
            raise InputError(f"--{name.replace('_', '-')} does not go with --from")
    result = gb.detection_power(source, **{name: arguments[name] for name in names})
    remarks(result.notes)
    if as_json:
        return print_json(result)
    _print_headline(result, f"{result.miss:.3f} +/- {result.stderr:.3f}")
    trials = f"{result.trials:,} fields, on layouts in the area of yours"
    model = {name: rounded(str(result.model[name])) for name in ("graph", "correlation")}
    return print_fields({"simulated": trials} | model | {"SNR": f"{result.model['snr_db']:.2f} dB"})


def _print_headline(result: "Power | SimulatedPower", miss: str) -> None:
    errors = f"miss {miss} at false alarm {result.false_alarm:g}"
    if result.target is None:
        click.echo(f"{result.sensors:,} sensors: {errors}")
    elif result.sensors is None:
        click.echo(f"no number of sensors is enough for a miss probability of {result.target:g}")
        click.echo(f"with {result.nodes:,.0f} sensors: {errors}")
    else:
        needed = "sensor is needed" if result.sensors == 1 else "sensors are needed"
        click.echo(f"{result.sensors:,} {needed}: {errors}")


def _print(result: "Power") -> None:
    typical = " on a typical layout," * (result.layouts > 1)
    _print_headline(result, _probability(result.log10_miss) + typical)
    several, share = result.layouts > 1, result.variance_share
    best, worst = map(_probability, result.extremes)
    print_fields(
        {
            "threshold": f"{result.threshold:.8g} on log(p1/p0)" + ", on average" * several,
            "log10 miss": f"{result.log10_miss:.8g}" + ", on average" * several,
            "layouts": result.averaged_over,
            "spread": f"sd {result.spread:.2g} in log10; from {best} to {worst}"
            if several
            else None,
            "mean miss": f"{result.mean_miss:.3g}" if several and result.mean_miss else None,
            "kl": f"{result.kl:.6g} nats per sensor",
            "variance alone": None
            if share is None
            else f"gives {share:.0%} of that" + "; the correlation costs information" * (share > 1),
        }
        | result.model
    )


def _probability(log10: float) -> str:
    """Spell a probability that may be far below the least double."""
    if log10 > -300 or math.isinf(log10):
        return f"{10**log10:.3g}"
    return f"{10 ** (log10 % 1):.2f}e{math.floor(log10)}"
