"""Remarks that travel with a result: ties were broken, a sensor stands alone, and so on."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

WARNING = "warning: "  # starts a note that casts doubt on a result

_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(text: str) -> None:
    """From inside a graph or field plugin, add a remark to the notes of what is being built.

    Args:
        text: One line for the user, such as "ties were broken by row".
    """
    notes = _collected.get()
    if notes is not None and text not in notes:
        notes.append(text)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Gather the notes made inside the block."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)
