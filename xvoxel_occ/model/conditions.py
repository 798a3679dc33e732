"""Supports and loads: checked when they are given, and placed on each design."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..errors import XVoxelError
from .cases import checked_cases
from .faces.origin import Origin
from .faces.regions import Region, region_of
from .faces.selection import Selection
from .feature_tree import FeatureTree
from .traction import TractionField
from .unit_mistakes import check_load
from .units import Vector, components, quantity, vector

Kind = Literal["force", "traction", "pressure", "bearing", "moment", "acceleration"]

# What the unit of each kind of load measures, where that is not simply the kind's own name.
_QUANTITY_KINDS = {"traction": "stress", "bearing": "force"}


@dataclass(frozen=True, eq=False)
class Support:
    """A support on one design."""

    name: str
    label: str  # the name and the place, for messages
    region: Region
    fix: str  # some of "xyz" in that order, "normal" or "pin"
    displacement: Vector | float | None  # a number goes with "normal", and is outward


@dataclass(frozen=True, eq=False)
class Load:
    """A load on one design."""

    name: str
    label: str
    region: Region | None  # None for an acceleration
    kind: Kind
    value: Vector | float | TractionField
    at: Vector | None  # the point from which a remote force acts
    cases: tuple[str, ...]  # in a design, "*" has been replaced by the names of all cases


@dataclass(frozen=True, eq=False, repr=False)
class Condition:
    """A support or a load as the model holds it."""

    name: str
    label: str
    selection: Selection | None
    make: Callable[[Any], Support | Load]  # builds it from its region
    needs_bore: str | None = None  # if it needs a cylinder: what the error calls it, such as "A bearing load"
    notes: tuple[str, ...] = ()  # warnings about its units and about how its faces were picked
    origin: Origin | None = None  # set when it is attached to a model

    def placed(self, tree: FeatureTree) -> Support | Load:
        """The support or load on the faces that its selection has in this tree."""
        if self.selection is None:
            _check_densities(tree, self.label)
            return self.make(None)
        region = region_of(self.selection, tree, self.label, self.needs_bore is not None)
        if self.needs_bore and region.axis is None:
            raise XVoxelError(
                f"{self.needs_bore} needs cylindrical faces on one axis, which {self.label} is not. "
                "Select only the bore, and give each bore its own."
            )
        return self.make(region)


def _check_densities(tree: FeatureTree, label: str) -> None:
    for tool in tree.tools:
        if tool.material is not None and tool.material.density is None:
            raise XVoxelError(f"The acceleration of {label} needs a density. Give the material of {tool.name!r} one.")


def make_support(name: str, selection: Selection, fix: object, displacement: object) -> Condition:
    label = f"{name} on {selection.label}"
    fixed = re.sub(r"[\s,]", "", "".join(map(str, components(fix) or [fix])).lower())
    if fixed not in ("normal", "pin"):
        if not fixed or not set(fixed) <= set("xyz"):
            raise XVoxelError(f'fix of {label} is {fix!r}. Give some of "xyz", or "normal", or "pin".')
        fixed = "".join(sorted(set(fixed)))
    elif selection.edges:
        raise XVoxelError(f'fix="{fixed}" needs faces, but {label} has edges. Hold edges by some of "xyz".')
    prescribed = None if displacement is None else _displacement(displacement, fixed, f"The displacement of {label}")
    bore = 'fix="pin"' if fixed == "pin" else None
    notes = _wide_pick_notes(name, selection)
    return Condition(
        name, label, selection, lambda region: Support(name, label, region, fixed, prescribed), bore, notes
    )


def _displacement(given: object, fixed: str, what: str) -> Vector | float:
    if fixed == "normal":
        if components(given) is not None:
            raise XVoxelError(f'{what} is a vector. With fix="normal" give one number, outward positive.')
        return quantity(given, "length", what)
    if len(fixed) == 1 and components(given) is None:
        given = [given if axis == fixed else 0.0 for axis in "xyz"]
    prescribed = vector(given, "length", what)
    for axis, value in zip("xyz", prescribed, strict=True):
        if value and fixed != "pin" and axis not in fixed:
            raise XVoxelError(f'{what} moves along {axis}, which fix="{fixed}" leaves free. Hold {axis}, or make it 0.')
    return prescribed


def make_load(name: str, selection: Selection | None, given: Mapping[Kind, Any], at: object, case: object) -> Condition:
    label = name if selection is None else f"{name} on {selection.label}"
    kinds = [kind for kind, value in given.items() if value is not None]
    if len(kinds) != 1:
        found = f"has {' and '.join(kinds)}" if kinds else "has no value"
        raise XVoxelError(f"{label} {found}. Give each load exactly one of: {', '.join(given)}.")
    (kind,) = kinds
    if (kind == "acceleration") != (selection is None):
        cure = f"A {kind} needs faces: give them" if selection is None else "It acts on the whole part: give no faces"
        raise XVoxelError(f"{label} is given as {kind}. {cure}.")
    if selection is not None and selection.edges and kind not in ("force", "moment"):
        raise XVoxelError(f"{label} is a {kind}, which needs an area. On edges give a force or a moment.")
    if at is not None and kind != "force":
        raise XVoxelError(f"{label} has at=, which goes only with a force. Leave it out.")
    cases = checked_cases(case, label)
    point = None if at is None else vector(at, "length", f"The point of {label}")
    load = Load(name, label, None, kind, _value(kind, given[kind], label), point, cases)
    bore = "A bearing load" if kind == "bearing" else None
    notes = (*check_load(kind, given[kind], label), *_wide_pick_notes(name, selection))
    return Condition(name, label, selection, lambda region: replace(load, region=region), bore, notes)


def _wide_pick_notes(name: str, selection: Selection | None) -> tuple[str, ...]:
    return tuple(
        f"{name} acts on {each.area:.5g} mm², though the face under its point has only {each.under_point:.5g} mm²: "
        f"{each.label} also takes the faces that continue its surface. For that face only, add alone=True "
        "(in a study, alone = true). If you mean them all, put the point on the largest, or use a selector."
        for each in (() if selection is None else selection.widenings)
    )


def _value(kind: Kind, given: Any, label: str) -> Vector | float | TractionField:
    what = f"The {kind} of {label}"
    if kind == "pressure":
        return quantity(given, "stress", what)
    if kind == "traction" and callable(given):
        return TractionField(given, label)
    return vector(given, _QUANTITY_KINDS.get(kind, kind), what)
