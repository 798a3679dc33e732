"""From a part's feature tree to the ordered tool solids that the engine replays.

Each feature is mapped by the first of three methods that reproduces FreeCAD's own shape:

    "declared"    the tools that the feature's properties describe
    "difference"  what the feature removed from the shape before it, and what it added
    "whole"       the feature's whole shape, which then stands for all features before it too

The functions that run Booleans are generators. They yield before each Boolean, so that the window stays responsive.
"""

from __future__ import annotations

from collections.abc import Collection, Generator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import Part
from FreeCAD import Matrix

from ..faces.overlap import OrientedFace
from . import shapes
from .steps import BuildStep, ToolSolid, placement_of, steps_of

T = TypeVar("T")
# The shapes of so many parts are kept between edits. More would only keep closed documents in memory.
PARTS_KEPT = 8
# A piece of a difference that is smaller than this fraction of the part's volume is round-off.
_NEGLIGIBLE_VOLUME = 1e-10
# A Boolean that fails can return both shapes whole, and their mass properties would agree. So a difference is believed
# only if it removes less than this fraction of the part.
_LARGEST_REMOVAL = 0.999
_KERNEL_ERRORS = (Part.OCCError, ValueError, RuntimeError)


@dataclass(frozen=True, eq=False)
class MappedFeature:
    step: BuildStep
    base: BuildStep | None  # the step before it
    tools: list[ToolSolid]
    method: str
    declaration: str  # a digest of what the feature declared, apart from its dimensions


@dataclass(frozen=True, eq=False)
class TreeMapping:
    features: list[MappedFeature]
    frame: Any  # the matrix from the part's own axes to the global ones

    @property
    def last_step(self) -> BuildStep:
        return self.features[-1].step

    @cached_property
    def faces(self) -> list[OrientedFace]:
        """The faces of the part, in global axes and in FreeCAD's order."""
        return [OrientedFace(face) for face in self.last_step.shape.Faces]

    @cached_property
    def tools_by_owner(self) -> dict[str, list[ToolSolid]]:
        """The tools of every feature, even of those for which a later whole shape stands."""
        found: dict[str, list[ToolSolid]] = {}
        for feature in self.features:
            for tool in feature.tools:
                found.setdefault(tool.owner, []).append(tool)
        return found

    @property
    def tools(self) -> list[ToolSolid]:
        """The tools that the engine replays."""
        return [tool for feature in self.features[self._first_replayed :] for tool in feature.tools]

    @property
    def notes(self) -> list[str]:
        if not self._first_replayed:
            return []
        label = self.features[self._first_replayed].step.obj.Label
        return [f"{label} could not be told apart from the features before it, so they are sent as one solid."]

    @property
    def _first_replayed(self) -> int:
        return max((index for index, feature in enumerate(self.features) if feature.method == "whole"), default=0)


class TreeMapper:
    """Maps one part after each edit. An unchanged tool stays the same object, and is not checked again."""

    def __init__(self, only: Collection[str] | None = None) -> None:
        """With `only`, just the features of those names are checked. That is enough to follow anchors on them."""
        self._only = only
        self._features: dict[str, MappedFeature] = {}
        self._mapping: TreeMapping | None = None

    def map(self, part: Any) -> Generator[None, None, TreeMapping]:
        features: list[MappedFeature] = []
        tools: dict[str, list[ToolSolid]] = {}
        for step in steps_of(part):
            name = step.obj.Name
            feature = self._features.get(name)
            if feature is not None and feature.step.is_same(step):
                step = feature.step
            base = features[-1].step if features else None
            if feature is None or feature.step is not step or feature.base is not base:
                feature = yield from self._map_feature(step, base, feature, tools)
                self._features[name] = feature
            features.append(feature)
            tools[name] = feature.tools
        self._features = {name: self._features[name] for name in tools}
        if self._mapping is None or self._mapping.features != features:
            self._mapping = TreeMapping(features, placement_of(part))
        return self._mapping

    def _map_feature(
        self, step: BuildStep, base: BuildStep | None, old: MappedFeature | None, earlier: dict[str, list[ToolSolid]]
    ) -> Generator[None, None, MappedFeature]:
        """`old` is this feature before the edit, and `earlier` holds the tools of the features before it."""
        declared = step.declared_tools(earlier)
        names = [(tool.name, tool.nature) for tool in declared or ()]
        declaration = shapes.digest(step.options(), base is None, names)

        def mapped(tools: list[ToolSolid], method: str) -> MappedFeature:
            return MappedFeature(step, base, _reusing(old.tools if old else [], tools), method, declaration)

        if self._only is not None and base is not None and step.obj.Name not in self._only:
            return mapped(declared or [], "declared")
        checked = old if old is not None and old.declaration == declaration else None
        if declared is not None and checked is None:
            yield
            if _reproduces(base, declared, step):
                return mapped(declared, "declared")
        if declared is not None and checked is not None and checked.method == "declared":
            return mapped(declared, "declared")
        if base is None:
            return mapped([replace(step.as_one_tool, derived=False)], "whole")
        if checked and checked.base and _effect(checked.base, checked.step) == _effect(base, step):
            return mapped([step.as_one_tool] if checked.method == "whole" else checked.tools, checked.method)
        difference = yield from _difference(base, step)
        return mapped([step.as_one_tool], "whole") if difference is None else mapped(difference, "difference")


