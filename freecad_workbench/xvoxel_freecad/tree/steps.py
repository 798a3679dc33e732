"""A part's feature tree as a chain of build steps, and the tool solids that each step declares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import Part
from FreeCAD import Matrix, Placement

from ..errors import XVoxelError
from . import patterns, shapes

# The nature of the tools of each kind of Boolean.
_BOOLEANS = {"Cut": "cut", "Fuse": "add", "MultiFuse": "add", "Common": "intersect", "MultiCommon": "intersect"}
# Features of the Part workbench that modify one shape, with the property that links to that shape.
_MODIFIERS = {"Part::Fillet": "Base", "Part::Chamfer": "Base", "Part::Refine": "Source", "Part::Thickness": "Faces"}
_EXTRUSIONS = ("PartDesign::Pad", "PartDesign::Pocket", "PartDesign::Hole")
# The kinds of Part Design's cutting features start with one of these.
_CUT_PREFIXES = ("Pocket", "Hole", "Groove", "Subtractive")
# Types of property that choose how a feature works, and types that give its dimensions.
_OPTION_TYPES = ("Bool", "Enumeration", "LinkSub")
_NUMBER_TYPES = ("Length", "Angle", "Integer", "IntegerConstraint", "Float", "FloatList", "IntegerList")


@dataclass(frozen=True, eq=False)
class ToolSolid:
    """A solid that is added, cut or intersected."""

    name: str
    nature: str  # "add", "cut" or "intersect"
    source: Any  # the shape as FreeCAD holds it
    matrix: Any  # from the axes of that shape to the global ones
    owner: str  # the feature, or the copy in a pattern, by which anchors name this tool
    frame: Any  # from axes that move with the tool to the global ones; they are its sketch's axes if it has one
    sketch: Any = None
    extruded: bool = False  # straight from the sketch, and not swept along a curve
    derived: bool = False  # worked out from the feature's result, so that some of its faces belong to other features

    @cached_property
    def shape(self) -> Any:
        return shapes.moved(self.source, self.matrix)

    @cached_property
    def key(self) -> str:
        return shapes.fingerprint(self.shape)

    def is_same(self, other: ToolSolid) -> bool:
        own_role, other_role = ((tool.nature, tool.derived, tool.sketch, tool.frame.A) for tool in (self, other))
        if own_role != other_role:
            return False
        return (self.source.isEqual(other.source) and self.matrix.A == other.matrix.A) or self.key == other.key


@dataclass(frozen=True, eq=False)
class BuildStep:
    """A document object whose shape is the part as built so far."""

    obj: Any
    source: Any  # its Shape
    matrix: Any  # from the axes of that shape to the global ones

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
    def as_one_tool(self) -> ToolSolid:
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

    def declared_tools(self, earlier: dict[str, list[ToolSolid]]) -> list[ToolSolid] | None:
        """The tools that the object's properties describe, not yet checked; None if they describe none.

        `earlier` holds the tools of the features before this one, which a pattern copies.
        """
        obj = self.obj
        kind = obj.TypeId.split("::")[1]
        inner = self.matrix.multiply(obj.Placement.toMatrix())
        if obj.isDerivedFrom("PartDesign::Transformed"):
            return self._pattern_tools(earlier)
        if obj.TypeId == "PartDesign::Boolean":
            return [_operand_tool(each, _BOOLEANS[obj.Type], self.matrix) for each in obj.Group]
        if operands := _operands(obj):
            return [_operand_tool(each, _BOOLEANS[kind], inner) for each in operands[1:]]
        own = None if obj.isDerivedFrom("PartDesign::DressUp") else getattr(obj, "AddSubShape", None)
        if own is None or own.isNull() or not own.Solids:
            return None
        return [self.tool(obj.Name, "cut" if kind.startswith(_CUT_PREFIXES) else "add", own, inner)]

    def options(self) -> str:
        """A digest that changes whenever the declared tools must be checked again.

        A pattern's copies are worked out here and not by FreeCAD, so for a pattern every setting counts.
        """
        is_pattern = self.obj.isDerivedFrom("PartDesign::Transformed")
        types = _OPTION_TYPES + _NUMBER_TYPES if is_pattern else _OPTION_TYPES
        values = [
            (name, _comparable(getattr(obj, name)))
            for obj in (self.obj, *getattr(self.obj, "Transformations", ()))
            for name in obj.PropertiesList
            if property_type(obj, name) in types and name != "Visibility"
        ]
        return shapes.digest(self.obj.TypeId, values)

    def _pattern_tools(self, earlier: dict[str, list[ToolSolid]]) -> list[ToolSolid] | None:
        to_body = self.matrix.inverse()
        try:
            motions = [self.matrix.multiply(motion).multiply(to_body) for motion in patterns.motions(self.obj)]
            originals = [tool for feature in self.obj.Originals for tool in earlier[feature.Name]]
        except (LookupError, AttributeError, TypeError, Part.OCCError):  # a setting of another version of FreeCAD
            return None
        return [
            replace(
                tool,
                name=f"{self.obj.Name}.{tool.name}.{number}",
                owner=f"{self.obj.Name}.{tool.owner}.{number}",
                matrix=motion.multiply(tool.matrix),
                frame=motion.multiply(tool.frame),
            )
            for tool in originals
            for number, motion in enumerate(motions[1:], 2)  # the original is number 1
        ]


def steps_of(part: Any) -> list[BuildStep]:
    """The steps in the order in which they build the part. They are found backwards, from the last one."""
    _check_recomputed(part)
    steps = []
    obj = part
    matrix = outer_placement(part).toMatrix()
    while obj is not None:
        inner = matrix.multiply(obj.Placement.toMatrix())
        if tip_of(obj) is not obj:
            obj = tip_of(obj)
            matrix = inner
            continue
        source = _shape(obj)
        if source.isNull() or not source.Solids:
            break
        if not is_suppressed(obj):
            steps.append(BuildStep(obj, source, matrix))
        if obj.isDerivedFrom("PartDesign::Feature"):
            obj = None if obj.isDerivedFrom("PartDesign::FeatureBase") else obj.BaseFeature
        elif obj.TypeId in _MODIFIERS:
            obj = _linked(getattr(obj, _MODIFIERS[obj.TypeId]))
            matrix = inner
        else:
            obj = next(iter(_operands(obj)), None)
            matrix = inner
    if not steps:
        raise XVoxelError(f"{part.Label} has no solid. Add a feature that makes one, and recompute.")
    if len(steps) == 1 and steps[0].volume < 0:  # a sweep or an import can be inside out
        return [replace(steps[0], source=steps[0].source.reversed())]
    return steps[::-1]


def tip_of(part: Any) -> Any:
    """The object that gives the part its shape. While a feature's dialog is open, a Body's own shape is out of date."""
    return part.Tip if part.isDerivedFrom("PartDesign::Body") and part.Tip is not None else part


def dependencies_of(part: Any) -> list[Any]:
    """All objects from which the part's shape comes."""
    return [tip_of(part), *tip_of(part).OutListRecursive]


