"""`plugins baseline` and `plugins regress`."""

from pathlib import Path

import click

import gmrfbench as gb
from gmrfbench.cli import options
from gmrfbench.cli.output import print_result

_file = click.option(
    "--file",
    type=options.PATH,
    metavar="CSV",
    help="The baseline (benchmarks/baseline.csv in a package, and baseline.csv elsewhere).",
)


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@_file
@click.option("--accept", is_flag=True, help="Store today's values. Other plugins keep theirs.")
@options.plugin
@options.as_json
def baseline(names: tuple[str, ...], file: Path | None, accept: bool, as_json: bool) -> int:
    """Hold plugins' values against a committed file.

    A NAME is a plugin or an installed package. With none, it takes the plugins of --plugin, or
    else those of the package in whose folder it runs. A changed value gives exit status 1.
    """
    verdict = gb.check_baseline(*names, file=file, accept=accept)
    print_result(verdict, as_json)
    return 0 if verdict.passed else 1


@click.command()
@click.option(
    "--base", metavar="REV", help="The commit (where the branch left main; on main, the parent)."
)
@click.option("--only", metavar="REGEX", help="Compare only these workloads and cases.")
@click.option("--accept", metavar="REGEX", help="Workloads that are worse on purpose.")
@_file
@options.as_json
def regress(
    base: str | None, only: str | None, accept: str | None, file: Path | None, as_json: bool
) -> int:
    """Compare a package's working tree with a commit.

    Run it in the git folder of a package of plugins. It compares speed, memory, errors, values
    and loss; a value that the baseline holds counts as intended. The exit status is 1 on a
    regression, and 2 if nothing was compared.
    """
    verdict = gb.check_regressions(base, only=only, accept=accept, file=file)
    print_result(verdict, as_json)
    return 0 if verdict.passed else 1
