"""The process's registry, and the selectors that choose from it."""

from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from gmrfbench.contracts import (
    Choice,
    Correlation,
    GraphRule,
    InputError,
    Measure,
    Plugin,
    Process,
)
from gmrfbench.registry.catalogue import Registry

Selector: TypeAlias = str | Plugin | Choice[Plugin]
C = TypeVar("C", bound=Choice[Any])


@cache
def registry() -> Registry:
    """Return the registry, loading the installed plugins on first use."""
    loaded = Registry()
    loaded.load_installed()
    return loaded


def register(*plugins: Plugin | str | PathLike[str]) -> None:
    """Make plugins known by name: decorated functions, or paths of Python files with some."""
    for plugin in plugins:
        if isinstance(plugin, Plugin):
            registry().add([plugin])
        elif isinstance(plugin, str | PathLike):
            registry().load_file(Path(plugin))
        else:
            raise InputError(f"{plugin!r} is no plugin; decorate it with @gb.*_plugin() first")


def is_selector(value: object) -> bool:
    """Tell a plugin's name or object from ready data, such as a list of edges."""
    return isinstance(value, str | Plugin | Choice)


def parse(selector: str) -> tuple[str, dict[str, str]]:
    """Split `name:key=value,key=value` into the name and the parameters, still as text."""
    name, _, rest = selector.partition(":")
    given: dict[str, str] = {}
    for pair in rest.split(",") if rest.strip() else ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"cannot read {selector!r}; write name:key=value,key=value")
        if key in given:
            raise InputError(f"{selector!r} gives {key} twice")
        given[key] = value
    return name.strip(), given


def _choose(choice: type[C], kind: str, selector: Selector) -> C:
    if isinstance(selector, str):
        name, given = parse(selector)
        return choice(registry().get(kind, name), given)
    chosen = Choice(selector) if isinstance(selector, Plugin) else selector
    if not isinstance(chosen, Choice) or chosen.plugin.kind != kind:
        raise InputError(f"a {kind} is chosen by its name or its plugin, not by {selector!r}")
    return choice(chosen.plugin, chosen.given, chosen.spacing)


def correlation(selector: Selector) -> Correlation:
    """Return a correlation function, such as `correlation("bessel:alpha=2")`, ready to call."""
    return _choose(Correlation, "correlation", selector)


def choose_process(selector: Selector) -> Process:
    """Return a point process. Call `settled()` on it before drawing."""
    return _choose(Process, "process", selector)


def choose_graph(selector: Selector) -> GraphRule:
    """Return a graph rule."""
    return _choose(GraphRule, "graph", selector)


def choose_measure(selector: Selector) -> Measure:
    """Return an information measure."""
    return _choose(Measure, "measure", selector)
