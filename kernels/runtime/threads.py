"""Runs serial kernels side by side.

Numba's own `parallel=True` hangs forked pools and aborts on concurrent calls; a thread pool
survives both. Work is cut into blocks that do not depend on the number of threads, so neither
does any result.
"""

import os
import queue
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from typing import Any, TypeVar

from gmrfbench.kernels.runtime.blas_threads import is_serial_here
from gmrfbench.kernels.runtime.blas_threads import serial_blas as serial_blas
from gmrfbench.kernels.runtime.interrupts import Held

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


def is_alone() -> bool:
    """Whether this is the main thread, and no other is helping it."""
    return threading.current_thread() is threading.main_thread() and not getattr(
        _local, "busy", False
    )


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
    waiting = iter(range(len(tasks)))
    finished: queue.SimpleQueue[None] = queue.SimpleQueue()
    blas = serial_blas if is_serial_here() else nullcontext

    def drain(caught: type[BaseException]) -> None:
        _local.busy = True
        for index in waiting:
            try:
                results[index] = work(tasks[index])
            except caught as error:
                errors[index] = error
            if errors:
                break

    def assist() -> None:
        try:
            with blas():
                drain(BaseException)
        finally:
            finished.put(None)

    pool = _pool(threads - 1, os.getpid())
    try:
        with Held():  # an interrupt could leave one of the pool's locks taken
            helpers = [pool.submit(assist) for _ in range(min(threads, len(tasks)) - 1)]
        drain(Exception)
        with Held():
            started = sum(not helper.cancel() for helper in helpers)
        for _ in range(started):
            finished.get()
    except BaseException as interrupt:
        errors[-1] = interrupt  # the helpers stop after the item in hand, and nobody waits
        raise
    finally:
        _local.busy = False
    if errors:
        raise errors[min(errors)]
    return results


def blocks(work: Callable[[int, int], R], total: int, size: int = BLOCK) -> list[R]:
    """Return `work(start, stop)` for consecutive blocks of `range(total)`."""
    if 0 < total <= size:  # a small job makes many such calls
        return [work(0, total)]
    return each(lambda start: work(start, min(start + size, total)), range(0, total, size))
