"""Runs tasks in a child process, which is replaced if it crashes, hangs or grows too large.

`multiprocessing` cannot serve here: it runs the user's main script again, and refuses to start
inside Dask's daemonic workers.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil

from gmrfbench.contracts import GmrfError
from gmrfbench.contracts.arguments import flags_in_use
from gmrfbench.contracts.memory import total_bytes
from gmrfbench.execution.outcome import Failure, Outcome
from gmrfbench.kernels.runtime import status

_POLL_SECONDS = 0.02
_MEMORY_SHARE = 0.8
_COMPILE_SECONDS = 1800  # compiling is not held to the time limit, but must end some day


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What one case may use. Without `memory_mb`, it is most of what the worker's machine has."""

    seconds: float
    memory_mb: float | None = None


@dataclass(frozen=True)
class Finished:
    """A worker's answer to a task. Its own peak shows a spike that the parent's polls missed."""

    outcome: Outcome
    peak_memory_mb: float


class _Lost(Exception):
    """The child cannot finish its task."""


class _TooLarge(_Lost):
    pass


class _Clock:
    """The seconds that a task has spent on its own work, and those spent on compiling."""

    def __init__(self) -> None:
        self.working, self.compiling, self.paused = 0.0, 0.0, False
        self._last = time.monotonic()

    def advance(self, message: str) -> None:
        """Count the time up to now, and then heed what the worker's stopwatch has said."""
        now = time.monotonic()
        if self.paused:
            self.compiling += now - self._last
        else:
            self.working += now - self._last
        self._last = now
        if message in ("pause", "resume"):
            self.paused = message == "pause"
        elif message == "restart":
            self.working = 0.0


def send(pipe: IO[bytes], message: Any) -> None:
    """Write one message."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def receive(pipe: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    """Move messages to the inbox until the other side closes the pipe."""
    with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(pipe))


class Child:
    """One worker process at a time, started on demand. Only `close` is safe from other threads."""

    def __init__(self, shipment: bytes, limits: Limits, threads: int) -> None:
        self._shipment, self._limits, self._threads = shipment, limits, threads
        self._process: subprocess.Popen[bytes] | None = None
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._closed = False
        self._worker: int | None = None  # not `Popen.pid`, which on Windows may be a launcher's

    def run(self, task: bytes) -> Outcome:
        """Return the task's result, or why it failed."""
        try:
            try:
                return self._attempt(task)
            except _TooLarge:  # the compiler or an earlier case may have left that memory behind
                return self._attempt(task)
        except _Lost as lost:
            return Failure(str(lost))

    def close(self) -> None:
        """Ask `run` to give up, if it is running, and end the process."""
        self._closed = True
        self._kill()

    def _attempt(self, task: bytes) -> Outcome:
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
            finished: Finished = self._ask(task, self._limits)
            self._check_memory(finished.peak_memory_mb, self._limits)
        except BaseException:
            self._kill()
            raise
        return finished.outcome

    def _start(self) -> None:
        self._kill()
        counts = (
            "GMRFBENCH_THREADS",
            "NUMBA_NUM_THREADS",
            "OMP_NUM_THREADS",
            "OPENBLAS_NUM_THREADS",
        )
        environment = os.environ | dict.fromkeys(counts, str(self._threads))
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gmrfbench.execution.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            # Ctrl-C reaches the parent alone, which decides.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._inbox, self._worker = queue.SimpleQueue(), None
        threading.Thread(target=receive, args=(process.stdout, self._inbox), daemon=True).start()
        try:
            refusal = self._ask(self._shipment, Limits(seconds=_COMPILE_SECONDS, memory_mb=1e300))
        except _Lost as lost:
            refusal = str(lost)
        if refusal:
            raise GmrfError(f"a worker could not start: {refusal}")

    def _ask(self, message: bytes, limits: Limits) -> Any:
        process = self._process
        assert process is not None and process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # a dead child is noticed below
            send(process.stdin, message)
        clock = _Clock()
        while not self._closed:
            ended = process.poll() is not None
            try:
                kind, content = self._inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, content = "", None
            if kind == "done":
                return content
            if kind == "started":
                self._worker = content
            if kind == "compiling":
                status.compiling()
            if ended and not kind:
                raise _Lost(_cause_of_death(process.returncode))
            clock.advance(kind)
            if clock.working > limits.seconds or clock.compiling > _COMPILE_SECONDS:
                raise _Lost(f"it passed the time limit of {limits.seconds:g} s ({_time_limit()})")
            with contextlib.suppress(psutil.Error):
                if self._worker is not None and not clock.paused:
                    self._check_memory(psutil.Process(self._worker).memory_info().rss / 1e6, limits)
        raise _Lost("the run was stopped")

    def _check_memory(self, used_mb: float, limits: Limits) -> None:
        most = limits.memory_mb or _MEMORY_SHARE * total_bytes() / 1e6
        if used_mb > most:
            raise _TooLarge(f"it passed the memory limit of {most:,.0f} MB (memory_limit_mb)")

    def _kill(self) -> None:
        """End the child, with any process that a plugin started."""
        process = self._process
        if process is None:
            return
        with contextlib.suppress(psutil.Error):
            if process.poll() is None:
                for descendant in psutil.Process(process.pid).children(recursive=True):
                    descendant.kill()
        process.kill()
        process.wait()
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()


def _time_limit() -> str:
    """Name it as the command's flag if it has one, and otherwise as a study's key."""
    return (flags_in_use() or {}).get("time_limit", "time_limit")


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"it ended the interpreter with exit status {code}"
    name = next((each.name for each in signal.Signals if each == -code), f"signal {-code}")
    hint = ", which the system sends when memory runs out" if name == "SIGKILL" else ""
    return f"it crashed the interpreter with {name}{hint}"
