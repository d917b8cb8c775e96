from pathlib import Path
from typing import Any

import click

import gmrfbench as gb
from gmrfbench.cli import model_options, options
from gmrfbench.cli.output import echo, print_json


@click.command()
@click.option("--out", required=True, type=options.PATH, metavar="DIR", help="Folder to write to.")
@model_options.flag("seed")
@options.threads
@options.as_json
def reproduce(out: Path, seed: Any, as_json: bool) -> None:
    """Draw both papers' figures and check their claims.

    The exit status is 0 even where a claim does not hold.
    """
    from gmrfbench.papers.reproduce import PAGE

    claims = gb.reproduce(out, seed=seed)
    if as_json:
        return print_json({"page": out / PAGE, "claims": claims.to_dict("records")})
    failed = claims[~claims["holds"]]
    click.echo(f"{len(claims) - len(failed)} of {len(claims)} claims hold. These do not:")
    for paper, where, claim in failed[["paper", "where", "claim"]].to_numpy():
        click.echo(f"  {paper} {where}: {claim}")
    return echo(f"figures and reasons: {out / PAGE}")
