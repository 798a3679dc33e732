"""A part's tree as a chain of stages, and the tool solids that each one says it used."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import Part
from FreeCAD import Matrix, Placement

from ..errors import XVoxelError
from . import patterns, shapes

_BOOLEANS = {"Cut": "cut", "Fuse": "add", "MultiFuse": "add", "Common": "intersect", "MultiCommon": "intersect"}
_REWORKS = {"Part::Fillet": "Base", "Part::Chamfer": "Base", "Part::Refine": "Source", "Part::Thickness": "Faces"}
_EXTRUSIONS = ("PartDesign::Pad", "PartDesign::Pocket", "PartDesign::Hole")
_CUTS = ("Pocket", "Hole", "Groove", "Subtractive")


@dataclass(frozen=True, eq=False)
class ToolSolid:
    """A solid that is added, cut or intersected. All matrices lead to the global axes."""

    name: str
    nature: str
    source: Any  # the shape, before `matrix`
    matrix: Any
    home: str  # what anchors call its faces by: a feature, or one copy in a pattern
    frame: Any  # axes that move with the tool
    sketch: Any = None  # if the tool is made from one, which then is the frame
    extruded: bool = False  # from that sketch, and not swept along a curve
    derived: bool = False  # worked out from the feature's result, so it has faces that are really others'

    @cached_property
    def shape(self) -> Any:
        return shapes.moved(self.source, self.matrix)

    @cached_property
    def key(self) -> str:
        return shapes.fingerprint(self.shape)

    def is_same(self, other: ToolSolid) -> bool:
        mine, theirs = ((tool.nature, tool.derived, tool.sketch, tool.frame.A) for tool in (self, other))
        if mine != theirs:
            return False
        return (self.source.isEqual(other.source) and self.matrix.A == other.matrix.A) or self.key == other.key


@dataclass(frozen=True, eq=False)
class BuildStep:
    """An object whose shape is the part so far."""

    obj: Any
    source: Any  # its Shape
    matrix: Any  # from the axes of that to the global ones

    @cached_property
    def shape(self) -> Any:
        return shapes.moved(self.source, self.matrix)

    @cached_property
    def volume(self) -> float:
        return shapes.volume(self.source)

    @cached_property
    def corners(self) -> set[tuple[float, ...]]:
        return shapes.corners(self.shape)

    @cached_property
    def whole(self) -> ToolSolid:
        return self.tool(self.obj.Name, "add", self.source, self.matrix, derived=True)

    def is_same(self, other: BuildStep) -> bool:
        return self.source.isEqual(other.source) and self.matrix.A == other.matrix.A

    def tool(self, name: str, nature: str, source: Any, matrix: Any, derived: bool = False) -> ToolSolid:
        profile = _linked(getattr(self.obj, "Profile", None))
        is_sketch = profile is not None and profile.isDerivedFrom("Sketcher::SketchObject")
        frame = self.matrix.multiply((profile if is_sketch else self.obj).Placement.toMatrix())
        sketch = profile if is_sketch and not derived else None
        extruded = self.obj.TypeId in _EXTRUSIONS
        return ToolSolid(name, nature, source, matrix, self.obj.Name, frame, sketch, extruded, derived)

    def claimed(self, earlier: dict[str, list[ToolSolid]]) -> list[ToolSolid] | None:
        """The tools that the object's properties tell of, unchecked; None if there are none to be had."""
        obj = self.obj
        kind = self.obj.TypeId.split("::")[1]
        inner = self.matrix.multiply(obj.Placement.toMatrix())
        if obj.isDerivedFrom("PartDesign::Transformed"):
            return self._copies(earlier)
        if obj.TypeId == "PartDesign::Boolean":
            return [_operand(each, _BOOLEANS[obj.Type], self.matrix) for each in obj.Group]
        if operands := _operands(obj):
            return [_operand(each, _BOOLEANS[kind], inner) for each in operands[1:]]
        own = None if obj.isDerivedFrom("PartDesign::DressUp") else getattr(obj, "AddSubShape", None)
        if own is None or own.isNull() or not own.Solids:
            return None
        return [self.tool(obj.Name, "cut" if kind.startswith(_CUTS) else "add", own, inner)]

    def options(self) -> str:
        """Changes whenever a claim that has been checked might no longer hold: of a pattern, with any setting."""
        kinds: tuple[str, ...] = ("Bool", "Enumeration", "LinkSub")
        if self.obj.isDerivedFrom("PartDesign::Transformed"):
            kinds += ("Length", "Angle", "Integer", "IntegerConstraint", "Float", "FloatList", "IntegerList")
        values = [
            (name, _plain(getattr(obj, name)))
            for obj in (self.obj, *getattr(self.obj, "Transformations", ()))
            for name in obj.PropertiesList
            if obj.getTypeIdOfProperty(name)[len("App::Property") :] in kinds and name != "Visibility"
        ]
        return shapes.digest(self.obj.TypeId, values)

    def _copies(self, earlier: dict[str, list[ToolSolid]]) -> list[ToolSolid] | None:
        try:
            motions = [
                self.matrix.multiply(each).multiply(self.matrix.inverse()) for each in patterns.motions(self.obj)
            ]
            originals = [tool for each in self.obj.Originals for tool in earlier[each.Name]]
        except (LookupError, AttributeError, TypeError, Part.OCCError):  # a setting of another version of FreeCAD
            return None
        return [
            replace(
                tool,
                name=f"{self.obj.Name}.{tool.name}.{index}",
                home=f"{self.obj.Name}.{tool.home}.{index}",
                matrix=motion.multiply(tool.matrix),
                frame=motion.multiply(tool.frame),
            )
            for tool in originals
            for index, motion in enumerate(motions[1:], 2)
        ]


