"""A result in a few lines: the same for a command, for `print` and for a notebook."""

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts import InputError
from gmrfbench.contracts.notes import WARNING
from gmrfbench.contracts.params import meaning
from gmrfbench.field.scenario import OPTIONS
from gmrfbench.field.settling import Selectors
from gmrfbench.registry import parse, registry

_STYLE = "font-family: monospace; white-space: pre-wrap"

Line = tuple[str, str]  # a name and its value


@dataclass(frozen=True)
class Summary:
    """Sentences that give the answer, and below them the details."""

    headlines: Sequence[str]
    lines: Sequence[Line]

    def __str__(self) -> str:
        lines = [(printable(name), printable(value)) for name, value in self.lines]
        width = max((len(name) for name, _ in lines), default=0)
        details = (f"  {name:<{width}}  {value}".rstrip() for name, value in lines)
        return "\n".join([*map(printable, self.headlines), *details])


class Summarised(ABC):
    """A result that shows its summary and its notes when it is printed or displayed."""

    notes: tuple[str, ...]

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __str__(self) -> str:
        return "\n".join([str(self._summary()), *map(note_line, self.notes)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return f'<pre style="{_STYLE}">{html.escape(str(self))}</pre>'


def summary_of(result: Summarised) -> Summary:
    """Return a result without its notes, which a command prints on stderr."""
    return result._summary()


def model_lines(model: Selectors) -> list[Line]:
    """Return a line for each plugin of a model, and below it what its parameters mean."""
    lines = []
    for name, selector in model.items():
        lines.append((name, str(selector)))
        if name == "anisotropy":
            lines.append(("", "(short range over long; long axis in degrees clockwise from +y)"))
            continue
        with suppress(InputError):  # a plugin that was never registered is known by name alone
            params = registry().get(OPTIONS[name].kind or name, parse(str(selector))[0]).params
            if words := [f"{key}: {meaning(each)}" for key, each in params.items() if each.help]:
                lines.append(("", f"({'; '.join(words)})"))
    return lines


def note_line(note: str) -> str:
    """Return a note as it is printed. A warning brings its own label."""
    return printable(note if note.startswith(WARNING) else f"note: {note}")


def printable(text: str) -> str:
    """Keep users' text on one line, and out of the terminal's control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
