from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import fit_options, model_options, options
from gmrfbench.cli.output import echo, print_result
from gmrfbench.files.replacing import refuse_inputs


@click.command()
@click.argument("file", type=options.PATH)
@fit_options.options
@click.option("--folds", metavar="K", help="Also score predictions of held-out readings.")
@click.option("--blocks", is_flag=True, help="Make each fold a compact block, not a random sample.")
@model_options.stored
@click.option("--out", type=options.PATH, metavar="DIR", help="Write a page and the stored fit.")
@model_options.flag("seed")
@options.common
def fit(file: Path, as_json: bool, **arguments: Any) -> None:
    """Fit a trend, a field and noise to the readings in FILE, by maximum likelihood.

    What is given stays fixed, and the rest is fitted. Several --value columns, or the times of
    a log, are snapshots of one network: they share the field's parameters, and each has its own
    trend.
    """
    out = arguments["out"]
    if out is not None:
        from gmrfbench.readings.fit_store import FILES

        refuse_inputs([arguments["edges"]], [out / name for name in FILES])
    keywords = fit_options.take(file, arguments)
    print_result(gb.fit(file, **keywords, **arguments), as_json)
    if out is not None and not as_json:
        echo("")
        echo(str(out / "fit.html"))
