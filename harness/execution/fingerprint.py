"""Digests of the code behind a case, so that no stored row outlives that code.

A digest may change without need, which costs one more run. It must never stay when the code
changes.
"""

import contextlib
import hashlib
import importlib.util
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from gmrfbench.contracts import Plugin
from gmrfbench.execution.walk import Walk, in_library, is_foreign
from gmrfbench.registry import registry

_PRESENTATION = {"cli", "plots"}  # no row depends on these
_CODE_SUFFIXES = {".py", ".so", ".pyd", ".dylib", ".dll"}


class _Package(NamedTuple):
    name: str
    holds_a_plugin: bool


_Part: TypeAlias = Plugin | _Package


class _Trace(NamedTuple):
    """The digest of one part alone, and the parts that it leans on."""

    digest: str
    uses: list[_Part]


def digest(*parts: Any) -> str:
    """Hash bytes, and anything else by its repr."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(
            hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).digest()
        )
    return hashed.hexdigest()[:32]


def own_source() -> str:
    """Return the digest of gmrfbench itself, which is the same however it was installed."""
    # An editable install keeps the kernels and the built-in plugins in folders of their own.
    roots = [_files_of(f"gmrfbench{part}") for part in ("", ".kernels", ".plugins")]
    files = {path for found in roots for path in found if path.parent.name not in _PRESENTATION}
    return digest(*sorted(digest(path.read_bytes()) for path in files))


class Fingerprints:
    """The keys under which one run looks for stored results.

    sources: the plugin files, as they are sent to the workers.
    context: whatever else all results of the run depend on.
    """

    def __init__(self, sources: Mapping[Path, bytes], context: str) -> None:
        self._sources = sources
        self._traced: dict[_Part, _Trace] = {}
        self._shared = digest(own_source(), context)

    def of(self, inputs: Any, plugins: list[Plugin]) -> str:
        """Return the key of any result of these inputs and plugins."""
        reached: set[_Part] = set()
        waiting: list[_Part] = [*plugins]
        while waiting:
            if (part := waiting.pop()) not in reached:
                reached.add(part)
                waiting += self._trace(part).uses
        return digest(self._shared, inputs, *sorted(self._trace(part).digest for part in reached))

    def _trace(self, part: _Part) -> _Trace:
        if part not in self._traced:
            self._traced[part] = (
                self._trace_plugin(part) if isinstance(part, Plugin) else _trace_package(part)
            )
        return self._traced[part]

    def _trace_plugin(self, plugin: Plugin) -> _Trace:
        origins = [Path(e.origin) for e in registry().entries() if e.plugin is plugin]
        source = next((self._sources[path] for path in origins if path in self._sources), b"")
        walk = Walk()
        walk.read(compile(source, "", "exec"))
        try:
            walk.dump(plugin)
            values = walk.buffer.getvalue()
        except Exception:  # it holds something that cannot be pickled, such as an open library
            values = source or uuid.uuid4().bytes
        # A plugin may call another through its selector, as in gb.correlation("name").
        named = {text.partition(":")[0] for text in walk.texts}
        others = [e.plugin for e in registry().entries() if e.plugin.name in named]
        return _Trace(digest(source, values), [*others, *_imported(walk)])


def _trace_package(package: _Package) -> _Trace:
    """Hash a user's package by its source, and a library by its files' sizes and time stamps."""
    parts: list[Any] = []
    walk = Walk()
    for path in _files_of(package.name):
        if path.suffix == ".py" and (package.holds_a_plugin or not in_library(path)):
            parts.append(source := path.read_bytes())
            with contextlib.suppress(SyntaxError, ValueError):
                walk.read(compile(source, "", "exec"))
        else:
            parts.append((path.stat().st_size, path.stat().st_mtime_ns))
    return _Trace(digest(*parts), _imported(walk))


def _imported(walk: Walk) -> list[_Part]:
    return [_Package(name, name in walk.homes) for name in walk.imports if is_foreign(name)]


def _files_of(package: str) -> list[Path]:
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):  # a module that was made at run time has no file
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations is None:
        return [Path(spec.origin)] if spec.origin and Path(spec.origin).is_file() else []
    found = (path for top in spec.submodule_search_locations for path in Path(top).rglob("*"))
    return sorted(path for path in found if path.suffix in _CODE_SUFFIXES and path.is_file())
