"""Finds plugins through pluggy, and remembers who supplied each."""

import hashlib
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import pluggy

from gmrfbench.contracts import InputError, LimitPlugin, Model, Plugin, Spectrum, hookimpl
from gmrfbench.contracts.errors import one_of, unknown
from gmrfbench.contracts.hooks import HOOK_OF, KINDS, PROJECT, Hooks

SESSION = "gb.register"


class BrokenPluginWarning(UserWarning):
    """An installed plugin failed to load. The others are not affected."""


@dataclass(frozen=True)
class Entry:
    """A plugin, and the package or file that supplied it."""

    plugin: Plugin
    origin: str
    installed: bool


class Registry:
    """Every known plugin, by kind and name."""

    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self.broken: dict[str, str] = {}

    def load_installed(self) -> None:
        """Load the entry points one by one: pluggy's own loop stops at the first that raises."""
        for point in metadata.entry_points(group=PROJECT):
            package = point.dist.name if point.dist else point.module
            try:
                found = _supplied_by(point.load())
            except (Exception, SystemExit) as error:
                name, cause = f"{package} ({point.value})", _cause(error)
                self.broken[name] = cause
                message = f"plugin {name} did not load: {cause}"
                warnings.warn(message, BrokenPluginWarning, stacklevel=2)
                continue
            known = {id(entry.plugin) for entry in self._entries}
            self._entries += [Entry(p, package, True) for p in found if id(p) not in known]

    def load_file(self, path: Path, source: bytes | None = None) -> list[Plugin]:
        """Run a Python file, or `source` in its name, and add the plugins that it defines."""
        path = path.resolve()
        try:
            source = path.read_bytes() if source is None else source
        except OSError as error:
            raise InputError(f"cannot read the plugin file {path}: {error.strerror}") from None
        module = ModuleType(f"gmrfbench_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        try:
            # From source, never bytecode: a quick edit can leave size and time stamp unchanged.
            exec(compile(source, path, "exec"), vars(module))
            found = _supplied_by(module)
        except (Exception, SystemExit) as error:
            raise InputError(f"the plugin file {path} did not load: {_cause(error)}") from error
        if not found:
            raise InputError(f"{path} defines no plugin; decorate a function with @gb.*_plugin()")
        self.add(found, str(path))
        return found

    def add(self, plugins: Iterable[Plugin], origin: str = SESSION) -> None:
        """Add plugins. One from the same origin is replaced, so that a cell can be run again."""
        for plugin in plugins:
            rivals = self._named(plugin.kind, plugin.name)
            if any(entry.plugin is plugin for entry in rivals):
                continue
            if others := [entry.origin for entry in rivals if entry.origin != origin]:
                raise _duplicate(plugin, [*others, origin])
            self._entries = [entry for entry in self._entries if entry not in rivals]
            self._entries.append(Entry(plugin, origin, False))

    def entries(self, kind: str | None = None) -> list[Entry]:
        """Return the plugins of one kind or of all, in the order of loading."""
        kinds = KINDS if kind is None else [one_of("kind of plugin", kind, KINDS)]
        return [entry for each in kinds for entry in self._entries if entry.plugin.kind == each]

    def names(self, kind: str) -> list[str]:
        """Return the names of one kind."""
        return list(dict.fromkeys(entry.plugin.name for entry in self.entries(kind)))

    def get(self, kind: str, name: str) -> Plugin:
        """Return the one plugin of this kind and name."""
        found = self._named(kind, name)
        if not found:
            raise unknown(kind, name, self.names(kind))
        if len(found) > 1:
            raise _duplicate(found[0].plugin, [entry.origin for entry in found])
        return found[0].plugin

    def limit(self, model: Model) -> tuple[str, Spectrum] | None:
        """Return the name and spectrum of the closed form that covers a model, if one does."""
        claims = [
            (entry, spectrum)
            for entry in self._entries
            if isinstance(entry.plugin, LimitPlugin)
            and (spectrum := entry.plugin.spectrum(model)) is not None
        ]
        if len(claims) > 1:
            rivals = " and ".join(f"{e.plugin.name} (from {e.origin})" for e, _ in claims)
            raise InputError(
                f"the limits {rivals} both claim {model.process.name} with {model.graph.name}; "
                "remove one"
            )
        return (claims[0][0].plugin.name, claims[0][1]) if claims else None

    def _named(self, kind: str, name: str) -> list[Entry]:
        return [e for e in self._entries if e.plugin.name == name and e.plugin.kind == kind]


def _supplied_by(source: Any) -> list[Plugin]:
    """Call every hook on a module, counting its decorated functions as implementations."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(Hooks)
    if isinstance(source, Plugin):
        members = [source]
    else:
        members = list(vars(source).values())
        manager.register(source)
    implied = {
        hook: _returning([member for member in members if isinstance(member, kind)])
        for kind, hook in HOOK_OF.items()
    }
    manager.register(SimpleNamespace(**implied))
    manager.check_pending()  # a misspelt hook is otherwise silent

    found = []
    for kind, hook in HOOK_OF.items():
        for plugins in getattr(manager.hook, hook)():
            for plugin in plugins:
                if not isinstance(plugin, kind):
                    raise TypeError(f"{hook} returned {plugin!r}, which is no {kind.kind} plugin")
                found.append(plugin)
    return list(dict.fromkeys(found))


def _returning(plugins: list[Plugin]) -> Callable[[], list[Plugin]]:
    return hookimpl(lambda: plugins)


def _duplicate(plugin: Plugin, origins: list[str]) -> InputError:
    return InputError(f"{plugin} is defined by both {' and '.join(origins)}; rename or remove one")


def _cause(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
