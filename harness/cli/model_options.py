"""MODEL: the options of every command that asks about a field, and their way into Python."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gmrfbench.cli import file_options, options
from gmrfbench.cli.output import remark, remarks
from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.notes import collect_notes
from gmrfbench.field.scenario import OPTIONS, Scenario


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

graph = options.together(flag("graph"), edges)
model = options.together(*map(flag, OPTIONS), edges, merge_sites, file_options.options)


def take_scenario(arguments: dict[str, Any]) -> Scenario:
    """Take MODEL out of a command's `arguments`, and read the files that it names."""
    layout = read_layout(arguments.pop("points"), arguments)
    graph = read_graph(arguments, layout)
    others = {name: arguments.pop(name) for name in OPTIONS if name in arguments}
    return Scenario(points=layout, graph=graph, **others)


def read_layout(path: Path | None, arguments: dict[str, Any]) -> Layout | None:
    """Read a layout, taking `--merge-sites` and the reader's options out of `arguments`."""
    merge, sensors = arguments.pop("merge_sites"), file_options.read(path, arguments)
    if sensors is None:
        return None
    if not merge:
        return sensors.layout
    merged = sensors.layout.merge_sites()
    remark(f"merged {len(sensors.layout):,} sensors into {len(merged):,} sites")
    return merged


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
