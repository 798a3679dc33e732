"""Bodies that a file stores as triangles, with no surfaces under them, as AP242 and BREP allow."""

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakePolygon
from OCP.gp import gp_Pnt
from OCP.TopLoc import TopLoc_Location

from ...arrays import Floats
from ...voxels.facets.faceting import area_vectors
from ..topology import Shape, faces_of

_LEAST_HEIGHT = 1e-6  # mm: the kernel makes no face of a thinner triangle, and sewing closes the slit


def is_tessellated(shape: Shape) -> bool:
    """Whether a face of it has no surface. Most of the kernel's algorithms crash on such a face."""
    return not all(map(BRep_Tool.IsGeometric_s, faces_of(shape)))


def facet_count(shape: Shape) -> int:
    """The number of its faces, once each triangle of a face without a surface is one."""
    return sum(1 if BRep_Tool.IsGeometric_s(face) else _triangle_count(face) for face in faces_of(shape))


def facets_of(shape: Shape) -> list[Shape]:
    """Its faces, not yet sewn, with a plane one for each triangle of a face without a surface."""
    facets: list[Shape] = []
    for face in faces_of(shape):
        facets += [face] if BRep_Tool.IsGeometric_s(face) else map(_facet, _corners(face))
    return facets


def _triangle_count(face: Shape) -> int:
    triangulation = BRep_Tool.Triangulation_s(face, TopLoc_Location())
    return 0 if triangulation is None else int(triangulation.NbTriangles())


def _corners(face: Shape) -> Floats:
    """(T, 3, 3), of the triangles that have an area."""
    place = TopLoc_Location()
    triangulation = BRep_Tool.Triangulation_s(face, place)
    nodes = [node for number in range(_triangle_count(face)) for node in triangulation.Triangle(number + 1).Get()]
    points = [triangulation.Node(node).Transformed(place.Transformation()).Coord() for node in nodes]
    corners = np.array(points).reshape(-1, 3, 3)
    longest = np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2).max(axis=1)
    return np.asarray(corners[2 * np.linalg.norm(area_vectors(corners), axis=1) > _LEAST_HEIGHT * longest])


def _facet(corners: Floats) -> Shape:
    outline = BRepBuilderAPI_MakePolygon(*(gp_Pnt(*corner) for corner in corners.tolist()), True)
    return BRepBuilderAPI_MakeFace(outline.Wire(), True).Face()
