"""From a part's tree to the ordered tool solids that the engine replays.

Each feature gives the first of these that reproduces FreeCAD's own shape: the tools that it claims; the difference
between the shapes before and after it; or its whole shape, which then stands for all that came before.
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
_SPECK = 1e-10  # of the part's volume: a lesser piece of a difference is round-off
PARTS_KEPT = 8


@dataclass(frozen=True, eq=False)
class MappedFeature:
    """One stage, with its tools."""

    step: BuildStep
    base: BuildStep | None
    tools: list[ToolSolid]
    way: str  # "claimed", "difference" or "whole"
    claim: str  # what was claimed, apart from dimensions


@dataclass(frozen=True, eq=False)
class TreeMapping:
    features: list[MappedFeature]
    frame: Any  # from the part's own axes to the global ones

    @property
    def top(self) -> BuildStep:
        return self.features[-1].step

    @cached_property
    def faces(self) -> list[OrientedFace]:
        """Of the part, in global axes and in FreeCAD's order."""
        return [OrientedFace(face) for face in self.top.shape.Faces]

    @cached_property
    def homes(self) -> dict[str, list[ToolSolid]]:
        """Every feature's tools, even those that a later whole shape stands for."""
        found: dict[str, list[ToolSolid]] = {}
        for tool in (tool for feature in self.features for tool in feature.tools):
            found.setdefault(tool.home, []).append(tool)
        return found

    @property
    def tools(self) -> list[ToolSolid]:
        return [tool for feature in self.features[self._start :] for tool in feature.tools]

    @property
    def notes(self) -> list[str]:
        if not self._start:
            return []
        label = self.features[self._start].step.obj.Label
        return [f"{label} could not be told apart from the features before it, so they are sent as one solid."]

    @property
    def _start(self) -> int:
        return max((index for index, feature in enumerate(self.features) if feature.way == "whole"), default=0)


class TreeMapper:
    """Maps one part again and again. An unchanged tool stays the same object, and is not checked again."""

    def __init__(self, only: Collection[str] | None = None) -> None:
        """With `only`, the features that are not named there are left unchecked: enough to follow anchors."""
        self._only = only
        self._known: dict[str, MappedFeature] = {}
        self._last: TreeMapping | None = None

    def steps(self, part: Any) -> Generator[None, None, TreeMapping]:
        """Pauses before each Boolean, so that a window can go on living."""
        features: list[MappedFeature] = []
        tools: dict[str, list[ToolSolid]] = {}
        for step in steps_of(part):
            old = self._known.get(step.obj.Name)
            step = old.step if old and old.step.is_same(step) else step
            base = features[-1].step if features else None
            if not (old and old.step is step and old.base is base):
                old = self._known[step.obj.Name] = yield from self._map(step, base, old, tools)
            features.append(old)
            tools[step.obj.Name] = old.tools
        self._known = {name: self._known[name] for name in tools}
        if self._last is None or self._last.features != features:
            self._last = TreeMapping(features, placement_of(part))
        return self._last

    def _map(
        self, step: BuildStep, base: BuildStep | None, old: MappedFeature | None, earlier: dict[str, list[ToolSolid]]
    ) -> Generator[None, None, MappedFeature]:
        def mapped(tools: list[ToolSolid], way: str) -> MappedFeature:
            before = {tool.name: tool for tool in old.tools} if old else {}
            kept = [before[new.name] if new.name in before and before[new.name].is_same(new) else new for new in tools]
            return MappedFeature(step, base, kept, way, claim)

        claimed = step.claimed(earlier)
        claim = shapes.digest(step.options(), base is None, [(tool.name, tool.nature) for tool in claimed or ()])
        if self._only is not None and base is not None and step.obj.Name not in self._only:
            return mapped(claimed or [], "claimed")
        known = old if old and old.claim == claim else None
        if claimed is not None and known and known.way == "claimed":
            return mapped(claimed, "claimed")
        if claimed is not None and not known:
            yield
            if _replays(base, claimed, step):
                return mapped(claimed, "claimed")
        if base is None:
            return mapped([replace(step.whole, derived=False)], "whole")
        if known and known.base and _change(known.base, known.step) == _change(base, step):
            return mapped([step.whole] if known.way == "whole" else known.tools, known.way)
        difference = yield from _difference(base, step)
        return mapped([step.whole], "whole") if difference is None else mapped(difference, "difference")


def _replays(base: BuildStep | None, tools: list[ToolSolid], step: BuildStep) -> bool:
    if base is None:
        alone = len(tools) == 1 and tools[0].nature == "add"
        return alone and shapes.balances(None, step.shape, [tools[0].shape], [])
    try:
        body, *solids = shapes.apart(base.shape, *(tool.shape for tool in tools))
        if len({tool.nature for tool in tools}) == 1 and tools[0].nature != "intersect":
            body = _apply(body, tools[0].nature, [solid for each in solids for solid in each.Solids])
        else:
            for tool, solid in zip(tools, solids):
                body = _apply(body, tool.nature, solid.Solids)
        return shapes.balances(base.shape, step.shape, [body], [])
    except (Part.OCCError, ValueError, RuntimeError):
        return False


def _apply(body: Any, nature: str, solids: list[Any]) -> Any:
    return {"add": body.fuse, "cut": body.cut, "intersect": body.common}[nature](solids)


def _change(base: BuildStep, step: BuildStep) -> tuple[Any, ...]:
    """Tells cheaply whether a feature does what it did before, to a part that was edited elsewhere."""
    return f"{step.volume - base.volume:.5e}", step.corners - base.corners, base.corners - step.corners


def _difference(base: BuildStep, step: BuildStep) -> Generator[None, None, list[ToolSolid] | None]:
    try:
        before, after = shapes.apart(base.shape, step.shape)
        pieces = []
        for one, other in ((before, after), (after, before)):
            yield
            pieces.append([solid for solid in one.cut(other).Solids if abs(solid.Volume) > _SPECK * step.volume])
        removed, added = pieces
        # A Boolean that fails can give both shapes back whole, and they would balance.
        plausible = sum(solid.Volume for solid in removed) < 0.999 * base.volume
        sound = plausible and all(solid.Volume > 0 and solid.isValid() for solid in removed + added)
        if not sound or not shapes.balances(before, after, [before, *added], removed):
            return None
    except (Part.OCCError, ValueError, RuntimeError):
        return None
    return [
        step.tool(f"{step.obj.Name}.{word}", nature, Part.makeCompound(solids), Matrix(), derived=True)
        for word, nature, solids in (("removed", "cut", removed), ("added", "add", added))
        if solids
    ]


def finished(steps: Generator[None, None, T]) -> T:
    """The outcome of work that pauses, without the pauses."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


@lru_cache(PARTS_KEPT)
def mapper_of(part: Any) -> TreeMapper:
    """Shared by all that look at one part, so that each Boolean runs once."""
    return TreeMapper()


def mapping_of(part: Any) -> TreeMapping:
    return finished(mapper_of(part).steps(part))
