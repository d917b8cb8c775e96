"""Puts off Ctrl-C during the few steps that it would leave broken."""

import _signal  # type: ignore[import-not-found]  # `signal`'s wrappers cost more than many kernels
import signal
import threading
from collections.abc import Callable
from types import FrameType

Handler = Callable[[int, FrameType | None], object]

# Those whose handlers commonly raise.
_SIGNALS = [int(each) for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGALRM")]


class Held:
    """A block in which no signal's handler runs. One that arrives is handled at the block's end."""

    def __init__(self) -> None:
        self._handlers: dict[int, Handler] = {}
        self._arrived: list[int] = []
        self._holding = False

    def __enter__(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return  # handlers run in no other
        for number in _SIGNALS:
            handler = _signal.getsignal(number)
            if callable(handler):
                self._handlers[number] = handler
                _signal.signal(number, self._receive)
        self._holding = True

    def __exit__(self, *_: object) -> None:
        self._holding = False
        for number, handler in self._handlers.items():
            _signal.signal(number, handler)
        for number in self._arrived:
            self._handlers[number](number, None)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if self._holding:
            self._arrived.append(number)
        else:  # on the way in or out, where the handler may raise and leave nothing changed
            _signal.signal(number, self._handlers[number])
            self._handlers[number](number, frame)
