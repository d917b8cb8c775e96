"""exp and log as polynomials without a branch: the C library's keep a loop from vectorising."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gmrfbench.kernels.runtime.jit import fused_inline

_LOG2 = math.log(2)
_LOG2_HIGH = math.floor(_LOG2 * 2**32) / 2**32  # short enough to be multiplied exactly
_LOG2_LOW = 1.9082149292705877e-10  # log 2 - _LOG2_HIGH
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH = tuple(1 / k for k in range(21, 1, -2))


def _reinterpreter(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda context, value: (target(source), generate))


_bits = _reinterpreter(types.float64, types.int64)
_from_bits = _reinterpreter(types.int64, types.float64)


def _horner(typing: Any, coefficients: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, *rest = cgutils.unpack_tuple(builder, arguments[0])
        for coefficient in rest:
            product = builder.fmul(total, arguments[1], flags=["contract"])
            total = builder.fadd(product, coefficient, flags=["contract"])
        return total

    return types.float64(coefficients, types.float64), generate


# polynomial(coefficients, x), highest power first. Unrolled here, as a long loop would not be.
polynomial = intrinsic(_horner)


@fused_inline
def exp_minus(x: float) -> float:
    """Return e^-x for x >= 0, as 2^k e^r with |r| < 0.35. Below 1e-307 it gives 0."""
    shifted = -min(x, 708.0) * (1 / _LOG2) + _ROUNDER
    k = shifted - _ROUNDER
    rest = (-min(x, 708.0) - k * _LOG2_HIGH) - k * _LOG2_LOW
    value = polynomial(_EXP, rest) * _from_bits((_bits(shifted) + 1023) << 52)
    return value if x < 708.0 else 0.0


@fused_inline
def atanh_tail(y: float) -> float:
    """Return atanh(y) / y - 1 for |y| < 0.172."""
    return float(y * y * polynomial(_ATANH, y * y))


@fused_inline
def log(x: float) -> float:
    """Return log x, as k log 2 + log m with m within a factor sqrt(2) of 1. Finite at 0."""
    k = (_bits(x) - _bits(math.sqrt(0.5))) >> 52
    mantissa = _from_bits(_bits(x) - (k << 52))
    y = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(k) * _LOG2 + 2 * y * (1 + atanh_tail(y)))
