"""The options that say how to read a log, beyond those of any file."""

from pathlib import Path
from typing import Any

import click

from gmrfbench.cli.options import together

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
