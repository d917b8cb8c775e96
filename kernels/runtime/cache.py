"""Keeps compiled kernels on the disk, so that none is ever stale, mixed up or damaged.

Numba's own store shares an index among a kernel's signatures, writes it before the code, and
reuses file names. So a race or a full disk can file one code under another's name. Here each
signature has one file, which vouches for its own content and for the source that it came from.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

# Numba freezes into a kernel the kernels and constants that it uses. So those may come from no
# file but its own and these, of which a change renews every kernel.
SHARED_FILES = (
    "runtime/jit.py",
    "runtime/indexing.py",
    "runtime/lanes.py",
    "geometry/primitives.py",
    "sparse/adjacency.py",
    "sparse/blas.py",
    "sparse/marks.py",
    "functions/elementary.py",
)
_KERNELS = Path(__file__).parents[1]
_LONGEST_WAIT = 30  # seconds
_DIGEST_BYTES = hashlib.sha256().digest_size


class _Entries:
    """Stands in for Numba's index and data files."""

    def __init__(self, folder: Path, name: str, origin: bytes) -> None:
        self._folder, self._name, self._origin = folder, name, origin

    def load(self, key: object) -> object:
        payload = self.read(key)
        return None if payload is None else pickle.loads(payload)

    def read(self, key: object) -> bytes | None:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        return payload if digest == self._digest(key, payload) else None

    def save(self, key: object, compiled: object) -> None:
        payload, path = dumps(compiled), self._path(key)
        temporary = path.with_name(f"{uuid.uuid4().hex[:16]}.part")
        try:
            temporary.write_bytes(self._digest(key, payload) + payload)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def _digest(self, key: object, payload: bytes) -> bytes:
        return hashlib.sha256(self._origin + repr(key).encode() + payload).digest()

    def _path(self, key: object) -> Path:
        return (
            self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc"
        )


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        name = f"{source.stem}.{function.__name__}.{sys.implementation.cache_tag}"
        # The bytecode too: Python's own cache of it overlooks an edit that keeps size and time.
        code = function.__code__
        origin = _origin(source) + code.co_code + repr(_numbers(code.co_consts)).encode()
        self._cache_file = _Entries(Path(self.cache_path), name, origin)
        self._lock_file = Path(self.cache_path) / f"{name}.lock"

    def _index_key(self, signature: object, codegen: object) -> object:
        """The signature and the processor alone, so that a new version replaces the old file."""
        return super()._index_key(signature, codegen)[:2]

    def holds(self, signature: object, codegen: object) -> bool:
        """Whether loading would succeed."""
        return self._cache_file.read(self._index_key(signature, codegen)) is not None

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait while another process compiles this kernel, so as to load what it leaves."""
        from filelock import FileLock

        with ExitStack() as held:
            # Without the lock, or after too long a wait, the work is merely done twice.
            with suppress(OSError, NotImplementedError):
                held.enter_context(FileLock(self._lock_file, timeout=_LONGEST_WAIT))
            yield

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # a full disk costs the next run its compiling, and no more
            super().save_overload(signature, compiled)


class _NoCache(NullCache):  # type: ignore[misc]
    def holds(self, signature: object, codegen: object) -> bool:
        return False

    def turn(self) -> AbstractContextManager[None]:
        return nullcontext()


def cache_for(function: Callable[..., object]) -> object:
    """Return a kernel's cache: where Numba would keep it, or else in a temporary folder."""
    with suppress(RuntimeError):  # a read-only install, and no home folder to fall back on
        return _KernelCache(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _private_folder()
    try:
        return _KernelCache(function)
    except RuntimeError:
        return _NoCache()
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _origin(source: Path) -> bytes:
    """Return a digest of all that the code of one file's kernels depends on."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__} {np.__version__}".encode())
    for path in (source, *(_KERNELS / name for name in SHARED_FILES)):
        digest.update(path.read_bytes())
    return digest.digest()


def _numbers(constants: tuple[object, ...]) -> list[object]:
    return [each for each in constants if isinstance(each, int | float | complex)]


def _private_folder() -> str:
    """Return a temporary folder that only this user can write, or "": a cache holds code."""
    if sys.platform == "win32":
        return ""
    try:
        folder = Path(tempfile.gettempdir()) / f"gmrfbench-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return ""
    return str(folder) if found.st_uid == os.getuid() and not found.st_mode & 0o077 else ""