def outer_placement(obj: Any) -> Any:
    """From the axes that an object's Shape is in to the global ones. A Link has no getGlobalPlacement."""
    parent = obj.getParentGeoFeatureGroup()
    return Placement() if parent is None else parent.getGlobalPlacement()


def placement_of(part: Any) -> Any:
    """The matrix from the part's own axes to the global ones."""
    return outer_placement(part).multiply(part.Placement).toMatrix()


def global_shape(obj: Any) -> Any:
    return shapes.moved(_shape(obj), outer_placement(obj).toMatrix())


def is_suppressed(obj: Any) -> bool:
    """FreeCAD 0.20 cannot suppress objects, and lacks the property."""
    return getattr(obj, "Suppressed", False)


def property_type(obj: Any, name: str) -> str:
    """Such as "Length" for an App::PropertyLength."""
    return obj.getTypeIdOfProperty(name)[len("App::Property") :]


def _check_recomputed(part: Any) -> None:
    """A Body stays valid, with its old shape, when one of its features fails."""
    failed = [obj for obj in dependencies_of(part) if not obj.isValid() and not is_suppressed(obj)]
    if failed:
        first = min(failed, key=lambda obj: len(obj.OutListRecursive))
        reason = first.getStatusString().strip().rstrip(".")
        raise XVoxelError(f"FreeCAD cannot recompute {first.Label}: {reason}. Mend that feature, or undo the edit.")


def _shape(obj: Any) -> Any:
    return obj.Shape if obj.isDerivedFrom("Part::Feature") else Part.getShape(obj)


def _comparable(value: Any) -> Any:
    """A property's value, in a form whose text differs whenever the value does."""
    return (value[0].Name, value[1]) if isinstance(value, tuple) else getattr(value, "Value", value)


def _linked(link: Any) -> Any:
    return link[0] if isinstance(link, tuple) else link


def _operands(obj: Any) -> list[Any]:
    """The operands of a Boolean of the Part workbench, with its base first."""
    module, kind = obj.TypeId.split("::")[:2]
    if module != "Part" or kind not in _BOOLEANS:
        return []
    return obj.Shapes if kind.startswith("Multi") else [obj.Base, obj.Tool]


def _operand_tool(obj: Any, nature: str, matrix: Matrix) -> ToolSolid:
    """An operand stays one solid, because the cuts that shaped it must take nothing from the rest of the part."""
    return ToolSolid(obj.Name, nature, _shape(obj), matrix, obj.Name, matrix.multiply(obj.Placement.toMatrix()))
