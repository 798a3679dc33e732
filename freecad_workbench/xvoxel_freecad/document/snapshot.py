"""The part and its study at one moment, as the engine is told of them."""

from __future__ import annotations

from collections.abc import Container
from functools import cached_property
from typing import Any

import Part

from ..errors import XVoxelError
from ..faces import edit_warnings
from ..faces.anchors import AnchorResolver
from ..tree import shapes
from ..tree.mapping import TreeMapping
from ..tree.steps import ToolSolid


class StudySnapshot:
    def __init__(self, mapping: TreeMapping, data: dict[str, Any], resolver: AnchorResolver) -> None:
        """`data` is the study's. Later edits leave a snapshot as it is, since a recompute makes new shapes."""
        self.mapping = mapping
        self.data = data
        self.flags: dict[str, str] = {}  # by the name of a support or a load: why it cannot be used
        self._picked: dict[str, list[int]] = {}
        found = {}
        for entry in data["supports"] + data["loads"]:
            name = entry["name"]
            found[name] = [resolver.find(mapping, anchor) for anchor in entry["faces"]]
            self._picked[name] = sorted({index for each in found[name] if not each.flag for index in each.faces})
            if flag := next((each.flag for each in found[name] if each.flag), ""):
                self.flags[name] = flag
        self.lost = list(self.flags)
        self.faces = {name: [mapping.faces[n].shape for n in indices] for name, indices in self._picked.items()}
        self.layout = shapes.digest([tool.name for tool in mapping.tools], [*self._picked.items()])
        self.warnings = [] if self.flags else edit_warnings.of_study(mapping, resolver, data, found, self.faces)

    def check(self) -> None:
        if self.flags:
            raise XVoxelError(edit_warnings.refusal(self.flags))

    def tools(self, whole: bool) -> list[ToolSolid]:
        return [self.mapping.top.whole] if whole else self.mapping.tools

    def message(self, whole: bool, held: Container[str] = ()) -> dict[str, Any]:
        """With the BREP text of the shapes that the engine does not hold already."""
        tools = self.tools(whole)
        needed = {**{tool.key: tool.shape for tool in tools}, **self._conditions[1]}
        return {
            "tools": [{"name": tool.name, "nature": tool.nature, "shape": tool.key} for tool in tools],
            "volume": self.mapping.top.volume,
            "keys": list(needed),
            **self._conditions[0],
            "blocks": {key: shape.exportBrepToString().encode() for key, shape in needed.items() if key not in held},
        }

    @cached_property
    def key(self) -> str:
        """Equal for snapshots that have the same result."""
        tools = [(tool.nature, tool.key) for tool in self.mapping.tools]
        return shapes.digest(tools, self._conditions[0], self.lost)

    @cached_property
    def _conditions(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The study with today's faces in place of anchors, and those faces by their keys."""
        study = {key: self.data[key] for key in ("material", "simulation")}
        compounds = {}
        for group in ("supports", "loads"):
            study[group] = []
            for entry in self.data[group]:
                place = None
                if indices := self._picked[entry["name"]]:
                    compound = Part.makeCompound(self.faces[entry["name"]])
                    place = self._place(indices, compound)
                    compounds[place["shape"]] = compound
                study[group].append({**entry, "faces": place})
        return {**study, "notes": self.warnings}, compounds

    def _place(self, indices: list[int], compound: Any) -> dict[str, Any]:
        """Where other faces share a surface with the picked ones, a point on each of those tells them apart."""
        picked = [self.mapping.faces[index] for index in indices]
        others = [face for index, face in enumerate(self.mapping.faces) if index not in indices]
        shared = any(mine.kind == other.kind and mine.continues(other) for mine in picked for other in others)
        return {
            "shape": shapes.digest(shapes.fingerprint(compound), [shapes.rounded(face.middle[1]) for face in picked]),
            "label": ", ".join(f"Face{index + 1}" for index in indices),
            "points": [shapes.rounded(face.inside) for face in picked] if shared else [],
        }
