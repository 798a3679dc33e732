"""Picked faces that follow their features.

An anchor names the faces of the features' tools that a face of the part is left of. Today's faces are those of the
part that lie on them, so the part's own numbering never matters. If only some of those were picked, the anchor also
has a mark on each portion. It keeps the size of the pick too, and which copy of a pattern it is on.
"""

from __future__ import annotations

import json
import re
from functools import lru_cache
from typing import Any, NamedTuple

import Part
from FreeCAD import Vector

from ..errors import XVoxelError
from ..tree import shapes
from ..tree.mapping import PARTS_KEPT, TreeMapping, mapping_of
from .overlap import GAP, OrientedFace
from .pattern_copies import PatternCopies, family_of, is_whole_pattern
from .remnants import PickedArea
from .tool_faces import FaceSignature, ToolFaces, counterpart

GONE = "Its face is gone"
RECOUNTED = "Its pattern has changed"
REMNANT = "Little of its face is left"


class ResolvedAnchor(NamedTuple):
    """Where an anchor leads."""

    faces: list[int]  # indices in `mapping.faces`
    now: dict[str, Any]  # the anchor as it would be stored today
    flag: str = ""  # why the faces may not be used
    left: float | None = None  # the share of the picked area, if only a remnant is left
    extent: PickedArea | None = None


def anchor(part: Any, name: str) -> dict[str, Any]:
    """The anchor of a face of the part, such as "Face7"."""
    mapping = mapping_of(part)
    number = re.fullmatch(r"Face([1-9]\d*)", name)
    if number is None or int(number[1]) > len(mapping.faces):
        raise XVoxelError(f"{part.Label} has no face {name!r}. It has Face1 to Face{len(mapping.faces)}.")
    picked = mapping.faces[int(number[1]) - 1]
    resolver = resolver_of(part)
    under = [
        (key, home, index)
        for key in mapping.homes
        for home in [resolver.home(mapping, key)]
        for index, face in enumerate(home.faces)
        if face.overlaps(picked)
    ]
    if not under:
        raise XVoxelError(f"{name} of {part.Label} cannot be traced to a feature. Recompute, and pick it again.")
    # A fillet's tool also has slivers of its neighbours' faces, which those know better.
    under = [each for each in under if not each[1].tools[0].derived] or under[:1]
    found: dict[str, Any] = {"homes": [{"feature": key, **home.describe(index)} for key, home, index in under]}
    others = [mapping.faces[n] for n in _lying_on(mapping, [home.faces[index] for _, home, index in under])]
    if others := [face for face in others if face is not picked]:
        found["portions"] = _marks(mapping, [picked, *others])
    return resolver.measured(mapping, found)


def resolve(part: Any, stored: dict[str, Any]) -> list[str]:
    """The names of the faces that an anchor stands for now; none if they are gone or in doubt."""
    found = resolver_of(part).find(mapping_of(part), stored)
    return [] if found.flag else [f"Face{index + 1}" for index in found.faces]


def shapes_of(part: Any, anchors: list[dict[str, Any]]) -> list[Any]:
    """The faces that these anchors stand for, in global axes."""
    mapping = mapping_of(part)
    indices = {index for each in anchors for index in resolver_of(part).find(mapping, each).faces}
    return [mapping.faces[index].shape for index in sorted(indices)]


def is_on_every_copy(stored: dict[str, Any]) -> bool:
    return any(home.get("every") for home in stored["homes"])


