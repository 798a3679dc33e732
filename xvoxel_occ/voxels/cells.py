"""Cells: each separate lump of material in a box of the grid is a cell of its own, so that no slit is bridged."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..arrays import Floats, Ints, kernel, leaf_kernel
from ..threads import spread
from . import flux, keys, polygons
from .boundary import Boxes
from .flux import ANCHOR
from .lumps import lumps_of, patches_of
from .polygons import FACE, FLUSH, INSIDE, OUTSIDE, VOID, after

CELL = np.dtype(
    [
        ("key", np.int64),
        ("serial", np.int64),  # never used again once the cell's content changes
        ("lump", np.int64),  # which of the cells with the parent's key is the parent
        ("first", np.int64),  # the rows of its pieces of boundary
        ("last", np.int64),
        ("moments", np.int64),  # its row of moments
        ("volume", np.float64),  # the filled share of the box
        ("area", np.float64),  # of its boundary, in voxel faces
        ("defect", np.float64),  # by how much of the box's volume the pieces fail to close
        ("open", np.int64),  # the `side_bit` of each side of the box that material passes through
        ("faces", np.int64),  # the `face_bit` of each CAD face in it; all bits if any piece is flush
        ("signature", np.float64),  # changes when area passes from one face to another
        ("divided", np.int64),  # 1 once its children have been made
    ]
)

# With a greater defect, the pieces of a cell do not give its moments, and the octree integrates it instead.
UNCLOSED = 1e-4
# A lesser share of a box's side is round-off and no opening. The same holds for a share of its volume.
_NEGLIGIBLE_SHARE = 1e-10
# In voxel faces. A clipped piece with less area is only the round-off of a cut along its edge.
_SMALLEST_AREA = 1e-16
# `open` with the bits of all six sides.
_ALL_SIDES = 0b111111
# `faces` with all its bits set.
_ALL_FACES = -1
# The bits of `faces` that ids are spread over. The sign bit is left out.
_FACE_BITS = 63


@register_jitable
def side_bit(axis: Any, upper: Any) -> Any:
    """The bit of `open` for the lower (0) or the upper (1) side of a box along an axis."""
    return 1 << (2 * axis + upper)


@register_jitable
def face_bit(face: Any) -> Any:
    """The bit of `faces` for the id of a CAD face. Several ids share a bit, so a set bit only means "perhaps"."""
    return 1 << (face % _FACE_BITS)


@register_jitable
def has_side(sides: Any, axis: Any, upper: Any) -> Any:
    """Whether a set of sides, such as a cell's `open`, has the lower (0) or the upper (1) side along an axis."""
    return (sides & side_bit(axis, upper)) != 0


def take(cells: np.ndarray, which: np.ndarray) -> np.ndarray:
    """`cells[which]`, several times faster: NumPy copies records field by field."""
    return _table(cells)[which].view(CELL)[:, 0]


