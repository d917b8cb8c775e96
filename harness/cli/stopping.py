"""Ends the program within two seconds of Ctrl-C, whatever it is doing.

Python raises KeyboardInterrupt only between its own steps, and a thread cannot run while compiled
code holds the GIL. So a small process of its own keeps the time: this file, run as a script.
"""

import contextlib
import os
import select
import signal
import sys
import threading
import time
from types import FrameType
from typing import NoReturn

INTERRUPTED = 130

_START_SECONDS = 0.3  # a shorter command needs no guard
_TIDY_SECONDS = 1.2  # for the command to stop by itself
_LEAVE_SECONDS = 0.3  # for a thread to end it

_interrupted = False
_leaving = threading.Lock()


def watch() -> None:
    """From now on, note Ctrl-C and see that it ends the program."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return  # such as for a shell's background job, which ignores it
    signal.signal(signal.SIGINT, _interrupt)
    if sys.platform != "win32":
        signals, wakeup = os.pipe()
        os.set_blocking(wakeup, False)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        threading.Thread(target=_obey_guard, args=[signals], daemon=True).start()


def was_interrupted() -> bool:
    """Whether Ctrl-C was pressed."""
    return _interrupted


def leave() -> NoReturn:
    """Say that the program was interrupted, and end it without waiting for any thread."""
    _leaving.acquire()
    with contextlib.suppress(OSError):
        os.write(2, b"\nerror: interrupted\n" if os.isatty(2) else b"error: interrupted\n")
    os._exit(INTERRUPTED)


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _interrupted
    if not _interrupted:  # a second would only break the tidying
        _interrupted = True
        raise KeyboardInterrupt
    if sys.platform == "win32":
        leave()


def _obey_guard(signals: int) -> None:
    time.sleep(_START_SECONDS)
    import subprocess

    with contextlib.suppress(OSError, RuntimeError):  # no more processes, or Python is ending
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(os.getpid())],
            stdin=signals,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        if guard.stdout is not None and os.read(guard.stdout.fileno(), 1):
            leave()


def _guard(program: int) -> None:
    """Read the numbers of the program's signals, until it ends and so closes the pipe."""
    while (number := os.read(0, 1)) != bytes([signal.SIGINT]):
        if not number:
            return
    if _ends_within(_TIDY_SECONDS):
        return
    os.write(1, b"!")
    if not _ends_within(_LEAVE_SECONDS) and os.getppid() == program:
        os.kill(program, signal.SIGKILL)


def _ends_within(seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while select.select([0], [], [], max(deadline - time.monotonic(), 0))[0]:
        if not os.read(0, 1):
            return True
    return False


if __name__ == "__main__":
    _guard(int(sys.argv[1]))