class AnchorResolver:
    """Resolves anchors. It remembers how each looked last, since many small edits are easier to follow than one."""

    def __init__(self, for_trials: bool = False) -> None:
        """An optimiser's trials are each followed from the stored anchor, and may shrink a face at will."""
        self._for_trials = for_trials
        self._homes: dict[str, ToolFaces] = {}
        self._latest: dict[str, dict[str, Any]] = {}
        self._mapping: TreeMapping | None = None
        # These hold for that mapping.
        self._found: dict[str, ResolvedAnchor] = {}
        self._copies: dict[str, PatternCopies | None] = {}
        self._over: dict[OrientedFace, list[int]] = {}

    def home(self, mapping: TreeMapping, key: str) -> ToolFaces:
        if key not in self._homes or self._homes[key].tools != mapping.homes[key]:
            self._homes[key] = ToolFaces(mapping.homes[key])
        return self._homes[key]

    def copies(self, mapping: TreeMapping, key: str) -> PatternCopies | None:
        """The pattern that a home is a copy in."""
        self._turn_to(mapping)
        family = family_of(key)
        if family not in self._copies:
            self._copies[family] = PatternCopies.of(mapping, family)
        return self._copies[family]

    def update(self, study: dict[str, Any]) -> None:
        """Describe each anchor in a study's data as its face was last seen."""
        for entry in study["supports"] + study["loads"]:
            entry["faces"] = [self._latest.get(json.dumps(stored), stored) for stored in entry["faces"]]

    def accept_remnants(self, mapping: TreeMapping, study: dict[str, Any]) -> None:
        """Take what is left of each face in a study's data as if it had been picked."""
        for entry in study["supports"] + study["loads"]:
            entry["faces"] = [
                self.measured(mapping, found.now) if (found := self.find(mapping, stored)).flag == REMNANT else stored
                for stored in entry["faces"]
            ]

    def measured(self, mapping: TreeMapping, fresh: dict[str, Any]) -> dict[str, Any]:
        """An anchor that describes today's part, with the present size of its faces as that of the pick."""
        self._turn_to(mapping)
        found = self._follow(mapping, fresh)
        if found.extent is None:
            return fresh
        stored = {**found.now, "extent": found.extent.stored()}
        # An earlier pick may have read the same, and have been followed to another face since.
        while json.dumps(stored) in self._latest and self.find(mapping, stored).faces != found.faces:
            stored["repeat"] = stored.get("repeat", 0) + 1
        return stored

    def grouped(self, mapping: TreeMapping, anchors: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """The anchors of one support or load. If they are on every copy of a pattern, they will be at any count."""
        picked = {index for stored in anchors for index in self.find(mapping, stored).faces}

        def spread(stored: dict[str, Any]) -> dict[str, Any]:
            now = self.find(mapping, stored).now
            if len(now["homes"]) > 1 or "copy" not in now["homes"][0] or is_on_every_copy(now):
                return stored
            wide = {"homes": [{**now["homes"][0], "every": True}]}
            is_whole = (faces := self._follow(mapping, wide).faces) and picked.issuperset(faces)
            return self.measured(mapping, wide) if is_whole else stored

        return [spread(stored) for stored in anchors]

    def find(self, mapping: TreeMapping, stored: dict[str, Any]) -> ResolvedAnchor:
        self._turn_to(mapping)
        text = json.dumps(stored)
        if text not in self._found:
            found = self._follow(mapping, self._latest.get(text, stored))
            if not found.faces and self._is_as_stored(mapping, stored):  # as after undoing many edits at once
                found = self._follow(mapping, stored)
            if not found.flag and not self._for_trials:
                self._latest[text] = found.now
            self._found[text] = found
        return self._found[text]

    def _turn_to(self, mapping: TreeMapping) -> None:
        if mapping is not self._mapping:
            self._mapping = mapping
            for known in (self._found, self._copies, self._over):
                known.clear()

    def _is_as_stored(self, mapping: TreeMapping, stored: dict[str, Any]) -> bool:
        return all(
            entry["feature"] in mapping.homes and self.home(mapping, entry["feature"]).has_all(entry)
            for entry in stored["homes"]
        )

    def _follow(self, mapping: TreeMapping, stored: dict[str, Any]) -> ResolvedAnchor:
        homes: list[tuple[str, OrientedFace]] = []
        entries = []
        alike = 0
        for entry in stored["homes"]:
            faces, entry = self._in_tools(mapping, entry)
            homes += faces
            entries.append(entry)
            alike += self.home(mapping, faces[0][0]).count_alike(entry) if faces else 0
        for _, face in homes:
            if face not in self._over:
                self._over[face] = _lying_on(mapping, [face])
        over = sorted({index for _, face in homes for index in self._over[face]})
        found, now = _portions(mapping, over, {**stored, "homes": entries})
        if not found:
            return ResolvedAnchor([], stored, RECOUNTED if self._is_recounted(mapping, stored) else GONE)
        area = sum(mapping.faces[index].shape.Area for index in found)
        if is_on_every_copy(stored):  # one copy is measured, so that the count does not matter
            original = [each for each in homes if each[0] == homes[0][0]]
            area *= len(original) / len(homes)
            homes = original
        return self._judged(ResolvedAnchor(found, now), PickedArea(mapping, area, homes, alike))

    def _judged(self, found: ResolvedAnchor, extent: PickedArea) -> ResolvedAnchor:
        found = found._replace(extent=extent)
        if (picked := found.now.get("extent")) is None:
            return found
        left = extent.remnant(picked)
        if left is None:
            return found._replace(now={**found.now, "extent": {**picked, **extent.context()}})
        is_flagged = extent.is_doubtful(picked, left) and not self._for_trials
        return found._replace(left=left, flag=REMNANT if is_flagged else "")

    def _in_tools(
        self, mapping: TreeMapping, entry: dict[str, Any]
    ) -> tuple[list[tuple[str, OrientedFace]], dict[str, Any]]:
        """The tools' faces that one of an anchor's homes stands for, with their keys; and its description today."""
        key = entry["feature"]
        copies = self.copies(mapping, key)
        source = key if copies is None else copies.keys[0]  # in their own axes, all copies look as the original does
        if source not in mapping.homes:
            return [], entry
        home = self.home(mapping, source)
        if not (indices := home.find(entry)):
            return [], entry
        now = dict(entry)
        if len(indices) == 1:
            now.pop("sketch", None)
            now.update(home.describe(indices[0]))
        keys = [key]
        if copies is not None and entry.get("every"):
            keys = copies.keys
        elif copies is not None:
            center = FaceSignature.read(now["face"]).center
            found = copies.find(key, entry["copy"], center) if "copy" in entry else key
            if found is None or found not in copies.keys:
                return [], entry
            keys = [found]
            now["feature"] = found
            now["copy"] = copies.describe(found, center)
            now.setdefault("picked_among", len(copies.keys))
        elif is_whole_pattern(mapping, key):
            now.setdefault("picked_among", home.count_alike(now))
        return [(each, self.home(mapping, each).faces[index]) for each in keys for index in indices], now

    def _is_recounted(self, mapping: TreeMapping, stored: dict[str, Any]) -> bool:
        patterns = [(self.copies(mapping, entry["feature"]), entry.get("copy")) for entry in stored["homes"]]
        return any(copies and copy and copies.counts != copy["counts"] for copies, copy in patterns)


def _portions(mapping: TreeMapping, found: list[int], now: dict[str, Any]) -> tuple[list[int], dict[str, Any]]:
    """Those of the faces that were picked, and the anchor with today's marks."""
    if "portions" not in now or not found:
        return found, now
    centers, points = ([mapping.frame.multVec(Vector(*at)) for at in each] for each in zip(*now["portions"]))
    portions = [mapping.faces[index] for index in found]
    same = counterpart(centers, [face.shape.CenterOfMass for face in portions])
    if same is not None:
        return [found[same]], {**now, "portions": _marks(mapping, [portions.pop(same), *portions])}
    # Portions have been split, joined or removed: each goes by the nearest mark.
    gaps = [[face.shape.distToShape(Part.Vertex(point))[0] for point in points] for face in portions]
    return [index for index, (own, *others) in zip(found, gaps) if own <= min(others) + GAP], now


def _lying_on(mapping: TreeMapping, homes: list[OrientedFace]) -> list[int]:
    return [index for index, face in enumerate(mapping.faces) if any(home.overlaps(face) for home in homes)]


def _marks(mapping: TreeMapping, portions: list[OrientedFace]) -> list[list[list[float]]]:
    """The centre of each portion and a point inside it, in the part's axes. The picked one is first.

    Its point is far from the others, so that one of those does not soon grow over it.
    """
    back = mapping.frame.inverse()
    centers = [face.shape.CenterOfMass for face in portions]
    samples = [point for point, _ in portions[0].samples()]
    own = max(samples, key=lambda point: min((point - other).Length for other in centers[1:]))
    places = zip(centers, [own, *(face.inside for face in portions[1:])])
    return [[list(shapes.rounded(back.multVec(point))) for point in pair] for pair in places]


@lru_cache(PARTS_KEPT)
def resolver_of(part: Any) -> AnchorResolver:
    return AnchorResolver()
