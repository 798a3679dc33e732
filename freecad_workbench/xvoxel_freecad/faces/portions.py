"""Telling apart the faces of a part that lie on one face of a tool, when only one of them was picked.

A groove across a pad, for example, divides its top face into two portions. The anchor then stores a mark for each
portion: its centre and a point inside it, in the part's axes. The mark of the picked portion comes first.
"""

from __future__ import annotations

from typing import Any

import Part
from FreeCAD import Vector

from ..tree import shapes
from ..tree.mapping import TreeMapping
from .overlap import GAP, OrientedFace
from .point_matching import counterpart


def marks_of(mapping: TreeMapping, portions: list[OrientedFace]) -> list[Any]:
    """The picked portion is the first. Its point is far from the others, so that they do not soon grow over it."""
    picked, *others = portions
    centers = [face.shape.CenterOfMass for face in portions]
    samples = [point for point, _ in picked.samples()]
    farthest = max(samples, key=lambda point: min((point - center).Length for center in centers[1:]))
    points = [farthest, *(face.inner_point for face in others)]
    to_part = mapping.frame.inverse()
    return [[list(shapes.rounded(to_part.multVec(point))) for point in mark] for mark in zip(centers, points)]


def picked_portions(mapping: TreeMapping, indices: list[int], marks: list[Any]) -> tuple[list[int], list[Any]]:
    """Those of the part's faces `indices` that stand for the picked portion, and the marks to store from now on."""
    centers = [mapping.frame.multVec(Vector(*center)) for center, _ in marks]
    portions = [mapping.faces[index] for index in indices]
    match = counterpart(centers, [face.shape.CenterOfMass for face in portions])
    if match is not None:
        picked = portions.pop(match)
        return [indices[match]], marks_of(mapping, [picked, *portions])

    # Portions have been split, joined or removed. Each one now belongs to the mark that is nearest to it.
    points = [Part.Vertex(mapping.frame.multVec(Vector(*point))) for _, point in marks]

    def is_picked(face: OrientedFace) -> bool:
        to_picked, *to_others = (face.shape.distToShape(point)[0] for point in points)
        return to_picked <= min(to_others) + GAP

    return [index for index, face in zip(indices, portions) if is_picked(face)], marks
