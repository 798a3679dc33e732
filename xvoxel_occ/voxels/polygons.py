"""Convex polygons in a stream of rows, and cutting them with planes.

A polygon is a header row followed by one row for each vertex, counter-clockwise from outside. A header holds the unit
normal of the polygon's plane and the columns below. A vertex holds its position and then the normal of the CAD surface.
"""

import numpy as np

from ..arrays import TINY, Floats, Ints, kernel, leaf_kernel, ranges

# The numbers in a row, and the columns of a header after the three of its normal.
WIDTH = 8
COUNT = 3  # of vertices
FACE = 4  # the id of the CAD face
INSIDE = 5  # the material behind the polygon
OUTSIDE = 6  # the material in front of it, or VOID
FLUSH = 7  # 1 where a face of another feature lies in the same place

# The material of empty space.
VOID = -1

# Room for any one polygon. Each cut adds at most one vertex.
MOST_ROWS = 64
# A triangle takes a header and three vertices.
FEWEST_ROWS = 4
# The rows that a stream starts with. `with_room` lengthens it as needed, so any number would do.
INITIAL_STREAM_ROWS = 4096
# In voxels. Faces that are closer than this are flush.
TOLERANCE = 2e-6


@leaf_kernel
def after(rows: Floats, at: int) -> int:
    """Where the next polygon starts."""
    return at + 1 + int(rows[at, COUNT])


@kernel
def with_room(rows: Floats, needed: int) -> Floats:
    """The same rows, in a longer array if need be."""
    if needed <= len(rows):
        return rows
    longer = np.empty((2 * needed, WIDTH))
    copy_rows(rows, 0, len(rows), longer, 0)
    return longer


@leaf_kernel
def copy_rows(source: Floats, first: int, last: int, target: Floats, to: int) -> int:
    """Copy rows `first:last` to row `to`, and return where they end."""
    for row in range(last - first):
        for column in range(WIDTH):
            target[to + row, column] = source[first + row, column]
    return to + last - first


@leaf_kernel
def put_triangle(corners: Floats, normals: Floats, triangle: int, face: int, rows: Floats, at: int) -> None:
    """Write one of the triangles (T, 3, 3), with its corners' normals (T, 3, 3), as a polygon at row `at`."""
    for corner in range(3):
        for axis in range(3):
            rows[at + 1 + corner, axis] = corners[triangle, corner, axis]
            rows[at + 1 + corner, 3 + axis] = normals[triangle, corner, axis]
        rows[at + 1 + corner, 6] = rows[at + 1 + corner, 7] = 0.0
    x, y, z = fan_area(rows, at + 1, at + 2)
    length = max(np.sqrt(x * x + y * y + z * z), TINY)
    rows[at, 0] = x / length
    rows[at, 1] = y / length
    rows[at, 2] = z / length
    rows[at, COUNT] = 3
    rows[at, FACE] = face
    rows[at, INSIDE] = 0
    rows[at, OUTSIDE] = VOID
    rows[at, FLUSH] = 0


@leaf_kernel
def fan_area(rows: Floats, apex: int, second: int) -> tuple[float, float, float]:
    """The area vector of the triangle on rows `apex`, `second` and `second + 1`."""
    ax, ay, az = rows[second, 0] - rows[apex, 0], rows[second, 1] - rows[apex, 1], rows[second, 2] - rows[apex, 2]
    third = second + 1
    bx, by, bz = rows[third, 0] - rows[apex, 0], rows[third, 1] - rows[apex, 1], rows[third, 2] - rows[apex, 2]
    return (ay * bz - az * by) / 2, (az * bx - ax * bz) / 2, (ax * by - ay * bx) / 2


@leaf_kernel
def area(rows: Floats, at: int) -> float:
    """The polygon's area, in voxel faces."""
    total = 0.0
    for second in range(at + 2, after(rows, at) - 1):
        x, y, z = fan_area(rows, at + 1, second)
        total += x * rows[at, 0] + y * rows[at, 1] + z * rows[at, 2]
    return total


@leaf_kernel
def middle(rows: Floats, at: int) -> tuple[float, float, float]:
    """The mean of the vertices."""
    x = y = z = 0.0
    for row in range(at + 1, after(rows, at)):
        x, y, z = x + rows[row, 0], y + rows[row, 1], z + rows[row, 2]
    return x / rows[at, COUNT], y / rows[at, COUNT], z / rows[at, COUNT]


@leaf_kernel
def span(rows: Floats, at: int, x: float, y: float, z: float) -> tuple[float, float]:
    """The least and the greatest product of a vertex with the direction (x, y, z)."""
    low = np.inf
    high = -np.inf
    for row in range(at + 1, after(rows, at)):
        height = rows[row, 0] * x + rows[row, 1] * y + rows[row, 2] * z
        low = min(low, height)
        high = max(high, height)
    return low, high


