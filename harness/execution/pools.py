"""Spreads tasks over child processes on this machine."""

import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Protocol

from gmrfbench.execution.isolation import Child, Limits
from gmrfbench.execution.outcome import Outcome


class Pool(Protocol):
    """Where tasks run."""

    def results(self, tasks: Mapping[str, bytes]) -> Iterator[tuple[str, Outcome]]:
        """Yield each task's key and result, as soon as it is there."""

    def close(self) -> None:
        """Drop the tasks that are left, and end the child processes."""


class Children:
    """Gives each thread that asks a child process of its own."""

    def __init__(self, shipment: bytes, limits: Limits, threads: int) -> None:
        self._arguments = shipment, limits, threads
        self._by_thread: dict[int, Child] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: bytes) -> Outcome:
        """Run a task in this thread's child."""
        with self._lock:
            if self._closed:
                raise CancelledError
            child = self._by_thread.setdefault(threading.get_ident(), Child(*self._arguments))
        return child.run(task)

    def close(self) -> None:
        """End all the children."""
        with self._lock:
            self._closed = True
        for child in self._by_thread.values():
            child.close()


class LocalPool:
    """A thread for each worker, which only waits for its child."""

    def __init__(self, children: Children, workers: int) -> None:
        self._children = children
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="gmrfbench-study")

    def results(self, tasks: Mapping[str, bytes]) -> Iterator[tuple[str, Outcome]]:
        keys = {self._threads.submit(self._children.run, task): key for key, task in tasks.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._children.close()
        self._threads.shutdown()
