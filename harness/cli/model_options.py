"""MODEL: the options of every command that asks about a field, and their way into Python."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmrfbench as gb
from gmrfbench.cli import file_options, options
from gmrfbench.cli.output import remark, remarks
from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.notes import WARNING, collect_notes
from gmrfbench.contracts.observation import as_noise_scale
from gmrfbench.field.scenario import OPTIONS, Scenario, values_of

if TYPE_CHECKING:
    from gmrfbench.files.sensors import Sensors
    from gmrfbench.readings.lending import Loan
    from gmrfbench.readings.stored_model import StoredModel


def flag(name: str) -> Callable[[Any], Any]:
    """Return the flag for one of a scenario's options."""
    option = OPTIONS[name]
    return click.option(
        f"--{name.replace('_', '-')}",
        type=options.PATH if name == "points" else str,
        default=None if option.kind else option.default,
        metavar=option.metavar,
        help=option.help,
    )


edges = click.option(
    "--edges",
    type=options.PATH,
    metavar="FILE",
    help="Your own graph, in place of --graph: two 0-based data rows on each line.",
)
merge_sites = click.option("--merge-sites", is_flag=True, help="Keep one sensor of each site.")
stored = click.option(
    "--model",
    type=options.PATH,
    metavar="DIR",
    help="A stored fit, for all that the other options leave out.",
)
snapshot = click.option("--value", metavar="COL", help="Which of several stored snapshots.")

graph = options.together(flag("graph"), edges)
model = options.together(
    *map(flag, OPTIONS), edges, stored, snapshot, merge_sites, file_options.options
)


def take_scenario(arguments: dict[str, Any]) -> Scenario:
    """Take MODEL out of a command's `arguments`, and read the files that it names."""
    scenario, loan = take_with_loan(arguments, take_stored(arguments), factorises=True)
    if loan is not None:
        remarks(loan.notes(scenario.points))
    return scenario


def take_keywords(arguments: dict[str, Any], outputs: list[Path | None]) -> dict[str, Any]:
    """The same as keywords, for a command that needs less than a whole scenario.

    outputs: the files that it will write, of which none may be read.
    """
    from gmrfbench.plots.outputs import protect

    model = take_stored(arguments)
    protect([arguments["points"], arguments["edges"], *(model.files if model else ())], outputs)
    if model is None:
        return options.given(_take_given(arguments, None))
    scenario, loan = take_with_loan(arguments, model, factorises=False)
    assert loan is not None
    remarks(loan.notes(scenario.points))
    return values_of(scenario)


def take_with_loan(
    arguments: dict[str, Any], model: "StoredModel | None", *, factorises: bool
) -> "tuple[Scenario, Loan | None]":
    """The same, with what the stored model gave, for a command that takes more from it."""
    has_own = arguments["points"] is not None or arguments["process"]
    lent = None if model is None or has_own else model.survey.layout
    given = _take_given(arguments, lent)
    if model is None:
        return Scenario(**given), None
    from gmrfbench.readings.model_for_scenario import for_scenario, lent_scenario

    layout, graph = given["points"], given["graph"]
    if layout is not None and graph is not None and not isinstance(graph, str):
        graph = gb.build_graph(graph, layout)
    given |= {"points": layout if lent is None else None, "graph": graph}
    loan = for_scenario(model, given, factorises=factorises)
    return lent_scenario(loan), loan


def _take_given(arguments: dict[str, Any], lent: Layout | None) -> dict[str, Any]:
    """Return every keyword of a scenario, with the files read. `lent` stands in for the points."""
    path = arguments.pop("points")
    scale = arguments.pop("noise_scale") or None  # the name of a column, and then its numbers
    layout: Layout | None
    if scale is not None and path is not None:
        sensors = read_points(path, arguments, [scale])
        if scale.isdecimal() and scale != sensors.value_names[0]:
            remark(
                f"{WARNING}--noise-scale {scale} is a column, {sensors.value_names[0]}; "
                "to make all sensors noisier, lower --snr-db"
            )
        layout, scale = sensors.layout, as_noise_scale(sensors.values[0], sensors.layout)
    elif scale is not None and lent is None:
        raise InputError(
            "--noise-scale names a column of the --points file, and none is given; "
            "a process draws new sensors each time, which all have the same noise"
        )
    else:
        layout = read_layout(path, arguments, lent)
    graph = read_graph(arguments, layout)
    given = {name: arguments.pop(name) for name in OPTIONS if name in arguments}
    return given | {"points": layout, "graph": graph, "noise_scale": scale}


def take_stored(arguments: dict[str, Any]) -> "StoredModel | None":
    """Take `--model` and `--value` out of `arguments`, and read the folder.

    `--merge-sites` applies to its sensors too.
    """
    folder, value = arguments.pop("model"), arguments.pop("value")
    if folder is None:
        if value is not None:
            raise InputError("--value chooses a stored snapshot, so it goes with --model")
        return None
    from gmrfbench.readings.loading import model_of

    model = model_of(folder, value)
    if not arguments["merge_sites"]:
        return model
    merged = model.merged()
    before, after = len(model.survey.layout), len(merged.survey.layout)
    if after < before:
        remark(f"merged the {before:,} sensors of {model.source} into {after:,} sites")
    return merged


def read_layout(
    path: Path | None, arguments: dict[str, Any], otherwise: Layout | None = None
) -> Layout | None:
    """Read a layout, taking `--merge-sites` and the reader's options out of `arguments`.

    otherwise: the layout if there is no file.
    """
    if path is not None:
        return read_points(path, arguments, []).layout
    del arguments["merge_sites"]
    file_options.read(None, arguments)
    return otherwise


def read_points(path: Path, arguments: dict[str, Any], columns: list[str]) -> "Sensors":
    """The same for a file, with some of its columns."""
    merge, sensors = arguments.pop("merge_sites"), file_options.read(path, arguments, columns)
    if not merge:
        return sensors
    first, _ = sensors.layout.sites()
    remark(f"merged {len(sensors.layout):,} sensors into {len(first):,} sites")
    return replace(sensors, layout=sensors.layout.take(first), values=sensors.values[:, first])


def read_graph(arguments: dict[str, Any], layout: Layout | None) -> Any:
    """Take `--graph` and `--edges` out of `arguments`; return the selector, the pairs or None."""
    selector, path = arguments.pop("graph"), arguments.pop("edges")
    if path is None:
        return selector
    if selector is not None or layout is None:
        raise InputError("--edges stands in place of --graph, and needs a file of points")
    from gmrfbench.files.edges import read_edges

    with collect_notes() as notes:
        pairs = read_edges(path, layout)
    remarks(notes)
    return pairs
