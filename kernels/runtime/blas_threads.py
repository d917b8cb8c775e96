"""Holds BLAS to one thread while anyone needs it so: its rounding follows its threads."""

import threading
from functools import cache
from typing import Any

from gmrfbench.kernels.runtime.interrupts import Held


class _Limit:
    """One thread for some libraries, from the first who takes it to the last who releases it."""

    def __init__(self, libraries: list[Any]) -> None:
        self._libraries = libraries
        self._lock = threading.Lock()
        self._users = 0
        self._original: list[int] = []

    def take(self) -> None:
        with self._lock:
            if self._users == 0:
                self._original = [library.get_num_threads() for library in self._libraries]
                self._set([1] * len(self._libraries))
            self._users += 1

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._set(self._original)

    def _set(self, counts: list[int]) -> None:
        for library, threads in zip(self._libraries, counts, strict=True):
            # threadpoolctl 3.8's own setter ignores all but the first thread to call it.
            # Here the last to leave, which may be another, has to restore the count.
            getattr(library, "_real_set_num_threads", library.set_num_threads)(threads)


class _ThisThread(threading.local):
    depth = 0
    limits: tuple[_Limit, ...] = ()


_here = _ThisThread()
_finding = threading.Lock()


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401 - its BLAS must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _counts_by_thread(library: Any) -> bool:
    """Whether a limit holds only for the thread that sets it."""
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


@cache
def _limit_of_process() -> _Limit:
    return _Limit([each for each in _libraries() if not _counts_by_thread(each)])


class _SerialBlas:
    def __enter__(self) -> None:
        if not _here.limits:
            with _finding:
                own = _Limit([each for each in _libraries() if _counts_by_thread(each)])
                _here.limits = (_limit_of_process(), own)
        if _here.depth:
            _here.depth += 1
            return
        try:
            with Held():
                for limit in _here.limits:
                    limit.take()
                _here.depth = 1
        except BaseException:  # an interrupt that was put off: the block will not run
            if _here.depth:
                self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        _here.depth -= 1
        if _here.depth == 0:
            with Held():
                for limit in _here.limits:
                    limit.release()


def serial_blas() -> _SerialBlas:
    """Return a block in which BLAS is serial, for this thread and for those that help it."""
    return _SerialBlas()


def is_serial_here() -> bool:
    """Whether this thread is inside such a block."""
    return _here.depth > 0
