"""Which plugins `plugins baseline` judges, and in which file."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gmrfbench.contracts import InputError, PluginError
from gmrfbench.contracts.arguments import spelt
from gmrfbench.contracts.errors import listed, unknown
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.gate.changes import Values, parts_of
from gmrfbench.gate.package import BASELINE, Package, nearby, same_package
from gmrfbench.registry import registry
from gmrfbench.registry.catalogue import Entry
from gmrfbench.tracking.combinations import DEFAULT_FIELD, Case, Part, cases_with, loaded
from gmrfbench.tracking.pools import pool


@dataclass(frozen=True)
class Scope:
    """The plugins to judge.

    whole: they are all of a package, so a stored plugin that is not loaded has gone from it.
    """

    entries: Sequence[Entry] = field(repr=False)
    whole: bool = False

    @cached_property
    def subjects(self) -> set[Part]:
        return set(map(_part, self.entries))

    def cases(self) -> list[Case]:
        """Return each subject with the built-ins, and with the others of its package or file."""
        found: list[Case] = []
        for origin in dict.fromkeys(entry.origin for entry in self.entries):
            found += cases_with(self.subjects.intersection(loaded(origin)), pool(origin))
        return list(dict.fromkeys(found))

    def stored(self, values: Values) -> dict[Case, float]:
        """Return the values that belong to the subjects, and whose plugins are all loaded."""
        pools = [pool(origin) for origin in {entry.origin for entry in self.entries}]
        return {
            case: value
            for case, value in values.items()
            if self.subjects.intersection(case.parts)
            and any(each.issuperset(case.parts) for each in pools)
        }


def chosen_scope(names: Sequence[str], package: Package | None) -> Scope | None:
    """Return the named plugins; or else those that were loaded by hand, or else the package's."""
    if names:
        entries = [entry for name in names for entry in _named(name)]
        return Scope(entries, whole=any(map(_of_package, names)))
    if by_hand := [entry for entry in registry().entries() if not entry.installed]:
        return Scope(by_hand)
    if package is None:
        return None
    if not (entries := _of_package(package.name)):
        raise InputError(
            f"{package.name} is not installed; run `python -m pip install -e .` in {package.folder}"
        )
    return Scope(entries, whole=True)


def scope_of_file(stored: Values, path: Path) -> Scope:
    """With nothing else to go by, judge the plugins that the file was made for.

    A new file is for the installed plugins of other packages, or with none for the built-ins.
    """
    entries = registry().entries()
    others = [entry for entry in entries if entry.origin != PROJECT]
    if stored:
        if absent := not_loaded(stored):
            loading = spelt(python="call `gb.register`", shell="give its file with --plugin")
            raise InputError(
                f"{path} holds values of plugins that are not loaded: {listed(absent)}; "
                f"install its package, or {loading}"
            )
        in_file = parts_of(stored)
        others = [entry for entry in others if _part(entry) in in_file]
    return Scope(others or [entry for entry in entries if entry.origin == PROJECT])


def not_loaded(stored: Values) -> list[Part]:
    """Return the plugins that have values, and that are not here now."""
    return sorted(parts_of(stored) - {*loaded(), DEFAULT_FIELD})


def usual_file(scope: Scope | None, package: Package | None) -> Path:
    """Return the package's baseline, or else one in the current folder."""
    origins = {entry.origin for entry in scope.entries} if scope else set()
    # A package's baseline is no place for others' plugins.
    if package is None or not all(same_package(origin, package.name) for origin in origins):
        return Path(BASELINE.name)
    return nearby(package.folder / BASELINE)


def copy_notes(scope: Scope, package: Package | None) -> list[str]:
    """Warn if the plugins come from an installed copy, which edits in the folder do not reach."""
    for entry in scope.entries:
        if package is not None and same_package(entry.origin, package.name):
            module = sys.modules.get(entry.plugin.function.__module__)
            if "site-packages" in Path(getattr(module, "__file__", None) or "").parts:
                return [
                    f"this is the installed copy of {package.name}; "
                    "`python -m pip install -e .` makes your edits count"
                ]
    return []


def _named(name: object) -> list[Entry]:
    if not isinstance(name, str):
        raise InputError(f"give the name of a plugin or of a package, not {name!r}")
    entries = registry().entries()
    if found := [entry for entry in entries if entry.plugin.name == name] + _of_package(name):
        return found
    if name.endswith(".py"):
        loading = spelt(python="with `gb.register`", shell="with --plugin")
        raise InputError(f"{name} is no name of a plugin; load a file {loading}")
    if ":" in name:
        raise InputError(f"a baseline holds each plugin at its defaults; give {name!r} without any")
    packages = {entry.origin for entry in entries if entry.installed}
    raise unknown("plugin or package", name, packages | {entry.plugin.name for entry in entries})


def _of_package(name: str) -> list[Entry]:
    for origin, cause in registry().broken.items():
        if same_package(origin.partition(" (")[0], name):
            raise PluginError(f"{origin} did not load: {cause}")
    return [e for e in registry().entries() if e.installed and same_package(e.origin, name)]


def _part(entry: Entry) -> Part:
    return Part(entry.plugin.kind, entry.plugin.name)
