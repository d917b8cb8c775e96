"""Watches which plugins are called, so that no workload has to list them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from .combinations import Part


@contextmanager
def plugin_calls() -> Iterator[set[Part]]:
    """Yield a set, which gains each plugin that this thread calls."""
    # Older commits lack it, and are never asked.
    from gmrfbench.contracts.plugin import call_plugin

    called: set[Part] = set()

    def watch(frame: FrameType, event: str, _: object) -> None:
        if event == "call" and frame.f_code is call_plugin.__code__:
            plugin = frame.f_locals["plugin"]
            called.add(Part(plugin.kind, plugin.name))

    earlier = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield called
    finally:
        sys.setprofile(earlier)
