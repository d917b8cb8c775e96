"""The one way in which kernels are compiled: serial, free of the GIL, and cached."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from gmrfbench.kernels.runtime import indexing, plain, status
from gmrfbench.kernels.runtime.cache import cache_for
from gmrfbench.kernels.runtime.interrupts import Held

F = TypeVar("F", bound=Callable[..., Any])

_PLAIN_RESULTS = (None, bool, int, float, complex)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    is_portable: bool  # whether it gives the same bits when Python runs it

    def _compile_for_args(self, *args: object) -> Callable[..., object]:
        """Numba asks for this when it holds no code for the arguments, and calls what it gets."""
        if self.is_portable and plain.suits(args) and not self._is_cached(args):
            return self._run_plainly
        return self._compiled_for(args)

    def _run_plainly(self, *args: object) -> object:
        with suppress(plain.GaveUp):
            return plain.run(self.py_func, args)
        return self._compiled_for(args)(*args)

    def _is_cached(self, args: tuple[object, ...]) -> bool:
        signature = tuple(map(self.typeof_pyval, args))
        return bool(self._cache.holds(signature, self.targetctx.codegen()))

    def _compiled_for(self, args: tuple[object, ...]) -> Callable[..., object]:
        # Numba's own lock comes first, so that a study's clock stops for the wait as well.
        with global_compiler_lock, nullcontext() if self._is_cached(args) else self._cache.turn():
            return cast(Callable[..., object], super()._compile_for_args(*args))

    def compile(self, signature: object) -> object:
        """LLVM calls back into Python, where an interrupt would be lost or leave half a kernel."""
        with Held():
            return super().compile(signature)

    def get_call_template(self, args: Any, keywords: Any) -> object:
        """Compile a helper once for all the widths of whole numbers that its callers have."""
        widened = [types.int64 if _fits_int64(kind) else kind for kind in args]
        return super().get_call_template(widened, keywords)


def _fits_int64(kind: Any) -> bool:
    return isinstance(kind, types.Integer) and (kind.signed or kind.bitwidth < 64)


class _Helper(_Kernel):
    """Has no entry for Python, which would take longer to compile than the helper itself."""

    def __call__(self, *args: object) -> object:
        raise TypeError(f"{self.__name__} can be called only from a kernel")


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


def _compile(function: F, *, portable: bool = True, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    is_helper = options.get("forceinline", False)
    # An option that is left out would be that of the first kernel to call this one.
    usual = {"nogil": True, "error_model": "numpy", "_nrt": True, "fastmath": False}
    usual |= {"forceinline": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": is_helper}
    compiled = numba.njit(pipeline_class=indexing.Compiler, **usual | options)(function)
    if is_helper:
        compiled.__class__ = _Helper
    else:
        compiled.__class__ = _ConvertingKernel if _converts_in_python(function) else _Kernel
    compiled.is_portable = portable and "fastmath" not in options
    compiled._cache = cache_for(function)
    return cast(F, compiled)


def _converts_in_python(function: Callable[..., object]) -> bool:
    hints = function.__annotations__
    return (
        hints.get("return", object) not in _PLAIN_RESULTS or np.random.Generator in hints.values()
    )


def kernel(function: F) -> F:
    """Compile with strict IEEE arithmetic. A small job may run as `plain` Python instead."""
    return _compile(function)


def native(function: F) -> F:
    """Compile a `kernel` always: Python differs in its powers, special functions or overflows."""
    return _compile(function, portable=False)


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