@lru_cache(PARTS_KEPT)
def mapper_of(part: Any) -> TreeMapper:
    """All readers of one part share its mapper, so that each Boolean runs once."""
    return TreeMapper()


def mapping_of(part: Any) -> TreeMapping:
    return run_to_end(mapper_of(part).map(part))


def run_to_end(work: Generator[None, None, T]) -> T:
    """The value that a generator returns, without its pauses."""
    try:
        while True:
            next(work)
    except StopIteration as stop:
        return stop.value


def _reusing(old_tools: list[ToolSolid], tools: list[ToolSolid]) -> list[ToolSolid]:
    """The tools, with the old object in place of each one that has not changed."""
    old = {tool.name: tool for tool in old_tools}
    return [old[tool.name] if tool.name in old and old[tool.name].is_same(tool) else tool for tool in tools]


def _reproduces(base: BuildStep | None, tools: list[ToolSolid], step: BuildStep) -> bool:
    """Whether the tools turn the shape before a step into the shape after it."""
    if base is None:
        is_one_solid = len(tools) == 1 and tools[0].nature == "add"
        return is_one_solid and shapes.mass_properties_agree(None, step.shape, [tools[0].shape], [])
    try:
        body, *operands = shapes.copies_for_boolean(base.shape, *(tool.shape for tool in tools))
        if {tool.nature for tool in tools} in ({"add"}, {"cut"}):  # their order does not matter, so one Boolean will do
            body = _boolean(body, tools[0].nature, [solid for operand in operands for solid in operand.Solids])
        else:
            for tool, operand in zip(tools, operands):
                body = _boolean(body, tool.nature, operand.Solids)
        return shapes.mass_properties_agree(base.shape, step.shape, [body], [])
    except _KERNEL_ERRORS:
        return False


def _boolean(body: Any, nature: str, solids: list[Any]) -> Any:
    return {"add": body.fuse, "cut": body.cut, "intersect": body.common}[nature](solids)


def _effect(base: BuildStep, step: BuildStep) -> tuple[Any, ...]:
    """A cheap summary of what a feature does. It stays the same when the part is edited somewhere else."""
    return f"{step.volume - base.volume:.5e}", step.corners - base.corners, base.corners - step.corners


def _difference(base: BuildStep, step: BuildStep) -> Generator[None, None, list[ToolSolid] | None]:
    """Tools for what a step removed and added, or None if the Booleans fail."""

    def remainder(shape: Any, tool: Any) -> list[Any]:
        return [solid for solid in shape.cut(tool).Solids if abs(solid.Volume) > _NEGLIGIBLE_VOLUME * step.volume]

    try:
        before, after = shapes.copies_for_boolean(base.shape, step.shape)
        yield
        removed = remainder(before, after)
        yield
        added = remainder(after, before)
        is_plausible = sum(solid.Volume for solid in removed) < _LARGEST_REMOVAL * base.volume
        is_valid = is_plausible and all(solid.Volume > 0 and solid.isValid() for solid in removed + added)
        if not is_valid or not shapes.mass_properties_agree(before, after, [before, *added], removed):
            return None
    except _KERNEL_ERRORS:
        return None
    return [
        step.tool(f"{step.obj.Name}.{suffix}", nature, Part.makeCompound(solids), Matrix(), derived=True)
        for suffix, nature, solids in (("removed", "cut", removed), ("added", "add", added))
        if solids
    ]
