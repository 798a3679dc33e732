"""SciPy's BLAS and LAPACK, callable from kernels on parts of row-major arrays.

The routines are linked by name, because a kernel that held their addresses could not be cached.
"""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from ...arrays import Floats, kernel

# Room for three integer arguments. The caller owns it, since numba would free a local array once its address is taken.
Sizes = NDArray[np.int32]


def _routine(module: str, name: str, arguments: int) -> Any:
    add_symbol(f"xvoxel_{name}", get_cython_function_address(f"scipy.linalg.cython_{module}", name))
    return types.ExternalFunction(f"xvoxel_{name}", types.void(*[types.uintp] * arguments))


_dgemm = _routine("blas", "dgemm", 13)
_dtrsm = _routine("blas", "dtrsm", 11)
_dpotrf = _routine("lapack", "dpotrf", 5)

# Fortran takes every argument by address, and sees a row-major array as its transpose.
_LETTERS = np.frombuffer(b"NTUL", np.uint8).copy()
_NUMBERS = np.array([0.0, 1.0])


@kernel
def multiply(left: Floats, right: Floats, rows: int, columns: int, width: int, result: Floats, sizes: Sizes) -> None:
    """`result` (rows, columns) = `left` (rows, width) times the transpose of `right` (columns, width); all flat."""
    sizes[0] = columns
    sizes[1] = rows
    sizes[2] = width
    m = sizes.ctypes.data
    n = sizes[1:].ctypes.data
    k = sizes[2:].ctypes.data
    plain = _LETTERS.ctypes.data
    transposed = _LETTERS[1:].ctypes.data
    zero = _NUMBERS.ctypes.data
    one = _NUMBERS[1:].ctypes.data
    _dgemm(transposed, plain, m, n, k, one, right.ctypes.data, k, left.ctypes.data, k, zero, result.ctypes.data, m)


@kernel
def cholesky(square: Floats, width: int, sizes: Sizes) -> bool:
    """Factorise the lower triangle of the flat `square` (width, width) in place. False on a bad pivot."""
    sizes[0] = width
    _dpotrf(_LETTERS[2:].ctypes.data, sizes.ctypes.data, square.ctypes.data, sizes.ctypes.data, sizes[1:].ctypes.data)
    return sizes[1] == 0


@kernel
def divide(below: Floats, square: Floats, rows: int, width: int, sizes: Sizes) -> None:
    """Multiply the flat `below` (rows, width) by the inverse transpose of the lower triangle of `square`."""
    sizes[0] = width
    sizes[1] = rows
    m = sizes.ctypes.data
    n = sizes[1:].ctypes.data
    plain = _LETTERS.ctypes.data
    transposed = _LETTERS[1:].ctypes.data
    upper = _LETTERS[2:].ctypes.data
    left = _LETTERS[3:].ctypes.data
    one = _NUMBERS[1:].ctypes.data
    _dtrsm(left, upper, transposed, plain, m, n, one, square.ctypes.data, m, below.ctypes.data, m)
