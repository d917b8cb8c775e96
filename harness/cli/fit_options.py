"""The options that say what to fit, for `fit` and `predict`, and their way into `gb.fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

import gmrfbench as gb
from gmrfbench.cli import file_options, model_options
from gmrfbench.cli.options import together
from gmrfbench.contracts import InputError, Ints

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
    file_options.options,
)


def take(file: Path, arguments: dict[str, Any]) -> dict[str, Any]:
    """Take these options out of a command's `arguments`, for `gb.fit(file, **keywords)`.

    Those that were not given are left out.
    """
    reading, value = file_options.take(arguments), arguments.pop("value")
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
    """Return the columns of readings, or None to leave them to a stored model."""
    if value or reading.get("matrix"):
        return list(value or ["value"])
    if model is None:
        raise InputError("name the column of readings with --value")
    return None


def take_graph(
    file: Path, value: Sequence[str], reading: dict[str, Any], arguments: dict[str, Any]
) -> str | Ints | None:
    """Take `--graph` and `--edges` out of `arguments`. Own edges come back as data rows."""
    layout = None
    if arguments["edges"] is not None:
        layout = gb.read_sensors(file, values=value, keep_gaps=True, **reading).layout
    graph: str | Ints | None = model_options.read_graph(arguments, layout)
    return graph if layout is None else layout.data_rows(np.asarray(graph))
