"""Results go to stdout, for people or as one JSON object; everything else goes to stderr."""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click
import numpy as np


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
    """Print a mapping or a dataclass as strict JSON, which spells infinity "inf"."""
    click.echo(json.dumps(_plain(result), allow_nan=False))


def print_fields(fields: Mapping[str, object]) -> None:
    """Print names and values in two columns, leaving out those that are None."""
    shown = {name: value for name, value in fields.items() if value is not None}
    width = max(map(len, shown), default=0)
    for name, value in shown.items():
        click.echo(f"  {printable(name):<{width}}  {printable(str(value))}")


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        # A field that is kept out of the repr is bulk for plots, and stays out of JSON too.
        fields = [field.name for field in dataclasses.fields(value) if field.repr]
        return {name: _plain(getattr(value, name)) for name in fields}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, Path) else value
