"""The active boundary: what is left of the features' triangles on the part's surface, voxel by voxel.

Each triangle is clipped to the voxel and split where other features cross it. A piece is kept if PMC gives different
materials on its two sides. Where faces are flush, the piece of the last feature stands for them all.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, kernel, leaf_kernel
from ..threads import spread
from . import keys, polygons
from .attributes import Attributes, apply, material_at
from .facets import distance
from .facets.distance import Point
from .flux import ANCHOR
from .polygons import COUNT, FLUSH, INSIDE, MOST_ROWS, OUTSIDE, TOLERANCE, VOID, WIDTH, after
from .splitting import MOST_VERTICES, SMALLEST_AREA, THINNEST_CUT, bisect, heights, split

# What a fragment of a triangle can turn out to be.
_NOTHING = 0
_BOUNDARY = 1
_SEAM = 2

# In voxels. Triangles are kept this far beyond a voxel, because one that only touches it can still split another.
_MARGIN = 1e-3
# Two planes are parallel if the cosine between their normals is above this, which is about a twelfth of a degree.
_PARALLEL = 1 - 1e-6


class Boxes(NamedTuple):
    """Cells with the pieces of boundary in them."""

    keys: Ints  # (N,)
    starts: Ints  # (N + 1,) into `rows`
    rows: Floats  # polygons
    anchors: Ints  # (N,): the material at each cell's `flux.ANCHOR`, or VOID


class _ClippedFacets(NamedTuple):
    """The triangles of a voxel's features, clipped to it with a margin."""

    rows: Floats
    starts: Ints  # (N,) into `rows`
    entries: Ints  # (N,): whose they are
    bounds: Floats  # (N, 6): the low and the high corner of a box around each


def join(cell_keys: Ints, batches: list[tuple[Ints, Floats, Ints]]) -> Boxes:
    """Join the kernels' batches of (counts of rows, rows, anchors)."""
    counts, rows, anchors = map(np.concatenate, zip(*batches, strict=True))
    return Boxes(cell_keys, np.concatenate([[0], np.cumsum(counts)]), rows, anchors)


def active_boundary(lists: Attributes) -> Boxes:
    """The pieces of the part's surface, and of the interfaces between materials, in each voxel of the lists."""
    return join(lists.voxels, spread(_trace, len(lists.voxels), lists, False, grain=4))


def seams(lists: Attributes) -> Floats:
    """The pieces where flush faces cancel each other. They open into boundary if one of those faces moves."""
    return join(lists.voxels, spread(_trace, len(lists.voxels), lists, True, grain=4)).rows


@kernel
def _trace(start: int, stop: int, lists: Attributes, want_seams: bool) -> tuple[Ints, Floats, Ints]:
    """For the voxels `start:stop`: each one's number of rows, the rows of the pieces, and the material at each anchor.

    The pieces are the boundary, or with `want_seams` the seams. They face outwards, and their coordinates are in
    voxels.
    """
    counts = np.zeros(stop - start, np.int64)
    anchors = np.empty(stop - start, np.int64)
    out = np.empty((polygons.INITIAL_STREAM_ROWS, WIDTH))
    stack = np.empty((8 * MOST_ROWS, WIDTH))
    end = 0
    wanted = _SEAM if want_seams else _BOUNDARY
    for voxel in range(start, stop):
        x, y, z, _ = keys.frame(lists.voxels[voxel])
        anchors[voxel - start] = material_at(lists, voxel, (x + ANCHOR[0], y + ANCHOR[1], z + ANCHOR[2]))
        if lists.starts[voxel] == lists.starts[voxel + 1]:
            continue
        facets = _gather(lists, voxel)
        begin = end
        crossing = np.empty(len(facets.starts), np.int64)
        flush = np.empty(len(facets.starts), np.int64)
        for facet in range(len(facets.starts)):
            at = facets.starts[facet]
            polygons.copy_rows(facets.rows, at, after(facets.rows, at), stack, 0)
            if not _clip_to_voxel(stack, 0, lists.voxels[voxel], 0.0):
                continue
            crossings, flushes = _neighbours(facets, facet, crossing, flush)
            pending = [(0, 0)]  # each fragment's place on the stack, and the next plane to try on it
            while pending:
                at, tried = pending.pop()
                stack = polygons.with_room(stack, at + 3 * MOST_ROWS)
                if stack[at, COUNT] > MOST_VERTICES:  # as within a small bore, whose every facet cuts a corner off
                    bisect(stack, at)
                    pending.append((at, tried))
                    pending.append((at + MOST_ROWS, tried))
                    continue
                while tried < crossings and not split(stack, at, facets.rows, facets.starts[crossing[tried]]):
                    tried += 1
                if tried < crossings:
                    pending.append((at, tried + 1))
                    pending.append((at + MOST_ROWS, tried + 1))
                elif _classify(lists, voxel, facets, facets.entries[facet], flush[:flushes], stack, at) == wanted:
                    out = polygons.with_room(out, end + MOST_ROWS)
                    end = polygons.copy_rows(stack, at, after(stack, at), out, end)
        counts[voxel - start] = end - begin
    return counts, out[:end], anchors


