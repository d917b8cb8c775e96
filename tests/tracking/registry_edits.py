"""Changes to the loaded plugins. Each lasts until the end of its test."""

from dataclasses import replace

from gmrfbench.registry import registry


def plant(kind, name, change):
    """Put `change` between a plugin and its callers."""
    (entry,) = (e for e in registry().entries(kind) if e.plugin.name == name)
    faulty = replace(entry.plugin, function=lambda *a, **k: change(entry.plugin(*a, **k)))
    registry()._loaded[registry()._loaded.index(entry)] = replace(entry, plugin=faulty)


def keep_built_ins(names):
    """Keep a test short: drop every built-in but these, and the default field."""
    kept = {*names.split(), "selection"}
    registry()._loaded = [
        entry
        for entry in registry().entries()
        if entry.origin != "gmrfbench" or entry.plugin.name in kept
    ]
