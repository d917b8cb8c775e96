"""The one way in which kernels are compiled: serial, free of the GIL, and cached."""

import os
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gmrfbench.kernels.runtime import status

F = TypeVar("F", bound=Callable[..., Any])


# Numba renews a cached kernel only when the kernel's own file changes, and it freezes in the
# kernels and constants that it uses. So those may come from no other file but these, whose
# checksum goes into the name under which it is cached.
SHARED_FILES = (
    "runtime/jit.py",
    "runtime/lanes.py",
    "geometry/primitives.py",
    "sparse/blas.py",
    "sparse/marks.py",
    "functions/elementary.py",
)
_KERNELS = Path(__file__).parents[1]
_CHECKSUM = zlib.crc32(b"".join((_KERNELS / name).read_bytes() for name in SHARED_FILES))


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("gmrfbench.kernels."):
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
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    options = {"nogil": True, "error_model": "numpy", "_nrt": True} | options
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


def lean(function: F) -> F:
    """Compile a kernel that makes no arrays. Counting references to its arguments, atomically,
    would cost more than its arithmetic."""
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """Compile a `lean` helper that is pasted into each caller."""
    return _compile(function, forceinline=True, _nrt=False)


def fused_inline(function: F) -> F:
    """Both `fused` and `inline`: only a loop without calls vectorises."""
    return _compile(function, forceinline=True, _nrt=False, fastmath={"contract"})
