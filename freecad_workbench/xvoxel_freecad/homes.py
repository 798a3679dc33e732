"""Finding a face of a feature's tool again after the feature has been edited.

Numbers are no help: FreeCAD renumbers even one tool's faces, as when two holes of a sketch change their order of size.
So a face is stored with its look-alikes, in axes that move with the tool, and with the sketch element that it was
made from. It is found again only on good evidence: a lost face is flagged, but a wrong one would move a load.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import Part
from FreeCAD import Vector

from . import shapes
from .faces import GAP, Face
from .stages import Tool

_ALIGNED = 0.8  # the cosine between the directions of look-alikes
_CLEAR = 0.5  # the most that the nearest candidate's distance may be of the next one's


class Look(NamedTuple):
    """A face as it is stored, in its tool's axes."""

    kind: str
    direction: Any  # the normal, or the axis of a round face
    convex: bool | None  # of a round face
    center: Any
    area: float
    reach: float  # the diagonal of its box
    point: Any  # on its surface
    normal: Any  # there

    def stored(self) -> list[Any]:
        return [list(shapes.rounded(each)) if isinstance(each, Vector) else each for each in self]

    @classmethod
    def read(cls, stored: list[Any]) -> Look:
        return cls(*(Vector(*each) if isinstance(each, list) else each for each in stored))

    def resembles(self, other: Look) -> bool:
        if (self.kind, self.convex) != (other.kind, other.convex):
            return False
        cosine = self.direction.dot(other.direction)
        return self.kind == "Sphere" or (cosine if self.convex is None else abs(cosine)) > _ALIGNED

    def equals(self, other: Look, shift: Any = None) -> bool:
        center = self.center if shift is None else self.center + shift
        return (center - other.center).Length < 10 * GAP and abs(self.area - other.area) < 1e-4 * self.area


