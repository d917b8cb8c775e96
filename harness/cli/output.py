"""Results go to stdout, for people or as one JSON object; everything else goes to stderr."""

from collections.abc import Iterable, Mapping
from typing import Any

import click

from gmrfbench.files.json_form import to_json


def printable(text: str) -> str:
    """Keep users' text on one line, and out of the terminal's control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def remark(text: str, label: str = "note") -> None:
    """Print one line on stderr."""
    click.echo(f"{label}: {printable(text)}", err=True)


def remarks(notes: Iterable[str]) -> None:
    """Print each note on stderr."""
    for text in notes:
        remark(text)


def print_json(result: Any) -> None:
    """Print a mapping or a dataclass as one JSON object."""
    click.echo(to_json(result))


def print_fields(fields: Mapping[str, object]) -> None:
    """Print names and values in two columns, leaving out those that are None."""
    shown = {name: value for name, value in fields.items() if value is not None}
    width = max(map(len, shown), default=0)
    for name, value in shown.items():
        click.echo(f"  {printable(name):<{width}}  {printable(str(value))}")
