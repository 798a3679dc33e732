"""Splitting a convex polygon where others cross it. The fragments wait on a stack, `MOST_ROWS` apart."""

from ..arrays import Floats, leaf_kernel
from . import polygons
from .polygons import COUNT, MOST_ROWS, after

# In voxels. A plane that would cut off less than this does not split, because the cut would be round-off.
THINNEST_CUT = 1e-10
# A fragment with more vertices is halved. That leaves room for those that the sides of finer cells add.
MOST_VERTICES = MOST_ROWS // 2
# In voxel faces. An area below this is round-off.
SMALLEST_AREA = 1e-13


@leaf_kernel
def heights(rows: Floats, at: int, plane: tuple[float, float, float, float]) -> tuple[float, float]:
    """The least and the greatest signed distance of a polygon's vertices from a plane, positive in front of it."""
    low, high = polygons.span(rows, at, plane[0], plane[1], plane[2])
    return low - plane[3], high - plane[3]


@leaf_kernel
def split(stack: Floats, at: int, rows: Floats, cutter: int) -> bool:
    """If the polygon `cutter` may cross the fragment, leave the two halves at `at` and `at + MOST_ROWS`."""
    x, y, z, offset = polygons.plane_of(rows, cutter)
    below, above = heights(stack, at, (x, y, z, offset))
    if below > -THINNEST_CUT or above < THINNEST_CUT:
        return False
    u, v, w = stack[at, 0], stack[at, 1], stack[at, 2]
    u, v, w = v * z - w * y, w * x - u * z, u * y - v * x  # along the line where the planes meet
    low, high = polygons.span(stack, at, u, v, w)
    first, last = polygons.span(rows, cutter, u, v, w)
    if first > high + THINNEST_CUT or last < low - THINNEST_CUT:
        return False
    whole = at + 2 * MOST_ROWS
    polygons.copy_rows(stack, at, after(stack, at), stack, whole)
    polygons.clip(stack, whole, (x, y, z, offset), stack, at)
    polygons.clip(stack, whole, (-x, -y, -z, -offset), stack, at + MOST_ROWS)
    return True


@leaf_kernel
def bisect(stack: Floats, at: int) -> None:
    """Cut a fragment along a chord, and leave the two halves at `at` and `at + MOST_ROWS`."""
    middle = at + 1 + int(stack[at, COUNT]) // 2
    second = at + MOST_ROWS
    polygons.copy_rows(stack, at, at + 2, stack, second)
    end = polygons.copy_rows(stack, middle, after(stack, at), stack, second + 2)
    stack[at, COUNT] = middle - at
    stack[second, COUNT] = end - second - 1
