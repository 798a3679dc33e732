"""Shapes that another program built on the same kernel, and sent as BREP text."""

from io import BytesIO

from OCP.BRep import BRep_Builder
from OCP.BRepTools import BRepTools
from OCP.TopoDS import TopoDS_Shape

from ...errors import XVoxelError
from ..topology import Shape


def shape_from(text: bytes) -> Shape:
    shape = TopoDS_Shape()
    BRepTools.Read_s(shape, BytesIO(text), BRep_Builder())
    if shape.IsNull():
        raise XVoxelError("the engine's CAD kernel cannot read its shape. Update xvoxel-occ")
    return shape
