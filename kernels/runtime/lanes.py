"""Sixteen doubles as one value, so that a kernel can serve sixteen points at once.

The compiler will not vectorise a search on its own. With `+`, `-`, `*`, `/`, `min` and `max`
defined on lanes, and on a lane with a number, vector code reads like scalar code. LLVM maps the
lanes onto whatever registers the processor has. In plain Python they are a NumPy array.

`prefetch` and `span` are here too, as the other things that need a stand-in there.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gmrfbench.kernels.arrays import Floats
from gmrfbench.kernels.runtime import plain
from gmrfbench.kernels.runtime.jit import inline

LANES = 16
AHEAD = 32  # steps of a gathering loop, which hide the wait for memory
TAG_BITS = 25  # enough for the index of any sensor

_DOUBLES, _WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("gmrfbench.lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _spread(builder: Any, value: Any) -> Any:
    """Copy a number into every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty, word = ir.VectorType(value.type, LANES)(None), ir.IntType(32)
    first = builder.insert_element(empty, value, word(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(word, LANES)(None))


def _define(function: Any, build: Callable[..., Any]) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *(_spread(builder, argument) for argument in arguments))

    mixes = [(_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)]
    type_callable(function)(lambda context: lambda a, b: _lanes if (a, b) in mixes else None)
    for mix in mixes:
        lower_builtin(function, *mix)(generate)


def _choose(routine: str) -> Callable[..., Any]:
    """No lane may be NaN. A comparison and a choice would become a masked store, which is slow."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES, _DOUBLES])
        name = f"llvm.{routine}.v{LANES}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [a, b], fastmath=["nnan", "nsz"])

    return build


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(min, _choose("minnum"))
_define(max, _choose("maxnum"))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    row = builder.gep(array.data, [builder.mul(arguments[1], cgutils.intp_t(LANES))])
    return builder.bitcast(row, _DOUBLES.as_pointer())


def _load(typing: Any, table: Any, row: Any) -> Any:
    return _lanes(table, types.intp), lambda *call: call[1].load(_address(*call), align=8)


def _store(typing: Any, table: Any, row: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(_spread(builder, arguments[2]), address, align=8)

    return types.void(table, types.intp, values), generate


def _any_at_most(typing: Any, values: Any, limits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(_lanes, _lanes), generate


def _tagged(typing: Any, values: Any, tag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.bitcast(arguments[0], _WORDS)
        words = builder.and_(words, _WORDS([-1 << TAG_BITS] * LANES))
        return builder.bitcast(builder.or_(words, _spread(builder, arguments[1])), _DOUBLES)

    return _lanes(_lanes, types.int64), generate


def _without(typing: Any, values: Any, lane: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _WORDS(list(range(LANES)))
        is_it = builder.icmp_signed("==", _spread(builder, arguments[1]), lanes)
        return builder.select(is_it, _DOUBLES([float("inf")] * LANES), arguments[0])

    return _lanes(_lanes, types.int64), generate


def _prefetch(typing: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(array.strides, 0))
        address, word = (
            cgutils.pointer_add(builder, array.data, offset, cgutils.voidptr_t),
            ir.IntType(32),
        )
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, to keep, as data

    return types.void(table, types.intp), generate


def _primitive(typing: Any, python: Callable[..., Any]) -> Any:
    compiled = intrinsic(typing)
    plain.stand_in(compiled, python)
    return compiled


def _tagged_array(values: Floats, tag: int) -> Floats:
    return (values.view(np.int64) & -1 << TAG_BITS | tag).view(np.float64)


# load(table, row) and store(table, row, values), for a table of doubles that is LANES wide.
load = _primitive(_load, lambda table, row: table[row].copy())
store = _primitive(_store, operator.setitem)
# any_at_most(values, limits): whether that holds in some lane.
any_at_most = _primitive(_any_at_most, lambda values, limits: (values <= limits).any())
# tagged(squares, j) puts j in the low bits, so that `min` finds the nearest point and its index.
tagged = _primitive(_tagged, _tagged_array)
# without(values, lane) makes that lane infinite, if there is one of that number.
without = _primitive(
    _without, lambda values, lane: np.where(np.arange(LANES) == lane, np.inf, values)
)
# prefetch(table, row) starts to fetch a row that will be read soon, of a table of any width.
prefetch = _primitive(_prefetch, lambda table, row: None)


@inline
def span(start: int, count: int) -> range:
    """Return the indices of a loop whose steps are independent. Python takes them all at once."""
    return range(start, start + count)


plain.stand_in(span, lambda start, count: [np.arange(start, start + count)])
