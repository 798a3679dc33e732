"""A solid under a smooth map of space, with its topology unchanged.

Each surface and curve is composed with the map, and replaced by a spline of low degree that follows the composition
at the same parameters. So every face keeps its outline in its parameter plane, and nothing is projected or sewn.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.GeomAbs import GeomAbs_C1, GeomAbs_C2, GeomAbs_C3, GeomAbs_CN
from OCP.gp import gp_Pnt
from OCP.TColStd import TColStd_Array1OfReal
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_FORWARD, TopAbs_REVERSED, TopAbs_VERTEX
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Edge, TopoDS_Face, TopoDS_Iterator, TopoDS_Vertex
from OCP.TopTools import TopTools_IndexedMapOfShape

from ..arrays import Floats
from ..errors import XVoxelError
from .solid import Solid
from .splines import Knots, Spline, approximated
from .topology import KERNEL_TOLERANCE, Shape, edges_of
from .validity import is_valid

Map = Callable[[Floats], Floats]  # of points (N, 3)

# Each of the kernel's grades of smoothness, and the derivative that it asks to be continuous.
_SMOOTHNESS = ((GeomAbs_CN, 4), (GeomAbs_C3, 3), (GeomAbs_C2, 2), (GeomAbs_C1, 1))
_GAP_PER_TOLERANCE = 2.5  # an edge and a face may stray in opposite directions, and both are only sampled


class Composed(NamedTuple):
    solid: Solid
    error: float  # the largest distance of a spline from the exact composition
    degree: int  # the highest of any spline


def composed(solid: Solid, mapping: Map, stretch: float, highest: int, tolerance: float) -> Composed:
    """`stretch` is the most by which the map lengthens anything, and so the gaps between the solid's faces."""
    copier = _Copier(mapping, stretch, highest, tolerance)
    try:
        shape = copier.image(solid.shape)
    except XVoxelError:
        raise
    except Exception as error:  # the kernel's exceptions share no base class
        raise XVoxelError(f"The CAD kernel failed on the morphed part ({error!r}). Simplify the part.") from error
    if not is_valid(shape):
        raise XVoxelError("The morphed part is not a valid solid. Use a smaller scale, or a smaller tolerance.")
    return Composed(Solid(shape), copier.error, copier.degree)


class _Copier:
    """Builds the image of a shape, and notes the largest error and degree of its splines."""

    def __init__(self, mapping: Map, stretch: float, highest: int, tolerance: float) -> None:
        self.error = 0.0
        self.degree = 1
        self._mapping = mapping
        self._stretch = stretch
        self._highest = highest
        self._tolerance = tolerance
        self._builder = BRep_Builder()
        self._index = TopTools_IndexedMapOfShape()
        self._images = dict[int, Shape]()

    def image(self, shape: Shape) -> Shape:
        """What is shared stays shared. Placements are worked into the geometry."""
        key = self._index.Add(shape)
        if key not in self._images:
            old = shape.Oriented(TopAbs_FORWARD)
            makers = {TopAbs_VERTEX: self._vertex, TopAbs_EDGE: self._edge, TopAbs_FACE: self._face}
            new = makers.get(shape.ShapeType(), _container)(old)
            for child in _children(old):
                self._builder.Add(new, self.image(child))
            new.Closed(shape.Closed())
            self._images[key] = new
        return self._images[key].Oriented(shape.Orientation())

    def _gap(self, old: Shape) -> float:
        """The tolerance of the new vertex or edge."""
        return float(self._stretch * BRep_Tool.Tolerance_s(old) + _GAP_PER_TOLERANCE * self._tolerance)

    def _vertex(self, old: Shape) -> Shape:
        old = TopoDS.Vertex(old)
        new = TopoDS_Vertex()
        (point,) = self._mapping(np.array([BRep_Tool.Pnt_s(old).Coord()]))
        self._builder.MakeVertex(new, gp_Pnt(*point), self._gap(old))
        return new

    def _edge(self, old: Shape) -> Shape:
        old = TopoDS.Edge(old)
        new = TopoDS_Edge()
        if BRep_Tool.Degenerated_s(old):
            self._builder.MakeEdge(new)
            self._builder.Degenerated(new, True)
            return new
        curve = BRepAdaptor_Curve(old)
        knots = _knots(curve.FirstParameter(), curve.LastParameter(), curve.NbIntervals, curve.Intervals)
        self._builder.MakeEdge(new, self._spline(curve, [knots]).geometry(), self._gap(old))
        return new

    def _face(self, old: Shape) -> Shape:
        old = TopoDS.Face(old)
        new = TopoDS_Face()
        surface = BRepAdaptor_Surface(old)
        first = surface.FirstUParameter()
        last = surface.LastUParameter()
        # A face that winds more than once gets one turn of surface, not one that lies on itself.
        winds = surface.IsUPeriodic() and last - first > 1.0001 * surface.UPeriod()
        u = _knots(first, first + surface.UPeriod() if winds else last, surface.NbUIntervals, surface.UIntervals)
        v = _knots(surface.FirstVParameter(), surface.LastVParameter(), surface.NbVIntervals, surface.VIntervals)
        geometry = self._spline(surface, [u, v]).geometry()
        if winds:
            geometry.SetUPeriodic()
        self._builder.MakeFace(new, geometry, KERNEL_TOLERANCE)
        for edge in edges_of(old):
            sides = (TopAbs_FORWARD, TopAbs_REVERSED)[: 1 + BRep_Tool.IsClosed_s(edge, old)]
            traces = [BRep_Tool.CurveOnSurface_s(TopoDS.Edge(edge.Oriented(side)), old, 0.0, 0.0) for side in sides]
            image = TopoDS.Edge(self.image(edge.Oriented(TopAbs_FORWARD)))
            self._builder.UpdateEdge(image, *(trace.Copy() for trace in traces), new, self._gap(edge))
            self._builder.Range(image, new, *BRep_Tool.Range_s(edge, old))
        return new

    def _spline(self, original: Any, knots: list[Knots]) -> Spline:
        spline = approximated(partial(self._grid, original), knots, self._highest, self._tolerance)
        self.error = max(self.error, spline.error)
        self.degree = max(self.degree, *(each.degree for each in spline.knots))
        return spline

    def _grid(self, original: Any, *parameters: Floats) -> Floats:
        places = np.stack(np.meshgrid(*parameters, indexing="ij"), axis=-1)
        points = [original.Value(*place).Coord() for place in places.reshape(-1, len(parameters)).tolist()]
        return self._mapping(np.array(points)).reshape(*places.shape[:-1], 3)


def _container(old: Shape) -> Shape:
    return old.EmptyCopied().Located(TopLoc_Location())


def _children(shape: Shape) -> Iterator[Shape]:
    children = TopoDS_Iterator(shape)
    while children.More():
        yield children.Value()
        children.Next()


def _knots(first: float, last: float, count: Callable[..., int], intervals: Callable[..., None]) -> Knots:
    joints = dict[float, int]()
    margin = 1e-6 * (last - first)
    for smoothness, derivative in _SMOOTHNESS:
        ends = TColStd_Array1OfReal(1, count(smoothness) + 1)
        intervals(ends, smoothness)
        joints |= {ends.Value(index): derivative for index in range(2, ends.Length())}
    return Knots(
        np.array([first, last]), {at: joints[at] for at in sorted(joints) if first + margin < at < last - margin}
    )
