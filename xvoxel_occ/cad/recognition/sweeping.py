"""Solids from outlines of lines and arcs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakeWire
from OCP.BRepOffsetAPI import BRepOffsetAPI_MakeThickSolid
from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism, BRepPrimAPI_MakeRevol
from OCP.GC import GC_MakeArcOfCircle
from OCP.gp import gp_Ax1, gp_Ax2, gp_Circ, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Shell

from ...arrays import Floats
from ..healing import healed
from ..topology import KERNEL_TOLERANCE, Shape, copied

Corner = tuple[Floats, Floats | None]  # a point, and one on the arc from it to the next if that is not a line


def outline(corners: Sequence[Corner]) -> Shape:
    """The plane face within these corners. Sides of no length are left out."""
    wire = BRepBuilderAPI_MakeWire()
    for (start, middle), (end, _) in pairwise([*corners, corners[0]]):
        if np.linalg.norm(end - start) > KERNEL_TOLERANCE:
            a = gp_Pnt(*start)
            b = gp_Pnt(*end)
            curve = (a, b) if middle is None else (GC_MakeArcOfCircle(a, gp_Pnt(*middle), b).Value(),)
            wire.Add(BRepBuilderAPI_MakeEdge(*curve).Edge())
    return face_within(wire.Wire())


def face_within(wire: Shape) -> Shape:
    return BRepBuilderAPI_MakeFace(wire, True).Face()


def rounded_rectangle(centre: Floats, along: Floats, normal: Floats, length: float, width: float, r: float) -> Shape:
    """Also a slot, if `r` is half the width; and a circle, if it is half the length too."""
    if max(length, width) - 2 * r < KERNEL_TOLERANCE:
        circle = gp_Circ(gp_Ax2(gp_Pnt(*centre), gp_Dir(*normal), gp_Dir(*along)), r)
        return face_within(BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(circle).Edge()).Wire())
    axes = np.array([along, np.cross(normal, along)])
    corners = list[Corner]()
    for quarter, signs in enumerate(((1, 1), (-1, 1), (-1, -1), (1, -1))):
        turns = (quarter + np.array([0.0, 0.5, 1.0])) * np.pi / 2
        hub = np.array(signs) * [length / 2 - r, width / 2 - r]
        start, middle, end = centre + (hub + r * np.column_stack([np.cos(turns), np.sin(turns)])) @ axes
        corners += [(start, middle), (end, None)]
    return outline(corners)


def extruded(face: Shape, start: Floats, end: Floats) -> Shape:
    """What a face sweeps between two shifts."""
    shift = gp_Trsf()
    shift.SetTranslation(gp_Vec(*start))
    return BRepPrimAPI_MakePrism(copied(face).Moved(TopLoc_Location(shift)), gp_Vec(*(end - start))).Shape()


def revolved(face: Shape, origin: Floats, axis: Floats, angle: float = 2 * np.pi) -> Shape:
    return BRepPrimAPI_MakeRevol(face, gp_Ax1(gp_Pnt(*origin), gp_Dir(*axis)), angle).Shape()


def thickened(faces: Sequence[Shape], thickness: float) -> Shape:
    """What connected faces sweep along their outward normals."""
    shell = TopoDS_Shell()
    builder = BRep_Builder()
    builder.MakeShell(shell)
    for face in faces:
        builder.Add(shell, face)
    maker = BRepOffsetAPI_MakeThickSolid()
    maker.MakeThickSolidBySimple(copied(shell), thickness)
    return healed(maker.Shape())
