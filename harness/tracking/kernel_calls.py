"""Watches the calls from Python into the kernels, so that no benchmark needs their signatures."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from numba.extending import is_jitted

Kernel = Callable[..., object]


def kernel_name(kernel: Kernel) -> str:
    """Return a name such as "forest._pivots", which stays the same if the file moves."""
    return f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"


@contextmanager
def intercepted(spy: Callable[..., object]) -> Iterator[None]:
    """Call `spy(kernel, *args)` in place of every kernel. Nothing can compile meanwhile."""
    found = [
        (vars(module), name, value)
        for path, module in list(sys.modules.items())
        if path.startswith("gmrfbench.")
        for name, value in vars(module).items()
        if is_jitted(value)
    ]
    for names, name, kernel in found:
        names[name] = partial(spy, kernel)
    try:
        yield
    finally:
        for names, name, kernel in found:
            names[name] = kernel
