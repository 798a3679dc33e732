"""The volume of material in a cell, from the pieces of boundary in that cell alone.

On [0, 1], the mean of a function less its value at q is minus the integral of its slope times a sawtooth: s below q,
and s - 1 above. Used along z, y and x in turn on the material's indicator, whose gradient lives on the boundary, this
gives the filled share of the cell less the indicator at one point. The sawtooth is zero on the cell's sides, so the
material there is never needed. A surface that is closed within the cell gives one value for every order of the axes.
"""

from ..arrays import Floats, leaf_kernel
from . import keys, polygons
from .facets.distance import Point
from .polygons import after

# The point of a cell's unit cube at which the material is looked up. Its digits are uneven, so that it lies on no plane
# that a CAD model is likely to have.
ANCHOR = (0.4381966011250105, 0.5414213562373095, 0.4732050807568877)


@leaf_kernel
def _local(rows: Floats, row: int, key: int, turn: int) -> Point:
    """A vertex in the cell's unit cube, with the axes rotated `turn` times."""
    cell = keys.frame(key)
    x = turn
    y = (turn + 1) % 3
    z = (turn + 2) % 3
    return (rows[row, x] - cell[x]) / cell[3], (rows[row, y] - cell[y]) / cell[3], (rows[row, z] - cell[z]) / cell[3]


@leaf_kernel
def _projected_area(a: Point, b: Point, c: Point) -> float:
    """A triangle's signed area, seen along z."""
    return ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2


@leaf_kernel
def column(rows: Floats, at: int, key: int, turn: int, floor: float) -> tuple[float, float]:
    """The integrals of n_z and of (z - floor) n_z over a polygon, with z the axis `turn + 2`."""
    apex = _local(rows, at + 1, key, turn)
    b = _local(rows, at + 2, key, turn)
    projected = volume = 0.0
    for row in range(at + 3, after(rows, at)):
        c = _local(rows, row, key, turn)
        projected += _projected_area(apex, b, c)
        volume += _projected_area(apex, b, c) * ((apex[2] - floor) + (b[2] - floor) + (c[2] - floor)) / 3
        b = c
    return projected, volume


@leaf_kernel
def excess(rows: Floats, at: int, key: int, point: Point, turn: int) -> float:
    """One polygon's term in the filled share of the cell less the indicator at `point` of the unit cube.

    The polygon faces away from the material. `turn` rotates the order of the axes.
    """
    qx, qy, qz = point[turn], point[(turn + 1) % 3], point[(turn + 2) % 3]
    cell = keys.frame(key)
    low, high = polygons.extent(rows, at, (turn + 2) % 3)
    low = (low - cell[(turn + 2) % 3]) / cell[3]
    high = (high - cell[(turn + 2) % 3]) / cell[3]
    if low > qz or high <= qz:
        return column(rows, at, key, turn, 1.0 * (low > qz))[1]

    # The polygon crosses the plane z = qz. Its outline `enters` the upper side at one point and `leaves` it at another.
    apex = _local(rows, after(rows, at) - 1, key, turn)
    a = apex
    leaves = apex
    enters = apex
    upper = 0.0  # the projected area of the part above qz
    for row in range(at + 1, after(rows, at)):
        b = _local(rows, row, key, turn)
        if (a[2] > qz) != (b[2] > qz):
            share = (qz - a[2]) / (b[2] - a[2])
            crossing = (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), qz)
            if a[2] > qz:
                leaves = crossing
                upper += _projected_area(apex, a, crossing)
            else:
                enters = crossing
                upper += _projected_area(apex, crossing, b)
        elif a[2] > qz:
            upper += _projected_area(apex, a, b)
        a = b
    total = column(rows, at, key, turn, 0.0)[1] - upper - _projected_area(apex, leaves, enters)

    # The terms along y and x come from the segment between those two points.
    width = leaves[0] - enters[0]
    if (leaves[1] > qy) == (enters[1] > qy):
        floor = 1.0 * (leaves[1] > qy)
        return total + width * ((leaves[1] - floor) + (enters[1] - floor)) / 2
    share = (qy - leaves[1]) / (enters[1] - leaves[1])
    x = leaves[0] - share * width
    rising = enters[1] > qy
    total += width * ((leaves[1] + enters[1]) / 2 - (1 - share if rising else share))
    return total + (x - (x > qx)) * (1.0 if rising else -1.0)
