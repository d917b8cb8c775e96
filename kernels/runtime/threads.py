"""Runs serial kernels side by side.

Numba's own `parallel=True` hangs forked pools and aborts on concurrent calls; a thread pool
survives both. Work is cut into blocks that do not depend on the number of threads, so neither
does any result.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

BLOCK = 1 << 16

_requested: int | None = None
_local = threading.local()


def set_count(threads: int | None) -> None:
    """Use this many threads from now on, or with None every core that the process may use."""
    global _requested
    _requested = threads


def count() -> int:
    """Return the number of threads in use."""
    if _requested is not None:
        return _requested
    for name in ("GMRFBENCH_THREADS", "NUMBA_NUM_THREADS"):
        if (text := os.environ.get(name, "")).isdecimal() and int(text) > 0:
            return int(text)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(helpers: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(helpers, thread_name_prefix="gmrfbench")


def each(work: Callable[[T], R], items: Iterable[T], *, worthwhile: bool = True) -> list[R]:
    """Return `work(item)` for every item, in order; serially if nested or not `worthwhile`."""
    tasks = list(items)
    if (
        not worthwhile
        or len(tasks) < 2
        or getattr(_local, "busy", False)
        or (threads := count()) == 1
    ):
        return [work(task) for task in tasks]
    results: list[Any] = [None] * len(tasks)
    errors: dict[int, BaseException] = {}
    queue = iter(range(len(tasks)))

    def drain() -> None:
        _local.busy = True
        for index in queue:
            try:
                results[index] = work(tasks[index])
            except BaseException as error:
                errors[index] = error
            if errors:
                break
        _local.busy = False

    pool = _pool(threads - 1, os.getpid())
    helpers = [pool.submit(drain) for _ in range(min(threads, len(tasks)) - 1)]
    drain()
    wait([helper for helper in helpers if not helper.cancel()])
    if errors:
        raise errors[min(errors)]
    return results


def blocks(work: Callable[[int, int], R], total: int, size: int = BLOCK) -> list[R]:
    """Return `work(start, stop)` for consecutive blocks of `range(total)`."""
    return each(lambda start: work(start, min(start + size, total)), range(0, total, size))


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401 - its BLAS must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_blas_threads(counts: list[int]) -> None:
    for library, threads in zip(_blas_libraries(), counts, strict=True):
        # threadpoolctl 3.8's own setter ignores all but the first thread to call it.
        # Here the last to leave, which may be another, has to restore the count.
        getattr(library, "_real_set_num_threads", library.set_num_threads)(threads)


class _SerialBlas:
    """Holds BLAS to one thread while anyone needs it so: its rounding follows its threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._original: list[int] = []

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._original = [library.get_num_threads() for library in _blas_libraries()]
                _set_blas_threads([1] * len(self._original))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    _set_blas_threads(self._original)


serial_blas = _SerialBlas()
