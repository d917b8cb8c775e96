"""Lets the command line say that kernels are compiling, without importing Numba to ask."""

from collections.abc import Callable

_waiting: list[Callable[[], None]] = []


def on_first_compile(callback: Callable[[], None]) -> None:
    """Call back once, when a kernel is next missing from the cache."""
    _waiting[:] = [callback]


def compiling() -> None:
    """Report that a kernel is being compiled."""
    while _waiting:
        _waiting.pop()()
