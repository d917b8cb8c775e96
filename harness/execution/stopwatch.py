"""Times a computation without the compiling, loading and importing that its first run does."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import psutil
from numba.core import event

from gmrfbench.kernels.runtime import plain

T = TypeVar("T")

_SHORT_SECONDS = 0.02  # anything shorter is mostly noise, and takes the best of several runs
_MOST_RUNS = 3


class Stopwatch(event.Listener):  # type: ignore[misc]
    """Watches Numba's compiler lock, which is held to compile a kernel and to load one.

    `tell` hears "pause" and "resume" around each such wait, and "restart" before a run is repeated.
    """

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell, self._lock = tell, threading.Lock()
        self._waits = self._waiting = 0
        self.peak_memory_mb = 0.0
        event.register("numba:compiler_lock", self)
        plain.stop()

    def on_start(self, _: Any) -> None:
        with self._lock:
            self._waits += 1
            self._waiting += 1
            if self._waiting == 1:
                self._tell("pause")

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._waiting -= 1
            if self._waiting == 0:
                self._tell("resume")

    def restart(self) -> None:
        """Let the time limit count from now."""
        self._tell("restart")

    def best(self, compute: Callable[[], T], seconds: Callable[[T], float]) -> T:
        """Return the run that took the fewest `seconds`, and note the process's peak memory."""
        runs: list[T] = []
        for _ in range(_MOST_RUNS):
            _reset_peak()
            before, started = (self._waits, len(sys.modules)), time.perf_counter()
            runs.append(compute())
            if before != (self._waits, len(sys.modules)):
                self.restart()
            elif time.perf_counter() - started > _SHORT_SECONDS:
                break
        self.peak_memory_mb = _peak_mb()
        return min(runs, key=seconds)


def _reset_peak() -> None:
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_mb() -> float:
    """Only Linux can forget an earlier peak; elsewhere this is the worker's peak so far."""
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 1e6)
    if sys.platform == "linux":
        try:
            status = Path("/proc/self/status").read_text()
            return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
        except (OSError, IndexError):
            # A sandbox such as gVisor keeps no peak, and rusage would hold the parent's too.
            return float(psutil.Process().memory_info().rss / 1e6)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
