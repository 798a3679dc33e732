"""What features take and give: CadQuery's objects."""

import re
from itertools import accumulate
from typing import Any

import cadquery as cq
from OCP.TopoDS import TopoDS_Shape

from ..errors import XVoxelError
from ..voxels.facets.patch import Patch
from .solid import Solid
from .topology import Shape, compound, copied, solids_of

CadShape = cq.Shape

_GEOMETRY_TYPES = ("PLANE", "CYLINDER", "CONE", "SPHERE", "TORUS", "OTHER")  # CadQuery's, for each kind of surface
_UNNAMED = re.compile(r"[\da-f-]{36}")  # CadQuery names such an assembly by a UUID
_DEEPEST_SELECTOR = 4  # the time that CadQuery takes to read one grows manyfold with each level of brackets


def is_builder(value: Any) -> bool:
    """Whether it is build123d's builder of solids, which holds its shape as `part`. That library is not imported."""
    return any(kind.__name__ == "BuildPart" for kind in type(value).__mro__)


def shape_of(result: Any) -> Shape:
    """The kernel's shape in a Workplane, a Shape, an Assembly, a builder, anything with `.wrapped`, or a list."""
    if not hasattr(result, "wrapped") and (is_builder(result) or hasattr(getattr(result, "part", None), "wrapped")):
        result = result.part
    if isinstance(result, cq.Assembly):
        result = result.toCompound()
    if isinstance(result, cq.Workplane):
        solids = [item for item in result.vals() if isinstance(item, cq.Shape) and item.Solids()]
        # A chain that ends in a selection is refused too: its solid may be one that a forgotten step was to change.
        if not solids:
            raise XVoxelError("it gave a Workplane that holds no solid. End it with a step such as extrude")
        result = solids
    if isinstance(result, list | tuple):
        return compound(map(shape_of, result))
    shape = getattr(result, "wrapped", result)
    if not isinstance(shape, TopoDS_Shape) or shape.IsNull():
        raise XVoxelError(f"it gave {result!r:.60}, not a solid. Return a CadQuery Workplane or Shape")
    return shape


def named_solids(value: Any) -> list[tuple[Shape, tuple[str, ...]]]:
    """The solids of `shape_of`, each with the names that an Assembly or a label gives it, the innermost first."""
    if isinstance(value, list | tuple):
        return [each for item in value for each in named_solids(item)]
    if isinstance(value, cq.Assembly):
        found = [] if value.obj is None or not _holds_solid(value) else named_solids(value.obj)
        found += named_solids(value.children)
        name = "" if _UNNAMED.fullmatch(value.name) else value.name
        return [(solid.Moved(value.loc.wrapped), (*names, name)) for solid, names in found]
    label = getattr(value, "label", "")
    labels = (label,) if isinstance(label, str) else ()
    solids = solids_of(shape_of(value))
    # The children of a build123d compound hold its very solids, though not at their places.
    inner = [each for child in getattr(value, "children", ()) for each in named_solids(child)]
    return [(solid, (*_names_of_partner(solid, inner), *labels)) for solid in solids]


def _holds_solid(assembly: cq.Assembly) -> bool:
    return any(shape.Solids() for shape in assembly.shapes)


def _names_of_partner(solid: Shape, named: list[tuple[Shape, tuple[str, ...]]]) -> tuple[str, ...]:
    """Takes the first entry for this solid out of the list, since copies share their geometry."""
    number = next((number for number, (other, _) in enumerate(named) if other.IsPartner(solid)), None)
    return () if number is None else named.pop(number)[1]


def to_cadquery(solid: Solid) -> CadShape:
    """A copy, since CadQuery moves and meshes shapes in place."""
    return cq.Shape.cast(copied(solid.shape))


class _BodySelection(cq.Workplane):
    """A selection on a `Body`, which also answers as the selected shape."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not self.__dict__.get("objects"):
            raise AttributeError(name)
        items: Any = self.objects
        return getattr(items[0] if len(items) == 1 else cq.Compound.makeCompound(items), name)


class Body(cq.Compound):
    """A solid handed to a feature: a Shape that also chains as a Workplane, so both of CadQuery's idioms work."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(cq.Workplane, name):
            raise AttributeError(f"a solid has no attribute {name!r}")
        return getattr(self._chain(), name)

    def _chain(self) -> Any:
        return _BodySelection(obj=cq.Shape.cast(self.wrapped))

    def faces(self, selector: Any = None) -> Any:
        return self._chain().faces(selector)

    def edges(self, selector: Any = None) -> Any:
        return self._chain().edges(selector)

    def vertices(self, selector: Any = None) -> Any:
        return self._chain().vertices(selector)

    def cut(self, *tools: Any, **options: Any) -> Any:
        return Body(super().cut(*map(_as_shape, tools), **options).wrapped)

    def intersect(self, *tools: Any, **options: Any) -> Any:
        return Body(super().intersect(*map(_as_shape, tools), **options).wrapped)


def _as_shape(tool: Any) -> Any:
    return cq.Shape.cast(shape_of(tool)) if isinstance(tool, cq.Workplane) else tool


def as_argument(solid: Solid) -> Body:
    return Body(compound([copied(solid.shape, geometry=False)]))


class _PatchFace(cq.Face):
    """A face of a mesh, with all that CadQuery's selectors ask of one."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__

    def __init__(self, patch: Patch) -> None:
        self._patch = patch

    def ShapeType(self) -> Any:
        return "Face"

    def geomType(self) -> Any:
        return _GEOMETRY_TYPES[self._patch.kind]

    def Center(self) -> cq.Vector:
        return cq.Vector(*self._patch.centre)

    def Area(self) -> float:
        return self._patch.area

    def BoundingBox(self, tolerance: float | None = None) -> cq.BoundBox:
        return cq.Compound.makeCompound(cq.Vertex.makeVertex(*each) for each in self._patch.box).BoundingBox()

    def normalAt(self, *place: Any) -> Any:
        return cq.Vector(*self._patch.feet(self._patch.centre[None])[1][0])


def _depth(selector: str) -> int:
    """Of the brackets that group, which those of a direction such as (1, 0, 0) do not."""
    brackets = re.findall(r"[()]", re.sub(r"\([^(),]*,[^()]*\)", "", selector))
    return max(accumulate(1 if each == "(" else -1 for each in brackets), default=0)


def select(items: list[Shape], selector: Any) -> list[int]:
    """Which of these faces or edges a CadQuery selector picks."""
    if isinstance(selector, str) and _depth(selector) > _DEEPEST_SELECTOR:
        raise XVoxelError(
            f"The selector {selector!r:.60} has brackets nested more than {_DEEPEST_SELECTOR} deep. "
            "Give a list of simpler ones."
        )
    wrapped = [_PatchFace(item) if isinstance(item, Patch) else cq.Shape.cast(item) for item in items]
    try:
        rule = cq.selectors.StringSyntaxSelector(selector) if isinstance(selector, str) else selector
        picked = {id(item) for item in rule.filter(wrapped)}
    except (IndexError, ValueError):  # how the nth-of selectors say that there is none
        return []
    except Exception as error:
        raise XVoxelError(
            f"{selector!r:.60} is not a selector. Give one of CadQuery's, such as '>X', '|Z' or '%CYLINDER', "
            "or a point."
        ) from error
    return [number for number, item in enumerate(wrapped) if id(item) in picked]
