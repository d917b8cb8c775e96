"""Carries plugins to a worker, wherever they were defined.

An installed plugin travels as its name, one from a file as that file's source, and any other,
such as one from a notebook, by value.
"""

import contextlib
import io
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any

import cloudpickle

from gmrfbench.contracts import Plugin
from gmrfbench.contracts.arguments import flags_in_use, use_flags
from gmrfbench.contracts.plugin import by_value
from gmrfbench.execution.outcome import Result
from gmrfbench.registry import registry
from gmrfbench.registry.catalogue import SESSION

if TYPE_CHECKING:
    from gmrfbench.execution.stopwatch import Stopwatch

_common: tuple[object, ...] = ()  # in a worker: those of its shipment


@dataclass(frozen=True)
class Shipment:
    """What a worker needs once, before its first task.

    evaluator: given the worker's stopwatch, it returns the function that does each task.
    common: large objects that tasks may hold. They travel here, and not again with each task.
    flags: how messages spell arguments.
    """

    evaluator: Callable[["Stopwatch"], Callable[[Any], Result]]
    common: tuple[object, ...]
    sources: dict[Path, bytes]
    pickles: list[bytes]
    flags: Mapping[str, str] | None

    @classmethod
    def of(
        cls, evaluator: Callable[["Stopwatch"], Callable[[Any], Result]], *common: object
    ) -> "Shipment":
        """Gather all that is registered, since one plugin may call another by name."""
        pickles = []
        for entry in registry().entries():
            if entry.origin == SESSION:
                with contextlib.suppress(Exception):  # `pack` reports it to the tasks that use it
                    pickles.append(_packed(entry.plugin, ()))
        sources = {path: path.read_bytes() for path in registry().files()}
        return cls(evaluator, common, sources, pickles, flags_in_use())

    def install(self) -> None:
        """Make a worker like the process that sent this."""
        global _common
        _common = self.common
        use_flags(self.flags)
        for path, source in self.sources.items():
            registry().load_file(path, source)
        for pickled in self.pickles:
            with contextlib.suppress(Exception):  # only the tasks that use it fail
                registry().add([pickle.loads(pickled)])

    def pack(self, task: object) -> bytes:
        """Pickle a task for a worker that has the shipment."""
        return _packed(task, self.common)


def _packed(value: object, common: tuple[object, ...]) -> bytes:
    buffer = io.BytesIO()
    _Packer(buffer, common).dump(value)
    return buffer.getvalue()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, common: tuple[object, ...]) -> None:
        super().__init__(file)
        self._places = {id(each): place for place, each in enumerate(common)}

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._places:
            return _installed_common, (self._places[id(value)],)
        if isinstance(value, Plugin):
            for entry in registry().entries(value.kind):
                if entry.plugin is value and entry.origin != SESSION:
                    return _registered, (value.kind, value.name)
            return by_value(value)
        if isinstance(value, FunctionType | type):
            home = sys.modules.get(value.__module__)
            if home is not None and not _importable(home.__name__.partition(".")[0]):
                cloudpickle.register_pickle_by_value(home)
        return super().reducer_override(value)


@cache
def _importable(package: str) -> bool:
    """Whether a new interpreter would find it: a module loaded by its path has no such name."""
    return package == "__main__" or any(finder.find_spec(package, None) for finder in sys.meta_path)


def _installed_common(place: int) -> object:
    return _common[place]


def _registered(kind: str, name: str) -> Plugin:
    return registry().get(kind, name)
