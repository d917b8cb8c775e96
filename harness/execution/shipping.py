"""Carries plugins to a worker, wherever they were defined.

An installed plugin travels as its name, one from a file as that file's source, and any other,
such as one from a notebook, by value.
"""

import contextlib
import io
import pickle
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle

from gmrfbench.contracts import Layout, Plugin
from gmrfbench.registry import registry
from gmrfbench.registry.catalogue import SESSION


def plugin_files() -> list[Path]:
    """Return the files from which plugins were loaded."""
    origins = (e.origin for e in registry().entries() if not e.installed and e.origin != SESSION)
    return [Path(origin) for origin in dict.fromkeys(origins)]


@dataclass(frozen=True)
class Shipment:
    """What a worker needs once, before its first task."""

    sources: dict[Path, bytes]
    pickles: list[bytes]
    layout: Layout | None

    @classmethod
    def of(cls, layout: Layout | None) -> "Shipment":
        """Gather all that is registered, since one plugin may call another by name."""
        pickles = []
        for entry in registry().entries():
            if entry.origin == SESSION:
                with contextlib.suppress(Exception):  # `pack` reports it to the cases that use it
                    pickles.append(pack(entry.plugin))
        return cls({path: path.read_bytes() for path in plugin_files()}, pickles, layout)

    def install(self) -> None:
        """Register the plugins in a worker."""
        for path, source in self.sources.items():
            registry().load_file(path, source)
        for pickled in self.pickles:
            with contextlib.suppress(Exception):  # only the cases that use it fail
                registry().add([pickle.loads(pickled)])


def pack(task: Any) -> bytes:
    """Pickle a task for a worker that has the shipment."""
    buffer = io.BytesIO()
    _Packer(buffer).dump(task)
    return buffer.getvalue()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Plugin):
            for entry in registry().entries(value.kind):
                if entry.plugin is value and entry.origin != SESSION:
                    return _registered, (value.kind, value.name)
        if isinstance(value, FunctionType | type):
            home = sys.modules.get(value.__module__)
            if home is not None and not _importable(home.__name__.partition(".")[0]):
                cloudpickle.register_pickle_by_value(home)
        return super().reducer_override(value)


@cache
def _importable(package: str) -> bool:
    """Whether a new interpreter would find it: a module loaded by its path has no such name."""
    return package == "__main__" or any(finder.find_spec(package, None) for finder in sys.meta_path)


def _registered(kind: str, name: str) -> Plugin:
    return registry().get(kind, name)
