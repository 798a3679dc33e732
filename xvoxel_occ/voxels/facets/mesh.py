"""The triangles of one feature."""

from typing import NamedTuple

from ...arrays import Floats, Ints


class Mesh(NamedTuple):
    """A closed surface whose triangles run counter-clockwise, seen from outside."""

    points: Floats  # (V, 3), shared between faces
    triangles: Ints  # (T, 3)
    normals: Floats  # (T, 3, 3): the exact surface's outward unit normal at each corner
    faces: Ints  # (T,): the CAD face that each triangle lies on
