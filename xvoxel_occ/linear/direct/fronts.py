"""The arithmetic of the multifrontal factorisation.

A front is held in two column-major parts, of which only the lower triangles count: the panel has the columns of its
pivots, and the update has the rest. Ranges of rows and columns count nodes, from the front's first.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints, kernel, leaf_kernel
from ..blas import Sizes, subtract_product
from ..matrix import BlockMatrix
from .symbolic import Entries, Fronts, first_update_row


class Storage(NamedTuple):
    """The factor's numbers, in one precision or the other. With both in one type, the kernels are compiled once."""

    single: NDArray[np.float32]
    double: Floats

    @classmethod
    def of(cls, values: np.ndarray) -> "Storage":
        return cls(values, np.empty(0)) if values.dtype == np.float32 else cls(np.empty(0, np.float32), values)


class Factorization(NamedTuple):
    """What all threads share."""

    matrix: BlockMatrix
    shift: float
    fronts: Fronts
    entries: Entries
    updates: Ints  # (fronts,): where each starts in the stack
    stack: Floats
    storage: Storage


class Scratch(NamedTuple):
    """One thread's working space."""

    places: Ints  # (nodes,): where each row stands in the present front
    panel: Floats  # as large as any
    sizes: Sizes


@kernel
def factorize_fronts(members: Ints, work: Factorization, scratch: Scratch) -> bool:
    """Factorise these fronts in turn. False on a bad pivot."""
    for front in members:
        width, height = _shape(work.fronts, front)
        locate_rows(front, work.fronts, scratch.places)
        assemble_panel(front, 0, width, work, scratch)
        if not eliminate(front, 0, width, work, scratch):
            return False
        eliminate(front, width, height, work, scratch)
        form_update(front, width, height, work, scratch)
    return True


@leaf_kernel
def _shape(fronts: Fronts, front: int) -> tuple[int, int]:
    return fronts.columns[front + 1] - fronts.columns[front], fronts.indptr[front + 1] - fronts.indptr[front]


@kernel
def locate_rows(front: int, fronts: Fronts, places: Ints) -> None:
    for place in range(fronts.indptr[front], fronts.indptr[front + 1]):
        places[fronts.rows[place]] = place - fronts.indptr[front]


@kernel
def assemble_panel(front: int, low: int, high: int, work: Factorization, scratch: Scratch) -> None:
    """Fill the columns `low:high` of the panel from the matrix and from the children's updates."""
    stride = 3 * _shape(work.fronts, front)[1]
    panel = scratch.panel
    entries = work.entries
    for index in range(3 * low * stride, 3 * high * stride):
        panel[np.uint64(index)] = 0.0
    for entry in range(entries.indptr[front], entries.indptr[front + 1]):
        place = entries.places[entry]
        first = scratch.places[entries.ranks[entries.rows[entry]]]
        second = scratch.places[entries.ranks[work.matrix.indices[place]]]
        if low <= min(first, second) < high:
            corner = 3 * (stride * min(first, second) + max(first, second))
            down, across = (1, stride) if first > second else (stride, 1)
            for i in range(3):
                for j in range(3):
                    panel[np.uint64(corner + i * down + j * across)] = work.matrix.blocks[np.uint32(place), i, j]
                if first == second:
                    panel[corner + i * stride + i] *= 1 + work.shift
    _extend_add(front, low, high, work, scratch.places, panel, 0, stride)


@leaf_kernel
def _extend_add(
    front: int, low: int, high: int, work: Factorization, places: Ints, target: Floats, origin: int, stride: int
) -> None:
    """Add the children's updates to the front's columns `low:high`. Its first entry would be at `origin`."""
    fronts = work.fronts
    child = fronts.children[front]
    while child >= 0:
        first = first_update_row(fronts, child)
        count = fronts.indptr[child + 1] - first
        for column in range(count):
            place = places[fronts.rows[first + column]]
            if not low <= place < high:
                continue
            source = work.updates[child] + 9 * count * column
            to = origin + 3 * stride * place
            for row in range(column, count):
                down = 3 * places[np.uint64(fronts.rows[np.uint64(first + row)])]
                for j in range(3):
                    a = np.uint64(source + 3 * (j * count + row))
                    b = np.uint64(to + j * stride + down)
                    x, y, z = work.stack[a], work.stack[a + np.uint64(1)], work.stack[a + np.uint64(2)]
                    target[b] += x
                    target[b + np.uint64(1)] += y
                    target[b + np.uint64(2)] += z
        child = fronts.siblings[child]


