"""Says what is being worked on, for whoever shows progress. It prints nothing itself."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager


class Task:
    """A piece of work that may take long: what it is, and how many of its steps are done."""

    def __init__(self, what: str, total: int | None, done: int) -> None:
        self.what, self.total, self.done = what, total, done
        self._counter = itertools.count(done + 1)

    def advance(self) -> None:
        """Count one step. Any thread may."""
        self.done = next(self._counter)


_open_tasks: list[Task] = []


@contextmanager
def working(what: str, total: int | None = None, *, done: int = 0) -> Iterator[Task]:
    """Mark a block as work on `what`, which takes `total` steps if that is known.

    `what` names the steps ("snapshots"), or else the work ("reading the file").
    """
    task = Task(what, total, done)
    _open_tasks.append(task)
    try:
        yield task
    finally:
        _open_tasks.remove(task)


def open_tasks() -> list[Task]:
    """Return the work in hand, the outermost first."""
    return list(_open_tasks)
