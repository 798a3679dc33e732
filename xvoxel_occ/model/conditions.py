"""Supports, loads and point masses: as a model holds them, and as they lie on one design."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..errors import XVoxelError
from .faces.origin import Origin
from .faces.regions import Region, region_of
from .faces.selection import Selection
from .faces.within import Within
from .feature_tree import FeatureTree
from .traction import TractionField
from .units import Vector

Kind = Literal["force", "traction", "pressure", "bearing", "moment", "acceleration", "spin"]


@dataclass(frozen=True, eq=False)
class Support:
    """A support on one design."""

    name: str
    label: str  # the name and the place, for messages
    region: Region
    fix: str  # some of "xyz" in that order, "normal", "pin" or "contact"
    displacement: Vector | float | None  # a number goes with "normal" and "contact", and is outward
    mean: bool = False  # whether it holds only the mean motion of its faces
    stiffness: Vector | None = None  # N/mm in all. Without axes in `fix`, the three are the same.

    @property
    def is_contact(self) -> bool:
        return self.fix == "contact"

    @property
    def is_rigid(self) -> bool:
        """Whether each of its points is held exactly, as long as it touches."""
        return not self.mean and self.stiffness is None


@dataclass(frozen=True, eq=False)
class Load:
    """A load on one design."""

    name: str
    label: str
    region: Region | None  # None for an acceleration or a spin
    kind: Kind
    value: Vector | float | TractionField  # of a spin, the angular velocity in rad/s
    at: Vector | None  # the point from which a remote force acts, or one on the axis of a spin
    cases: tuple[str, ...]  # in a design, "*" has been replaced by the names of all cases


@dataclass(frozen=True, eq=False)
class PointMass:
    """A mass that faces carry, on one design."""

    name: str
    label: str
    region: Region
    mass: float  # kg
    at: Vector | None  # None for the centre of the faces


Placed = Support | Load | PointMass


@dataclass(frozen=True, eq=False, repr=False)
class Condition:
    """A support, a load or a point mass as the model holds it."""

    name: str
    label: str
    selection: Selection | None
    make: Callable[[Any], Placed]  # builds it from its region
    needs_bore: str | None = None  # if it needs a cylinder: what the error calls it, such as "A bearing load"
    notes: tuple[str, ...] = ()  # warnings about its units and about how its faces were picked
    origin: Origin | None = None  # set when it is attached to a model
    within: Within | None = None

    def placed(self, tree: FeatureTree) -> Placed:
        """On the faces that its selection has in this tree."""
        if self.selection is None:
            _check_densities(tree, self.label)
            return self.make(None)
        region = region_of(self.selection, tree, self.label, self.needs_bore is not None)
        if self.needs_bore and region.axis is None:
            raise XVoxelError(
                f"{self.needs_bore} needs cylindrical faces on one axis, which {self.label} is not. "
                "Select only the bore, and give each bore its own."
            )
        return self.make(region if self.within is None else replace(region, within=self.within.corners_in(tree)))


def _check_densities(tree: FeatureTree, label: str) -> None:
    for tool in tree.tools:
        if tool.material is not None and tool.material.density is None:
            raise XVoxelError(f"The acceleration of {label} needs a density. Give the material of {tool.name!r} one.")


def wide_pick_notes(name: str, selection: Selection | None) -> tuple[str, ...]:
    return tuple(
        f"{name} acts on {each.area:.5g} mm², though the face under its point has only {each.under_point:.5g} mm²: "
        f"{each.label} also takes the faces that continue its surface. For that face only, add alone=True "
        "(in a study, alone = true). If you mean them all, put the point on the largest, or use a selector."
        for each in (() if selection is None else selection.widenings)
    )
