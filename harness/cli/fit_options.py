"""The options that say what to fit, for `fit` and `predict`, and their way into `gb.fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

import gmrfbench as gb
from gmrfbench.cli import file_options, log_options, model_options
from gmrfbench.cli.options import together
from gmrfbench.contracts import InputError, Ints, Layout

# Each is the argument of that name of `gb.fit`.
_MODEL: dict[str, dict[str, Any]] = {
    "trend": {"metavar": "T", "help": "The trend beside any covariates: mean or linear (mean)."},
    "field": {"metavar": "F", "help": "The field plugin (full; vecchia for large files)."},
    "correlation": {"metavar": "C", "help": "What is given stays fixed (exponential:M=1)."},
    "anisotropy": {
        "metavar": "RATIO,ANGLE",
        "help": "Short range over long, and the long axis in degrees clockwise from +y; or fit.",
    },
    "noise_scale": {"metavar": "COL", "help": "Column of each sensor's noise, as a multiple."},
    "field_variance": {"metavar": "X", "help": "Fix the field's variance."},
    "noise_variance": {"metavar": "X", "help": "Fix the noise's variance."},
    "mean": {"metavar": "X", "help": "Fix the mean."},
}

anisotropy = click.option("--anisotropy", **_MODEL["anisotropy"])
log = click.option("--log/--no-log", default=None, help="Take logs of the readings first.")
reading = together(
    file_options.options,
    log_options.options,
    click.option(
        "--during", metavar="SPAN", help="Keep one time, day or month of a log, or FIRST..LAST."
    ),
    click.option("--mix-times", is_flag=True, help="Take all rows of a log as one moment."),
)

options = together(
    click.option(
        "--value", multiple=True, metavar="COL", help="Column of readings. May be repeated."
    ),
    click.option(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="COL",
        help="Column that explains part of the trend. May be repeated.",
    ),
    log,
    *(click.option(f"--{name.replace('_', '-')}", **each) for name, each in _MODEL.items()),
    model_options.graph,
    reading,
)


def take_reading(arguments: dict[str, Any]) -> dict[str, Any]:
    """Take the options of files and logs out of `arguments`; return those that were given."""
    spans = {name: arguments.pop(name) for name in ("during", "mix_times")}
    given = {name: value for name, value in spans.items() if value not in (None, False)}
    return file_options.take(arguments) | log_options.take(arguments) | given


def take(file: Path, arguments: dict[str, Any]) -> dict[str, Any]:
    """Take these options out of a command's `arguments`, for `gb.fit(file, **keywords)`.

    Those that were not given are left out.
    """
    reading, value = take_reading(arguments), arguments.pop("value")
    names = columns(value, reading, arguments.get("model"))
    popped = {name: arguments.pop(name) for name in ("covariates", "log", *_MODEL)}
    keywords = {name: each for name, each in popped.items() if each not in (None, ())}
    # An empty name takes away the column of a stored model.
    if keywords.get("covariates") == ("",):
        keywords["covariates"] = ()
    if keywords.get("noise_scale") == "":
        keywords["noise_scale"] = None
    if (graph := take_graph(file, value, reading, arguments)) is not None:
        keywords["graph"] = graph
    return {"value": names, **keywords, **reading}


def columns(value: Sequence[str], reading: dict[str, Any], model: Path | None) -> list[str] | None:
    """Return the columns of readings, or None to leave them to a stored model or a log."""
    from gmrfbench.readings.log_input import asks_for_a_log

    if value or reading.get("matrix"):
        return list(value or ["value"])
    if model is None and not asks_for_a_log(None, reading):
        raise InputError("name the column of readings with --value")
    return None


def take_graph(
    file: Path, value: Sequence[str], reading: dict[str, Any], arguments: dict[str, Any]
) -> str | Ints | None:
    """Take `--graph` and `--edges` out of `arguments`. Own edges come back as data rows."""
    layout = None
    if arguments["edges"] is not None:
        layout = _joined(file, value, reading)
    graph: str | Ints | None = model_options.read_graph(arguments, layout)
    return graph if layout is None else layout.data_rows(np.asarray(graph))


def _joined(file: Path, value: Sequence[str], reading: dict[str, Any]) -> Layout:
    """Return the sensors that own edges join, in the order of their data rows."""
    from gmrfbench.readings import log_input

    if not log_input.asks_for_a_log(file, reading):
        options = log_input.survey_options(reading)
        return gb.read_sensors(file, values=value, keep_gaps=True, **options).layout
    log_input.require_rows_of_stations(file, reading)
    whole = reading | {"during": None}
    layout = log_input.from_log(file, value or None, whole, (), log=False).layout
    return layout.take(layout.data_rows(np.arange(len(layout))).argsort())
