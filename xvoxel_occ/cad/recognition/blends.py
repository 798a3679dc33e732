"""Fillets and chamfers on straight edges between two planes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..surfaces import CYLINDER, PLANE, unit
from ..topology import Shape
from .dimensions import Lifts, Values, require, rounded
from .face_graph import ANGLE_TOLERANCE, FaceGraph, is_parallel
from .features import FeatureTool, RecognisedFeature
from .sweeping import extruded, outline

_TANGENT_COSINE = 1 - 1e-6  # a fillet is tangent to both its flanks
_CHAMFER_COSINE = 0.3  # a chamfer turns from each flank by less than about 72 degrees
# The least ratio of a flank's length, from the sharp corner, to the leg of the blend on it.
_FILLET_ROOM = 1.01
_CHAMFER_ROOM = 2.0  # a slope that is larger than what it leaves of its neighbours is a face in its own right


@dataclass(frozen=True, eq=False)
class _Blend:
    """The material between a sharp edge and its blend. It scales about the edge."""

    key: str
    size: float
    largest: float
    corner: Floats
    legs: Floats  # (2, 3): from the corner to where the blend meets the planes
    crown: Floats | None  # from the corner to a point on a fillet
    span: Floats  # the edge

    def build(self, values: Values, _: Lifts) -> Shape:
        size = values[self.key]
        require(1e-3 < size < self.largest, f"it must fit on its faces. Keep it between 0 and {self.largest:.4g} mm")
        first, second = self.corner + size / self.size * self.legs
        crown = None if self.crown is None else self.corner + size / self.size * self.crown
        return extruded(outline([(self.corner, None), (first, crown), (second, None)]), np.zeros(3), self.span)


def blends_of(part: FaceGraph) -> Iterator[RecognisedFeature]:
    for group, borders in enumerate(part.borders):
        others = sorted(part.beyond(borders))
        if part.kind(group) in (PLANE, CYLINDER) and len(others) == 4 and {*map(part.kind, others)} == {PLANE}:
            for end in others:
                flanks = [other for other in others if not is_parallel(part.normal(other), part.normal(end))]
                if len(flanks) == 2 and (found := _blend(part, group, flanks, part.normal(end))) is not None:
                    yield found
                    break


def _blend(part: FaceGraph, group: int, flanks: list[int], axis: Floats) -> RecognisedFeature | None:
    """The group as a blend between the two planes `flanks`, whose edge runs along `axis`; None if it is none."""
    face = part.groups[group][0]
    is_round = part.kind(group) == CYLINDER
    normals = np.array([part.normal(flank) for flank in flanks])
    if np.abs(np.vstack([normals, part.surfaces.normals[face]]) @ axis).max() > ANGLE_TOLERANCE or is_parallel(
        *normals
    ):
        return None
    edges = [next(each for each in part.borders[group] if part.group_of[each.beyond] == flank) for flank in flanks]
    cosines = np.array([np.dot(*part.normals_at(edge)) for edge in edges])
    is_chamfer = abs(normals[0] @ normals[1]) < ANGLE_TOLERANCE and cosines.min() > _CHAMFER_COSINE
    if not (cosines.min() > _TANGENT_COSINE if is_round else is_chamfer):
        return None
    heights = part.outline(group) @ axis
    levels = [part.surfaces.origin[part.groups[flank][0]] @ part.normal(flank) for flank in flanks]
    corner = np.linalg.solve(np.vstack([normals, axis]), [*levels, heights.min()])

    def from_corner(point: Floats) -> Floats:
        return np.asarray(point - corner - ((point - corner) @ axis) * axis)

    legs = np.array([from_corner(edge.points[0]) for edge in edges])
    legs -= (legs * normals).sum(axis=1)[:, None] * normals
    lengths = np.linalg.norm(legs, axis=1)
    crown = from_corner(part.surfaces.samples[face, 0])
    reaches = [((part.outline(flank) - corner) @ unit(leg)).max() for flank, leg in zip(flanks, legs, strict=True)]
    room = float(min(reaches / np.maximum(lengths, 1e-9)))
    least_room = _FILLET_ROOM if is_round else _CHAMFER_ROOM
    if lengths.min() < 4 * part.slack or room < least_room or np.linalg.norm(crown) > lengths.max():
        return None
    kind, key = ("fillet", "radius") if is_round else ("chamfer", "size")
    size = rounded(part.surfaces.radius[face] if is_round else lengths.min())
    blend = _Blend(key, size, room * size, corner, legs, crown if is_round else None, np.ptp(heights) * axis)
    tool = FeatureTool("cut" if legs[0] @ normals[1] < 0 else "add", blend.build)
    middle = corner + blend.span / 2
    # The inside of a bend in sheet metal: a sharp corner would come out on the other side.
    if tool.nature == "add" and part.obstacles.free_distance(middle[None], unit(crown)) < np.linalg.norm(crown):
        return None
    return RecognisedFeature(kind, part.groups[group], part.point_on(group), middle, {key: size}, tool)
