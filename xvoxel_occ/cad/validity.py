"""The kernel's check of a shape, in time that grows with the number of its faces.

The kernel compares each wire of a face with every other. So a perforated face is checked as several faces, each with
the outer wire and some of the holes. Holes whose boxes do not meet can neither cross nor contain each other.
"""

from collections.abc import Iterator

import numpy as np
from OCP.BRepCheck import BRepCheck_Analyzer, BRepCheck_NoError, BRepCheck_Shell, BRepCheck_Solid
from OCP.BRepTools import BRepTools
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SHELL, TopAbs_SOLID, TopAbs_VERTEX, TopAbs_WIRE

from .topology import (
    KERNEL_TOLERANCE,
    Shape,
    components,
    compound,
    edges_of,
    face_with,
    faces_of,
    is_perforated,
    occurrences,
    overlapping_pairs,
    shells_of,
    solids_of,
    wires_of,
)

# A face is checked with about this many holes at a time. Comparing so few costs less than checking each of them.
_HOLES_AT_ONCE = 12


def is_valid(shape: Shape) -> bool:
    """A shape that fails in pieces gets the kernel's whole check, since a valid face may have an invalid piece."""
    faces = faces_of(shape)
    return (any(map(is_perforated, faces)) and _is_valid_in_pieces(shape, faces)) or _passes(shape)


def _passes(shape: Shape) -> bool:
    return bool(BRepCheck_Analyzer(shape).IsValid())


def _is_valid_in_pieces(shape: Shape, faces: list[Shape]) -> bool:
    outside_faces = [occurrences(shape, kind, TopAbs_FACE) for kind in (TopAbs_WIRE, TopAbs_EDGE, TopAbs_VERTEX)]
    if any(outside_faces) or occurrences(shape, TopAbs_SHELL, TopAbs_SOLID):
        return False
    pieces = [piece for face in faces for piece in (_pieces(face) if is_perforated(face) else [face])]
    return _passes(compound(pieces)) and all(map(_is_well_joined, solids_of(shape)))


def _pieces(face: Shape) -> Iterator[Shape]:
    outer = BRepTools.OuterWire_s(face)
    holes = [wire for wire in wires_of(face) if not wire.IsSame(outer)]
    if len(holes) + 1 != face.NbChildren():  # a wire comes twice, or the face has a vertex of its own
        yield face
        return
    boxes = np.array([BRepTools.UVBounds_s(face, wire) for wire in holes]).reshape(-1, 2, 2).transpose(0, 2, 1)
    clusters = components(len(holes), *overlapping_pairs(boxes, boxes, KERNEL_TOLERANCE))
    # The outer wire is checked again with each piece, so a long one gets more holes.
    least = max(_HOLES_AT_ONCE, len(edges_of(outer)))
    batch: list[Shape] = []
    for cluster in clusters:
        if len(batch) >= least:
            yield face_with(face, [outer, *batch])
            batch = []
        batch += [holes[hole] for hole in cluster]
    yield face_with(face, [outer, *batch])


def _is_well_joined(solid: Shape) -> bool:
    """What the kernel checks above the level of faces."""
    statuses = [*BRepCheck_Solid(solid).Status()]
    for shell in shells_of(solid):
        check = BRepCheck_Shell(shell)
        statuses += [*check.Status(), check.Closed(), check.Orientation()]
    return all(status == BRepCheck_NoError for status in statuses)
