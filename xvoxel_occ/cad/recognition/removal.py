"""Taking features out of a solid, and proving that their tools put them back."""

from collections.abc import Collection, Sequence
from itertools import groupby

from OCP.BRepTools import BRepTools, BRepTools_ReShape

from ...errors import XVoxelError
from ..booleans import Nature, applied, is_valid, unified
from ..solid import Solid
from ..topology import Shape, area_of, edges_of, passes_on_volumes, solids_of, volume_of, wires_of
from .face_graph import FaceGraph
from .features import RecognisedFeature

# A replay may miss the part's volume and area by the sum of these shares: of the smallest tool's, and of the part's.
_SHARE_OF_TOOL = 2e-3
_SHARE_OF_PART = 1e-5


def loops_around(part: FaceGraph, faces: Collection[int]) -> list[Shape] | None:
    """The inner loops of other faces on which these hang; None if they hang on anything else."""
    groups = {int(part.group_of[face]) for face in faces}
    rim = [border for group in groups for border in part.borders[group] if border.beyond not in faces]
    loops = []
    for neighbour in {border.beyond for border in rim}:
        edges = [each.edge for each in rim if each.beyond == neighbour]
        face = part.surfaces.faces[neighbour]
        outer = BRepTools.OuterWire_s(face)
        covered = 0
        for wire in wires_of(face):
            own = edges_of(wire)
            if not wire.IsSame(outer) and all(any(map(edge.IsSame, edges)) for edge in own):
                loops.append(wire)
                covered += len(own)
        if covered != len(edges):
            return None
    return loops


def without(part: FaceGraph, features: Sequence[RecognisedFeature]) -> Solid:
    """The solid with the faces round these features closed over them."""
    if not any(each.faces for each in features):
        return part.solid
    editor = BRepTools_ReShape()
    blends = list[RecognisedFeature]()
    for feature in features:
        if (loops := loops_around(part, feature.faces)) is None:
            blends.append(feature)
        else:
            for piece in (*loops, *(part.surfaces.faces[face] for face in feature.faces)):
                editor.Remove(piece)
    shape = editor.Apply(part.solid.shape)
    if blends:
        # The kernel's own removal of faces takes ten times as long.
        undone: list[tuple[Nature, Shape]] = [
            ("cut" if nature == "add" else "add", tool) for nature, tool in tools_of(blends)
        ]
        shape = unified(_after(shape, undone), only_planes=True)
    gone = {part.group_of[face] for each in features for face in each.faces}
    solid = Solid(shape)
    # Faces that became one could no longer carry different loads.
    if len(FaceGraph(solid).groups) != len(part.groups) - len(gone) or not is_valid(shape):
        raise XVoxelError("the CAD kernel cannot close the faces round it")
    return solid


def check_replay(part: FaceGraph, base: Solid, tools: Sequence[tuple[Nature, Shape]]) -> None:
    """Raise unless the tools turn the base into the part again."""
    shape = _after(base.shape, tools)
    original = part.solid.shape
    volume = _SHARE_OF_TOOL * min(abs(volume_of(tool)) for _, tool in tools)
    area = _SHARE_OF_TOOL * min(area_of(tool) for _, tool in tools) + _SHARE_OF_PART * area_of(original)
    is_alike = len(solids_of(shape)) == len(solids_of(original)) and abs(area_of(shape) - area_of(original)) < area
    if not (is_alike and passes_on_volumes(lambda a, b: abs(a - b) < volume + _SHARE_OF_PART * a, original, shape)):
        raise XVoxelError("built again, it does not give the file's shape back")


def tools_of(features: Sequence[RecognisedFeature]) -> list[tuple[Nature, Shape]]:
    """As they are in the file; those that add material first."""
    tools = [(each.tool.nature, each.tool.build(each.values, (0.0, 0.0))) for each in features if each.tool]
    return sorted(tools, key=lambda tool: tool[0])


def _after(shape: Shape, tools: Sequence[tuple[Nature, Shape]]) -> Shape:
    for nature, run in groupby(tools, key=lambda tool: tool[0]):
        shape = applied(shape, nature, [tool for _, tool in run])
    return shape
