"""Describes the plugins from their own declarations."""

from typing import Any

from gmrfbench.contracts import Param
from gmrfbench.registry import registry
from gmrfbench.registry.catalogue import Entry

# The declarations that say where a plugin applies. Each kind has some of them.
SCOPES = ("processes", "graphs", "spaces", "observations")


def list_plugins(kind: str | None = None) -> dict[str, list[dict[str, Any]]]:
    """Describe the "plugins" of one kind or of all, and the "broken" ones that did not load."""
    return {
        "plugins": [_plugin(entry) for entry in registry().entries(kind)],
        "broken": [{"origin": name, "error": cause} for name, cause in registry().broken.items()],
    }


def _plugin(entry: Entry) -> dict[str, Any]:
    plugin = entry.plugin
    return {
        "kind": plugin.kind,
        "name": plugin.name,
        "summary": plugin.summary,
        "origin": entry.origin,
        "parameters": [_parameter(name, param) for name, param in plugin.params.items()],
        "references": list(dict.fromkeys(reference.source for reference in plugin.references)),
        **{scope: list(getattr(plugin, scope)) for scope in SCOPES if hasattr(plugin, scope)},
    }


def _parameter(name: str, param: Param) -> dict[str, Any]:
    return {
        "name": name,
        "default": param.default,
        "allowed": param.allowed,
        "bounds": list(param.bounds),
        "integer": param.integer,
        "length_power": param.length_power,
        "help": param.help,
    }
