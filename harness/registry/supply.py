"""Asks one module for its plugins, through pluggy."""

from collections import Counter
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import pluggy

from gmrfbench.contracts import Plugin, PluginError, hookimpl
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.hooks import HOOKS, PROJECT
from gmrfbench.contracts.kinds import KINDS


def supplied_by(source: Any) -> list[Plugin]:
    """Call every hook on a module, counting its decorated functions as implementations."""
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(HOOKS)  # type: ignore[arg-type]  # pluggy reads any namespace
    members = [source]
    if not isinstance(source, Plugin):
        members = list(vars(source).values())
        manager.register(source)
        _require_known_hooks(manager, source)
    implied = {
        kind.hook: _returning([member for member in members if isinstance(member, kind.plugin)])
        for kind in KINDS.values()
    }
    manager.register(SimpleNamespace(**implied))

    found: dict[Plugin, None] = {}
    for kind in KINDS.values():
        for plugins in getattr(manager.hook, kind.hook)():
            for plugin in plugins:
                if not isinstance(plugin, kind.plugin):
                    raise PluginError(
                        f"{kind.hook} returned {plugin!r}, which is no {kind.name} plugin"
                    )
                found[plugin] = None
    if not found and not manager.get_hookcallers(source):
        raise PluginError("it defines no plugin; decorate a function with @gb.*_plugin()")
    for label, count in Counter(map(repr, found)).items():
        if count > 1:
            raise PluginError(f"{label} is defined twice; rename one")
    return list(found)


def _require_known_hooks(manager: pluggy.PluginManager, source: Any) -> None:
    """pluggy ignores a hook that is misspelt or not marked."""
    marked = [caller.name for caller in manager.get_hookcallers(source) or ()]
    for name in marked:
        one_of("hook", name, vars(HOOKS))
    for name in vars(HOOKS):
        if hasattr(source, name) and name not in marked:
            raise PluginError(f"{name} must be marked with @gb.hookimpl")


def _returning(plugins: list[Plugin]) -> Callable[[], list[Plugin]]:
    return hookimpl(lambda: plugins)