@leaf_kernel
def extent(rows: Floats, at: int, axis: int) -> tuple[float, float]:
    """The least and the greatest coordinate of the vertices along an axis."""
    low = np.inf
    high = -np.inf
    for row in range(at + 1, after(rows, at)):
        low = min(low, rows[row, axis])
        high = max(high, rows[row, axis])
    return low, high


@leaf_kernel
def plane_of(rows: Floats, at: int) -> tuple[float, float, float, float]:
    """The polygon's unit normal and its offset, so that `normal . point = offset` on it."""
    x, y, z = rows[at, 0], rows[at, 1], rows[at, 2]
    return x, y, z, x * rows[at + 1, 0] + y * rows[at + 1, 1] + z * rows[at + 1, 2]


@leaf_kernel
def clip(rows: Floats, at: int, plane: tuple[float, float, float, float], out: Floats, to: int) -> int:
    """Write the part with `normal . point <= offset` to row `to`; return where it ends, or `to` if there is none.

    On a plane across an axis, the new vertices get its coordinate exactly.
    """
    x, y, z, offset = plane
    end = to + 1
    last = after(rows, at) - 1
    before = rows[last, 0] * x + rows[last, 1] * y + rows[last, 2] * z - offset
    for row in range(at + 1, after(rows, at)):
        height = rows[row, 0] * x + rows[row, 1] * y + rows[row, 2] * z - offset
        if (before < 0 < height or height < 0 < before) and end - to < MOST_ROWS:
            share = before / (before - height)
            for column in range(WIDTH):
                out[end, column] = rows[last, column] + share * (rows[row, column] - rows[last, column])
            if abs(x) + abs(y) + abs(z) == 1.0:
                out[end, 0 if abs(x) > 0.5 else 1 if abs(y) > 0.5 else 2] = offset * (x + y + z)
            end += 1
        if height <= 0 and end - to < MOST_ROWS:
            end = copy_rows(rows, row, row + 1, out, end)
        last = row
        before = height
    if end - to < FEWEST_ROWS:
        return to
    copy_rows(rows, at, at + 1, out, to)
    out[to, COUNT] = end - to - 1
    return end


@leaf_kernel
def axis_plane(axis: int, sign: float, position: float) -> tuple[float, float, float, float]:
    """The plane that keeps what is below `position` (sign 1) or above it (sign -1)."""
    return sign * (axis == 0), sign * (axis == 1), sign * (axis == 2), sign * position


@leaf_kernel
def clip_to_slab(rows: Floats, at: int, axis: int, low: float, high: float) -> bool:
    """Clip a polygon in place, using the rows after its own `MOST_ROWS`; tell whether any of it is left."""
    least, most = extent(rows, at, axis)
    if least >= low and most <= high:
        return True
    spare = at + MOST_ROWS
    if most <= low or least >= high or clip(rows, at, axis_plane(axis, 1.0, high), rows, spare) == spare:
        return False
    return clip(rows, spare, axis_plane(axis, -1.0, low), rows, at) > at


@leaf_kernel
def flip(rows: Floats, at: int) -> None:
    """Turn a polygon to face the other way."""
    end = after(rows, at)
    for step in range((end - at - 1) // 2):
        for column in range(6):
            low = at + 1 + step
            high = end - 1 - step
            rows[low, column], rows[high, column] = rows[high, column], rows[low, column]
    for axis in range(3):
        rows[at, axis] = -rows[at, axis]
        for row in range(at + 1, end):
            rows[row, 3 + axis] = -rows[row, 3 + axis]


@kernel
def headers(rows: Floats, first: int, last: int) -> Ints:
    """Where each polygon of `rows[first:last]` starts."""
    found = np.empty((last - first) // FEWEST_ROWS, np.int64)
    count = 0
    at = first
    while at < last:
        found[count] = at
        count += 1
        at = after(rows, at)
    return found[:count]


@kernel
def middles_of(rows: Floats, pieces: Ints) -> tuple[Floats, Floats]:
    """Each piece's middle (N, 3) and area."""
    middles = np.empty((len(pieces), 3))
    areas = np.empty(len(pieces))
    for index, at in enumerate(pieces):
        middles[index, 0], middles[index, 1], middles[index, 2] = middle(rows, at)
        areas[index] = area(rows, at)
    return middles, areas


def fans(rows: Floats, pieces: Ints) -> tuple[Ints, Ints]:
    """The polygons as triangles: the rows (T, 3) of their corners, and the place in `pieces` that each comes from."""
    counts = rows[pieces, COUNT].astype(np.int64) - 2
    seconds = ranges(pieces + 2, counts)
    owners = np.repeat(np.arange(len(pieces)), counts)
    return np.stack([pieces[owners] + 1, seconds, seconds + 1], axis=1), owners
