"""Picked faces that follow their features.

An anchor names the faces of the features' tools that a face of the part is left of. Today's faces are those of the
part that lie on them, so the part's own numbering never matters. If only some of those were picked, the anchor also
has a mark on each portion.
"""

from __future__ import annotations

import json
import re
from functools import lru_cache
from typing import Any

import Part
from FreeCAD import Vector

from . import shapes
from .errors import XVoxelError
from .faces import GAP, Face
from .homes import Home, counterpart
from .mapping import PARTS_KEPT, Mapping, mapping_of


def anchor(part: Any, name: str) -> dict[str, Any]:
    """The anchor of a face of the part, such as "Face7"."""
    mapping, number = mapping_of(part), re.fullmatch(r"Face([1-9]\d*)", name)
    if number is None or int(number[1]) > len(mapping.faces):
        raise XVoxelError(f"{part.Label} has no face {name!r}. It has Face1 to Face{len(mapping.faces)}.")
    picked, follower = mapping.faces[int(number[1]) - 1], follower_of(part)
    under = [
        (key, home, index)
        for key in mapping.homes
        for home in [follower.home(mapping, key)]
        for index, face in enumerate(home.faces)
        if face.overlaps(picked)
    ]
    if not under:
        raise XVoxelError(f"{name} of {part.Label} cannot be traced to a feature. Recompute, and pick it again.")
    # A fillet's tool also has slivers of its neighbours' faces, which those know better.
    under = [each for each in under if not each[1].tools[0].derived] or under[:1]
    found: dict[str, Any] = {"homes": [{"feature": key, **home.describe(index)} for key, home, index in under]}
    others = [mapping.faces[n] for n in _lying_on(mapping, [home.faces[index] for _, home, index in under])]
    others = [face for face in others if face is not picked]
    return {**found, "portions": _marks(mapping, [picked, *others])} if others else found


def resolve(part: Any, stored: dict[str, Any]) -> list[str]:
    """The names of the faces that an anchor stands for now; none if they are gone."""
    return [f"Face{index + 1}" for index in follower_of(part).faces(mapping_of(part), stored)]


class Follower:
    """Resolves anchors. It remembers how each looked last, since many small edits are easier to follow than one."""

    def __init__(self, remembers: bool = True) -> None:
        self._remembers = remembers
        self._homes: dict[str, Home] = {}
        self._latest: dict[str, dict[str, Any]] = {}
        self._mapping: Mapping | None = None
        self._found: dict[str, list[int]] = {}  # in that mapping

    def home(self, mapping: Mapping, key: str) -> Home:
        if key not in self._homes or self._homes[key].tools != mapping.homes[key]:
            self._homes[key] = Home(mapping.homes[key])
        return self._homes[key]

    def update(self, study: dict[str, Any]) -> None:
        """Describe each anchor in a study's data as its face was last seen."""
        for entry in study["supports"] + study["loads"]:
            entry["faces"] = [self._latest.get(json.dumps(stored), stored) for stored in entry["faces"]]

    def faces(self, mapping: Mapping, stored: dict[str, Any]) -> list[int]:
        """Indices in `mapping.faces`."""
        text = json.dumps(stored)
        if mapping is not self._mapping:
            self._mapping, self._found = mapping, {}
        if text not in self._found:
            found, now = self._follow(mapping, self._latest.get(text, stored))
            if not found and self._is_as_stored(mapping, stored):  # as after undoing many edits at once
                found, now = self._follow(mapping, stored)
            if found and self._remembers:
                self._latest[text] = now
            self._found[text] = found
        return self._found[text]

    def _is_as_stored(self, mapping: Mapping, stored: dict[str, Any]) -> bool:
        return all(
            entry["feature"] in mapping.homes and self.home(mapping, entry["feature"]).has_all(entry)
            for entry in stored["homes"]
        )

    def _follow(self, mapping: Mapping, stored: dict[str, Any]) -> tuple[list[int], dict[str, Any]]:
        faces, homes = [], []
        for entry in stored["homes"]:
            key = entry["feature"]
            if key in mapping.homes:
                home = self.home(mapping, key)
                indices = home.find(entry)
                faces += [home.faces[index] for index in indices]
                entry = {"feature": key, **home.describe(indices[0])} if len(indices) == 1 else entry
            homes.append(entry)
        found, now = _lying_on(mapping, faces), {**stored, "homes": homes}
        if "portions" not in stored or not found:
            return found, now
        centers, points = ([mapping.frame.multVec(Vector(*at)) for at in each] for each in zip(*stored["portions"]))
        portions = [mapping.faces[index] for index in found]
        same = counterpart(centers, [face.shape.CenterOfMass for face in portions])
        if same is not None:
            return [found[same]], {**now, "portions": _marks(mapping, [portions.pop(same), *portions])}
        # Portions have been split, joined or removed: each goes by the nearest mark.
        gaps = [[face.shape.distToShape(Part.Vertex(point))[0] for point in points] for face in portions]
        return [index for index, (own, *others) in zip(found, gaps) if own <= min(others) + GAP], now


def _lying_on(mapping: Mapping, homes: list[Face]) -> list[int]:
    return [index for index, face in enumerate(mapping.faces) if any(home.overlaps(face) for home in homes)]


def _marks(mapping: Mapping, portions: list[Face]) -> list[list[list[float]]]:
    """The centre of each portion and a point inside it, in the part's axes. The picked one is first.

    Its point is far from the others, so that one of those does not soon grow over it.
    """
    back, centers = mapping.frame.inverse(), [face.shape.CenterOfMass for face in portions]
    samples = [point for point, _ in portions[0].samples()]
    own = max(samples, key=lambda point: min((point - other).Length for other in centers[1:]))
    places = zip(centers, [own, *(face.inside for face in portions[1:])])
    return [[list(shapes.rounded(back.multVec(point))) for point in pair] for pair in places]


@lru_cache(PARTS_KEPT)
def follower_of(part: Any) -> Follower:
    return Follower()
