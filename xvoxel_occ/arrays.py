"""Array types, and the decorators of the compiled kernels."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .compiling import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# A floor under a divisor that may be zero. It is too small to change any other.
TINY = 1e-300
# The rows that a table starts with when `appended` fills it. It doubles as needed, so any number would do.
INITIAL_ROWS = 1024

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T", bound=tuple)


def kernel(function: _F) -> _F:
    """Compile a function, with IEEE arithmetic. It releases the GIL, so `threads.spread` runs it in parallel."""
    return cast(_F, compiled(function, stored=True))


def summing_kernel(function: _F) -> _F:
    """Compile a function whose sums may be reordered, so that they vectorise."""
    return cast(_F, compiled(function, stored=True, fastmath={"reassoc", "contract"}))


def leaf_kernel(function: _F) -> _F:
    """Compile a function that only kernels call, and that allocates nothing.

    It keeps no reference counts, because threads that share an array would contend for them.
    """
    return cast(_F, compiled(function, stored=False, _nrt=False, no_cpython_wrapper=True))


def rows_of(columns: _T, which: Ints) -> _T:
    """Some rows of each array in a named tuple."""
    return type(columns)(*(np.take(column, which, axis=0) for column in columns))


def end_to_end(parts: Sequence[_T]) -> _T:
    """Named tuples of arrays, joined into one."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The runs `start, start + 1, ...` of these lengths, end to end."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


@kernel
def argsort(values: Floats) -> Ints:
    """The order (N,) that sorts the values (N,), by a stable merge sort. Numba's own takes seconds to compile."""
    order = np.arange(len(values))
    spare = np.empty(len(values), np.int64)
    width = 1
    while width < len(values):
        for start in range(0, len(values), 2 * width):
            middle = min(start + width, len(values))
            stop = min(start + 2 * width, len(values))
            left = start
            right = middle
            for place in range(start, stop):
                if right == stop or (left < middle and values[order[left]] <= values[order[right]]):
                    spare[place] = order[left]
                    left += 1
                else:
                    spare[place] = order[right]
                    right += 1
        order, spare = spare, order
        width *= 2
    return order


@kernel
def appended(table: Ints, count: int, row: tuple[int, ...]) -> tuple[Ints, int]:
    """Write a row after the first `count` rows of a table. Return the table, longer if need be, and the new count."""
    if count == len(table):
        table = _doubled(table)
    for column, value in enumerate(row):
        table[count, column] = value
    return table, count + 1


@kernel
def _doubled(table: Ints) -> Ints:
    """A copy of the table, with room for twice as many rows."""
    longer = np.empty((2 * len(table), table.shape[1]), np.int64)
    for row in range(len(table)):
        for column in range(table.shape[1]):
            longer[row, column] = table[row, column]
    return longer
