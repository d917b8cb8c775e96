"""The options that say how to read a log, beyond those of any file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmrfbench.cli import file_options
from gmrfbench.cli.options import together
from gmrfbench.cli.output import remarks
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError

if TYPE_CHECKING:
    from gmrfbench.files.logs.log import Log

# Each is the argument of that name of `gb.read_log`.
_OPTIONS: dict[str, dict[str, Any]] = {
    "stations": {
        "metavar": "FILE",
        "type": click.Path(path_type=Path),
        "help": "File of the stations' positions, if the log has none.",
    },
    "station_key": {"metavar": "COL", "help": "Column of that file that holds the log's ids."},
    "time": {"metavar": "COL", "help": "Column of a log's times, or several such as date,hour."},
    "zone": {"metavar": "ZONE", "help": "Time zone of the log's clocks, such as Europe/Vienna."},
    "date_order": {"metavar": "ORDER", "help": "Order of dates such as 03/04/24: dmy, mdy or ymd."},
    "repeats": {
        "metavar": "HOW",
        "help": "What to keep of a station's readings at one time: mean, first or last.",
    },
    "step": {"metavar": "SPAN", "help": "Round the times to steps, such as 10min, 1h or 1d."},
}

options = together(
    *(
        click.option(f"--{name.replace('_', '-')}", **settings)
        for name, settings in _OPTIONS.items()
    )
)


def take(arguments: dict[str, Any]) -> dict[str, Any]:
    """Take the options of logs out of a command's `arguments`; return those that were given."""
    popped = {name: arguments.pop(name, None) for name in _OPTIONS}
    return {name: value for name, value in popped.items() if value is not None}


def read(path: Path, arguments: dict[str, Any], value: str | int | None = None) -> "Log":
    """Take the options of files and logs out of `arguments`, read, and print the notes."""
    from gmrfbench.files.logs.reading import read_log  # pandas is slow to import

    given = file_options.take(arguments) | take(arguments)
    if given.pop("matrix", False):
        raise InputError(f"{named('matrix')} does not apply to a log")
    log = read_log(path, value=value, **given)
    remarks(log.notes)
    return log
