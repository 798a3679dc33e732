"""Which pieces of boundary hang together, and which of them bound the same lump.

As in CAD kernels, a lump is a connected region of material. A patch is a connected set of pieces of boundary.
"""

import numpy as np

from ..arrays import Floats, Ints, argsort, kernel, leaf_kernel
from . import flux, keys, polygons
from .facets.distance import Point, dot, minus, point_at
from .flux import ANCHOR
from .polygons import OUTSIDE, TOLERANCE, VOID, after
from .union_find import representative, unite

# In voxels. Vertices that are closer than this count as one, since each may be off by the tolerance.
NEAR = 2 * TOLERANCE
# How far behind a piece a point is tested, as a share of the cell: above round-off, but within the thinnest wall.
_PROBE_DEPTH = 1e-11
# The weights of a piece's middle and first two vertices in that point. They are uneven, to avoid planes of symmetry.
_PROBE_WEIGHTS = (0.8, 0.0719, 0.1281)
# If the lumps' volumes miss the cell's by more than this share of the box, the separation is not trusted.
_VOLUME_MISMATCH = 1e-3


@kernel
def vertices_of(rows: Floats, pieces: Ints) -> tuple[Ints, Ints, Floats]:
    """Each vertex's row, its place in `pieces`, and a height that sorts equal vertices next to each other."""
    count = 0
    for at in pieces:
        count += after(rows, at) - at - 1
    vertices = np.empty(count, np.int64)
    owners = np.empty(count, np.int64)
    heights = np.empty(count)
    count = 0
    for piece, at in enumerate(pieces):
        for row in range(at + 1, after(rows, at)):
            vertices[count] = row
            owners[count] = piece
            heights[count] = dot(point_at(rows, row), ANCHOR)
            count += 1
    return vertices, owners, heights


@leaf_kernel
def coincide(rows: Floats, one: int, other: int) -> bool:
    """Whether the vertices in two rows count as one."""
    gap = minus(point_at(rows, one), point_at(rows, other))
    return dot(gap, gap) <= NEAR**2


@kernel
def patches_of(rows: Floats, pieces: Ints) -> Ints:
    """Label each piece with the first that it is joined to through shared vertices. Interfaces join nothing."""
    vertices, owners, heights = vertices_of(rows, pieces)
    order = argsort(heights)
    labels = np.arange(len(pieces))
    for place, a in enumerate(order):
        for ahead in range(place + 1, len(order) if rows[pieces[owners[a]], OUTSIDE] == VOID else 0):
            b = order[ahead]
            if heights[b] - heights[a] > NEAR:
                break
            if rows[pieces[owners[b]], OUTSIDE] == VOID and coincide(rows, vertices[a], vertices[b]):
                unite(labels, owners[a], owners[b])
                break
    for piece in range(len(pieces)):
        labels[piece] = representative(labels, piece)
    return labels


@leaf_kernel
def _point_behind(rows: Floats, at: int, key: int, depth: float) -> Point:
    """A point of the cell's unit cube, `depth` behind some spot within the piece and clear of the cell's sides."""
    cell = keys.frame(key)
    middle = polygons.middle(rows, at)
    a, b, c = _PROBE_WEIGHTS
    x = (a * middle[0] + b * rows[at + 1, 0] + c * rows[at + 2, 0] - cell[0]) / cell[3]
    y = (a * middle[1] + b * rows[at + 1, 1] + c * rows[at + 2, 1] - cell[1]) / cell[3]
    z = (a * middle[2] + b * rows[at + 1, 2] + c * rows[at + 2, 2] - cell[2]) / cell[3]
    return x - depth * rows[at, 0], y - depth * rows[at, 1], z - depth * rows[at, 2]


@kernel
def lumps_of(rows: Floats, pieces: Ints, patches: Ints, key: int, filled: float) -> tuple[Ints, Floats]:
    """Number the separate lumps of material in a cell: each piece's lump, and each lump's indicator at the anchor.

    A patch parts the cell into a material side and a void side. Two patches bound the same lump if they lie on the
    same side of every patch. Where the lumps' volumes do not add up to `filled`, all is taken as one lump, and the
    second array is empty.
    """
    slots = np.full(len(pieces), -1)
    largest = np.zeros(len(pieces), np.int64)
    count = 0
    for piece, at in enumerate(pieces):
        if rows[at, OUTSIDE] == VOID:
            if patches[piece] == piece:
                slots[piece] = count
                largest[count] = at
                count += 1
            slots[piece] = slots[patches[piece]]
            if polygons.area(rows, at) > polygons.area(rows, largest[slots[piece]]):
                largest[slots[piece]] = at
    lumps = np.zeros(len(pieces), np.int64)
    if count < 2:
        return lumps, np.empty(0)

    excesses = _excesses(rows, pieces, slots, count, key, ANCHOR)
    sides = np.empty((count, count), np.bool_)
    for patch in range(count):
        _mark_sides(
            rows, pieces, slots, excesses, key, _point_behind(rows, largest[patch], key, _PROBE_DEPTH), sides[patch]
        )
        sides[patch, patch] = True
    groups = np.empty(count, np.int64)
    totals = np.zeros(count)
    found = 0
    for patch in range(count):
        twin = _first_alike(sides, sides[patch])
        if twin == patch:
            groups[patch] = found
            found += 1
        else:
            groups[patch] = groups[twin]
        totals[groups[patch]] += excesses[patch]
    anchors = np.empty(found)
    volume = 0.0
    for lump in range(found):
        anchors[lump] = totals[lump] <= 0
        volume += anchors[lump] + totals[lump]
    if found == 1 or abs(volume - filled) > _VOLUME_MISMATCH:
        return lumps, np.empty(0)

    side = np.empty(count, np.bool_)
    for piece, at in enumerate(pieces):
        if slots[piece] < 0:
            _mark_sides(rows, pieces, slots, excesses, key, _point_behind(rows, at, key, _PROBE_DEPTH), side)
        lumps[piece] = groups[slots[piece] if slots[piece] >= 0 else max(_first_alike(sides, side), 0)]
    return lumps, anchors


@kernel
def _excesses(rows: Floats, pieces: Ints, slots: Ints, count: int, key: int, point: Point) -> Floats:
    """(count,): the sum of `flux.excess` over each patch. `slots` has each piece's patch, or -1 for an interface."""
    totals = np.zeros(count)
    for piece, at in enumerate(pieces):
        if slots[piece] >= 0:
            totals[slots[piece]] += flux.excess(rows, at, key, point, 0)
    return totals


@kernel
def _mark_sides(
    rows: Floats, pieces: Ints, slots: Ints, excesses: Floats, key: int, point: Point, side: np.ndarray
) -> None:
    """Mark the patches that have the point on their material side."""
    there = _excesses(rows, pieces, slots, len(excesses), key, point)
    for patch, excess in enumerate(excesses):
        side[patch] = (excess <= 0) + excess - there[patch] > 0.5


@leaf_kernel
def _first_alike(sides: np.ndarray, side: np.ndarray) -> int:
    """The first row of `sides` (patches, patches) that equals `side`, or -1."""
    for patch in range(len(sides)):
        alike = True
        for other in range(len(side)):
            alike = alike and sides[patch, other] == side[other]
        if alike:
            return patch
    return -1
