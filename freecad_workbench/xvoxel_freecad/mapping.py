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

from . import shapes
from .faces import Face
from .stages import Stage, Tool, placement_of, stages_of

T = TypeVar("T")
_SPECK = 1e-10  # of the part's volume: a lesser piece of a difference is round-off
PARTS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Mapped:
    """One stage, with its tools."""

    stage: Stage
    base: Stage | None
    tools: list[Tool]
    way: str  # "claimed", "difference" or "whole"
    claim: str  # what was claimed, apart from dimensions


@dataclass(frozen=True, eq=False)
class Mapping:
    features: list[Mapped]
    frame: Any  # from the part's own axes to the global ones

    @property
    def top(self) -> Stage:
        return self.features[-1].stage

    @cached_property
    def faces(self) -> list[Face]:
        """Of the part, in global axes and in FreeCAD's order."""
        return [Face(face) for face in self.top.shape.Faces]

    @cached_property
    def homes(self) -> dict[str, list[Tool]]:
        """Every feature's tools, even those that a later whole shape stands for."""
        found: dict[str, list[Tool]] = {}
        for tool in (tool for feature in self.features for tool in feature.tools):
            found.setdefault(tool.home, []).append(tool)
        return found

    @property
    def tools(self) -> list[Tool]:
        return [tool for feature in self.features[self._start :] for tool in feature.tools]

    @property
    def notes(self) -> list[str]:
        if not self._start:
            return []
        label = self.features[self._start].stage.obj.Label
        return [f"{label} could not be told apart from the features before it, so they are sent as one solid."]

    @property
    def _start(self) -> int:
        return max((index for index, feature in enumerate(self.features) if feature.way == "whole"), default=0)


class Mapper:
    """Maps one part again and again. An unchanged tool stays the same object, and is not checked again."""

    def __init__(self, only: Collection[str] | None = None) -> None:
        """With `only`, the features that are not named there are left unchecked: enough to follow anchors."""
        self._only = only
        self._known: dict[str, Mapped] = {}
        self._last: Mapping | None = None

    def steps(self, part: Any) -> Generator[None, None, Mapping]:
        """Pauses before each Boolean, so that a window can go on living."""
        features: list[Mapped] = []
        tools: dict[str, list[Tool]] = {}
        for stage in stages_of(part):
            old = self._known.get(stage.obj.Name)
            stage = old.stage if old and old.stage.is_same(stage) else stage
            base = features[-1].stage if features else None
            if not (old and old.stage is stage and old.base is base):
                old = self._known[stage.obj.Name] = yield from self._map(stage, base, old, tools)
            features.append(old)
            tools[stage.obj.Name] = old.tools
        self._known = {name: self._known[name] for name in tools}
        if self._last is None or self._last.features != features:
            self._last = Mapping(features, placement_of(part))
        return self._last

    def _map(
        self, stage: Stage, base: Stage | None, old: Mapped | None, earlier: dict[str, list[Tool]]
    ) -> Generator[None, None, Mapped]:
        def mapped(tools: list[Tool], way: str) -> Mapped:
            before = {tool.name: tool for tool in old.tools} if old else {}
            kept = [before[new.name] if new.name in before and before[new.name].is_same(new) else new for new in tools]
            return Mapped(stage, base, kept, way, claim)

        claimed = stage.claimed(earlier)
        claim = shapes.digest(stage.options(), base is None, [(tool.name, tool.nature) for tool in claimed or ()])
        if self._only is not None and base is not None and stage.obj.Name not in self._only:
            return mapped(claimed or [], "claimed")
        known = old if old and old.claim == claim else None
        if claimed is not None and known and known.way == "claimed":
            return mapped(claimed, "claimed")
        if claimed is not None and not known:
            yield
            if _replays(base, claimed, stage):
                return mapped(claimed, "claimed")
        if base is None:
            return mapped([replace(stage.whole, derived=False)], "whole")
        if known and known.base and _change(known.base, known.stage) == _change(base, stage):
            return mapped([stage.whole] if known.way == "whole" else known.tools, known.way)
        difference = yield from _difference(base, stage)
        return mapped([stage.whole], "whole") if difference is None else mapped(difference, "difference")


def _replays(base: Stage | None, tools: list[Tool], stage: Stage) -> bool:
    if base is None:
        alone = len(tools) == 1 and tools[0].nature == "add"
        return alone and shapes.balances(None, stage.shape, [tools[0].shape], [])
    try:
        body, *solids = shapes.apart(base.shape, *(tool.shape for tool in tools))
        if len({tool.nature for tool in tools}) == 1 and tools[0].nature != "intersect":
            body = _apply(body, tools[0].nature, [solid for each in solids for solid in each.Solids])
        else:
            for tool, solid in zip(tools, solids):
                body = _apply(body, tool.nature, solid.Solids)
        return shapes.balances(base.shape, stage.shape, [body], [])
    except (Part.OCCError, ValueError, RuntimeError):
        return False


def _apply(body: Any, nature: str, solids: list[Any]) -> Any:
    return {"add": body.fuse, "cut": body.cut, "intersect": body.common}[nature](solids)


def _change(base: Stage, stage: Stage) -> tuple[Any, ...]:
    """Tells cheaply whether a feature does what it did before, to a part that was edited elsewhere."""
    return f"{stage.volume - base.volume:.5e}", stage.corners - base.corners, base.corners - stage.corners


def _difference(base: Stage, stage: Stage) -> Generator[None, None, list[Tool] | None]:
    try:
        before, after = shapes.apart(base.shape, stage.shape)
        pieces = []
        for one, other in ((before, after), (after, before)):
            yield
            pieces.append([solid for solid in one.cut(other).Solids if abs(solid.Volume) > _SPECK * stage.volume])
        removed, added = pieces
        # A Boolean that fails can give both shapes back whole, and they would balance.
        plausible = sum(solid.Volume for solid in removed) < 0.999 * base.volume
        sound = plausible and all(solid.Volume > 0 and solid.isValid() for solid in removed + added)
        if not sound or not shapes.balances(before, after, [before, *added], removed):
            return None
    except (Part.OCCError, ValueError, RuntimeError):
        return None
    return [
        stage.tool(f"{stage.obj.Name}.{word}", nature, Part.makeCompound(solids), Matrix(), derived=True)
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
def mapper_of(part: Any) -> Mapper:
    """Shared by all that look at one part, so that each Boolean runs once."""
    return Mapper()


def mapping_of(part: Any) -> Mapping:
    return finished(mapper_of(part).steps(part))
