"""What reports draw."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..arrays import Floats, Ints
from .marking import Marking


class Surface(NamedTuple):
    """The part's boundary with a solution on it. Triangles need not share their points, and may meet in T-joints."""

    points: Floats  # (V, 3), mm
    triangles: Ints  # (T, 3), counter-clockwise from outside
    normals: Floats  # (V, 3), outward, smooth within a face
    faces: Ints  # (T,): the id of the CAD face
    displacement: Floats  # (V, 3), mm
    stress: Floats  # (V, 6), MPa: xx, yy, zz, xy, yz, zx
    von_mises: Floats  # (V,), MPa
    markings: Callable[[], Sequence[Marking]] = tuple  # the supports and loads, which only a picture asks for
    kind_of: Callable[[str], str | None] = lambda parameter: None  # the kind of quantity, where that is known
