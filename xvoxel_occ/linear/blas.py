"""SciPy's BLAS, callable from kernels.

The routines are linked by name, because a kernel that held their addresses could not be cached.
"""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from ..arrays import Floats, leaf_kernel

# Room for the integer arguments. The caller owns it, since numba would free a local array once its address is taken.
Sizes = NDArray[np.int32]
SIZES = 6


def _routine(name: str, arguments: int) -> Any:
    add_symbol(f"xvoxel_{name}", get_cython_function_address("scipy.linalg.cython_blas", name))
    return types.ExternalFunction(f"xvoxel_{name}", types.void(*[types.uintp] * arguments))


_dgemm = _routine("dgemm", 13)
_dsyrk = _routine("dsyrk", 10)

# Fortran takes every argument by address.
_LETTERS = np.frombuffer(b"NTL", np.uint8).copy()
_NUMBERS = np.array([-1.0, 0.0, 1.0])


@leaf_kernel
def _address(array: np.ndarray, index: int) -> Any:
    return array.ctypes.data + np.uintp(index * array.itemsize)


@leaf_kernel
def subtract_product(
    source: Floats,
    left: int,
    right: int,
    target: Floats,
    to: int,
    shape: tuple[int, int, int, int, int],
    keeps: bool,
    sizes: Sizes,
) -> None:
    """C = C - A Bᵀ, or C = -A Bᵀ unless it `keeps` C. If A is B, only the lower triangle of C is set.

    All are column-major. A (m, k) and B (n, k) start at `left` and `right` in the flat source, and C (m, n) at `to` in
    the target. `shape` is m, n and k, and the distance between columns in the source and in the target.
    """
    for index in range(len(shape)):
        sizes[index] = shape[index]
    m, n, k = _address(sizes, 0), _address(sizes, 1), _address(sizes, 2)
    stride = _address(sizes, 3)
    target_stride = _address(sizes, 4)
    plain, transposed, lower = _address(_LETTERS, 0), _address(_LETTERS, 1), _address(_LETTERS, 2)
    minus = _address(_NUMBERS, 0)
    kept = _address(_NUMBERS, 1 + keeps)
    a, b, c = _address(source, left), _address(source, right), _address(target, to)
    if left == right and shape[0] == shape[1]:
        _dsyrk(lower, plain, n, k, minus, a, stride, kept, c, target_stride)
    else:
        _dgemm(plain, transposed, m, n, k, minus, a, stride, b, stride, kept, c, target_stride)


@leaf_kernel
def multiply(left: Floats, right: Floats, result: Floats, adds: bool, sizes: Sizes) -> None:
    """Set `result` (m, n) to `left` (m, k) times `right` (k, n), or add that to it.

    Each may be a slice or the transpose of a row-major array. The result may only be a slice.
    """
    left_is_plain = left.strides[1] == left.itemsize and left.strides[0] >= left.itemsize * left.shape[1]
    right_is_plain = right.strides[1] == right.itemsize and right.strides[0] >= right.itemsize * right.shape[1]
    # Fortran sees a row-major array as its transpose, so the factors change places.
    sizes[0] = result.shape[1]
    sizes[1] = result.shape[0]
    sizes[2] = left.shape[1]
    sizes[3] = right.strides[0 if right_is_plain else 1] // right.itemsize
    sizes[4] = left.strides[0 if left_is_plain else 1] // left.itemsize
    sizes[5] = result.strides[0] // result.itemsize
    first = _address(_LETTERS, 0 if right_is_plain else 1)
    second = _address(_LETTERS, 0 if left_is_plain else 1)
    m, n, k = _address(sizes, 0), _address(sizes, 1), _address(sizes, 2)
    a, b, c = right.ctypes.data, left.ctypes.data, result.ctypes.data
    a_stride, b_stride, c_stride = _address(sizes, 3), _address(sizes, 4), _address(sizes, 5)
    one = _address(_NUMBERS, 2)
    _dgemm(first, second, m, n, k, one, a, a_stride, b, b_stride, _address(_NUMBERS, 1 + adds), c, c_stride)
