"""Results go to stdout, for people or as one JSON object; everything else goes to stderr."""

from collections.abc import Iterable

import click

from gmrfbench.files.json_form import to_json
from gmrfbench.plots.summary import Summarised, printable, summary_of


def echo(line: str) -> None:
    """Print one line that may hold a user's text."""
    click.echo(printable(line).rstrip())


def remark(text: str, label: str = "note") -> None:
    """Print one line on stderr."""
    click.echo(f"{label}: {printable(text)}", err=True)


def remarks(notes: Iterable[str]) -> None:
    """Print each note on stderr."""
    for text in notes:
        remark(text)


def print_json(result: object) -> None:
    """Print a mapping or a result as one JSON object."""
    click.echo(to_json(result))


def print_result(result: Summarised, as_json: bool) -> None:
    """Print a result's notes on stderr, and then the result."""
    remarks(result.notes)
    if as_json:
        print_json(result)
    else:
        click.echo(summary_of(result))
