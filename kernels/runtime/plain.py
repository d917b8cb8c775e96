"""Runs a kernel as the Python that it is, so that a small job need not wait for the compiler.

Strict arithmetic gives the same bits either way, so no result shows which way was taken. A kernel
that takes too long, or meets a number that Python treats differently, is undone and compiled.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from numbers import Real
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gmrfbench.kernels.runtime import threads

_MOST_NUMBERS = 20_000  # in one array
_LARGE_JOB = 200_000
_KERNELS = __name__.rpartition(".runtime")[0] + "."

_seconds_left = 5.0  # for the whole process; compiling for one command takes several times that
_deadline = 0.0
_stand_ins: dict[int, object] = {}


class GaveUp(Exception):
    """The kernel must be compiled after all. Its arguments are as they were."""


class _OutOfTime(Exception):
    """Not a TimeoutError: one that the user's own alarm raises must pass."""


def stand_in(compiled: object, python: Callable[..., object]) -> None:
    """Say what takes the place of something that exists only inside compiled code."""
    _stand_ins[id(compiled)] = python


def stop() -> None:
    """Compile every kernel from now on, as is right wherever one is timed."""
    global _seconds_left
    _seconds_left = 0.0


def suits(arguments: tuple[object, ...]) -> bool:
    """Whether the arguments are few and real, and no other thread could be writing to them."""
    if _seconds_left <= 0 or os.environ.get("GMRFBENCH_COMPILE") == "always":
        return False
    parts = list(_parts(arguments))
    if any(isinstance(part, np.ndarray) and part.size > _LARGE_JOB for part in parts):
        stop()  # its few small steps would otherwise stay slow in every later run
    return threads.is_alone() and all(map(_is_small, parts))


def run(function: Callable[..., object], arguments: tuple[object, ...]) -> object:
    """Return what the compiled kernel would."""
    global _seconds_left, _deadline
    arrays = [part for part in _parts(arguments) if isinstance(part, np.ndarray)]
    before = [(array, array.copy()) for array in arrays if array.flags.writeable]
    _deadline = time.perf_counter() + _seconds_left
    try:
        # NumPy's whole numbers may be narrower than Numba's, so an overflow is not to be trusted.
        with np.errstate(all="ignore", over="raise"):
            return _as_python(_namespace(function.__module__)[function.__name__](*arguments))
    except (_OutOfTime, ArithmeticError, ValueError):
        for array, content in before:
            array[...] = content
        raise GaveUp from None
    finally:
        _seconds_left = _deadline - time.perf_counter()


def _parts(value: object) -> Iterator[object]:
    if isinstance(value, tuple):
        for part in value:
            yield from _parts(part)
    else:
        yield value


def _is_small(part: object) -> bool:
    if isinstance(part, np.ndarray):
        return part.size <= _MOST_NUMBERS and part.dtype.kind != "c"
    return isinstance(part, Real | np.bool_)


def _as_python(result: object) -> object:
    if type(result) is tuple:
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.generic) else result


@cache
def _namespace(module: str) -> dict[str, Any]:
    """Return a module's names, with each kernel replaced by its Python."""
    names: dict[str, Any] = {"range": _range, "min": _least, "max": _greatest}
    for name, value in vars(sys.modules[module]).items():
        source = getattr(value, "py_func", None)
        if id(value) in _stand_ins:
            names[name] = _stand_ins[id(value)]
        elif source is not None and source.__module__ == module:
            names[name] = FunctionType(source.__code__, names)
        elif source is not None:
            names[name] = _namespace(source.__module__)[source.__name__]
        elif isinstance(value, ModuleType) and value.__name__.startswith(_KERNELS + "sparse"):
            names[name] = SimpleNamespace(**_namespace(value.__name__))
        else:
            names[name] = value
    return names


def _range(*bounds: int) -> range:
    if time.perf_counter() > _deadline:
        raise _OutOfTime
    return range(*bounds)


def _on_lanes_too(of_numbers: Callable[..., Any], of_lanes: np.ufunc) -> Callable[..., Any]:
    def choose(*values: Any) -> Any:
        if type(values[0]) is np.ndarray or type(values[-1]) is np.ndarray:
            return of_lanes(*values)
        return of_numbers(*values)

    return choose


_least, _greatest = _on_lanes_too(min, np.minimum), _on_lanes_too(max, np.maximum)
