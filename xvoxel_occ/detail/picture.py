"""The whole part, with the features that were suppressed marked, beside the simplified one."""

from collections.abc import Collection, Sequence

from ..cad.recognition.face_graph import FaceGraph
from ..model.model import Model, state_of
from ..report.pictures import side_by_side
from ..report.pictures.inspection import PLAIN, Drawing, FaceGroup
from ..report.pictures.side_by_side import Solved
from .features import own_faces

_COLOURS = {"kept": PLAIN, "suppressed": "#e0442f"}


def png(
    whole: Model, simple: Model, suppressed: Collection[str], title: str, remark: str, solved: Sequence[Solved] = ()
) -> bytes:
    drawings = {"Whole": _drawing(whole, suppressed), "Simplified": _drawing(simple, ())}
    return side_by_side.png(title, remark, drawings, _COLOURS, solved or [Solved(), Solved()])


def _drawing(model: Model, marked: Collection[str]) -> Drawing:
    view = state_of(model).view()
    names = {each: name for name in marked for each in own_faces(state_of(model).tree, name)}
    part = FaceGraph(view.solid)
    mesh = view.solid.mesh(0.2)
    groups = []
    for faces in part.groups:
        ids = frozenset().union(*(view.ids[face] for face in faces)) if names else frozenset()
        groups.append(
            FaceGroup(names[min(ids)], "suppressed") if ids and ids <= names.keys() else FaceGroup("", "kept")
        )
    return Drawing(mesh.points[mesh.triangles], mesh.normals, part.group_of[mesh.faces], groups)