class Home:
    """The faces of one feature's tools."""

    def __init__(self, tools: list[Tool]) -> None:
        self.tools, self._frame, self._sketch = tools, tools[0].frame, tools[0].sketch
        self.faces = [Face(face, -1 if tool.nature == "cut" else 1) for tool in tools for face in tool.shape.Faces]

    @cached_property
    def _looks(self) -> list[Look]:
        back = self._frame.inverse()
        return [_look(face, back) for face in self.faces]

    def describe(self, index: int) -> dict[str, Any]:
        """What `find` needs to know this face by."""
        look, alike = self._looks[index], self._alike(self._looks[index])
        stored: dict[str, Any] = {
            "face": look.stored(),
            "others": [self._looks[n].stored() for n in alike if n != index],
        }
        is_sole_cap = len(alike) == 1 and look.kind == "Plane" and abs(look.direction.z) > _ALIGNED
        elements = [] if is_sole_cap else self._elements()
        for number, (_, _, center) in enumerate(elements):
            if index in (group := self._made_from(center, alike)):
                kinds, tags, _ = map(list, zip(*elements))
                rank = [group.index(index), len(group)]
                return {**stored, "sketch": {"element": number, "kinds": kinds, "tags": tags, "rank": rank}}
        return stored

    def has_all(self, stored: dict[str, Any]) -> bool:
        """Whether a face and all its look-alikes are just as they were described."""
        olds = map(Look.read, [stored["face"], *stored["others"]])
        return all(any(old.equals(look) for look in self._looks) for old in olds)

    def find(self, stored: dict[str, Any]) -> list[int]:
        """The face that was described, or its pieces; none if it is gone or in doubt."""
        mine, others = Look.read(stored["face"]), [Look.read(each) for each in stored["others"]]
        alike, looks = self._alike(mine), self._looks
        unchanged = [index for index in alike if mine.equals(looks[index])]
        named, proof = self._named(stored.get("sketch"), alike)
        if named and (proof or not unchanged or named == unchanged):
            return named
        if proof:  # its element was deleted: it may have been drawn again, but its neighbours may not take over
            kept = [center for _, tag, center in self._elements() if tag in stored["sketch"]["tags"]]
            taken = {index for center in kept for index in self._made_from(center, alike)}
            return [index for index in alike if index not in taken and self._former(index, [mine])]
        as_many = len(alike) == len(others) + 1
        if as_many:
            # A row that has moved by its pitch looks as if all but one of its faces had stayed.
            shift = mean([looks[index].center for index in alike]) - mean([old.center for old in (mine, *others)])
            if all(any(old.equals(looks[index], shift) for index in alike) for old in (mine, *others)):
                return [index for index in alike if mine.equals(looks[index], shift)][:1]
        if unchanged:
            return [] if named else unchanged[:1]
        owners = {index: self._former(index, [mine, *others]) for index in alike}
        stayed = [index for index in alike if owners[index] is mine]
        if not as_many:
            return stayed
        if stayed:  # unless it only has the size that a neighbour had, as when two steps of a shaft trade radii
            placed = counterpart([old.center for old in (mine, *others)], [looks[index].center for index in alike])
            return stayed if placed is None or alike[placed] in stayed else []
        free = [index for index in alike if owners[index] is None]
        left = [old for old in (mine, *others) if not any(old is owner for owner in owners.values())]
        found = counterpart([old.center for old in left], [looks[index].center for index in free])
        return [] if found is None else [free[found]]

    def _alike(self, look: Look) -> list[int]:
        return [index for index, other in enumerate(self._looks) if look.resembles(other)]

    def _former(self, index: int, olds: list[Look]) -> Look | None:
        """The nearest of the stored faces on whose surface this one lies."""
        new, frame = self._looks[index], self._frame
        for old in sorted(olds, key=lambda old: (old.center - new.center).Length):
            near = (old.center - new.center).Length < 0.5 * max(old.reach, new.reach)
            if near and self.faces[index].passes(frame.multVec(old.point), _turned(frame, old.normal)):
                return old
        return None

    def _elements(self) -> list[tuple[str, str, Any]]:
        """The kind, the tag and the centre of each curve of the sketch that is not for construction."""
        if self._sketch is None:
            return []
        curves = [each for index, each in enumerate(self._sketch.Geometry) if not self._sketch.getConstruction(index)]
        return [(type(curve).__name__, curve.Tag[:8], self._center(curve.toShape())) for curve in curves]

    def _center(self, shape: Any) -> Any:
        if shape.ShapeType == "Vertex":
            return shape.Point
        return shape.CenterOfMass if self.tools[0].extruded else shape.valueAt(sum(shape.ParameterRange) / 2)

    def _made_from(self, center: Any, alike: list[int]) -> list[int]:
        """The faces that stand on an element, or are swept through it. They are in order: a counterbore has several."""
        looks, faces, point = self._looks, self.faces, self._frame.multVec(center)
        if self.tools[0].extruded:
            gaps = {n: Vector(looks[n].center.x - center.x, looks[n].center.y - center.y, 0).Length for n in alike}
        else:
            gaps = {n: faces[n].shape.distToShape(Part.Vertex(point))[0] for n in alike if faces[n].box.isInside(point)}
        group = [index for index, gap in gaps.items() if gap < 10 * GAP]
        return sorted(group, key=lambda index: (round(looks[index].center.z, 4), looks[index].area))

    def _named(self, sketch: dict[str, Any] | None, alike: list[int]) -> tuple[list[int], bool]:
        """The face on the stored sketch element, and whether that is proof. Tags are proof, but are not saved."""
        elements = self._elements() if sketch else []
        if not sketch or not elements:
            return [], False
        kinds, tags, centers = map(list, zip(*elements))
        number, proof = sketch["element"], not set(tags).isdisjoint(sketch["tags"])
        if proof:
            if sketch["tags"][number] not in tags:
                return [], True
            number = tags.index(sketch["tags"][number])
        elif kinds[: len(sketch["kinds"])] != sketch["kinds"]:
            return [], False
        group, (rank, count) = self._made_from(centers[number], alike), sketch["rank"]
        return ([group[rank]], proof) if len(group) == count else ([], False)


def counterpart(olds: list[Any], news: list[Any]) -> int | None:
    """Which new point is the first old one, once their common shift is taken off; None unless that is clear."""
    if len(olds) != len(news):
        return None
    shift = mean(news) - mean(olds)
    gaps = [(olds[0] + shift - new).Length for new in news]
    best = gaps.index(min(gaps))
    rivals = gaps[:best] + gaps[best + 1 :] + [(old + shift - news[best]).Length for old in olds[1:]]
    return best if all(gaps[best] < _CLEAR * gap for gap in rivals) else None


def mean(points: list[Any]) -> Any:
    return sum(points, Vector()) / len(points)


def _turned(matrix: Any, direction: Any) -> Any:
    return matrix.multVec(direction) - matrix.multVec(Vector())


def _look(face: Face, back: Any) -> Look:
    (point, normal), surface = face.middle, face.surface
    direction, convex = normal, None
    if face.kind in ("Cylinder", "Cone", "Sphere", "Toroid"):
        direction, spoke = surface.Axis, point - surface.Center
        across = spoke - direction * spoke.dot(direction)
        if face.kind == "Toroid":
            spoke -= across * (surface.MajorRadius / across.Length)
        convex = (across if face.kind in ("Cylinder", "Cone") else spoke).dot(normal) > 0
    return Look(
        face.kind,
        _turned(back, direction),
        convex,
        back.multVec(face.shape.CenterOfMass),
        face.shape.Area,
        face.box.DiagonalLength,
        back.multVec(point),
        _turned(back, normal),
    )
