"""Compiles kernels on the promise that no index into an array is negative.

Numba follows Python, and checks at each access whether the index counts from the end. In a search
that is half of all instructions, and in a plain loop it stops the vectoriser. A constant index on
its own, as in `x[-1]`, and slices still count from the end.
"""

from typing import Any

from numba.core import ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.Tuple([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


def _is_access(step: Any) -> bool:
    return isinstance(step, ir.SetItem) or (isinstance(step, ir.Expr) and step.op == "getitem")


class _UnsignedIndices(FunctionPass):  # type: ignore[misc]
    """Changes only the signature of each access. Numba then casts the index to it."""

    _name = "gmrfbench_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for step, signature in list(state.calltypes.items()):
            if _is_access(step) and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[step]
                state.calltypes[step] = signature.replace(args=(array, _unsigned(index), *value))
        return True


register_pass(mutates_CFG=False, analysis_only=False)(_UnsignedIndices)


class Compiler(CompilerBase):  # type: ignore[misc]
    """Numba's usual pipeline, with that one more pass."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_UnsignedIndices, NopythonRewrites)
        pipeline.finalize()
        return [pipeline]
