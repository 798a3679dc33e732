"""The symbols of supports and loads, drawn on their faces. All sizes follow from the length of an arrow."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from FreeCAD import Vector
from pivy import coin

from ...entries import load_kind, support_kind
from ...presentation.figures import magnitude
from ...tree.steps import global_shape
from .captions import caption
from .nodes import array_node, group, indexed, node

SUPPORT_COLOUR = (0.05, 0.62, 0.56)
LOAD_COLOUR = (0.84, 0.14, 0.62)
# The length of an arrow, as a fraction of the part's diagonal.
_ARROW_LENGTH = 1 / 9
# An arrow whose cosine with a face's normal is within this of zero runs along the face.
_TANGENT_COSINE = 0.1
# A face gets this many symbols, and more if it is large.
_FEWEST_ON_FACE = 4
_MOST_ON_FACE = 9
# More symbols than this for one support or load would hide the part.
_MOST_IN_ALL = 36
# The grids of points that are tried on a face. A thin ring may lie between the points of the coarse one.
_GRID_SIZES = (4, 20)
# A tinted face is tessellated to this fraction of its diagonal.
_TINT_DEFLECTION = 1 / 500


class _Spot(NamedTuple):
    point: Any
    normal: Any  # outward


def glyphs(entry: dict[str, Any], faces: list[Any], part: Any) -> Any:
    """The symbols and the caption of one support or load. The faces are in global axes."""
    box = global_shape(part).BoundBox
    length = _ARROW_LENGTH * box.DiagonalLength
    kind = load_kind(entry)
    if kind == "acceleration":
        along = _unit(entry[kind])
        spots = [_Spot(box.Center - along * box.DiagonalLength / 3, along * -1)]
    else:
        spots = _spots(faces, length)
    if not spots:
        return group()
    caption_at = faces[0].CenterOfMass if faces else spots[0].point
    if kind is None:
        symbols = [_support_symbol(spot, length / 5, support_kind(entry)) for spot in spots]
    elif not np.any(entry[kind]):
        symbols = []
    elif "at" in entry:
        caption_at = Vector(*entry["at"])
        symbols = _remote_force(caption_at, _unit(entry[kind]), spots, length)
    elif kind == "moment":
        symbols = _moment(caption_at, _unit(entry[kind]), spots, length)
    else:
        symbols = _distributed_load(kind, entry[kind], spots, length)
    colour = LOAD_COLOUR if kind else SUPPORT_COLOUR
    text = f"{entry['name']}: {magnitude(entry)}" if kind else entry["name"]
    material = node("Material", diffuseColor=colour, emissiveColor=tuple(0.3 * channel for channel in colour))
    return group(material, *symbols, caption(text, caption_at, colour, below=True))


def tint(obj: Any, names: Iterable[str], colour: tuple[float, ...]) -> Any:
    """Faces of an object in a flat colour, visible through the part."""
    shape = global_shape(obj)
    meshes = []
    for face in map(shape.getElement, names):
        points, triangles = face.copy().tessellate(_TINT_DEFLECTION * face.BoundBox.DiagonalLength)
        if triangles:
            coordinates = array_node("Coordinate3", point=np.array([tuple(point) for point in points]))
            meshes.append(group(coordinates, indexed("IndexedFaceSet", np.array(triangles))))
    material = node("Material", diffuseColor=colour, transparency=0.45)
    return group(node("LightModel", model=coin.SoLightModel.BASE_COLOR), material, *meshes, kind="Annotation")


def _spots(faces: list[Any], length: float) -> list[_Spot]:
    """Places for symbols. Each one is chosen as far as possible from those before it on the same face."""
    spots = []
    for face in faces:
        candidates = _grid_on(face)
        wanted = round(_FEWEST_ON_FACE + face.Area / (3 * length**2))
        count = min(wanted, _MOST_ON_FACE, _MOST_IN_ALL // len(faces), len(candidates))
        chosen = candidates[:1]
        while len(chosen) < count:
            chosen.append(max(candidates, key=lambda spot: min((spot.point - old.point).Length for old in chosen)))
        spots += chosen
    return spots


def _grid_on(face: Any) -> list[_Spot]:
    u0, u1, v0, v1 = face.ParameterRange
    for size in _GRID_SIZES:
        fractions = (np.arange(size) + 0.5) / size
        grid = [(u0 + a * (u1 - u0), v0 + b * (v1 - v0)) for a in fractions for b in fractions]
        if inside := [uv for uv in grid if face.isPartOfDomain(*uv)]:
            return [_Spot(face.valueAt(*uv), face.normalAt(*uv)) for uv in inside]
    return []


def _support_symbol(spot: _Spot, height: float, kind: str) -> Any:
    """A cone where the face is clamped, and a ball where it may slide or turn."""
    shape = node("Cone", height=height, bottomRadius=height / 2) if kind == "xyz" else node("Sphere", radius=height / 2)
    return _pointing(spot.point, spot.normal * -1, _step_back(height / 2), shape)


def _remote_force(at: Any, along: Any, spots: list[_Spot], length: float) -> list[Any]:
    """An arrow from the remote point, and lines from there to the faces."""
    ends = np.array([tuple(end) for spot in spots for end in (spot.point, at)])
    lines = group(array_node("Coordinate3", point=ends), indexed("IndexedLineSet", np.arange(len(ends)).reshape(-1, 2)))
    return [lines, _arrow(at + along * length, along, length)]


def _moment(center: Any, along: Any, spots: list[_Spot], length: float) -> list[Any]:
    """An arrow with two heads, by the right-hand rule, on the side of the face where it can be seen."""
    points_inward = sum(spot.normal.dot(along) for spot in spots) < -_TANGENT_COSINE * len(spots)
    tip = center if points_inward else center + along * 1.8 * length
    return [_arrow(tip - along * offset * length, along, 1.4 * length) for offset in (0, 0.4)]


def _distributed_load(kind: str, value: Any, spots: list[_Spot], length: float) -> list[Any]:
    """The arrows lie outside the part: one that pushes ends on the face, and one that pulls starts there."""
    arrows = []
    for point, normal in spots:
        along = normal * -float(np.sign(value)) if kind == "pressure" else _unit(value)
        is_outward = along.dot(normal) > _TANGENT_COSINE
        if not (is_outward and kind == "bearing"):
            tip = point + along * length if is_outward else point
            arrows.append(_arrow(tip + normal * length / 25, along, length))
    return arrows


def _arrow(tip: Any, along: Any, length: float) -> Any:
    head = node("Cone", height=0.3 * length, bottomRadius=0.1 * length)
    shaft = node("Cylinder", height=0.7 * length, radius=0.03 * length)
    return _pointing(tip, along, _step_back(0.15 * length), head, _step_back(0.5 * length), shaft)


def _pointing(tip: Any, along: Any, *children: Any) -> Any:
    """Shapes that point up the y axis at the origin, moved so that they point along a direction at `tip`."""
    rotation = coin.SbRotation(coin.SbVec3f(0, 1, 0), coin.SbVec3f(*along))
    return group(node("Transform", translation=tuple(tip), rotation=rotation), *children)


def _step_back(distance: float) -> Any:
    return node("Translation", translation=(0, -distance, 0))


def _unit(vector: Any) -> Any:
    return Vector(*vector) / (Vector(*vector).Length or 1.0)
