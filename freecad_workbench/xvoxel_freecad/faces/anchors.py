"""Anchors: picked faces, stored in such a way that they follow their features.

An anchor describes the faces of the features' tools on which the picked face lies. It stands for whatever faces of the
part lie on those now, so the numbering of the part's faces never matters.

Documents store anchors as JSON, with these keys:

    "homes"     a record for each tool face: its owner ("feature"), what `tool_faces.py` needs, and on a pattern
                "copy" (see `pattern_copies.py`), "every" (all copies were picked) and "picked_among" (their number)
    "portions"  marks, if other faces of the part lay on the same tool faces; see `portions.py`
    "extent"    the size of the face when it was picked; see `remnants.py`
    "repeat"    a number that tells this anchor from an earlier one with the same text
"""

from __future__ import annotations

import json
import re
from functools import lru_cache
from typing import Any, NamedTuple

from ..entries import entries_of
from ..errors import XVoxelError
from ..tree.mapping import PARTS_KEPT, TreeMapping, mapping_of
from .overlap import OrientedFace
from .pattern_copies import PatternCopies, family_of, is_whole_pattern
from .portions import marks_of, picked_portions
from .remnants import OwnedFace, PickedArea
from .signature import FaceSignature
from .tool_faces import ToolFaces

# The key of an anchor's tool faces. Its text is fixed by the documents that have been saved.
TOOL_FACES = "homes"

# The flags that say why the faces of an anchor must not be used. The panel shows their texts.
GONE = "Its face is gone"
RECOUNTED = "Its pattern has changed"
REMNANT = "Little of its face is left"


class ResolvedAnchor(NamedTuple):
    """What an anchor stands for on the present part."""

    faces: list[int]  # indices into `mapping.faces`
    updated: dict[str, Any]  # the anchor as it would be stored now
    flag: str = ""
    remnant_fraction: float | None = None  # of the picked area, if only a remnant is left
    area: PickedArea | None = None


def anchor(part: Any, name: str) -> dict[str, Any]:
    """The anchor of a face of the part, such as "Face7"."""
    mapping = mapping_of(part)
    number = re.fullmatch(r"Face([1-9]\d*)", name)
    if number is None or int(number[1]) > len(mapping.faces):
        raise XVoxelError(f"{part.Label} has no face {name!r}. It has Face1 to Face{len(mapping.faces)}.")
    picked = mapping.faces[int(number[1]) - 1]
    resolver = resolver_of(part)
    tools = {owner: resolver.tool_faces(mapping, owner) for owner in mapping.tools_by_owner}
    under = [
        (owner, index) for owner in tools for index, face in enumerate(tools[owner].faces) if face.overlaps(picked)
    ]
    if not under:
        raise XVoxelError(f"{name} of {part.Label} cannot be traced to a feature. Recompute, and pick it again.")
    # The tool of a fillet also has slivers of its neighbours' faces. The neighbours' own tools describe those better.
    under = [(owner, index) for owner, index in under if not tools[owner].tools[0].derived] or under[:1]
    new: dict[str, Any] = {TOOL_FACES: [{"feature": owner, **tools[owner].describe(index)} for owner, index in under]}
    portions = _lying_on(mapping, [tools[owner].faces[index] for owner, index in under])
    if others := [mapping.faces[index] for index in portions if mapping.faces[index] is not picked]:
        new["portions"] = marks_of(mapping, [picked, *others])
    return resolver.with_present_area(mapping, new)


def resolve(part: Any, stored: dict[str, Any]) -> list[str]:
    """The names of the faces that an anchor stands for now. There are none if it is flagged."""
    resolved = resolver_of(part).resolve(mapping_of(part), stored)
    return [] if resolved.flag else [f"Face{index + 1}" for index in resolved.faces]


def shapes_of(part: Any, anchors: list[dict[str, Any]]) -> list[Any]:
    """The faces that these anchors stand for, in global axes."""
    mapping = mapping_of(part)
    indices = {index for each in anchors for index in resolver_of(part).resolve(mapping, each).faces}
    return [mapping.faces[index].shape for index in sorted(indices)]


def is_on_every_copy(stored: dict[str, Any]) -> bool:
    return any(record.get("every") for record in stored[TOOL_FACES])


@lru_cache(PARTS_KEPT)
def resolver_of(part: Any) -> AnchorResolver:
    return AnchorResolver()


