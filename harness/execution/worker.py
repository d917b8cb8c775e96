"""The program of a child process: it takes a shipment, and then does one task after another."""

import ctypes
import os
import pickle
import pkgutil
import queue
import signal
import sys
import threading
import warnings
from importlib import import_module
from typing import IO, Any

import gmrfbench.field
import gmrfbench.kernels
from gmrfbench.contracts import GmrfError, Unsupported
from gmrfbench.execution.isolation import receive, send
from gmrfbench.execution.stopwatch import Stopwatch
from gmrfbench.kernels.runtime import status
from gmrfbench.registry.catalogue import BrokenPluginWarning
from gmrfbench.results.schema import Row, without_value
from gmrfbench.studies.evaluation import Evaluator

_PR_SET_PDEATHSIG = 1


def main() -> None:
    """Serve the parent until it closes the pipe."""
    requests, replies = _take_pipes()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    _end_with_parent(requests, inbox)
    warnings.simplefilter("ignore", BrokenPluginWarning)  # the parent has said so

    def tell(kind: str, content: Any = None) -> None:
        send(replies, (kind, content))

    try:
        shipment = pickle.loads(inbox.get())
        shipment.install()
    except Exception as error:
        return tell("done", _cause(error))
    _import_ahead()
    status.on_first_compile(lambda: tell("compiling"))
    evaluator = Evaluator(shipment.layout, Stopwatch(tell))
    tell("done")
    while True:
        tell("done", _do(inbox.get(), evaluator))


def _import_ahead() -> None:
    """Import now what is otherwise imported on first use, on some case's time limit."""
    for package in (gmrfbench.kernels, gmrfbench.field):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    for name in ("linalg", "optimize", "special"):
        import_module(f"scipy.{name}")


def _do(task: bytes, evaluator: Evaluator) -> Row:
    try:
        method, argument = pickle.loads(task)
        row: Row = getattr(evaluator, method)(argument)
    except Unsupported as error:
        return without_value("skipped", str(error))
    except BaseException as error:  # a plugin may even call sys.exit
        return without_value("failed", _cause(error))
    return row


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, GmrfError) else f"{type(error).__name__}: {error}"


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
