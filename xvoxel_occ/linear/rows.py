"""Making room in a matrix for the rows that an edit changes."""

import numpy as np

from ..arrays import Floats, Ints, ranges
from .matrix import BlockMatrix

# A matrix gets this many times the room that it needs, so that edits fit in. Unwritten pages take no memory.
_SLACK = 1.15


def zero_matrix(counts: Ints, columns: np.ndarray, boxes: Floats) -> BlockMatrix:
    """A matrix of zeros, with these numbers of blocks in its rows."""
    return BlockMatrix(np.concatenate([[0], np.cumsum(counts)]), columns, _room(len(columns))[: len(columns)], boxes)


def with_rows_cleared(
    old: BlockMatrix, previous: Ints, counts: Ints, columns: np.ndarray, boxes: Floats, overwrite: bool
) -> BlockMatrix:
    """The old matrix, with zeros in the rows whose `counts` are positive. `columns` lists those rows' columns.

    `previous` has each row's old number, and keeps their order. With `overwrite`, the old matrix's memory is used
    again: most rows then stay where they are, or move a little.
    """
    kept = np.flatnonzero(counts == 0)
    sizes = counts.copy()
    sizes[kept] = np.diff(old.indptr)[previous[kept]]
    indptr = np.concatenate([[0], np.cumsum(sizes)])
    numbers = np.full(len(old.indptr), -1, np.int32)
    numbers[previous] = np.arange(len(previous))
    renumbered = old.indices if np.array_equal(previous, np.arange(len(old.indptr) - 1)) else numbers.take(old.indices)

    source = old.blocks.reshape(-1)
    owner = old.blocks.base
    in_place = overwrite and isinstance(owner, np.ndarray) and owner.shape[1:] == (3, 3) and len(owner) >= indptr[-1]
    blocks = (owner if in_place and owner is not None else _room(indptr[-1]))[: indptr[-1]]
    indices = np.empty(indptr[-1], np.int32)
    target = blocks.reshape(-1)
    for start, stop, shift in _runs(indptr[kept], indptr[kept + 1], old.indptr[previous[kept]] - indptr[kept]):
        indices[start:stop] = renumbered[start + shift : stop + shift]
        if shift or not in_place:
            target[9 * start : 9 * stop] = source[9 * (start + shift) : 9 * (stop + shift)]
    opened = ranges(indptr[:-1], counts)
    indices[opened] = columns
    if in_place:
        blocks[opened] = 0.0
    return BlockMatrix(indptr, indices, blocks, boxes)


def _room(count: int) -> Floats:
    return np.zeros((int(_SLACK * count), 3, 3))


def _runs(starts: Ints, stops: Ints, shifts: Ints) -> list[list[int]]:
    """Stretches that move as one, as (start, stop, source less start), in an order that overwrites no source."""
    if len(starts) == 0:
        return []
    firsts = np.flatnonzero(np.concatenate([[True], (starts[1:] != stops[:-1]) | (shifts[1:] != shifts[:-1])]))
    runs = np.stack([starts[firsts], stops[np.append(firsts[1:], 0) - 1], shifts[firsts]], axis=1)
    return [*runs[runs[:, 2] >= 0].tolist(), *runs[runs[:, 2] < 0][::-1].tolist()]
