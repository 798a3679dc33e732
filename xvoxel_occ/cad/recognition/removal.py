"""Taking features out of a solid, and proving that their tools put them back."""

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from OCP.BRepTools import BRepTools_ReShape

from ...errors import XVoxelError
from ..booleans import Nature, applied, unified
from ..solid import Solid
from ..topology import Shape, area_of, component_labels, compound, faces_not_in, passes_on_volumes, solids_of, volume_of
from ..validity import is_valid
from .face_graph import FaceGraph, Loop
from .features import RecognisedFeature
from .remainder import Remainder
from .sharpening import sharpen

# A replay may miss the part's volume and area by the sum of these shares: of the smallest tool's, and of the part's.
_SHARE_OF_TOOL = 2e-3
_SHARE_OF_PART = 1e-5
_UNCLOSED = "the CAD kernel cannot close the faces round it"


def loops_around(part: FaceGraph, faces: Collection[int]) -> list[Loop] | None:
    """The inner loops of other faces on which these hang; None if they hang on anything else."""
    groups = {int(part.group_of[face]) for face in faces}
    rim = [border for group in groups for border in part.borders[group] if border.beyond not in faces]
    edges = {border.edge for border in rim}
    loops = {}
    for border in rim:
        loop = part.loop_with(border.beyond, border.edge)
        if loop is None or not loop.edges <= edges:
            return None
        loops[loop.face, loop.number] = loop
    return list(loops.values())


def without(part: FaceGraph, features: Sequence[RecognisedFeature]) -> Solid:
    """The solid with the faces round these features closed over them."""
    if not any(each.faces for each in features):
        return part.solid
    around = [loops_around(part, each.faces) for each in features]
    blends = [each for each, loops in zip(features, around, strict=True) if loops is None]
    loops = [loop for each in around for loop in each or ()]
    gone = {face for each in features for face in each.faces}
    blended = {face for each in blends for face in each.faces}
    editor = _editor(part, loops, gone - blended)
    if sharpen(part, [each.faces for each in blends], editor):
        closed = {loop.face for loop in loops} - gone
        solid = Remainder(editor.Apply(part.solid.shape), part.solid, gone, closed, part.around(blended) - gone)
        # A plane that has only lost inner loops is as valid as it was, and the other faces are the file's own.
        if _holds_together(part.solid, gone) and all(map(is_valid, solid.changed)):
            return solid
    if not blends:
        raise XVoxelError(_UNCLOSED)
    return _with_blends_undone(part, _editor(part, loops, gone - blended).Apply(part.solid.shape), blends, gone)


def _editor(part: FaceGraph, loops: list[Loop], faces: Collection[int]) -> Any:
    editor = BRepTools_ReShape()
    for piece in (*(loop.wire for loop in loops), *(part.surfaces.faces[face] for face in faces)):
        editor.Remove(piece)
    return editor


def _holds_together(solid: Solid, gone: Collection[int]) -> bool:
    """Whether the other faces stay joined as they are. A hole may be all that joins a cavity to the outside."""
    pairs = solid.neighbour_pairs
    before = component_labels(len(solid.planar), *pairs.T)
    after = component_labels(len(solid.planar), *pairs[~np.isin(pairs, list(gone)).any(axis=1)].T)
    return bool(after.max() - len(gone) == before.max())


def _with_blends_undone(part: FaceGraph, shape: Shape, blends: list[RecognisedFeature], gone: Collection[int]) -> Solid:
    """By Boolean operations. The kernel's own removal of faces takes ten times as long."""
    undone: list[tuple[Nature, Shape]] = [
        ("cut" if nature == "add" else "add", tool) for nature, tool in tools_of(blends)
    ]
    solid = Solid(unified(_after(shape, undone), only_planes=True))
    # Faces that became one could no longer carry different loads.
    groups = len(part.groups) - len({part.group_of[face] for face in gone})
    if len(FaceGraph(solid).groups) != groups or not is_valid(solid.shape):
        raise XVoxelError(_UNCLOSED)
    return solid


def check_replay(part: FaceGraph, base: Solid, tools: Sequence[tuple[Nature, Shape]]) -> None:
    """Raise unless the tools turn the base into the part again."""
    shape = _after(base.shape, tools)
    original = part.solid.shape
    volume = _SHARE_OF_TOOL * min(abs(volume_of(tool)) for _, tool in tools)
    area = _SHARE_OF_TOOL * min(area_of(tool) for _, tool in tools)
    is_alike = _differs_little(original, shape, volume, area) or _is_like_whole(original, shape, volume, area)
    if not is_alike or len(solids_of(shape)) != len(solids_of(original)):
        raise XVoxelError("built again, it does not give the file's shape back")


def _differs_little(original: Shape, shape: Shape, volume: float, area: float) -> bool:
    """Judged by the faces that the two do not share, which together enclose the difference."""
    old = faces_not_in(original, shape)
    new = faces_not_in(shape, original)
    is_same_area = abs(area_of(compound(new)) - area_of(compound(old))) < area
    return is_same_area and abs(volume_of(compound([*new, *(face.Reversed() for face in old)]))) < volume


def _is_like_whole(original: Shape, shape: Shape, volume: float, area: float) -> bool:
    """This also allows for the error of integration over large faces."""
    whole = area_of(original)
    return abs(area_of(shape) - whole) < area + _SHARE_OF_PART * whole and passes_on_volumes(
        lambda a, b: abs(a - b) < volume + _SHARE_OF_PART * a, original, shape
    )


def tools_of(features: Sequence[RecognisedFeature]) -> list[tuple[Nature, Shape]]:
    """As they are in the file; those that add material first."""
    tools = [(each.tool.nature, each.tool.build(each.values, (0.0, 0.0))) for each in features if each.tool]
    return sorted(tools, key=lambda tool: tool[0])


def _after(shape: Shape, tools: Sequence[tuple[Nature, Shape]]) -> Shape:
    for nature, run in groupby(tools, key=lambda tool: tool[0]):
        shape = applied(shape, nature, [tool for _, tool in run])
    return shape
