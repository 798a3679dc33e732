"""Finding a face of a feature's tool again after the feature has been edited.

Face numbers are no help. FreeCAD renumbers even the faces of one tool, for example when two holes of a sketch change
their order of size. So the record of a face holds its signature ("face"), the signatures of the faces that are like it
("others"), and the sketch element that generated it ("sketch").

A face is found again only on good evidence: a lost face is flagged, but a wrong one would silently move a load.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import Part
from FreeCAD import Vector

from ..tree import shapes
from ..tree.steps import ToolSolid
from .overlap import SAME_PLACE, OrientedFace
from .point_matching import counterpart, is_first_nearest, mean, normalised
from .signature import ALIKE_COSINE, FaceSignature

# So many characters of an element's random tag tell it from the other elements of a sketch.
_TAG_LENGTH = 8
# Heights that agree to so many decimals of a millimetre are equal when faces are put in order.
_HEIGHT_DIGITS = 4


class _SketchElement(NamedTuple):
    kind: str
    tag: str  # identifies the element for certain, but FreeCAD gives new tags each time that it opens a document
    center: Any


class ToolFaces:
    """The faces of the tools of one feature, or of one copy in a pattern. The methods name them by their indices."""

    def __init__(self, tools: list[ToolSolid]) -> None:
        self.tools = tools
        self._frame = tools[0].frame
        self._sketch = tools[0].sketch
        self._is_extruded = tools[0].extruded
        self.faces = [
            OrientedFace(face, -1 if tool.nature == "cut" else 1) for tool in tools for face in tool.shape.Faces
        ]

    @cached_property
    def _signatures(self) -> list[FaceSignature]:
        to_tool = self._frame.inverse()
        return [FaceSignature.of(face, to_tool) for face in self.faces]

    def describe(self, index: int) -> dict[str, Any]:
        """The record by which `find` will know this face."""
        signature = self._signatures[index]
        alike = self._alike(signature)
        record: dict[str, Any] = {
            "face": signature.stored(),
            "others": [self._signatures[other].stored() for other in alike if other != index],
        }
        # The end face of an extrusion comes from the whole outline, and from no single element.
        is_only_end_face = len(alike) == 1 and signature.kind == "Plane" and abs(signature.direction.z) > ALIKE_COSINE
        elements = [] if is_only_end_face else self._elements()
        for number, element in enumerate(elements):
            generated = self._generated_by(element, alike)
            if index in generated:
                record["sketch"] = {
                    "element": number,
                    "kinds": [each.kind for each in elements],
                    "tags": [each.tag for each in elements],
                    "rank": [generated.index(index), len(generated)],
                }
                break
        return record

    def is_unchanged(self, record: dict[str, Any]) -> bool:
        """Whether a face and all faces like it are just as they were described."""
        return all(any(old.equals(new) for new in self._signatures) for old in _signatures_in(record))

    def count_alike(self, record: dict[str, Any]) -> int:
        return len(self._alike(FaceSignature.read(record["face"])))

    def find(self, record: dict[str, Any]) -> list[int]:
        """The face that was described, or its pieces. The list is empty if the face is gone or ambiguous.

        The evidence is tried from the strongest to the weakest: the sketch element's tag, the element's number, a
        shift of all like faces, an element that was drawn again in the same place, and last the geometry alone.
        """
        picked, *others = _signatures_in(record)
        alike = self._alike(picked)
        on_element, is_certain = self._on_stored_element(record.get("sketch"), alike)
        if on_element and (is_certain or self._places_agree(on_element[0], picked, others, alike)):
            return on_element
        if is_certain:
            return self._after_deleted_element(record, alike)
        if shifted := self._after_common_shift([picked, *others], alike):
            return shifted
        others_stayed = all(self._in_place_of(old, alike) for old in others)
        if others_stayed and (redrawn := self._redrawn(record, alike)):
            return redrawn
        if on_element:  # the element's number and the geometry disagree
            return []
        unchanged = [index for index in alike if picked.equals(self._signatures[index])]
        return unchanged[:1] or self._by_surface_or_place(record, alike)

    def _on_stored_element(self, sketch: dict[str, Any] | None, alike: list[int]) -> tuple[list[int], bool]:
        """The face on the stored sketch element, and whether the element's tag makes that answer certain."""
        elements = self._elements() if sketch else []
        if not sketch or not elements:
            return [], False
        tags = [element.tag for element in elements]
        number = sketch["element"]
        tags_are_valid = not set(tags).isdisjoint(sketch["tags"])
        if tags_are_valid:
            if sketch["tags"][number] not in tags:
                return [], True
            number = tags.index(sketch["tags"][number])
        elif self._has_lost_elements(sketch):
            return [], False
        generated = self._generated_by(elements[number], alike)
        rank, count = sketch["rank"]
        return ([generated[rank]], tags_are_valid) if len(generated) == count else ([], False)

    def _places_agree(
        self, candidate: int, picked: FaceSignature, others: list[FaceSignature], alike: list[int]
    ) -> bool:
        """Whether the places confirm an element's number. Deleting an element hands its number to the next one."""
        if in_same_place := self._in_place_of(picked, alike):
            return candidate in in_same_place
        if any(self._in_place_of(old, [candidate]) for old in others):
            return False
        moved_from = [picked, *(old for old in others if not self._in_place_of(old, alike))]
        moved_to = [index for index in alike if not any(self._in_place_of(old, [index]) for old in others)]
        before = [self._place(old) for old in moved_from]
        after = [self._place(self._signatures[index]) for index in moved_to]
        end = moved_to.index(candidate)
        return is_first_nearest(before, after[end]) or is_first_nearest(normalised(before), normalised(after)[end])

    def _after_deleted_element(self, record: dict[str, Any], alike: list[int]) -> list[int]:
        """The element may have been drawn again. The faces of the elements that remain must not take its place."""
        remaining = [element for element in self._elements() if element.tag in record["sketch"]["tags"]]
        taken = {index for element in remaining for index in self._generated_by(element, alike)}
        new = [index for index in alike if index not in taken]
        picked = FaceSignature.read(record["face"])
        return [index for index in new if self._predecessor(index, [picked])] or self._redrawn(record, new)

    def _after_common_shift(self, olds: list[FaceSignature], alike: list[int]) -> list[int]:
        """The first old face, if all have moved together.

        A row that has moved by its pitch would otherwise look as if all but one of its faces had stayed.
        """
        if len(alike) != len(olds):
            return []
        news = [self._signatures[index] for index in alike]
        shift = mean([new.center for new in news]) - mean([old.center for old in olds])
        if not all(any(old.equals(new, shift) for new in news) for old in olds):
            return []
        return [index for index, new in zip(alike, news) if olds[0].equals(new, shift)][:1]

    def _redrawn(self, record: dict[str, Any], candidates: list[int]) -> list[int]:
        """The face on an element that was drawn where the stored one was, such as a circle with another radius."""
        if "sketch" not in record:
            return []
        group = self._in_order(self._in_place_of(FaceSignature.read(record["face"]), candidates))
        rank, count = record["sketch"]["rank"]
        return [group[rank]] if len(group) == count else []

    def _by_surface_or_place(self, record: dict[str, Any], alike: list[int]) -> list[int]:
        """The faces that lie on the picked face's surface; or else the one that has clearly moved away from there."""
        olds = _signatures_in(record)
        picked, *others = olds
        predecessors = {index: self._predecessor(index, olds) for index in alike}
        on_same_surface = [index for index in alike if predecessors[index] is picked]
        if len(alike) != len(olds):
            return on_same_surface
        if on_same_surface:
            # The face may only have the size that a neighbour had, as when two steps of a shaft exchange their radii.
            by_place = self._counterpart(olds, alike)
            return on_same_surface if by_place is None or by_place in on_same_surface else []
        if others and self._has_lost_elements(record.get("sketch")):  # a face elsewhere may be a new one
            return []
        unmatched_old = [old for old in olds if not any(old is each for each in predecessors.values())]
        unmatched_new = [index for index in alike if predecessors[index] is None]
        by_place = self._counterpart(unmatched_old, unmatched_new)
        return [] if by_place is None else [by_place]

    def _counterpart(self, olds: list[FaceSignature], indices: list[int]) -> int | None:
        match = counterpart([old.center for old in olds], [self._signatures[index].center for index in indices])
        return None if match is None else indices[match]

    def _predecessor(self, index: int, olds: list[FaceSignature]) -> FaceSignature | None:
        """The nearest of the stored faces on whose surface this face lies."""
        new = self._signatures[index]
        for old in sorted(olds, key=lambda old: (old.center - new.center).Length):
            is_near = (old.center - new.center).Length < max(old.diagonal, new.diagonal) / 2
            point = self._frame.multVec(old.point)
            if is_near and self.faces[index].passes_through(point, shapes.rotated(self._frame, old.normal)):
                return old
        return None

    def _alike(self, signature: FaceSignature) -> list[int]:
        return [index for index, other in enumerate(self._signatures) if signature.is_alike(other)]

    def _place(self, signature: FaceSignature) -> Any:
        """The centre of a face. That of an extruded face is projected on its sketch, so its depth does not matter."""
        return _projected(signature.center) if self._is_extruded else signature.center

    def _in_place_of(self, old: FaceSignature, indices: list[int]) -> list[int]:
        place = self._place(old)
        return [index for index in indices if (self._place(self._signatures[index]) - place).Length < SAME_PLACE]

    def _in_order(self, indices: list[int]) -> list[int]:
        """By height above the sketch, and then by area."""

        def rank(index: int) -> tuple[float, float]:
            signature = self._signatures[index]
            return round(signature.center.z, _HEIGHT_DIGITS), signature.area

        return sorted(indices, key=rank)

    def _elements(self) -> list[_SketchElement]:
        """The curves of the sketch, without its construction geometry."""
        if self._sketch is None:
            return []
        return [
            _SketchElement(type(curve).__name__, curve.Tag[:_TAG_LENGTH], self._center_of(curve.toShape()))
            for index, curve in enumerate(self._sketch.Geometry)
            if not self._sketch.getConstruction(index)
        ]

    def _center_of(self, curve: Any) -> Any:
        """An extruded face has its centre above that of its curve. A swept face is known by a point on the curve."""
        if curve.ShapeType == "Vertex":
            return curve.Point
        return curve.CenterOfMass if self._is_extruded else curve.valueAt(sum(curve.ParameterRange) / 2)

    def _has_lost_elements(self, sketch: dict[str, Any] | None) -> bool:
        kinds = [element.kind for element in self._elements()]
        return sketch is not None and kinds[: len(sketch["kinds"])] != sketch["kinds"]

    def _generated_by(self, element: _SketchElement, alike: list[int]) -> list[int]:
        """The faces that are extruded or swept from an element, in order. A counterbore's circle generates several."""

        def is_generated(index: int) -> bool:
            if self._is_extruded:
                return _projected(self._signatures[index].center - element.center).Length < SAME_PLACE
            face = self.faces[index]
            point = self._frame.multVec(element.center)
            return face.box.isInside(point) and face.shape.distToShape(Part.Vertex(point))[0] < SAME_PLACE

        return self._in_order([index for index in alike if is_generated(index)])


def _signatures_in(record: dict[str, Any]) -> list[FaceSignature]:
    """The picked face first, then the faces that were like it."""
    return [FaceSignature.read(each) for each in (record["face"], *record["others"])]


def _projected(point: Any) -> Any:
    return Vector(point.x, point.y, 0)
