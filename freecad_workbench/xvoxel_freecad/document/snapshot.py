"""The part and its study at one moment, and the message that describes them to the engine."""

from __future__ import annotations

from collections.abc import Container
from functools import cached_property
from typing import Any

import Part

from ..entries import GROUPS, entries_of
from ..errors import XVoxelError
from ..faces import edit_warnings
from ..faces.anchors import AnchorResolver, ResolvedAnchor
from ..tree import shapes
from ..tree.mapping import TreeMapping
from ..tree.steps import ToolSolid
from . import remote_points


class StudySnapshot:
    """Later edits leave a snapshot as it is, because a recompute makes new shapes and does not change the old ones."""

    def __init__(self, mapping: TreeMapping, data: dict[str, Any], resolver: AnchorResolver) -> None:
        self.mapping = mapping
        self._data = data
        # The keys of these dictionaries are the names of the supports and loads.
        self.flags: dict[str, str] = {}  # why an entry cannot be used
        self.faces: dict[str, list[Any]] = {}
        self._face_indices: dict[str, list[int]] = {}
        resolved = {}
        for entry in entries_of(data):
            name = entry["name"]
            resolved[name] = [resolver.resolve(mapping, anchor) for anchor in entry["faces"]]
            indices = sorted({index for each in resolved[name] if not each.flag for index in each.faces})
            self._face_indices[name] = indices
            self.faces[name] = [mapping.faces[index].shape for index in indices]
            if flag := next((each.flag for each in resolved[name] if each.flag), ""):
                self.flags[name] = flag
        self.lost = list(self.flags)
        # The layout stays the same while only dimensions change.
        self.layout = shapes.digest([tool.name for tool in mapping.tools], [*self._face_indices.items()])
        self.warnings = [] if self.flags else self._warnings(resolver, resolved)

    @cached_property
    def key(self) -> str:
        """Snapshots with the same key have the same result."""
        tools = [(tool.nature, tool.key) for tool in self.mapping.tools]
        study, _ = self._study_and_faces
        return shapes.digest(tools, study, self.lost)

    def check(self) -> None:
        if self.flags:
            raise XVoxelError(edit_warnings.refusal(self.flags))

    def tools(self, as_one_solid: bool) -> list[ToolSolid]:
        return [self.mapping.last_step.as_one_tool] if as_one_solid else self.mapping.tools

    def message(self, as_one_solid: bool, known_shapes: Container[str] = ()) -> dict[str, Any]:
        """It carries the BREP text of each shape whose key the engine does not know yet."""
        tools = self.tools(as_one_solid)
        study, faces = self._study_and_faces
        needed = {**{tool.key: tool.shape for tool in tools}, **faces}
        return {
            "tools": [{"name": tool.name, "nature": tool.nature, "shape": tool.key} for tool in tools],
            "volume": self.mapping.last_step.volume,
            "keys": list(needed),
            **study,
            "blocks": {
                key: shape.exportBrepToString().encode() for key, shape in needed.items() if key not in known_shapes
            },
        }

    def _warnings(self, resolver: AnchorResolver, resolved: dict[str, list[ResolvedAnchor]]) -> list[str]:
        texts = list(edit_warnings.of_remnants(resolved))
        for group in GROUPS:
            of_group = {entry["name"]: resolved[entry["name"]] for entry in self._data[group]}
            texts += edit_warnings.of_patterns(self.mapping, resolver, of_group)
        points = self._data.get("points", {})
        for load in self._data["loads"]:
            texts.append(remote_points.lever_warning(load, points.get(load["name"]), self.faces[load["name"]]))
        return [text for text in dict.fromkeys(texts) if text]

    @cached_property
    def _study_and_faces(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The study with the present faces in place of its anchors, and a compound of those faces for each key."""
        study = {key: self._data[key] for key in ("material", "simulation")}
        compounds = {}
        for group in GROUPS:
            study[group] = []
            for entry in self._data[group]:
                region = None
                if indices := self._face_indices[entry["name"]]:
                    compound = Part.makeCompound(self.faces[entry["name"]])
                    region = self._region(indices, compound)
                    compounds[region["shape"]] = compound
                study[group].append({**entry, "faces": region})
        return {**study, "notes": self.warnings}, compounds

    def _region(self, indices: list[int], compound: Any) -> dict[str, Any]:
        """If other faces share a surface with the picked ones, a point on each picked face tells them apart."""
        picked = [self.mapping.faces[index] for index in indices]
        others = [face for index, face in enumerate(self.mapping.faces) if index not in indices]
        is_shared = any(
            face.kind == other.kind and face.may_share_surface(other) for face in picked for other in others
        )
        normals = [shapes.rounded(normal) for _, normal in (face.middle for face in picked)]
        return {
            "shape": shapes.digest(shapes.fingerprint(compound), normals),
            "label": ", ".join(f"Face{index + 1}" for index in indices),
            "points": [shapes.rounded(face.inner_point) for face in picked] if is_shared else [],
        }
