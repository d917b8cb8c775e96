"""SciPy's BLAS, callable from kernels on parts of row-major matrices.

`np.dot` in Numba would copy every submatrix first. A matrix is given here as a flat array, an
offset into it and the distance between its rows.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from gmrfbench.kernels.arrays import Ints, Scalars
from gmrfbench.kernels.runtime import plain
from gmrfbench.kernels.runtime.jit import inline, kernel


def _routine(name: str, arguments: int) -> Any:
    """Bind by symbol: an address would keep the callers out of the cache."""
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    binding.add_symbol(f"gmrfbench_{name}", address)
    routine = types.ExternalFunction(f"gmrfbench_{name}", types.void(*[types.uintp] * arguments))
    plain.stand_in(routine, ctypes.CFUNCTYPE(None, *[ctypes.c_size_t] * arguments)(address))
    return routine


_dgemm, _zgemm, _dtrsm = _routine("dgemm", 13), _routine("zgemm", 13), _routine("dtrsm", 11)

_N, _T, _R, _L, _U = map(ord, "NTRLU")
_MINUS_ONE, _ONE = 8, 12  # where in the workspace these stand, as reals and as complex numbers


@kernel
def workspace() -> Ints:
    """Return room for the arguments, which Fortran takes by address. One for each thread."""
    room = np.zeros(16, np.int32)
    scalars = room.view(np.complex128)
    scalars[_MINUS_ONE // 4], scalars[_ONE // 4] = -1, 1
    return room


@inline
def _address(array: Scalars, offset: int) -> Any:
    return np.uintp(np.intp(array.ctypes.data) + offset * array.itemsize)


@inline
def subtract_product(
    room: Ints,
    shape: tuple[int, int, int],
    a: tuple[Scalars, int, int, bool],
    b: tuple[Scalars, int, int, bool],
    c: tuple[Scalars, int, int],
) -> None:
    """C -= A B, for shape (rows, columns, inner). A flag says that the factor is transposed."""
    if min(shape) == 0:
        return
    # Read by columns, every matrix is transposed, so the factors change places.
    room[0], room[1] = _T if b[3] else _N, _T if a[3] else _N
    room[2], room[3], room[4] = shape[1], shape[0], shape[2]
    room[5], room[6], room[7] = b[2], a[2], c[2]
    arguments = (
        _address(room, 0), _address(room, 1), _address(room, 2), _address(room, 3),
        _address(room, 4), _address(room, _MINUS_ONE), _address(b[0], b[1]), _address(room, 5),
        _address(a[0], a[1]), _address(room, 6), _address(room, _ONE), _address(c[0], c[1]),
        _address(room, 7),
    )  # fmt: skip
    if c[0].itemsize == 8:
        _dgemm(*arguments)
    else:
        _zgemm(*arguments)


@inline
def solve_unit_upper(
    room: Ints, shape: tuple[int, int], t: tuple[Scalars, int, int], x: tuple[Scalars, int, int]
) -> None:
    """X <- inverse(T) X, for real X of this shape and T upper triangular with a unit diagonal."""
    room[0], room[1], room[2], room[3] = _R, _L, _N, _U
    room[4], room[5], room[6], room[7] = shape[1], shape[0], t[2], x[2]
    _dtrsm(
        _address(room, 0), _address(room, 1), _address(room, 2), _address(room, 3),
        _address(room, 4), _address(room, 5), _address(room, _ONE), _address(t[0], t[1]),
        _address(room, 6), _address(x[0], x[1]), _address(room, 7),
    )  # fmt: skip
