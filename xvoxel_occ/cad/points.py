"""Points on edges and faces, and whether a point lies on a face or inside a solid."""

from itertools import product

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepClass3d import BRepClass3d_SolidClassifier
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTopAdaptor import BRepTopAdaptor_FClass2d
from OCP.GCPnts import GCPnts_TangentialDeflection
from OCP.gp import gp_Pnt, gp_Pnt2d
from OCP.ShapeAnalysis import ShapeAnalysis_Surface
from OCP.TopAbs import TopAbs_IN
from OCP.TopLoc import TopLoc_Location

from ..arrays import Bools, Floats
from ..voxels.facets.patch import Patch
from .faceted import Faceted
from .solid import Solid
from .surfaces import LOOSE_TOLERANCE, evaluate, parameter_box, unit
from .topology import KERNEL_TOLERANCE, Shape, copied, diagonal, faces_of, overlapping, quick_box, solids_of

_CHORD_ANGLE = 0.035  # radians, about two degrees: the length of such chords is within 0.01 % of the curve's
_CHORD_ERROR = 1e-4  # of the size of an edge or a face
_OFF_CENTRE = 0.487  # of a grid cell: a point at the very middle would often fall on an edge of a symmetric face


def has_length(edge: Shape) -> bool:
    return not BRep_Tool.Degenerated_s(edge)


def polyline(edge: Shape) -> Floats:
    """Points along an edge, with about two degrees between chords."""
    points = GCPnts_TangentialDeflection(
        BRepAdaptor_Curve(edge), _CHORD_ANGLE, _CHORD_ERROR * diagonal(quick_box(edge)) + KERNEL_TOLERANCE
    )
    return np.array([points.Value(index + 1).Coord() for index in range(points.NbPoints())])


def middle_of(edge: Shape) -> tuple[Floats, Floats]:
    """A point halfway along an edge, and the tangent there."""
    curve = BRepAdaptor_Curve(edge)
    halfway = 0.5 * (curve.FirstParameter() + curve.LastParameter())
    return np.array(curve.Value(halfway).Coord()), unit(np.array(curve.DN(halfway, 1).Coord()))


def inner_points(face: Shape, across: int = 5) -> tuple[Floats, Floats]:
    """At least one point inside the trimmed face, the most central first, with the outward normals."""
    if isinstance(face, Patch):
        return face.inner_points(across**2)
    low, high = parameter_box(face)
    shares = np.array(list(product((np.arange(across) + _OFF_CENTRE) / across, repeat=2)))
    shares = shares[np.argsort(np.abs(shares - 0.5).sum(axis=1))]
    region = BRepTopAdaptor_FClass2d(face, KERNEL_TOLERANCE)
    inside = [uv for uv in low + shares * (high - low) if region.Perform(gp_Pnt2d(*uv)) == TopAbs_IN]
    return evaluate(face, np.array(inside or [_in_largest_triangle(face)]))


def _in_largest_triangle(face: Shape) -> Floats:
    """For a face so narrow that a grid of points misses it."""
    (scratch,) = faces_of(copied(face, geometry=False))
    BRepMesh_IncrementalMesh(scratch, _CHORD_ERROR * diagonal(quick_box(face)) + KERNEL_TOLERANCE, False, 0.1)
    patch = BRep_Tool.Triangulation_s(scratch, TopLoc_Location())
    if patch is None or not patch.NbTriangles():
        return np.asarray(parameter_box(face).mean(axis=0))
    triples = [patch.Triangle(index + 1).Get() for index in range(patch.NbTriangles())]
    uv = np.array([[patch.UVNode(node).Coord() for node in triple] for triple in triples])
    return np.asarray(uv[np.abs(np.linalg.det(uv[:, 1:] - uv[:, :1])).argmax()].mean(axis=0))


def lies_on(face: Shape, point: Floats) -> bool:
    """Whether a point of the face's surface is inside its outline."""
    surface = ShapeAnalysis_Surface(BRep_Tool.Surface_s(face))
    uv = surface.ValueOfUV(gp_Pnt(*point), 1e-9)
    return bool(
        surface.Gap() < LOOSE_TOLERANCE and BRepTopAdaptor_FClass2d(face, KERNEL_TOLERANCE).Perform(uv) == TopAbs_IN
    )


def contains(solid: Solid, points: Floats) -> Bools:
    if isinstance(solid, Faceted):
        return solid.contains(points)
    inside = np.zeros(len(points), bool)
    for body in solids_of(solid.shape):
        near = np.flatnonzero(overlapping(np.stack([points, points], axis=1), quick_box(body)[None], 0.0))
        if not len(near):
            continue
        classifier = BRepClass3d_SolidClassifier(body)
        for row in near:
            classifier.Perform(gp_Pnt(*points[row]), KERNEL_TOLERANCE)
            inside[row] |= classifier.State() == TopAbs_IN
    return inside