def concatenate(parts: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([_table(part) for part in parts]).view(CELL)[:, 0]


def _table(cells: np.ndarray) -> Ints:
    """The records as rows of integers, which NumPy copies in one piece."""
    return cells.view(np.int64).reshape(len(cells), CELL.itemsize // 8)


def cells_of(boxes: Boxes, materials: int) -> tuple[np.ndarray, Floats, Ints]:
    """The cells in the boxes, the share (N, materials) of the box that each material fills, and each cell's box.

    Sorts each box's pieces by cell, in place. `serial`, `lump` and `moments` are left to the caller.
    """
    cells, shares, sources = zip(*spread(_separate, len(boxes.keys), boxes, materials, grain=32), strict=True)
    return concatenate(list(cells)), np.concatenate(shares), np.concatenate(sources)


@kernel
def _separate(start: int, stop: int, boxes: Boxes, materials: int) -> tuple[np.ndarray, Floats, Ints]:
    """`cells_of`, for the boxes `start:stop`."""
    rows = boxes.rows
    most = stop - start + (boxes.starts[stop] - boxes.starts[start]) // polygons.FEWEST_ROWS
    cells = np.empty(most, CELL)
    shares = np.empty((most, materials))
    sources = np.empty(most, np.int64)
    count = 0
    for box in range(start, stop):
        key = boxes.keys[box]
        first = boxes.starts[box]
        last = boxes.starts[box + 1]
        anchor = boxes.anchors[box]
        _measure(rows, key, first, last, anchor, cells, shares, count)
        anchors = np.empty(0)
        lumps = np.empty(0, np.int64)
        pieces = polygons.headers(rows, first, last)
        if len(pieces) > 1 and cells[count].defect <= UNCLOSED:
            lumps, anchors = lumps_of(rows, pieces, patches_of(rows, pieces), key, cells[count].volume)
        if len(anchors) == 0:
            sources[count] = box
            count += _has_material(cells[count])
            continue
        unsorted = rows[first:last].copy()
        to = first
        for lump in range(len(anchors)):
            begin = to
            for piece, at in enumerate(pieces):
                if lumps[piece] == lump:
                    to = polygons.copy_rows(unsorted, at - first, after(unsorted, at - first), rows, to)
            _measure(rows, key, begin, to, anchor if anchors[lump] else VOID, cells, shares, count)
            sources[count] = box
            count += _has_material(cells[count])
    return cells[:count].copy(), shares[:count].copy(), sources[:count].copy()


@leaf_kernel
def _has_material(cell: np.record) -> bool:
    """Whether a cell is kept. The thinnest sliver is kept too if it joins a neighbour, so that the surface stays
    closed.
    """
    return cell.defect > UNCLOSED or cell.volume > _NEGLIGIBLE_SHARE or (cell.volume > 0 and cell.open != 0)


@leaf_kernel
def _measure(
    rows: Floats, key: int, first: int, last: int, anchor: int, cells: np.ndarray, shares: Floats, index: int
) -> None:
    """Fill in `cells[index]` and `shares[index]` from the pieces `first:last` and the material at the anchor."""
    cell = cells[index]
    cell.key = key
    cell.first = first
    cell.last = last
    cell.divided = 0
    cell.faces = 0
    cell.open = 0
    cell.signature = 0.0
    cell.defect = 0.0
    cell.volume = 0.0
    cell.area = 0.0
    for material in range(shares.shape[1]):
        shares[index, material] = material == anchor
    at = first
    while at < last:
        excess = flux.excess(rows, at, key, ANCHOR, 0)
        area = polygons.area(rows, at)
        shares[index, int(rows[at, INSIDE])] += excess
        if rows[at, OUTSIDE] != VOID:
            shares[index, int(rows[at, OUTSIDE])] -= excess
        else:
            cell.area += area
        cell.faces |= _ALL_FACES if rows[at, FLUSH] else face_bit(int(rows[at, FACE]))
        cell.signature += area * np.sin(rows[at, FACE] + 0.5 * rows[at, FLUSH])
        at = after(rows, at)
    for material in range(shares.shape[1]):
        cell.volume += shares[index, material]
    cell.defect = max(-cell.volume, cell.volume - 1, 0.0)

    # A closed surface gives the same volume for each order of the axes, so any difference is a defect.
    for turn in range(3):
        volume = 1.0 * (anchor != VOID)
        projected = 0.0
        under = 0.0
        at = first
        while at < last:
            if rows[at, OUTSIDE] == VOID:
                volume += flux.excess(rows, at, key, ANCHOR, turn) if turn else 0.0
                more_projected, more_under = flux.column(rows, at, key, turn, 0.0)
                projected += more_projected
                under += more_under
            at = after(rows, at)
        if turn:
            cell.defect = max(cell.defect, abs(volume - cell.volume))
        # By the divergence theorem, these are the areas of material in the upper and the lower side.
        upper = cell.volume - under
        least = _NEGLIGIBLE_SHARE + 4 * min(cell.defect, UNCLOSED)
        axis = (turn + 2) % 3
        if upper > least:
            cell.open |= side_bit(axis, 1)
        if upper + projected > least:
            cell.open |= side_bit(axis, 0)
    if cell.defect > UNCLOSED:
        cell.open = _ALL_SIDES


def children_of(parents: np.ndarray, shares: Floats, rows: Floats) -> tuple[Ints, list[tuple[Ints, Floats, Ints]]]:
    """The keys of each parent's eight boxes, and the batches that `boundary.join` makes `Boxes` of."""
    child_keys = keys.child(parents["key"][:, None], np.arange(8)).ravel()
    return child_keys, spread(_halve, len(parents), parents, shares, rows, grain=8)


@kernel
def _halve(start: int, stop: int, parents: np.ndarray, shares: Floats, rows: Floats) -> tuple[Ints, Floats, Ints]:
    """For the eight children of each of the parents `start:stop`: the numbers of rows, the rows, and the anchors.

    `shares` (parents, materials) is the share of each parent's box that each material fills.
    """
    counts = np.empty(8 * (stop - start), np.int64)
    anchors = np.empty(8 * (stop - start), np.int64)
    out = np.empty((polygons.INITIAL_STREAM_ROWS, polygons.WIDTH))
    end = 0
    slab = out.copy()
    column = out.copy()
    indicator = np.empty(shares.shape[1])
    for index in range(start, stop):
        parent = parents[index]
        x, y, z, size = keys.frame(parent.key)
        room = 2 * (parent.last - parent.first) + polygons.MOST_ROWS
        slab = polygons.with_room(slab, room)
        column = polygons.with_room(column, room)
        for k in range(2):
            in_slab = _half(rows, parent.first, parent.last, 2, k, z + size / 2, slab, 0)
            for j in range(2):
                in_column = _half(slab, 0, in_slab, 1, j, y + size / 2, column, 0)
                for i in range(2):
                    box = 8 * (index - start) + i + 2 * j + 4 * k
                    out = polygons.with_room(out, end + room)
                    begin = end
                    end = _half(column, 0, in_column, 0, i, x + size / 2, out, end)
                    counts[box] = end - begin
                    point = ((i + ANCHOR[0]) / 2, (j + ANCHOR[1]) / 2, (k + ANCHOR[2]) / 2)
                    anchors[box] = material_within(rows, parent, shares[index], point, indicator)
    return counts, out[:end], anchors


@leaf_kernel
def _half(rows: Floats, first: int, last: int, axis: int, upper: int, position: float, out: Floats, to: int) -> int:
    """Write the pieces' parts on one side of a plane. A piece in the plane goes with the material behind it."""
    at = first
    while at < last:
        low, high = polygons.extent(rows, at, axis)
        if low < position < high:
            end = polygons.clip(rows, at, polygons.axis_plane(axis, 1.0 - 2 * upper, position), out, to)
            if end > to and polygons.area(out, to) > _SMALLEST_AREA:
                to = end
        elif upper == (rows[at, axis] < 0 if low == high == position else high > position):
            to = polygons.copy_rows(rows, at, after(rows, at), out, to)
        at = after(rows, at)
    return to


@leaf_kernel
def material_within(rows: Floats, cell: np.record, shares: Floats, point: tuple, indicator: Floats) -> int:
    """The cell's material at a point of its unit cube, or VOID. `indicator` is scratch."""
    for material in range(len(shares)):
        indicator[material] = shares[material]
    at = cell.first
    while at < cell.last:
        excess = flux.excess(rows, at, cell.key, point, 0)
        indicator[int(rows[at, INSIDE])] -= excess
        if rows[at, OUTSIDE] != VOID:
            indicator[int(rows[at, OUTSIDE])] += excess
        at = after(rows, at)
    for material in range(len(shares)):
        if indicator[material] > 0.5:
            return material
    return VOID
