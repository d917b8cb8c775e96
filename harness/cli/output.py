"""Results go to stdout, for people or as one JSON object; everything else goes to stderr."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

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


@contextmanager
def progress_bar(what: str, *, shown: bool) -> Iterator[Callable[[int, int], None]]:
    """Yield the function that takes the steps done and their total. Only a terminal gets a bar."""
    if not (shown and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what)
        yield lambda done, total: bar.update(task, completed=done, total=total)
