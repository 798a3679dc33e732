"""Sets of a cell's shape functions, as integers with one bit for each function.

The highest order has 50 functions, and a voxel has 56 bridge nodes, so a 64-bit integer holds any such set.
"""

from typing import Any

from numba.extending import register_jitable


@register_jitable
def function_bit(function: Any) -> Any:
    """The mask of one function. This takes numbers or arrays, in kernels or outside them."""
    return 1 << function


@register_jitable
def has_function(mask: Any, function: Any) -> Any:
    """Whether a mask has a function. This too takes numbers or arrays."""
    return ((mask >> function) & 1) != 0


def mask_of_first(count: int) -> int:
    """The mask of the functions from 0 to `count - 1`."""
    return (1 << count) - 1
