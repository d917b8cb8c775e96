"""Shows on stderr how far a run has come."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

_LOG_SECONDS = 10


@contextmanager
def counting(done: int, total: int) -> Iterator[Callable[[], None]]:
    """Yield the function that counts one case. A terminal gets a bar, and a log a few lines."""
    console = Console(stderr=True)
    columns = ("cases", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    hidden = not console.is_terminal or console.is_jupyter
    with Progress(*columns, console=console, transient=True, disable=hidden) as bar:
        task, logged = bar.add_task("", total=total, completed=done), time.monotonic()

        def advance() -> None:
            nonlocal logged
            bar.advance(task)
            if hidden and time.monotonic() - logged > _LOG_SECONDS:
                logged = time.monotonic()
                console.out(f"note: {bar.tasks[0].completed:,.0f} of {total:,} cases are done")

        yield advance