@kernel
def eliminate(front: int, low: int, high: int, work: Factorization, scratch: Scratch) -> bool:
    """Turn the rows `low:high` of the panel into the factor's, and store them. False on a bad pivot.

    The rows of the pivots come first, and all at once. This is the recursive algorithm, unrolled: whenever a run of 2^k
    nodes is finished, it updates the next 2^k. OpenBLAS's own triangular solve is five times slower.
    """
    width, height = _shape(work.fronts, front)
    stride = 3 * height
    panel = scratch.panel
    for node in range(width if low < high else 0):
        corner = 3 * node * (stride + 1)
        if low == 0 and not _factorize_block(panel, corner, stride):
            return False
        done = node + 1
        top = max(low, done)
        _divide(panel, corner, stride, 3 * (top - node), 3 * (high - node))
        run = done & -done  # the greatest power of two that divides it
        count = min(run, width - done)
        if count:
            source = 3 * stride * (done - run)
            shape = 3 * (high - top), 3 * count, 3 * run, stride, stride
            to = 3 * (stride * done + top)
            subtract_product(panel, source + 3 * top, source + 3 * done, panel, to, shape, True, scratch.sizes)
    if len(work.storage.single):
        _store(panel, width, height, low, high, work.storage.single[work.fronts.offsets[front] :])
    else:
        _store(panel, width, height, low, high, work.storage.double[work.fronts.offsets[front] :])
    return True


@leaf_kernel
def _store(panel: Floats, width: int, height: int, low: int, high: int, values: np.ndarray) -> None:
    to = 0
    for column in range(3 * width):
        node = column // 3
        for row in range(3 * max(low, node), 3 * high):
            values[np.uint64(to + row - 3 * node)] = panel[np.uint64(3 * column * height + row)]
        to += 3 * (height - node)


@leaf_kernel
def _factorize_block(panel: Floats, corner: int, stride: int) -> bool:
    """Cholesky's method on one node's diagonal block."""
    for j in range(3):
        pivot = corner + j * (stride + 1)
        for k in range(j):
            for i in range(j, 3):
                panel[corner + j * stride + i] -= panel[corner + k * stride + i] * panel[corner + k * stride + j]
        if not panel[pivot] > 0:
            return False
        panel[pivot] = math.sqrt(panel[pivot])
        for i in range(1, 3 - j):
            panel[pivot + i] /= panel[pivot]
    return True


@leaf_kernel
def _divide(panel: Floats, corner: int, stride: int, start: int, stop: int) -> None:
    """Multiply a node's columns by the inverse transpose of its diagonal block, from `start` to `stop` below that."""
    for j in range(3):
        own = corner + j * stride
        for k in range(j):
            earlier = corner + k * stride
            weight = panel[earlier + j]
            for row in range(start, stop):
                panel[np.uint64(own + row)] -= weight * panel[np.uint64(earlier + row)]
        scale = 1 / panel[own + j]
        for row in range(start, stop):
            panel[np.uint64(own + row)] *= scale


@kernel
def form_update(front: int, low: int, high: int, work: Factorization, scratch: Scratch) -> None:
    """Set the columns `low:high` of the front's update, from its finished panel and its children's updates."""
    width, height = _shape(work.fronts, front)
    stride = 3 * (height - width)
    origin = work.updates[front] - 3 * width * (stride + 1)
    for top, bottom in ((low, high), (high, height)):
        if top < bottom and low < high:
            shape = 3 * (bottom - top), 3 * (high - low), 3 * width, 3 * height, stride
            to = origin + 3 * (stride * low + top)
            subtract_product(scratch.panel, 3 * top, 3 * low, work.stack, to, shape, False, scratch.sizes)
    _extend_add(front, low, high, work, scratch.places, work.stack, origin, stride)
