"""Results go to stdout, for people or as one JSON object; everything else goes to stderr."""

import ctypes
import io
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO, cast

import click

from gmrfbench.contracts.ticker import SharedTerminal
from gmrfbench.files.json_form import plain
from gmrfbench.plots.summary import Summarised, note_line, printable, summary_of

_notes: list[str] = []  # those that this command has printed
_stdout_reserved = ExitStack()


@contextmanager
def command_output() -> Iterator[None]:
    """Set the streams up for one command."""
    _notes.clear()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")  # its encoding may lack a user's letters
    with redirect_stdout(_shared(sys.stdout)), redirect_stderr(_shared(sys.stderr)):
        with _stdout_reserved:
            yield
        if sys.stdout is not None:
            sys.stdout.flush()


def _shared(stream: TextIO) -> TextIO:
    is_terminal = stream is not None and stream.isatty()
    return cast(TextIO, SharedTerminal(stream)) if is_terminal else stream


def reserve_stdout() -> None:
    """Until `print_json`, send to stderr whatever a plugin prints, from Python or from C."""
    _stdout_reserved.enter_context(redirect_stdout(sys.stderr))
    with suppress(OSError):  # a stream is closed
        own = os.dup(1)
        _stdout_reserved.callback(_restore_stdout, own)
        os.dup2(2, 1)


def _restore_stdout(own: int) -> None:
    if sys.__stdout__ is not None:
        sys.__stdout__.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
    os.dup2(own, 1)
    os.close(own)


def echo(line: str) -> None:
    """Print one line that may hold a user's text."""
    click.echo(printable(line).rstrip())


def remark(text: str, label: str | None = None) -> None:
    """Print one line on stderr: a note, unless it has another label."""
    line = text if label is None else f"{label}: {text}"
    if label != "progress":
        _notes.append(line)
    click.echo(note_line(text) if label is None else printable(line), err=True)


def remarks(notes: Iterable[str]) -> None:
    """Print each note on stderr."""
    for text in notes:
        remark(text)


def print_json(result: object) -> None:
    """Print a mapping or a result as one JSON object, with every note that went to stderr."""
    content = plain(result)
    if _notes:
        content["notes"] = list(dict.fromkeys([*_notes, *content.get("notes", ())]))
    _stdout_reserved.close()
    click.echo(json.dumps(content, allow_nan=False))


def print_result(result: Summarised, as_json: bool) -> None:
    """Print a result's notes on stderr, and then the result."""
    remarks(result.notes)
    if as_json:
        print_json(result)
    else:
        click.echo(summary_of(result))
