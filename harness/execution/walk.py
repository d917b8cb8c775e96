"""Finds all the code and values that a plugin reaches, without running it."""

import dis
import io
import pickle
import site
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import gmrfbench
from gmrfbench.contracts import Plugin
from gmrfbench.contracts.plugin import by_value

_LIBRARIES = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]


class Walk(pickle.Pickler):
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
            if dis.opmap["IMPORT_NAME"] in block.co_code:  # disassembling is slow
                steps = dis.get_instructions(block)
                self.imports |= {_top(s.argval) for s in steps if s.opname == "IMPORT_NAME"}
            self.texts |= {text for text in block.co_consts if isinstance(text, str)}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str):
            self.texts.add(value)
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

    def reducer_override(self, value: Any) -> Any:
        """A plugin would otherwise be spelt by its name alone."""
        return by_value(value) if isinstance(value, Plugin) else NotImplemented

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


def is_foreign(package: str) -> bool:
    """Whether a package is neither Python's nor one whose version every row records."""
    known = ("", "__main__", gmrfbench.__name__, "numpy", "scipy", "numba")
    return package not in known and package not in sys.stdlib_module_names


def _is_library(package: str) -> bool:
    if package in ("", "__main__"):
        return False
    file = getattr(sys.modules.get(package), "__file__", None)
    return not is_foreign(package) or (file is not None and in_library(Path(file)))


def in_library(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _LIBRARIES)
