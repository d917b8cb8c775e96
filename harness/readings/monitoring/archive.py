"""Dataclasses in one NumPy archive, to the last bit and without pickle.

Arrays are members of the archive, named by their path. All else is in one member of JSON.
"""

import dataclasses
import json
import types
import typing
import zipfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gmrfbench.files.replacing import replacing
from gmrfbench.kernels.arrays import Scalars

T = TypeVar("T")

_TREE, _ARRAY = "tree", "@array"


def write(parts: Mapping[str, object], path: Path) -> None:
    """Write dataclasses by name. The same parts give the same bytes."""
    arrays: dict[str, Scalars] = {}
    tree = {name: _packed(part, name, arrays) for name, part in parts.items()}
    arrays[_TREE] = np.frombuffer(json.dumps(tree).encode(), np.uint8)
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read(path: Path, name: str, kind: type[T]) -> T:
    """Return one part. If it does not fit its class, that is a KeyError or a TypeError."""
    with np.load(path, allow_pickle=False) as arrays:
        part: T = _unpacked(json.loads(arrays[_TREE].tobytes())[name], kind, arrays)
    return part


def _packed(value: object, path: str, arrays: dict[str, Scalars]) -> object:
    if dataclasses.is_dataclass(value):
        names = (each.name for each in dataclasses.fields(value))
        return {name: _packed(getattr(value, name), f"{path}.{name}", arrays) for name in names}
    if isinstance(value, np.ndarray):
        if value.dtype == object:  # ids that are text
            return value.tolist()
        arrays[path] = value
        return {_ARRAY: path}
    if isinstance(value, tuple):
        return [_packed(item, f"{path}.{at}", arrays) for at, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(stored: Any, hint: Any, arrays: Mapping[str, Scalars]) -> Any:
    if isinstance(stored, dict) and _ARRAY in stored:
        return arrays[stored[_ARRAY]]
    if not isinstance(stored, dict | list):
        return stored
    if typing.get_origin(hint) in (types.UnionType, typing.Union):  # with None
        hint = typing.get_args(hint)[0]
    if isinstance(stored, dict):
        hints = _hints(hint)
        return hint(**{name: _unpacked(each, hints[name], arrays) for name, each in stored.items()})
    if typing.get_origin(hint) is tuple:
        return tuple(_unpacked(item, typing.get_args(hint)[0], arrays) for item in stored)
    return np.array(stored, object)


_hints = cache(typing.get_type_hints)
