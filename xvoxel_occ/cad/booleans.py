"""Boolean operations that leave their arguments alone."""

from collections.abc import Iterable
from typing import Any, Literal

from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepAlgoAPI import (
    BRepAlgoAPI_BuilderAlgo,
    BRepAlgoAPI_Common,
    BRepAlgoAPI_Cut,
    BRepAlgoAPI_Fuse,
    BRepAlgoAPI_Section,
    BRepAlgoAPI_Splitter,
)
from OCP.GeomAbs import GeomAbs_Cone, GeomAbs_Plane
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain
from OCP.TopTools import TopTools_ListOfShape

from ..errors import XVoxelError
from .topology import Shape, compound, copied, edges_of, faces_of, is_same_volume, passes_on_volumes, solids_of
from .validity import is_valid

Nature = Literal["add", "cut", "intersect"]

_OPERATIONS = {"add": BRepAlgoAPI_Fuse, "cut": BRepAlgoAPI_Cut, "intersect": BRepAlgoAPI_Common}
_VOLUME_MARGIN = 0.01  # relative: a Boolean's volume may pass its bounds by the error of the quick integration
_SAME_VOLUME = 1e-4  # relative: merging faces that changes the volume by more has spoilt the solid
_FAILED = "a Boolean operation failed in the CAD kernel. Move nearly tangent or nearly flush faces a little apart"


def _listed(shapes: Iterable[Shape]) -> Any:
    items = TopTools_ListOfShape()
    for shape in shapes:
        items.Append(shape)
    return items


def _run(operation: Any, arguments: Iterable[Shape], tools: Iterable[Shape]) -> Shape:
    operation.SetArguments(_listed(arguments))
    operation.SetTools(_listed(tools))
    operation.SetNonDestructive(True)
    operation.Build()
    if not operation.IsDone():
        raise XVoxelError(_FAILED)
    return operation.Shape()


def applied(body: Shape, nature: Nature, tools: list[Shape]) -> Shape:
    """The body after several tools at once, unchecked."""
    return _run(_OPERATIONS[nature](), [body], tools)


def combine(body: Shape | None, nature: Nature, tool: Shape) -> Shape | None:
    """The body after one more feature. None stands for no material."""
    if body is None:
        return tool if nature == "add" else None
    result = _run(_OPERATIONS[nature](), [body], [tool])

    def is_plausible(before: float, size: float, after: float) -> bool:
        limits = {"add": (max(before, size), before + size), "cut": (before - size, before)}
        low, high = limits.get(nature, (0.0, min(before, size)))
        return low - _VOLUME_MARGIN * before <= after <= high + _VOLUME_MARGIN * max(before, after)

    # The kernel can report success and yet drop or keep a whole argument.
    if not passes_on_volumes(is_plausible, body, tool, result):
        raise XVoxelError(_FAILED)
    return result if solids_of(result) else None


def fuse(solids: list[Shape]) -> Shape:
    result = _run(BRepAlgoAPI_Fuse(), solids[:1], solids[1:])

    def is_plausible(whole: float, *each: float) -> bool:
        return (1 - _VOLUME_MARGIN) * max(each) <= whole <= (1 + _VOLUME_MARGIN) * sum(each)

    if not passes_on_volumes(is_plausible, result, *solids):
        raise XVoxelError(_FAILED)
    return result


def split(shapes: list[Shape], splitters: list[Shape]) -> Shape:
    """The shapes, divided where they meet each other and the splitters."""
    return _run(BRepAlgoAPI_Splitter(), shapes, splitters) if len(shapes) + len(splitters) > 1 else compound(shapes)


def fragments(shapes: list[Shape]) -> list[list[Shape]]:
    """For each shape, the solids into which the others divide it. Where two meet, they share faces or solids."""
    builder = BRepAlgoAPI_BuilderAlgo()
    builder.SetArguments(_listed(shapes))
    builder.SetNonDestructive(True)
    builder.Build()
    if not builder.IsDone():
        raise XVoxelError(_FAILED)
    return [
        [piece for solid in solids_of(shape) for piece in [*builder.Modified(solid)] or [solid]] for shape in shapes
    ]


def section(first: Shape, second: Shape) -> Shape:
    return _run(BRepAlgoAPI_Section(), [first], [second])


def merged(shape: Shape, only_planes: bool = False) -> Shape:
    """The shape with neighbouring faces on one surface made one, unchecked.

    Cones are left in their pieces: the kernel often cannot tessellate those that it has merged.
    """
    shape = copied(shape)
    merger = ShapeUpgrade_UnifySameDomain(shape, True, True, True)
    merger.AllowInternalEdges(False)
    for face in faces_of(shape):
        kind = BRepAdaptor_Surface(face, False).GetType()
        if kind == GeomAbs_Cone or (only_planes and kind != GeomAbs_Plane):
            for edge in edges_of(face):
                merger.KeepShape(edge)
    merger.Build()
    return merger.Shape()


def unified(shape: Shape, only_planes: bool = False) -> Shape:
    """The solid with neighbouring faces on one surface merged, as CadQuery leaves it; unchanged if that spoils it."""
    try:
        result = merged(shape, only_planes)
    except Exception:  # the kernel's exceptions share no base class
        return shape
    return result if is_same_volume(shape, result, _SAME_VOLUME) and is_valid(result) else shape
