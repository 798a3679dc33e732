"""Bodies that a CAD file stores as triangles, with no surfaces under them, as AP242 and BREP allow."""

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopLoc import TopLoc_Location

from ...arrays import Floats
from ..topology import Shape, diagonal, faces_of, quick_box

# For the exact faces of a body that has both kinds: a share of the face's size, and radians.
_DEFLECTION = 1e-3
_ANGLE = 0.2


def is_tessellated(shape: Shape) -> bool:
    """Whether a face of it has no surface. Most of the kernel's algorithms crash on such a face."""
    return not all(map(BRep_Tool.IsGeometric_s, faces_of(shape)))


def triangles_in(shape: Shape) -> Floats:
    """(T, 3, 3), of all its faces."""
    return np.concatenate([_corners(face) for face in faces_of(shape)])


def _corners(face: Shape) -> Floats:
    place = TopLoc_Location()
    if BRep_Tool.Triangulation_s(face, place) is None and BRep_Tool.IsGeometric_s(face):
        BRepMesh_IncrementalMesh(face, _DEFLECTION * diagonal(quick_box(face)), False, _ANGLE)
    if (triangulation := BRep_Tool.Triangulation_s(face, place)) is None:
        return np.zeros((0, 3, 3))
    nodes = [
        triangulation.Node(node + 1).Transformed(place.Transformation()) for node in range(triangulation.NbNodes())
    ]
    triangles = [triangulation.Triangle(number + 1).Get() for number in range(triangulation.NbTriangles())]
    corners = np.array([node.Coord() for node in nodes])[np.array(triangles, np.int64).reshape(-1, 3) - 1]
    return corners[:, ::-1] if face.Orientation() == TopAbs_REVERSED else corners
