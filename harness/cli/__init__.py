"""The command line: thin shells over the Python functions."""

import gc
import os
import sys
from collections.abc import Sequence

from gmrfbench.cli import stopping


def invoke(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. GMRFBENCH_DEBUG=1 keeps tracebacks."""
    from gmrfbench.cli.commands import run_command  # slow, so that Ctrl-C may well meet it

    return run_command(arguments)


def main() -> None:
    """The `gmrfbench` program."""
    gc.set_threshold(50_000)  # importing and compiling make many objects, and nearly all live on
    try:
        stopping.watch()
        status = invoke()
    except BaseException:
        if not stopping.was_interrupted():  # a library may pass it on as any error
            raise
    if stopping.was_interrupted():
        stopping.leave()
    if sys.stdout is not None and sys.stderr is not None:
        os.dup2(2, 1)  # what a plugin prints as Python ends is no part of the result
    sys.exit(status)
