"""The solids and the picked faces that FreeCAD sends as BREP text."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..cad.ancestry import parents_of
from ..cad.booleans import fuse
from ..cad.files.breps import shape_from
from ..cad.healing import healed
from ..cad.solid import Solid
from ..cad.topology import area_of, solids_of
from ..errors import XVoxelError
from ..model.faces.selection import Mark, Selection, faces_with
from ..model.feature_tree import FeatureTree, sources_of
from ..model.model import Model, state_of
from .protocol import Message

# Two exact areas of the same faces agree within this fraction. The rest is the error of the CAD kernel's integration.
_AREA_TOLERANCE = 1e-3


class ReplayError(XVoxelError):
    """The features do not reproduce FreeCAD's part or its faces. The part may still be solved as one solid."""


@dataclass(eq=False)
class ReceivedShape:
    """One shape, which is read when it is first needed."""

    brep: bytes

    @cached_property
    def tool(self) -> Solid:
        """The shape as one tool among several."""
        return Solid.of(shape_from(self.brep))

    @cached_property
    def part(self) -> Solid:
        """The shape as the whole part.

        Its solids are fused here. Healing them together would merge their flush faces, and so spread a load.
        """
        solids = solids_of(shape_from(self.brep))
        return Solid.of(fuse([healed(each) for each in solids])) if len(solids) > 1 else self.tool

    @cached_property
    def faces(self) -> "ReceivedFaces":
        return ReceivedFaces(Solid(shape_from(self.brep)))


class ReceivedFaces:
    """The faces of one support or load. The engine selects them by the faces of the tools on which they lie."""

    def __init__(self, faces: Solid) -> None:
        self._faces = faces
        self.area = area_of(faces.shape)
        # For the latest tools only: for each picked face, the indices of each tool and tool face under it.
        self._parents: dict[tuple[tuple[Solid, int], ...], list[set[tuple[int, int]]]] = {}

    def selection(self, model: Model, tree: FeatureTree, region: Message) -> Selection:
        """`region` has the faces' "label", and "points" on them if other faces of the part share their surfaces."""
        label = region["label"]
        sources = tuple(sources_of(tree.tools))
        if sources not in self._parents:
            self._parents = {sources: parents_of(self._faces, sources)}
        parents = [[(tree.tools[tool], face) for tool, face in each] for each in self._parents[sources]]
        if not all(parents):
            raise ReplayError(f"{label} cannot be traced to the features' faces. Pick another face.")
        tool_faces = [parent for each in parents for parent in each]
        owners = {int(tool.face_ids[face]): tool.name for tool, face in tool_faces}
        groups = tuple(frozenset(int(tool.face_ids[face]) for tool, face in each) for each in parents)
        if len(faces_with(tree.tools, frozenset(owners))) > len(set(tool_faces)):
            raise XVoxelError(f"{label} is only a piece of a face that this design divides. Pick all of it.")
        marks: tuple[Mark, ...] = ()
        if len(tree.tools) > 1:
            marks = tuple(Mark(np.array(at), (each[0],)) for at, each in zip(region["points"], parents, strict=False))
        else:
            self._check_area(tree.tools[0].solid, {face for _, face in tool_faces}, label)
        # The marks are their own only rivals, so they keep just the portions of the tool faces that they are on.
        return Selection(state_of(model), label, owners, groups, marks, marks)

    def _check_area(self, part: Solid, faces: set[int], label: str) -> None:
        area = sum(area_of(part.surfaces.faces[face]) for face in faces)
        if abs(area / self.area - 1) > _AREA_TOLERANCE:
            raise XVoxelError(
                f"{label} is not a whole face of the part once its solids are joined. Fuse them, and pick it again."
            )
