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
@click.option("--x", metavar="AXIS", help="Draw only this axis, such as snr_db or knn.k.")
@click.option("--y", metavar="COLUMN", help="With --x: the column to draw, such as efficiency.")
@click.option("--by", metavar="AXIS", help="With --x: the axis that gives each curve.")
@options.as_json
def report(run: Path, form: str, as_json: bool, **chosen: str | None) -> None:
    """Redraw the report of the run in DIR, export its parts, or draw one axis."""
    files = gb.report(run, form, **chosen)
    if not files:
        remark("this run has no figure: vary its graphs, correlations or sizes")
    if as_json:
        return print_json({"files": files})
    for path in files:
        echo(str(path))
    return None
