"""Digests of the code behind a case, so that no stored row outlives that code.

A digest may change without need, which costs one more run. It must never stay when the code
changes.
"""

import contextlib
import dis
import hashlib
import importlib.util
import io
import pickle
import site
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import gmrfbench
from gmrfbench.contracts import LimitPlugin, Plugin
from gmrfbench.registry import registry
from gmrfbench.studies.case import Case
from gmrfbench.studies.schema import provenance
from gmrfbench.studies.shipping import Shipment

_PRESENTATION = {"cli", "plots"}  # no row depends on these
_CODE_SUFFIXES = {".py", ".so", ".pyd", ".dylib", ".dll"}
_LIBRARIES = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]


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
    """The keys under which one run looks for stored results."""

    def __init__(self, shipment: Shipment) -> None:
        self._sources = shipment.sources
        self._plugins: dict[Plugin, str] = {}
        self._packages: dict[tuple[str, bool], str] = {}
        layout = shipment.layout
        sensors = layout and digest(
            layout.points.tobytes(),
            layout.space,
            layout.period,
            *(
                None if extra is None else extra.tobytes()
                for extra in (layout.lattice, layout.rows)
            ),
        )
        self._shared = digest(own_source(), provenance()["versions"], sensors)

    def of_case(self, case: Case) -> str:
        """Return the key of a case's row."""
        limits = [
            entry.plugin
            for entry in registry().entries(LimitPlugin.kind)
            if isinstance(entry.plugin, LimitPlugin) and case.graph.name in entry.plugin.graphs
        ]
        return self.of((case.columns(), case.replicates), [*case.plugins, *limits])

    def of(self, inputs: Any, plugins: list[Plugin]) -> str:
        """Return the key of any result of these inputs and plugins."""
        return digest(self._shared, inputs, *map(self._of_plugin, plugins))

    def _of_plugin(self, plugin: Plugin) -> str:
        if plugin not in self._plugins:
            self._plugins[plugin] = ""  # plugins may name each other
            self._plugins[plugin] = self._trace(plugin)
        return self._plugins[plugin]

    def _trace(self, plugin: Plugin) -> str:
        origins = [Path(e.origin) for e in registry().entries() if e.plugin is plugin]
        source = next((self._sources[path] for path in origins if path in self._sources), b"")
        walk = _Walk()
        walk.read(compile(source, "", "exec"))
        try:
            walk.dump(plugin)
            values = walk.buffer.getvalue()
        except Exception:  # it holds something that cannot be pickled, such as an open library
            values = source or uuid.uuid4().bytes
        packages = [self._of_package(name, name in walk.homes) for name in sorted(walk.imports)]
        # A plugin may call another through its selector, as in gb.correlation("name").
        named = {text.partition(":")[0] for text in walk.texts}
        others = [e.plugin for e in registry().entries() if e.plugin.name in named]
        return digest(source, values, *packages, *map(self._of_plugin, others))

    def _of_package(self, name: str, is_home: bool) -> str:
        """Hash a user's package with all it imports, and a library by its files' time stamps."""
        if not _is_foreign(name):
            return ""
        if (name, is_home) not in self._packages:
            self._packages[name, is_home] = ""  # packages may import each other
            parts: list[Any] = []
            walk = _Walk()
            for path in _files_of(name):
                if path.suffix == ".py" and (is_home or not _in_library(path)):
                    parts.append(source := path.read_bytes())
                    with contextlib.suppress(SyntaxError, ValueError):
                        walk.read(compile(source, "", "exec"))
                else:
                    parts.append((path.stat().st_size, path.stat().st_mtime_ns))
            parts += [self._of_package(other, False) for other in sorted(walk.imports - {name})]
            self._packages[name, is_home] = digest(*parts)
        return self._packages[name, is_home]


class _Walk(pickle.Pickler):
    """Spells out an object with all the functions and values that it reaches."""

    def __init__(self) -> None:
        self.buffer = io.BytesIO()
        super().__init__(self.buffer)
        self.fast = True  # no memo: equal values give equal bytes, whether shared or not
        self.imports: set[str] = set()
        self.homes: set[str] = set()  # the packages that define the plugins' own functions
        self.texts: set[str] = set()
        self._seen: set[Any] = set()

    def read(self, code: CodeType) -> None:
        """Note the imports and the strings of some code."""
        for block in _blocks(code):
            steps = dis.get_instructions(block)
            self.imports |= {_top(s.argval) for s in steps if s.opname == "IMPORT_NAME"}
            self.texts |= {text for text in block.co_consts if isinstance(text, str)}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.imports.add(_top(value.__name__))
            # A module that was loaded by its path cannot be found again by its name.
            file = None if _is_library(_top(value.__name__)) else vars(value).get("__file__")
            return [value.__name__, file and Path(file).read_bytes()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, Plugin):
            self.homes.add(_top(getattr(value.function, "__module__", None)))
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        # Numba's dispatchers, cached functions and static methods stand for the function inside.
        inner = getattr(value, "__wrapped__", None)
        return [inner] if isinstance(inner, FunctionType) else None

    def _definition(self, value: FunctionType | type) -> list[Any]:
        home = _top(value.__module__)
        self.imports.add(home)
        if value in self._seen:
            return [value.__name__]
        self._seen.add(value)
        parts: list[Any] = [value.__name__]
        if isinstance(value, FunctionType):
            parts += [value.__defaults__, value.__kwdefaults__]
            parts += [cell.cell_contents for cell in value.__closure__ or ()]
        if _is_library(home) and home not in self.homes - {gmrfbench.__name__}:
            return parts
        if isinstance(value, type):
            members = [(k, m) for k, m in vars(value).items() if callable(m) or k[:2] != "__"]
            return [*parts, value.__bases__, members]
        self.read(value.__code__)
        names = sorted({name for block in _blocks(value.__code__) for name in block.co_names})
        return [*parts, value.__code__, [value.__globals__.get(name) for name in names]]


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def _top(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _is_foreign(package: str) -> bool:
    """Whether a package is neither Python's nor covered by `own_source` and the versions."""
    known = ("", "__main__", gmrfbench.__name__, "numpy", "scipy", "numba")
    return package not in known and package not in sys.stdlib_module_names


def _is_library(package: str) -> bool:
    if package in ("", "__main__"):
        return False
    file = getattr(sys.modules.get(package), "__file__", None)
    return not _is_foreign(package) or (file is not None and _in_library(Path(file)))


def _in_library(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _LIBRARIES)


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
