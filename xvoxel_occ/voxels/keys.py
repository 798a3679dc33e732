"""Cells as integers.

Positions are in grid units: a voxel has size 1, and a cell of level `l` has size 2^-l. A key packs the level and
three signed indices, so the grid has no extent to outgrow, and sorting keys puts coarse cells first. The same packing
names vertices, edges and faces, by doubled indices.
"""

from itertools import product
from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..arrays import Bools, Floats, Ints

# The bits of each index. Three indices and the level then fit into a positive 64-bit integer.
_BITS = 19
# Added to each index, so that negative ones are packed as positive numbers.
_BIAS = 1 << (_BITS - 1)
# The mask of one index.
_FIELD = (1 << _BITS) - 1

# The largest cell index on any level. It leaves room for a neighbour's doubled indices.
REACH = _BIAS // 2 - 2
# The finest level. Each further level would halve the number of voxels that `REACH` allows along an axis.
DEEPEST = 9
# What one step along each axis adds to a key.
STEPS = (1 << 2 * _BITS, 1 << _BITS, 1)
# What the steps to a cell itself and to its 26 neighbours add.
_AROUND: Ints = np.array(list(product((-1, 0, 1), repeat=3))) @ np.array(STEPS)


@register_jitable
def pack(level: Any, i: Any, j: Any, k: Any) -> Any:
    """The key of a cell. Like the functions that follow, this takes numbers or arrays, in kernels or outside them."""
    return (level << 3 * _BITS) | ((i + _BIAS) << 2 * _BITS) | ((j + _BIAS) << _BITS) | (k + _BIAS)


@register_jitable
def level_of(key: Any) -> Any:
    return key >> 3 * _BITS


@register_jitable
def index_of(key: Any, axis: int) -> Any:
    """The cell's signed index along an axis, among the cells of its level."""
    return ((key >> (2 - axis) * _BITS) & _FIELD) - _BIAS


@register_jitable
def ancestor(key: Any, generations: Any) -> Any:
    """The key of the cell that contains this one, so many levels up."""
    i, j, k = index_of(key, 0), index_of(key, 1), index_of(key, 2)
    return pack(level_of(key) - generations, i >> generations, j >> generations, k >> generations)


@register_jitable
def half_of(octant: Any, axis: Any) -> Any:
    """Whether an octant, from 0 to 7, lies in the lower (0) or the upper (1) half of its parent along an axis."""
    return (octant >> axis) & 1


@register_jitable
def child(key: Any, octant: Any) -> Any:
    """The key of one of the cell's eight octants."""
    i, j, k = 2 * index_of(key, 0), 2 * index_of(key, 1), 2 * index_of(key, 2)
    return pack(level_of(key) + 1, i + half_of(octant, 0), j + half_of(octant, 1), k + half_of(octant, 2))


@register_jitable
def octant_of(key: Any) -> Any:
    """Which octant of its parent the cell is. For a voxel, this is the parity of its three indices."""
    return (index_of(key, 0) & 1) | (index_of(key, 1) & 1) << 1 | (index_of(key, 2) & 1) << 2


@register_jitable
def frame(key: Any) -> tuple[Any, Any, Any, Any]:
    """The cell's low corner (x, y, z) and its size."""
    size = 1.0 / (1 << level_of(key))
    return index_of(key, 0) * size, index_of(key, 1) * size, index_of(key, 2) * size, size


def centers(keys: Ints) -> Floats:
    *corner, size = frame(keys)
    return np.stack(corner, axis=-1) + size[:, None] / 2


def find(table: Ints, keys: Ints) -> Ints:
    """Where each key first stands in a sorted table, or -1."""
    if len(table) == 0:
        return np.full(len(keys), -1)
    places = np.minimum(np.searchsorted(table, keys), len(table) - 1)
    return np.where(table[places] == keys, places, -1)


def occurrences(table: Ints, keys: Ints) -> Ints:
    """How often each key stands in a sorted table."""
    return np.searchsorted(table, keys, "right") - np.searchsorted(table, keys)


def among(keys: Ints, table: Ints) -> Bools:
    """Which keys stand in a sorted table."""
    return find(table, keys) >= 0


def distinct(keys: Ints) -> Ints:
    """The keys, sorted and each once. `np.unique` hashes, which is several times slower."""
    ordered = np.sort(keys)
    return ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])] if len(ordered) else ordered


def grown(keys: Ints, layers: int) -> Ints:
    """The cells with so many layers of their neighbours, sorted."""
    for _ in range(layers):
        keys = distinct((keys[:, None] + _AROUND).ravel())
    return keys