class AnchorResolver:
    """It remembers where each anchor was last found, because many small edits are easier to follow than a large one."""

    def __init__(self, for_trials: bool = False) -> None:
        """Each trial design of an optimiser is followed from the stored anchor, and may shrink a face by any amount."""
        self._for_trials = for_trials
        self._tool_faces: dict[str, ToolFaces] = {}  # by owner
        self._last_seen: dict[str, dict[str, Any]] = {}  # by the text of the stored anchor
        self._mapping: TreeMapping | None = None
        # These three caches are valid for that mapping alone.
        self._resolved: dict[str, ResolvedAnchor] = {}
        self._copies: dict[str, PatternCopies | None] = {}
        self._part_faces_on: dict[OrientedFace, list[int]] = {}

    def resolve(self, mapping: TreeMapping, stored: dict[str, Any]) -> ResolvedAnchor:
        self._use(mapping)
        text = json.dumps(stored)
        if text not in self._resolved:
            resolved = self._follow(mapping, self._last_seen.get(text, stored))
            if not resolved.faces and self._is_unchanged(mapping, stored):  # many edits were undone at once
                resolved = self._follow(mapping, stored)
            if not resolved.flag and not self._for_trials:
                self._last_seen[text] = resolved.updated
            self._resolved[text] = resolved
        return self._resolved[text]

    def tool_faces(self, mapping: TreeMapping, owner: str) -> ToolFaces:
        tools = mapping.tools_by_owner[owner]
        if owner not in self._tool_faces or self._tool_faces[owner].tools != tools:
            self._tool_faces[owner] = ToolFaces(tools)
        return self._tool_faces[owner]

    def copies(self, mapping: TreeMapping, owner: str) -> PatternCopies | None:
        """The pattern in which this owner is a copy, if there is one."""
        self._use(mapping)
        family = family_of(owner)
        if family not in self._copies:
            self._copies[family] = PatternCopies.of(mapping, family)
        return self._copies[family]

    def update(self, data: dict[str, Any]) -> None:
        """Rewrite each anchor in a study's data to describe its face as it was last seen."""
        for entry in entries_of(data):
            entry["faces"] = [self._last_seen.get(json.dumps(stored), stored) for stored in entry["faces"]]

    def accept_remnants(self, mapping: TreeMapping, data: dict[str, Any]) -> None:
        """Take what is left of each face in a study's data as if the user had picked it."""

        def accepted(stored: dict[str, Any]) -> dict[str, Any]:
            resolved = self.resolve(mapping, stored)
            return self.with_present_area(mapping, resolved.updated) if resolved.flag == REMNANT else stored

        for entry in entries_of(data):
            entry["faces"] = [accepted(stored) for stored in entry["faces"]]

    def with_present_area(self, mapping: TreeMapping, current: dict[str, Any]) -> dict[str, Any]:
        """An anchor that describes the present part, with the present size of its faces as the size of the pick."""
        self._use(mapping)
        resolved = self._follow(mapping, current)
        if resolved.area is None:
            return current
        stored = {**resolved.updated, "extent": resolved.area.stored()}
        # An earlier pick may have the same text, and may have been followed to another face since then.
        while json.dumps(stored) in self._last_seen and self.resolve(mapping, stored).faces != resolved.faces:
            stored["repeat"] = stored.get("repeat", 0) + 1
        return stored

    def spread_over_patterns(self, mapping: TreeMapping, anchors: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """The anchors of one support or load. If they are on every copy of a pattern, they stay so at any count."""
        picked = {index for stored in anchors for index in self.resolve(mapping, stored).faces}

        def spread(stored: dict[str, Any]) -> dict[str, Any]:
            record, *more = self.resolve(mapping, stored).updated[TOOL_FACES]
            if more or "copy" not in record or record.get("every"):
                return stored
            on_every_copy = {TOOL_FACES: [{**record, "every": True}]}
            faces = self._follow(mapping, on_every_copy).faces
            return self.with_present_area(mapping, on_every_copy) if faces and picked.issuperset(faces) else stored

        return [spread(stored) for stored in anchors]

    def _use(self, mapping: TreeMapping) -> None:
        if mapping is not self._mapping:
            self._mapping = mapping
            for cache in (self._resolved, self._copies, self._part_faces_on):
                cache.clear()

    def _is_unchanged(self, mapping: TreeMapping, stored: dict[str, Any]) -> bool:
        return all(
            record["feature"] in mapping.tools_by_owner
            and self.tool_faces(mapping, record["feature"]).is_unchanged(record)
            for record in stored[TOOL_FACES]
        )

    def _follow(self, mapping: TreeMapping, stored: dict[str, Any]) -> ResolvedAnchor:
        tool_faces: list[OwnedFace] = []
        records = []
        alike = 0
        for old in stored[TOOL_FACES]:
            found, record = self._find_tool_faces(mapping, old)
            tool_faces += found
            records.append(record)
            if found:
                alike += self.tool_faces(mapping, found[0].owner).count_alike(record)
        updated = {**stored, TOOL_FACES: records}
        indices = self._part_faces(mapping, tool_faces)
        if indices and "portions" in stored:
            indices, updated["portions"] = picked_portions(mapping, indices, stored["portions"])
        if not indices:
            return ResolvedAnchor([], stored, RECOUNTED if self._is_recounted(mapping, stored) else GONE)
        area = sum(mapping.faces[index].shape.Area for index in indices)
        if is_on_every_copy(stored):
            # The area of one copy is recorded, so that it does not depend on the count.
            of_original = [each for each in tool_faces if each.owner == tool_faces[0].owner]
            area *= len(of_original) / len(tool_faces)
            tool_faces = of_original
        return self._check_area(indices, updated, PickedArea(mapping, area, tool_faces, alike))

    def _part_faces(self, mapping: TreeMapping, tool_faces: list[OwnedFace]) -> list[int]:
        for _, face in tool_faces:
            if face not in self._part_faces_on:
                self._part_faces_on[face] = _lying_on(mapping, [face])
        return sorted({index for _, face in tool_faces for index in self._part_faces_on[face]})

    def _check_area(self, indices: list[int], updated: dict[str, Any], area: PickedArea) -> ResolvedAnchor:
        at_pick = updated.get("extent")
        if at_pick is None:
            return ResolvedAnchor(indices, updated, area=area)
        fraction = area.remnant_fraction(at_pick)
        if fraction is None:
            return ResolvedAnchor(indices, {**updated, "extent": {**at_pick, **area.context()}}, area=area)
        is_flagged = area.needs_new_pick(at_pick, fraction) and not self._for_trials
        return ResolvedAnchor(indices, updated, REMNANT if is_flagged else "", fraction, area)

    def _find_tool_faces(self, mapping: TreeMapping, record: dict[str, Any]) -> tuple[list[OwnedFace], dict[str, Any]]:
        """The tool faces that one record of an anchor stands for, and the record as it would be stored now."""
        owner = record["feature"]
        copies = self.copies(mapping, owner)
        original = owner if copies is None else copies.original  # in its own axes, each copy is just like the original
        if original not in mapping.tools_by_owner:
            return [], record
        tool_faces = self.tool_faces(mapping, original)
        indices = tool_faces.find(record)
        if not indices:
            return [], record
        updated = dict(record)
        if len(indices) == 1:
            updated.pop("sketch", None)
            updated.update(tool_faces.describe(indices[0]))
        owners = [owner]
        if copies is not None and record.get("every"):
            owners = copies.owners
        elif copies is not None:
            center = FaceSignature.read(updated["face"]).center
            copy = copies.find(owner, record["copy"], center) if "copy" in record else owner
            if copy is None or copy not in copies.owners:
                return [], record
            owners = [copy]
            updated["feature"] = copy
            updated["copy"] = copies.describe(copy, center)
            updated.setdefault("picked_among", len(copies.owners))
        elif is_whole_pattern(mapping, owner):
            updated.setdefault("picked_among", tool_faces.count_alike(updated))
        found = [OwnedFace(each, self.tool_faces(mapping, each).faces[index]) for each in owners for index in indices]
        return found, updated

    def _is_recounted(self, mapping: TreeMapping, stored: dict[str, Any]) -> bool:
        for record in stored[TOOL_FACES]:
            copies = self.copies(mapping, record["feature"])
            if copies is not None and "copy" in record and copies.counts != record["copy"]["counts"]:
                return True
        return False


def _lying_on(mapping: TreeMapping, tool_faces: list[OrientedFace]) -> list[int]:
    """The indices of the part's faces that overlap any of these."""
    return [index for index, face in enumerate(mapping.faces) if any(each.overlaps(face) for each in tool_faces)]
