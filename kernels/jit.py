"""The one way in which kernels are compiled: serial, free of the GIL, and cached."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gmrfbench.kernels import status

F = TypeVar("F", bound=Callable[..., Any])


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith(__package__):
            status.compiling()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _private_cache() -> str | None:
    """Return a temporary folder that only this user can write: a cache holds code."""
    if sys.platform == "win32":
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"gmrfbench-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    return str(folder) if found.st_uid == os.getuid() and not found.st_mode & 0o077 else None


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # a read-only install, and no home folder to fall back on
        folder = _private_cache()
        if folder is not None:
            numba.config.CACHE_DIR = folder
        return cast(F, numba.njit(cache=folder is not None, **options)(function))


def kernel(function: F) -> F:
    """Compile with strict IEEE arithmetic."""
    return _compile(function)


def fused(function: F) -> F:
    """Compile with fused multiply-adds, which halve the cost of a polynomial."""
    return _compile(function, fastmath={"contract"})


def summing(function: F) -> F:
    """Compile with sums free to be regrouped, so that they vectorise."""
    return _compile(function, fastmath={"contract", "reassoc"})


def inline(function: F) -> F:
    """Paste into each caller: a real call would count references to every array argument."""
    return _compile(function, inline="always")
