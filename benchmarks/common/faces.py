"""Finding the faces of a study with CadQuery alone, so that the peers do not depend on our selections."""

from collections.abc import Sequence
from typing import Any

import cadquery as cq
import numpy as np
from OCP.BRep import BRep_Tool
from OCP.gp import gp_Pnt
from OCP.ShapeAnalysis import ShapeAnalysis_Surface


def select(shape: cq.Shape, selector: str | dict[str, list[float]]) -> list[Any]:
    """The faces of a selector; or the face at a point, with the connected ones on the same surface."""
    if isinstance(selector, str):
        return cq.Workplane(obj=shape).faces(selector).vals()
    return whole_face(shape, min(shape.Faces(), key=cq.Vertex.makeVertex(*selector["at"]).distance))


def whole_face(shape: cq.Shape, piece: cq.Face) -> list[cq.Face]:
    """The piece, and the connected faces on the same surface."""
    found = [piece]
    for face in found:
        others = face.siblings(shape, "Edge").Faces()
        found += [other for other in others if other not in found and _on_same_surface(found[0], other)]
    return found


def _on_same_surface(face: cq.Face, other: cq.Face) -> bool:
    surface = ShapeAnalysis_Surface(BRep_Tool.Surface_s(face.wrapped))
    for point in (edge.positionAt(t) for edge in other.Edges() if edge.Length() > 0 for t in (0.2, 0.7)):
        surface.ValueOfUV(gp_Pnt(*point.toTuple()), 1e-7)
        if surface.Gap() > 1e-4:
            return False
    return face.geomType() == other.geomType()


def corners_of(faces: Sequence[cq.Face]) -> np.ndarray:
    """(triangles, 3, 3)."""
    meshes = [face.tessellate(1.0) for face in faces]
    return np.concatenate(
        [np.array([p.toTuple() for p in points])[np.array(cells)] for points, cells in meshes if cells]
    )


def taken_faces(shape: cq.Shape, study: dict[str, Any]) -> list[cq.Face]:
    """Those that the study holds or loads."""
    return [face for each in study["support"] + study["load"] for face in select(shape, each["faces"])]
