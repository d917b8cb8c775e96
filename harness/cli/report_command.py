from pathlib import Path

import click

import gmrfbench as gb
from gmrfbench.cli import options
from gmrfbench.cli.output import echo, print_json, remark


@click.command()
@click.argument("run", type=options.PATH, metavar="DIR")
@click.option(
    "--format",
    "form",
    default="html",
    metavar="F",
    help="html for the page; pdf, svg or png for its figures; markdown or latex for its tables.",
)
@options.as_json
def report(run: Path, form: str, as_json: bool) -> None:
    """Redraw the report of the run in DIR, or export its parts."""
    files = gb.report(run, form)
    if not files:
        remark("this run has no figure: vary its graphs, correlations or sizes")
    if as_json:
        return print_json({"files": files})
    for path in files:
        echo(str(path))
    return None
