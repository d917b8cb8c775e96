"""Describes the plugins from their own declarations."""

from typing import NotRequired, TypedDict, cast

from gmrfbench.contracts import Param, WordParam
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.registry import registry
from gmrfbench.registry.catalogue import Entry

# These are dictionaries, with the keys of `plugins list --json`, because programs index them.


class ListedParameter(TypedDict):
    """One parameter of a listed plugin.

    Attributes:
        name: What a selector calls it.
        default: Its default; with a length in it, in units of the typical neighbour distance.
        allowed: The allowed values, in words.
        bounds: The two ends of the allowed interval; empty for a word.
        integer: Whether only whole numbers are allowed.
        length_power: Its dimension: 1 for a range, and -1 for a decay rate.
        help: What it means.
        words: For a word, the allowed ones.
    """

    name: str
    default: float | str
    allowed: str
    bounds: list[float]
    integer: bool
    length_power: float
    help: str
    words: NotRequired[list[str]]


class ListedPlugin(TypedDict):
    """One plugin of a listing.

    Attributes:
        kind: Such as "graph".
        name: What a selector calls it.
        summary: The first line of its docstring.
        origin: The package or file that supplied it.
        parameters: Its parameters.
        references: The sources of its reference values.
        processes: For a limit, the processes that it covers.
        graphs: For a limit, the graphs that it covers.
        spaces: For a graph or a field, the spaces that it handles.
        observations: For a field, a measure or a limit, the observations that it covers.
    """

    kind: str
    name: str
    summary: str
    origin: str
    parameters: list[ListedParameter]
    references: list[str]
    processes: NotRequired[list[str]]
    graphs: NotRequired[list[str]]
    spaces: NotRequired[list[str]]
    observations: NotRequired[list[str]]


class BrokenPackage(TypedDict):
    """An installed package of plugins that did not load.

    Attributes:
        origin: The package and its entry point.
        error: Why it did not load.
    """

    origin: str
    error: str


class Listing(TypedDict):
    """What is installed or registered.

    Attributes:
        plugins: The plugins, kind by kind.
        broken: The packages that did not load.
    """

    plugins: list[ListedPlugin]
    broken: list[BrokenPackage]


def list_plugins(kind: str | None = None) -> Listing:
    """Describe the plugins from their own declarations.

    Args:
        kind: Such as "graph", or None for every kind.

    Returns:
        The plugins, and the packages that did not load.
    """
    return Listing(
        plugins=[_plugin(entry) for entry in registry().entries(kind)],
        broken=[BrokenPackage(origin=name, error=why) for name, why in registry().broken.items()],
    )


def _plugin(entry: Entry) -> ListedPlugin:
    plugin = entry.plugin
    listed = ListedPlugin(
        kind=plugin.kind,
        name=plugin.name,
        summary=plugin.summary,
        origin=entry.origin,
        parameters=[_parameter(name, param) for name, param in plugin.params.items()],
        references=list(dict.fromkeys(reference.source for reference in plugin.references)),
    )
    scopes = {scope: list(getattr(plugin, scope)) for scope in KINDS[plugin.kind].scopes}
    return cast(ListedPlugin, listed | scopes)


def _parameter(name: str, param: Param | WordParam) -> ListedParameter:
    listed = ListedParameter(
        name=name,
        default=param.default,
        allowed=param.allowed,
        bounds=list(param.bounds) if isinstance(param, Param) else [],
        integer=isinstance(param, Param) and param.integer,
        length_power=param.length_power,
        help=param.help,
    )
    if isinstance(param, WordParam):
        listed["words"] = list(param.words)
    return listed
