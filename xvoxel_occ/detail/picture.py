"""The whole part, with the features that were suppressed marked, beside the simplified one."""

from collections.abc import Collection

from ..cad.recognition.part import Part
from ..model.model import Model
from ..report.pictures import pairs
from ..report.pictures.inspection import PLAIN, Drawing, Sheet
from .features import own_faces

_COLOURS = {"kept": PLAIN, "suppressed": "#e0442f"}


def png(
    whole: Model, simple: Model, suppressed: Collection[str], title: str, remark: str, markings: pairs.Markings
) -> bytes:
    return pairs.png(
        title, remark, {"Whole": _drawing(whole, suppressed), "Simplified": _drawing(simple, ())}, _COLOURS, markings
    )


def _drawing(model: Model, marked: Collection[str]) -> Drawing:
    view = model._part()
    names = {each: name for name in marked for each in own_faces(model._tree, name)}
    part = Part(view.solid)
    mesh = view.solid.mesh(0.2)
    sheets = []
    for faces in part.sheets:
        ids = frozenset().union(*(view.ids[face] for face in faces)) if names else frozenset()
        sheets.append(Sheet(names[min(ids)], "suppressed") if ids and ids <= names.keys() else Sheet("", "kept"))
    return Drawing(mesh.points[mesh.triangles], mesh.normals, part.sheet_of[mesh.faces], sheets)
