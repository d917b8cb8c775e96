"""The process's registry, and the selectors that choose from it."""

from __future__ import annotations

from functools import cache
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeGuard, cast

from gmrfbench.contracts import (
    Choice,
    Correlation,
    FieldRule,
    GraphRule,
    InputError,
    Measure,
    Plugin,
    Process,
)
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.contracts.plugin import checked_params
from gmrfbench.registry.catalogue import Registry

Selector: TypeAlias = str | Plugin | Choice[Plugin]


@cache
def registry() -> Registry:
    """Return the registry, loading the installed plugins on first use."""
    loaded = Registry()
    loaded.load_installed()
    return loaded


def register(*plugins: Plugin | str | PathLike[str]) -> None:
    """Make plugins known by name, to selectors, studies and `detect`'s comparison.

    Registering a plugin again, from the same file or notebook, replaces it.

    Args:
        *plugins: Decorated functions, or the paths of Python files that define some.
    """
    for plugin in plugins:
        if isinstance(plugin, Plugin):
            registry().add([plugin])
        elif isinstance(plugin, str | PathLike):
            registry().load_file(Path(plugin))
        else:
            raise InputError(f"{plugin!r} is no plugin; decorate it with @gb.*_plugin() first")


def is_selector(value: object) -> TypeGuard[Selector]:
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


def choose(kind: str, selector: object) -> Choice[Plugin]:
    """Return the plugin of this kind that a selector names, with the parameters that it gives."""
    choice = KINDS[kind].choice
    if isinstance(selector, str):
        name, given = parse(selector)
        plugin = registry().get(kind, name)
        return choice(plugin, checked_params(plugin, given))
    chosen = Choice(selector) if isinstance(selector, Plugin) else selector
    if not isinstance(chosen, Choice) or chosen.plugin.kind != kind:
        raise InputError(f"a {kind} is chosen by its name or its plugin, not by {selector!r}")
    return chosen if isinstance(chosen, choice) else choice(chosen.plugin, chosen.given)


def correlation(selector: Selector) -> Correlation:
    """Return a correlation function, ready to call on distances.

    Args:
        selector: Such as "bessel:alpha=2", or the plugin itself. Lengths that it leaves out suit
            sensors that are 1 apart.
    """
    return cast(Correlation, choose("correlation", selector))


def choose_process(selector: Selector) -> Process:
    """Return a point process. Call `settled()` on it before drawing."""
    return cast(Process, choose("process", selector))


def choose_graph(selector: Selector) -> GraphRule:
    """Return a graph rule."""
    return cast(GraphRule, choose("graph", selector))


def choose_field(selector: Selector) -> FieldRule:
    """Return a field rule."""
    return cast(FieldRule, choose("field", selector))


def choose_measure(selector: Selector) -> Measure:
    """Return an information measure."""
    return cast(Measure, choose("measure", selector))
