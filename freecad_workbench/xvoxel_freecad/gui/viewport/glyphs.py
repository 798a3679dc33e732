"""Supports and loads, drawn on their faces."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from FreeCAD import Vector
from pivy import coin

from ...presentation.figures import load_kind, magnitude
from ...tree.steps import global_shape
from .captions import caption
from .nodes import group, indexed, node, packed

SUPPORT = (0.05, 0.62, 0.56)
LOAD = (0.84, 0.14, 0.62)


def glyphs(entry: dict[str, Any], faces: list[Any], part: Any) -> Any:
    """The symbols of one support or load, on faces in global coordinates."""
    box = global_shape(part).BoundBox
    length = box.DiagonalLength / 9
    spots = _spots(faces, length)
    kind = load_kind(entry)
    colour = LOAD if kind else SUPPORT
    value: Any = entry.get(kind or "")
    if kind == "acceleration":
        spots = [(box.Center - _unit(value) * box.DiagonalLength / 3, _unit(value) * -1)]
    if not spots:
        return group()
    tag_at = faces[0].CenterOfMass if faces else spots[0][0]
    if not kind:
        shapes = [_prop(point, normal, length / 5, entry.get("fix", "xyz")) for point, normal in spots]
    elif not np.any(value):
        shapes = []
    elif "at" in entry:
        tag_at = Vector(*entry["at"])
        ends = np.array([tuple(end) for point, _ in spots for end in (point, tag_at)])
        spokes = packed("Coordinate3", point=ends), indexed("IndexedLineSet", np.arange(len(ends)).reshape(-1, 2))
        shapes = [group(*spokes), _arrow(tag_at + _unit(value) * length, _unit(value), length)]
    elif kind == "moment":
        # Two heads, by the right-hand rule, on the side of the face where they can be seen.
        along = _unit(value)
        inward = sum(normal.dot(_unit(value)) for _, normal in spots) < -0.1 * len(spots)
        tip = tag_at if inward else tag_at + along * 1.8 * length
        shapes = [_arrow(tip - along * back * length, along, 1.4 * length) for back in (0, 0.4)]
    else:
        shapes = []
        for point, normal in spots:
            along = normal * -float(np.sign(value)) if kind == "pressure" else _unit(value)
            if kind != "bearing" or along.dot(normal) < 0.1:
                # Outside the part: ending on the face if it pushes, and starting there if it pulls.
                tip = point + along * length if along.dot(normal) > 0.1 else point
                shapes.append(_arrow(tip + normal * length / 25, along, length))
    tag = caption(f"{entry['name']}: {magnitude(entry)}" if kind else entry["name"], tag_at, colour, drop=1)
    paint = node("Material", diffuseColor=colour, emissiveColor=tuple(0.3 * channel for channel in colour))
    return group(paint, *shapes, tag)


def tint(obj: Any, names: Iterable[str], colour: tuple[float, ...]) -> Any:
    """Faces of an object in a flat colour, seen through the part."""
    shape = global_shape(obj)
    meshes = []
    for face in map(shape.getElement, names):
        points, triangles = face.copy().tessellate(face.BoundBox.DiagonalLength / 500)
        if triangles:
            coordinates = packed("Coordinate3", point=np.array([tuple(point) for point in points]))
            meshes.append(group(coordinates, indexed("IndexedFaceSet", np.array(triangles))))
    paint = node("Material", diffuseColor=colour, transparency=0.45)
    return group(node("LightModel", model=coin.SoLightModel.BASE_COLOR), paint, *meshes, kind="Annotation")


def _unit(vector: Any) -> Any:
    return Vector(*vector) / (Vector(*vector).Length or 1.0)


def _spots(faces: list[Any], length: float) -> list[tuple[Any, Any]]:
    """Points and outward normals, well spread over each face."""
    spots = []
    for face in faces:
        u0, u1, v0, v1 = face.ParameterRange
        for steps in (4, 20):  # a thin ring may lie between the points of a coarse grid
            shares = (np.arange(steps) + 0.5) / steps
            grid = [(u0 + a * (u1 - u0), v0 + b * (v1 - v0)) for a in shares for b in shares]
            inside = [uv for uv in grid if face.isPartOfDomain(*uv)]
            if inside:
                break
        left = [(face.valueAt(*uv), face.normalAt(*uv)) for uv in inside]
        chosen = left[:1]
        most = max(1, min(round(4 + face.Area / length**2 / 3), 9, 36 // len(faces), len(left)))
        while 0 < len(chosen) < most:
            chosen.append(max(left, key=lambda spot: min(spot[0].distanceToPoint(other) for other, _ in chosen)))
        spots += chosen
    return spots


def _facing(tip: Any, along: Any, *children: Any) -> Any:
    """Shapes that point up the y axis at the origin, moved to point along a direction at `tip`."""
    turn = coin.SbRotation(coin.SbVec3f(0, 1, 0), coin.SbVec3f(*along))
    return group(node("Transform", translation=tuple(tip), rotation=turn), *children)


def _back(distance: float) -> Any:
    return node("Translation", translation=(0, -distance, 0))


def _arrow(tip: Any, along: Any, length: float) -> Any:
    head = node("Cone", height=0.3 * length, bottomRadius=0.1 * length)
    shaft = node("Cylinder", height=0.7 * length, radius=0.03 * length)
    return _facing(tip, along, _back(0.15 * length), head, _back(0.5 * length), shaft)


def _prop(point: Any, normal: Any, height: float, fix: str) -> Any:
    """A cone where the face is clamped, and a roller where it may slide or turn."""
    clamp = node("Cone", height=height, bottomRadius=height / 2)
    return _facing(point, normal * -1, _back(height / 2), clamp if fix == "xyz" else node("Sphere", radius=height / 2))
