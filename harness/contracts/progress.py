"""Says what is being worked on, so that long work can show how far it has come."""

import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gmrfbench.contracts.ticker import Ticker

_MOST_NAMED = 3


class Task:
    """A piece of work that may take long: what it is, and how many of its steps are done."""

    def __init__(self, what: str, total: int | None, done: int) -> None:
        self.what, self.total, self.done = what, total, done
        self._counter = itertools.count(done + 1)

    def advance(self) -> None:
        """Count one step. Any thread may."""
        self.done = next(self._counter)

    def __str__(self) -> str:
        if self.total is not None:
            return f"{self.what} {self.done:,} of {self.total:,}"
        return f"{self.what} {self.done:,}" if self.done else self.what


_open_tasks: list[Task] = []
_showing = threading.Lock()


@contextmanager
def working(
    what: str, total: int | None = None, *, done: int = 0, shown: bool = False
) -> Iterator[Task]:
    """Mark a block as work on `what`, which takes `total` steps if that is known.

    `what` names the steps ("snapshots"), or else the work ("reading the file"). All open tasks are
    shown on stderr while one of them is `shown`, and always at a prompt or in a notebook.
    """
    task, ticker = Task(what, total, done), None
    try:
        _open_tasks.append(task)
        if (shown or hasattr(sys, "ps1")) and _showing.acquire(blocking=False):
            ticker = Ticker(status)
            ticker.start()
        yield task
    finally:
        _open_tasks.remove(task)
        if ticker is not None:
            _showing.release()
            ticker.stop()


def open_tasks() -> list[Task]:
    """Return the work in hand, the outermost first."""
    return list(_open_tasks)


def status() -> str:
    """Spell the work in hand. Of threads that do the same, the first stands for all."""
    first: dict[str, Task] = {}
    for task in open_tasks():
        first.setdefault(task.what, task)
    named = [str(task) for task in first.values() if task.what]
    if len(named) > _MOST_NAMED:
        named = [*named[: _MOST_NAMED - 1], named[-1]]
    return " > ".join(named) or "working"
