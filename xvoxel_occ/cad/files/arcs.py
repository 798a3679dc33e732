"""An arc that a file runs the wrong way round its circle, as exporters sometimes do beside the seam of a cylinder."""

from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
from OCP.BRepCheck import BRepCheck_NoError, BRepCheck_Wire
from OCP.GeomAbs import GeomAbs_Circle
from OCP.ShapeBuild import ShapeBuild_ReShape
from OCP.TopAbs import TopAbs_FORWARD
from OCP.TopExp import TopExp

from ..healing import repaired
from ..topology import Shape, compound, copied, edges_of, faces_of, wires_of
from ..validity import is_valid

_MOST_TRIALS = 12  # each costs a repair of the whole solid


def open_outlines(solid: Shape) -> list[Shape]:
    """The wires that close in space but not on their face's surface, so that they bound no part of it."""
    outlines = [(wire, face) for face in faces_of(solid) for wire in wires_of(face)]
    return [wire for wire, face in outlines if BRepCheck_Wire(wire).Closed2d(face) != BRepCheck_NoError]


def with_arc_turned(solid: Shape) -> Shape | None:
    """The valid solid that results if one arc takes the other way round. None unless exactly one arc gives that."""
    suspects = [edge for edge in edges_of(compound(open_outlines(solid))) if _is_arc(edge)]
    numbers = [number for number, edge in enumerate(edges_of(solid)) if any(map(edge.IsSame, suspects))]
    if len(numbers) > _MOST_TRIALS:
        return None
    repairs = [repair for number in numbers if (repair := _turned(solid, number)) is not None]
    return repairs[0] if len(repairs) == 1 else None


def _is_arc(edge: Shape) -> bool:
    if BRep_Tool.Degenerated_s(edge) or TopExp.FirstVertex_s(edge).IsSame(TopExp.LastVertex_s(edge)):
        return False
    return bool(BRepAdaptor_Curve(edge).GetType() == GeomAbs_Circle)


def _turned(original: Shape, number: int) -> Shape | None:
    solid = copied(original)
    arc = edges_of(solid)[number]
    circle = BRepAdaptor_Curve(arc).Circle()
    maker = BRepBuilderAPI_MakeEdge(circle, TopExp.LastVertex_s(arc), TopExp.FirstVertex_s(arc))
    if not maker.IsDone():
        return None
    editor = ShapeBuild_ReShape()
    editor.Replace(arc.Oriented(TopAbs_FORWARD), maker.Edge().Reversed())
    fixed = repaired(editor.Apply(solid))
    # A repair that adds or drops an edge has done more than turn the arc.
    is_alike = len(fixed) == 1 and len(edges_of(fixed[0])) == len(edges_of(original))
    return fixed[0] if is_alike and is_valid(fixed[0]) else None