def top_of(part: Any) -> Any:
    """The object that makes the part's shape. While a feature's dialog is open, the Body's own shape lags."""
    return part.Tip if part.isDerivedFrom("PartDesign::Body") and part.Tip is not None else part


def sources_of(part: Any) -> list[Any]:
    """All that the part's shape comes from."""
    return [top_of(part), *top_of(part).OutListRecursive]


def outer_placement(obj: Any) -> Any:
    """From the axes that an object's Shape is in to the global ones. A Link has no getGlobalPlacement."""
    parent = obj.getParentGeoFeatureGroup()
    return Placement() if parent is None else parent.getGlobalPlacement()


def placement_of(part: Any) -> Any:
    """From the part's own axes to the global ones."""
    return outer_placement(part).multiply(part.Placement).toMatrix()


def global_shape(obj: Any) -> Any:
    return shapes.moved(_shape(obj), outer_placement(obj).toMatrix())


def steps_of(part: Any) -> list[BuildStep]:
    """The first stage first."""
    failed = [obj for obj in sources_of(part) if not obj.isValid() and not getattr(obj, "Suppressed", False)]
    if failed:
        first = min(failed, key=lambda obj: len(obj.OutListRecursive))
        reason = first.getStatusString().strip().rstrip(".")
        raise XVoxelError(f"FreeCAD cannot recompute {first.Label}: {reason}. Mend that feature, or undo the edit.")
    found = []
    obj = part
    matrix = outer_placement(part).toMatrix()
    while obj is not None:
        inner = matrix.multiply(obj.Placement.toMatrix())
        if top_of(obj) is not obj:
            obj = top_of(obj)
            matrix = inner
            continue
        source = _shape(obj)
        if source.isNull() or not source.Solids:
            break
        if not getattr(obj, "Suppressed", False):
            found.append(BuildStep(obj, source, matrix))
        if obj.isDerivedFrom("PartDesign::Feature"):
            obj = None if obj.isDerivedFrom("PartDesign::FeatureBase") else obj.BaseFeature
        elif obj.TypeId in _REWORKS:
            obj = _linked(getattr(obj, _REWORKS[obj.TypeId]))
            matrix = inner
        else:
            obj = next(iter(_operands(obj)), None)
            matrix = inner
    if not found:
        raise XVoxelError(f"{part.Label} has no solid. Add a feature that makes one, and recompute.")
    if len(found) == 1 and found[0].volume < 0:  # inside out, as a sweep or an import can be
        return [replace(found[0], source=found[0].source.reversed())]
    return found[::-1]


def _shape(obj: Any) -> Any:
    return obj.Shape if obj.isDerivedFrom("Part::Feature") else Part.getShape(obj)


def _plain(value: Any) -> Any:
    """A property's value, in a form whose text tells it from others."""
    return (value[0].Name, value[1]) if isinstance(value, tuple) else getattr(value, "Value", value)


def _linked(link: Any) -> Any:
    return link[0] if isinstance(link, tuple) else link


def _operands(obj: Any) -> list[Any]:
    module, kind = obj.TypeId.split("::")[:2]
    if module != "Part" or kind not in _BOOLEANS:
        return []
    return obj.Shapes if kind.startswith("Multi") else [obj.Base, obj.Tool]


def _operand(obj: Any, nature: str, matrix: Matrix) -> ToolSolid:
    """A Boolean's tool stays whole: its own cuts take nothing from the part."""
    return ToolSolid(obj.Name, nature, _shape(obj), matrix, obj.Name, matrix.multiply(obj.Placement.toMatrix()))
