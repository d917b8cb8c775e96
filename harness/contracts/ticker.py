"""Shows a status on stderr once work takes long: a line that changes, or lines in a log.

It runs on a thread of its own, so that its clock moves even within one long step.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.25
_LOG_SECONDS = 4.0
_LOG_SHARE = 1 / 60  # of the time so far, so that a night's log stays short


class _Line:
    """The last line of a terminal, which is wiped before anything else is printed."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.is_free = True  # False while another's line is unfinished
        self._shown: tuple[TextIO, int] | None = None

    def draw(self, stream: TextIO, text: str) -> None:
        with self.lock:
            if self.is_free:
                text = text[: _columns(stream) - 1]
                stream.write("\r" + text.ljust(self._shown[1] if self._shown else 0))
                stream.flush()
                self._shown = stream, len(text)

    def wipe(self) -> None:
        with self.lock, suppress(OSError, ValueError):
            if self._shown is not None:
                (stream, width), self._shown = self._shown, None
                stream.write("\r" + " " * width + "\r")
                stream.flush()


_line = _Line()


class SharedTerminal:
    """A stream to the terminal that keeps its text apart from the status line."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        with _line.lock:
            _line.wipe()
            written = self.stream.write(text)
            if text:
                _line.is_free = text.endswith("\n")
            return written

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


class Ticker:
    """Shows what `status` returns, from `start` to `stop`."""

    def __init__(self, status: Callable[[], str]) -> None:
        self._status = status
        self._running = threading.Lock()  # plainer than an Event, which an interrupt can jam
        self._running.acquire()

    def start(self) -> None:
        threading.Thread(target=self._show, name="gmrfbench-progress", daemon=True).start()

    def stop(self) -> None:
        with _line.lock:
            self._running.release()
            _line.wipe()

    def _show(self) -> None:
        started, pause = time.monotonic(), _QUIET_SECONDS
        while not self._running.acquire(timeout=pause):
            seconds = time.monotonic() - started
            text = f"progress: {self._status()} ({int(seconds) // 60}:{int(seconds) % 60:02})"
            stream = sys.stderr.stream if isinstance(sys.stderr, SharedTerminal) else sys.stderr
            with _line.lock, suppress(AttributeError, OSError, ValueError):  # there is no stderr
                if not self._running.locked():
                    return
                if stream.isatty() or "ipykernel" in sys.modules:
                    _line.draw(stream, text)
                    pause = _REDRAW_SECONDS
                elif seconds >= _LOG_SECONDS:
                    stream.write(f"{text}\n")
                    stream.flush()
                    pause = max(_LOG_SECONDS, _LOG_SHARE * seconds)


def _columns(stream: TextIO) -> int:
    try:
        return os.get_terminal_size(stream.fileno()).columns or 80
    except (OSError, ValueError):
        return 120
