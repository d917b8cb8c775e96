"""MODEL: the options of every command that asks about a field, and their way into Python."""

from pathlib import Path
from typing import Any

import click

from gmrfbench.cli import file_options, options
from gmrfbench.cli.output import remark
from gmrfbench.contracts import InputError, Layout

graph = options.together(
    click.option("--graph", metavar="G", help="Dependency graph, such as nng or knn:k=4."),
    click.option(
        "--edges",
        type=options.PATH,
        metavar="FILE",
        help="Your own graph: two 0-based data rows on each line.",
    ),
)

merge_sites = click.option("--merge-sites", is_flag=True, help="Keep one sensor of each site.")

model = options.together(
    click.option("--process", metavar="P", help="Point process, such as poisson:density=2."),
    click.option("--n", metavar="N", help="Sensors in each layout of the process, on average."),
    click.option("--window", metavar="W", help="Region of the process: square, disc or torus."),
    click.option("--points", type=options.PATH, metavar="FILE", help="Your own layout instead."),
    graph,
    click.option("--correlation", metavar="C", help="Such as exponential:M=0.5,a=0.5."),
    options.observation,
    options.seed,
    merge_sites,
    file_options.options,
)


def resolve(arguments: dict[str, Any]) -> dict[str, Any]:
    """Read the files that MODEL names, and return the keyword arguments for the library."""
    layout = read_layout(arguments.pop("points"), arguments)
    arguments["graph"] = read_graph(arguments, layout)
    for name in ("graph", "correlation"):
        if arguments[name] is None:
            raise InputError(f"choose a {name} with --{name}; `plugins list` shows them")
    return arguments | {"points": layout}


def read_layout(path: Path | None, arguments: dict[str, Any]) -> Layout | None:
    """Read a layout, taking `--merge-sites` and the reader's options out of `arguments`."""
    merge, sensors = arguments.pop("merge_sites"), file_options.read(path, arguments)
    if sensors is None or not merge:
        return sensors.layout if sensors else None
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

    return read_edges(path, layout)
