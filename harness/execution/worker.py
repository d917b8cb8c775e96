"""The program of a child process: it takes a shipment, and then does one task after another."""

import ctypes
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from typing import IO, Any

from gmrfbench.contracts.errors import cause_of
from gmrfbench.execution.isolation import Finished, receive, send
from gmrfbench.execution.outcome import Failure, Outcome, Result
from gmrfbench.execution.stopwatch import Stopwatch
from gmrfbench.kernels.runtime import status
from gmrfbench.registry.catalogue import BrokenPluginWarning

_PR_SET_PDEATHSIG = 1


def main() -> None:
    """Serve the parent until it closes the pipe."""
    gc.set_threshold(50_000)  # compiling makes many objects, and nearly all live on
    requests, replies = _take_pipes()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    _end_with_parent(requests, inbox)
    warnings.simplefilter("ignore", BrokenPluginWarning)  # the parent has said so

    def tell(kind: str, content: Any = None) -> None:
        send(replies, (kind, content))

    tell("started", os.getpid())
    try:
        shipment = pickle.loads(inbox.get())
        shipment.install()
    except Exception as error:
        return tell("done", cause_of(error))
    status.on_first_compile(lambda: tell("compiling"))
    stopwatch = Stopwatch(tell)
    evaluate = shipment.evaluator(stopwatch)
    tell("done")
    while True:
        task = inbox.get()
        stopwatch.peak_memory_mb = 0
        tell("done", Finished(_do(task, evaluate), stopwatch.peak_memory_mb))


def _do(task: bytes, evaluate: Callable[[Any], Result]) -> Outcome:
    try:
        return evaluate(pickle.loads(task))
    except BaseException as error:  # a plugin may even call sys.exit
        return Failure(cause_of(error))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes out of the way of a plugin that prints or asks for input."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return pipes


def _end_with_parent(requests: IO[bytes], inbox: "queue.SimpleQueue[bytes]") -> None:
    def listen() -> None:
        receive(requests, inbox)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    if sys.platform == "linux":  # this works even while a hung plugin holds the GIL
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


if __name__ == "__main__":
    main()
