"""One option of a model, declared once for Python, the command line and the study file."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gmrfbench.contracts import Param
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import one_of
from gmrfbench.registry import choose


@dataclass(frozen=True)
class Option:
    """What an option takes: a plugin of a `kind`, a `number`, or one of a few `words`.

    parser: for anything else. The text of its result must parse to that result.
    metavar, help: for the command line.
    default: its value if it is left out.
    """

    metavar: str
    help: str
    kind: str | None = None
    number: Param | None = None
    words: tuple[str, ...] = ()
    parser: Callable[[object], object] | None = None
    default: object = None

    def check(self, name: str, value: object) -> object:
        """Return what the user gave, which may be text, in the form that a scenario holds."""
        value = self.default if value is None else value
        if value is None:
            return None
        if self.kind is not None:
            return choose(self.kind, value)
        if self.number is not None:
            return self.number.check(named(name), value)
        if self.parser is not None:
            return self.parser(value)
        return one_of(name, value, self.words)


def declared(option: Option) -> Any:
    """Make an attribute of a dataclass an option."""
    return dataclasses.field(metadata={"option": option})


def options_of(declaring: type) -> dict[str, Option]:
    """Return the options of a dataclass by name, in the order of their declaration."""
    return {each.name: each.metadata["option"] for each in dataclasses.fields(declaring)}