@kernel
def _gather(lists: Attributes, voxel: int) -> _ClippedFacets:
    """The triangles of all the entries of a voxel, in the order of the features."""
    most = 0
    for entry in range(lists.starts[voxel], lists.starts[voxel + 1]):
        most += lists.entries[entry].last - lists.entries[entry].first
    rows = np.empty((10 * most + 2 * MOST_ROWS, WIDTH))
    bounds = np.empty((most, 6))
    starts = np.empty(most, np.int64)
    entries = np.empty(most, np.int64)
    count = at = 0
    for entry in range(lists.starts[voxel], lists.starts[voxel + 1]):
        for place in range(lists.entries[entry].first, lists.entries[entry].last):
            triangle = lists.triangles[place]
            rows = polygons.with_room(rows, at + 2 * MOST_ROWS)
            polygons.put_triangle(lists.fields.corners, lists.normals, triangle, lists.faces[triangle], rows, at)
            if _clip_to_voxel(rows, at, lists.voxels[voxel], _MARGIN):
                for axis in range(3):
                    bounds[count, axis], bounds[count, 3 + axis] = polygons.extent(rows, at, axis)
                starts[count] = at
                entries[count] = entry
                count += 1
                at = after(rows, at)
    return _ClippedFacets(rows, starts[:count], entries[:count], bounds[:count])


@leaf_kernel
def _clip_to_voxel(rows: Floats, at: int, key: int, margin: float) -> bool:
    """Clip a polygon in place to a voxel that is grown by `margin`. Tell whether any area is left."""
    for axis in range(3):
        low = float(keys.index_of(key, axis))
        if not polygons.clip_to_slab(rows, at, axis, low - margin, low + 1 + margin):
            return False
    return polygons.area(rows, at) > SMALLEST_AREA


@leaf_kernel
def _neighbours(facets: _ClippedFacets, facet: int, crossing: Ints, flush: Ints) -> tuple[int, int]:
    """List the other features' facets that reach this one's plane, and those that lie in it; return both counts."""
    rows, starts, entries, bounds = facets
    crossings = flushes = 0
    if entries[0] == entries[-1]:
        return 0, 0
    mine = polygons.plane_of(rows, starts[facet])
    for other in range(len(starts)):
        apart = entries[other] == entries[facet]
        for axis in range(3):
            apart = apart or bounds[other, axis] > bounds[facet, 3 + axis] + TOLERANCE
            apart = apart or bounds[facet, axis] > bounds[other, 3 + axis] + TOLERANCE
        if apart:
            continue
        low, high = heights(rows, starts[other], mine)
        if low > TOLERANCE or high < -TOLERANCE:
            continue
        theirs = polygons.plane_of(rows, starts[other])
        below, above = heights(rows, starts[facet], theirs)
        parallel = abs(mine[0] * theirs[0] + mine[1] * theirs[1] + mine[2] * theirs[2]) > _PARALLEL
        if parallel and min(max(high, -low), max(above, -below)) <= TOLERANCE:
            flush[flushes] = other
            flushes += 1
        elif below < -THINNEST_CUT and above > THINNEST_CUT:
            crossing[crossings] = other
            crossings += 1
    return crossings, flushes


@leaf_kernel
def _covers(rows: Floats, at: int, point: Point) -> bool:
    """Whether a point in the polygon's plane lies within it."""
    last = after(rows, at) - 1
    for row in range(at + 1, after(rows, at)):
        ex, ey, ez = rows[row, 0] - rows[last, 0], rows[row, 1] - rows[last, 1], rows[row, 2] - rows[last, 2]
        x, y, z = point[0] - rows[last, 0], point[1] - rows[last, 1], point[2] - rows[last, 2]
        area = rows[at, 0] * (ey * z - ez * y) + rows[at, 1] * (ez * x - ex * z) + rows[at, 2] * (ex * y - ey * x)
        if area < -SMALLEST_AREA:
            return False
        last = row
    return True


@leaf_kernel
def _classify(
    lists: Attributes, voxel: int, facets: _ClippedFacets, own: int, flush: Ints, rows: Floats, at: int
) -> int:
    """Tell what a fragment of entry `own` is to this voxel. If it is boundary, face it outwards and mark it."""
    if polygons.area(rows, at) <= SMALLEST_AREA:
        return _NOTHING
    point = polygons.middle(rows, at)
    behind = ahead = lists.base[voxel]
    for index in range(lists.starts[voxel], lists.starts[voxel + 1]):
        entry = lists.entries[index]
        facing = 1.0 * (index == own)
        for facet in flush:
            other = facets.starts[facet]
            if facets.entries[facet] == index and _covers(facets.rows, other, point):
                if index > own:
                    return _NOTHING
                facing = distance.dot(distance.point_at(rows, at), distance.point_at(facets.rows, other))
                rows[at, FLUSH] = 1
        within = facing == 0 and distance.contains(lists.fields, entry.root, point)
        behind = apply(behind, entry.nature, entry.material, within or facing > 0)
        ahead = apply(ahead, entry.nature, entry.material, within or facing < 0)
    if behind == ahead:
        return _SEAM if rows[at, FLUSH] else _NOTHING
    if behind == VOID:
        polygons.flip(rows, at)
        behind, ahead = ahead, behind
    rows[at, INSIDE] = behind
    rows[at, OUTSIDE] = ahead
    for axis in range(3):  # a piece on the voxel's side belongs to the voxel behind it
        low, high = polygons.extent(rows, at, axis)
        if low == high == keys.index_of(lists.voxels[voxel], axis) + (rows[at, axis] < 0):
            return _NOTHING
    return _BOUNDARY
