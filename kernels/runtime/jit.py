"""The one way in which kernels are compiled: serial, free of the GIL, and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.core.registry import CPUDispatcher

from gmrfbench.kernels.runtime import indexing, status
from gmrfbench.kernels.runtime.cache import cache_for
from gmrfbench.kernels.runtime.interrupts import Held

F = TypeVar("F", bound=Callable[..., Any])

_PLAIN_RESULTS = (None, bool, int, float, complex)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: object) -> object:
        """LLVM calls back into Python, where an interrupt would be lost or leave half a kernel."""
        with Held():
            return super().compile(signature)

    def get_call_template(self, args: Any, keywords: Any) -> object:
        """Compile a helper once for all the widths of whole numbers that its callers have."""
        widened = [types.int64 if _fits_64_bits(kind) else kind for kind in args]
        return super().get_call_template(widened, keywords)


def _fits_64_bits(kind: Any) -> bool:
    return isinstance(kind, types.Integer) and (kind.signed or kind.bitwidth < 64)


class _ConvertingKernel(_Kernel):
    """Numba runs Python to unpack a generator or to pack arrays, and crashes if that raises."""

    def __call__(self, *args: object, **keywords: object) -> object:
        with Held():
            return super().__call__(*args, **keywords)


class _Listener(event.Listener):  # type: ignore[misc]
    """Hears every compilation in the process, the user's too."""

    def on_start(self, compilation: Any) -> None:
        if isinstance(compiled := compilation.data["dispatcher"], _Kernel):
            _forget_routines(compiled)
            status.compiling()

    def on_end(self, compilation: Any) -> None:
        if isinstance(compiled := compilation.data["dispatcher"], _Kernel):
            _forget_routines(compiled)


def _forget_routines(compiled: _Kernel) -> None:
    """Keep a kernel's last digits from depending on which was compiled first.

    Numba builds a routine such as complex division once, with its first user's `fastmath`.
    """
    compiled.targetctx.cached_internal_func.clear()


event.register("numba:compile", _Listener())


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    # An option that is left out would be that of the first kernel to call this one.
    options = {
        "nogil": True,
        "error_model": "numpy",
        "_nrt": True,
        "fastmath": False,
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": options.get("forceinline", False),
    } | options
    compiled = numba.njit(pipeline_class=indexing.Compiler, **options)(function)
    compiled.__class__ = _ConvertingKernel if _converts_in_python(function) else _Kernel
    compiled._cache = cache_for(function)
    return cast(F, compiled)


def _converts_in_python(function: Callable[..., object]) -> bool:
    hints = function.__annotations__
    return (
        hints.get("return", object) not in _PLAIN_RESULTS or np.random.Generator in hints.values()
    )


def kernel(function: F) -> F:
    """Compile with strict IEEE arithmetic."""
    return _compile(function)


def fused(function: F) -> F:
    """Compile with fused multiply-adds, which halve the cost of a polynomial."""
    return _compile(function, fastmath={"contract"})


def summing(function: F) -> F:
    """Compile with sums free to be regrouped, so that they vectorise."""
    return _compile(function, fastmath={"contract", "reassoc"})


def lean(function: F) -> F:
    """Compile a kernel that makes no arrays. Counting references to its arguments, atomically,
    would cost more than its arithmetic."""
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """Compile a `lean` helper that is pasted into each caller."""
    return _compile(function, forceinline=True, _nrt=False)


def fused_inline(function: F) -> F:
    """Both `fused` and `inline`: only a loop without calls vectorises."""
    return _compile(function, forceinline=True, _nrt=False, fastmath={"contract"})
