from pathlib import Path
from typing import Any

import click

from gmrfbench.cli import file_options, fit_options, log_options, options
from gmrfbench.cli.output import echo, print_result
from gmrfbench.contracts import InputError

ALARM = 3  # the exit status


@click.command()
@click.argument("file", metavar="LOG", type=options.PATH)
@click.option("--value", metavar="COL", help="Column of readings.")
@click.option("--baseline-until", metavar="TIME", help="The baseline's last time, or last day.")
@click.option("--run-length", metavar="N", help="Mean steps between false alarms (1000).")
@fit_options.log
@click.option(
    "--correlation", metavar="C", help="The background's; what is given stays fixed (exponential)."
)
@click.option(
    "--silent-after", metavar="N", help="Missed steps that make a station silent (learnt)."
)
@click.option("--out", type=options.PATH, metavar="DIR", help="Keep the watch, with its page.")
@click.option("--fail-on-alarm", is_flag=True, help="Exit with status 3 if an alarm is new.")
@click.option("--seed", metavar="N", help="Seed with which the thresholds are set (0).")
@log_options.options
@file_options.options
@options.common
def monitor(
    file: Path, out: Path | None, fail_on_alarm: bool, as_json: bool, **arguments: Any
) -> int:
    """Learn what is usual from the start of LOG, and raise alarms on the rest.

    An alarm is a new field, or a station that is wild, stuck or silent. With --out, a later call on
    the grown log goes on where this one ends, and may leave out the other options.
    """
    from gmrfbench.readings.monitoring.choices import Call
    from gmrfbench.readings.monitoring.monitor import reporting
    from gmrfbench.readings.monitoring.store import PAGE

    reading = file_options.take(arguments) | log_options.take(arguments)
    if reading.pop("matrix", False):
        raise InputError("--matrix does not apply to a log")
    with reporting(Call(data=file, reading=reading, **arguments), out) as found:
        print_result(found, as_json)
        if out is not None and not as_json:
            echo("")
            echo(str(out / PAGE))
    return ALARM if fail_on_alarm and found.new_alarms else 0
