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

from ..tree import shapes
from ..tree.steps import ToolSolid
from .overlap import GAP, OrientedFace

_ALIGNED = 0.8  # the cosine between the directions of look-alikes
_CLEAR = 0.5  # the most that the nearest candidate's distance may be of the next one's


class FaceSignature(NamedTuple):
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
    def read(cls, stored: list[Any]) -> FaceSignature:
        return cls(*(Vector(*each) if isinstance(each, list) else each for each in stored))

    def resembles(self, other: FaceSignature) -> bool:
        if (self.kind, self.convex) != (other.kind, other.convex):
            return False
        cosine = self.direction.dot(other.direction)
        return self.kind == "Sphere" or (cosine if self.convex is None else abs(cosine)) > _ALIGNED

    def equals(self, other: FaceSignature, shift: Any = None) -> bool:
        center = self.center if shift is None else self.center + shift
        return (center - other.center).Length < 10 * GAP and abs(self.area - other.area) < 1e-4 * self.area


class ToolFaces:
    """The faces of one feature's tools."""

    def __init__(self, tools: list[ToolSolid]) -> None:
        self.tools = tools
        self._frame = tools[0].frame
        self._sketch = tools[0].sketch
        self.faces = [
            OrientedFace(face, -1 if tool.nature == "cut" else 1) for tool in tools for face in tool.shape.Faces
        ]

    @cached_property
    def _looks(self) -> list[FaceSignature]:
        back = self._frame.inverse()
        return [_look(face, back) for face in self.faces]

    def describe(self, index: int) -> dict[str, Any]:
        """What `find` needs to know this face by."""
        look = self._looks[index]
        alike = self._alike(self._looks[index])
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
        olds = map(FaceSignature.read, [stored["face"], *stored["others"]])
        return all(any(old.equals(look) for look in self._looks) for old in olds)

    def count_alike(self, stored: dict[str, Any]) -> int:
        return len(self._alike(FaceSignature.read(stored["face"])))

    def find(self, stored: dict[str, Any]) -> list[int]:
        """The face that was described, or its pieces; none if it is gone or in doubt."""
        mine = FaceSignature.read(stored["face"])
        others = [FaceSignature.read(each) for each in stored["others"]]
        alike = self._alike(mine)
        looks = self._looks
        unchanged = [index for index in alike if mine.equals(looks[index])]
        named, proof = self._named(stored.get("sketch"), alike)
        if named and (proof or self._is_borne_out(named[0], mine, others, alike)):
            return named
        if proof:  # its element was deleted: it may have been drawn again, but its neighbours may not take over
            kept = [center for _, tag, center in self._elements() if tag in stored["sketch"]["tags"]]
            taken = {index for center in kept for index in self._made_from(center, alike)}
            drawn = [index for index in alike if index not in taken]
            return [index for index in drawn if self._former(index, [mine])] or self._redrawn(stored, drawn)
        as_many = len(alike) == len(others) + 1
        if as_many:
            # A row that has moved by its pitch looks as if all but one of its faces had stayed.
            shift = mean([looks[index].center for index in alike]) - mean([old.center for old in (mine, *others)])
            if all(any(old.equals(looks[index], shift) for index in alike) for old in (mine, *others)):
                return [index for index in alike if mine.equals(looks[index], shift)][:1]
        if all(self._standing_at(old, alike) for old in others) and (redrawn := self._redrawn(stored, alike)):
            return redrawn
        if named:  # the element's number and the geometry disagree
            return []
        if unchanged:
            return unchanged[:1]
        owners = {index: self._former(index, [mine, *others]) for index in alike}
        stayed = [index for index in alike if owners[index] is mine]
        if not as_many:
            return stayed
        if stayed:  # unless it only has the size that a neighbour had, as when two steps of a shaft trade radii
            placed = counterpart([old.center for old in (mine, *others)], [looks[index].center for index in alike])
            return stayed if placed is None or alike[placed] in stayed else []
        if others and self._has_lost_elements(stored.get("sketch")):  # a face elsewhere may be a new one
            return []
        free = [index for index in alike if owners[index] is None]
        left = [old for old in (mine, *others) if not any(old is owner for owner in owners.values())]
        found = counterpart([old.center for old in left], [looks[index].center for index in free])
        return [] if found is None else [free[found]]

    def _is_borne_out(self, named: int, mine: FaceSignature, others: list[FaceSignature], alike: list[int]) -> bool:
        """Whether the places agree with an element's number. Deleting an element hands its number to the next one."""
        if here := self._standing_at(mine, alike):
            return named in here
        if any(self._standing_at(old, [named]) for old in others):
            return False
        olds = [mine, *(old for old in others if not self._standing_at(old, alike))]
        news = [index for index in alike if not any(self._standing_at(old, [index]) for old in others)]
        before = [self._place(old) for old in olds]
        after = [self._place(self._looks[index]) for index in news]
        for starts, ends in ((before, after), (_normalised(before), _normalised(after))):
            own, *rivals = ((start - ends[news.index(named)]).Length for start in starts)
            if all(own <= rival + GAP for rival in rivals):
                return True
        return False

    def _redrawn(self, stored: dict[str, Any], candidates: list[int]) -> list[int]:
        """The face on an element that was drawn where the stored one was, as a circle with another radius."""
        if "sketch" not in stored:
            return []
        group = self._in_order(self._standing_at(FaceSignature.read(stored["face"]), candidates))
        rank, count = stored["sketch"]["rank"]
        return [group[rank]] if len(group) == count else []

    def _place(self, look: FaceSignature) -> Any:
        """The centre of a face; of an extruded one, in its sketch."""
        return Vector(look.center.x, look.center.y, 0) if self.tools[0].extruded else look.center

    def _standing_at(self, old: FaceSignature, indices: list[int]) -> list[int]:
        place = self._place(old)
        return [index for index in indices if (self._place(self._looks[index]) - place).Length < 10 * GAP]

    def _in_order(self, group: list[int]) -> list[int]:
        return sorted(group, key=lambda index: (round(self._looks[index].center.z, 4), self._looks[index].area))

    def _has_lost_elements(self, sketch: dict[str, Any] | None) -> bool:
        kinds = [kind for kind, _, _ in self._elements()]
        return sketch is not None and kinds[: len(sketch["kinds"])] != sketch["kinds"]

    def _alike(self, look: FaceSignature) -> list[int]:
        return [index for index, other in enumerate(self._looks) if look.resembles(other)]

    def _former(self, index: int, olds: list[FaceSignature]) -> FaceSignature | None:
        """The nearest of the stored faces on whose surface this one lies."""
        new = self._looks[index]
        frame = self._frame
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
        looks = self._looks
        faces = self.faces
        point = self._frame.multVec(center)
        if self.tools[0].extruded:
            gaps = {n: Vector(looks[n].center.x - center.x, looks[n].center.y - center.y, 0).Length for n in alike}
        else:
            gaps = {n: faces[n].shape.distToShape(Part.Vertex(point))[0] for n in alike if faces[n].box.isInside(point)}
        return self._in_order([index for index, gap in gaps.items() if gap < 10 * GAP])

    def _named(self, sketch: dict[str, Any] | None, alike: list[int]) -> tuple[list[int], bool]:
        """The face on the stored sketch element, and whether that is proof. Tags are proof, but are not saved."""
        elements = self._elements() if sketch else []
        if not sketch or not elements:
            return [], False
        _, tags, centers = map(list, zip(*elements))
        number = sketch["element"]
        proof = not set(tags).isdisjoint(sketch["tags"])
        if proof:
            if sketch["tags"][number] not in tags:
                return [], True
            number = tags.index(sketch["tags"][number])
        elif self._has_lost_elements(sketch):
            return [], False
        group = self._made_from(centers[number], alike)
        (rank, count) = sketch["rank"]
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


def _normalised(points: list[Any]) -> list[Any]:
    """Without their common shift and scale."""
    middle = mean(points)
    spread = max((point - middle).Length for point in points) + GAP
    return [(point - middle) / spread for point in points]


def _turned(matrix: Any, direction: Any) -> Any:
    return matrix.multVec(direction) - matrix.multVec(Vector())


def _look(face: OrientedFace, back: Any) -> FaceSignature:
    (point, normal) = face.middle
    surface = face.surface
    direction = normal
    convex = None
    if face.kind in ("Cylinder", "Cone", "Sphere", "Toroid"):
        direction = surface.Axis
        spoke = point - surface.Center
        across = spoke - direction * spoke.dot(direction)
        if face.kind == "Toroid":
            spoke -= across * (surface.MajorRadius / across.Length)
        convex = (across if face.kind in ("Cylinder", "Cone") else spoke).dot(normal) > 0
    return FaceSignature(
        face.kind,
        _turned(back, direction),
        convex,
        back.multVec(face.shape.CenterOfMass),
        face.shape.Area,
        face.box.DiagonalLength,
        back.multVec(point),
        _turned(back, normal),
    )
