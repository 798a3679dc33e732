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

_MEASURES = {"force": "force", "traction": "stress", "bearing": "force", "moment": "moment"}


@dataclass(frozen=True, eq=False)
class Support:
    name: str
    label: str  # the name and the place, for messages
    region: Region
    fix: str  # some of "xyz" in that order, "normal" or "pin"
    displacement: Vector | float | None  # a number goes with "normal", and is outward


@dataclass(frozen=True, eq=False)
class Load:
    name: str
    label: str
    region: Region | None  # None for an acceleration
    kind: Kind
    value: Vector | float | TractionField
    at: Vector | None
    cases: tuple[str, ...]  # those that it acts in; a design has spelled out "*"


@dataclass(frozen=True, eq=False, repr=False)
class Condition:
    """A support or a load as the model holds it."""

    name: str
    label: str
    selection: Selection | None
    make: Callable[[Any], Support | Load]  # from the region
    needs_bore: str | None = None  # the word that does
    remarks: tuple[str, ...] = ()  # on its units and on how its faces were picked; a result warns of each
    origin: Origin | None = None  # once a model has it

    def placed(self, tree: FeatureTree) -> Support | Load:
        if self.selection is None:
            check_densities(tree, self.label)
            return self.make(None)
        region = region_of(self.selection, tree, self.label, self.needs_bore is not None)
        if self.needs_bore and region.axis is None:
            raise XVoxelError(
                f"{self.needs_bore} needs cylindrical faces on one axis, which {self.label} is not. "
                "Select only the bore, and give each bore its own."
            )
        return self.make(region)


def check_densities(tree: FeatureTree, label: str) -> None:
    for tool in tree.tools:
        if tool.material is not None and tool.material.density is None:
            raise XVoxelError(f"The acceleration of {label} needs a density. Give the material of {tool.name!r} one.")


def make_support(name: str, selection: Selection, fix: object, displacement: object) -> Condition:
    label = f"{name} on {selection.label}"
    held = re.sub(r"[\s,]", "", "".join(map(str, components(fix) or [fix])).lower())
    if held not in ("normal", "pin"):
        if not held or not set(held) <= set("xyz"):
            raise XVoxelError(f'fix of {label} is {fix!r}. Give some of "xyz", or "normal", or "pin".')
        held = "".join(sorted(set(held)))
    elif selection.edges:
        raise XVoxelError(f'fix="{held}" needs faces, but {label} has edges. Hold edges by some of "xyz".')
    motion = None if displacement is None else _motion(displacement, held, f"The displacement of {label}")
    bore = 'fix="pin"' if held == "pin" else None
    remarks = _pick_remarks(name, selection)
    return Condition(name, label, selection, lambda region: Support(name, label, region, held, motion), bore, remarks)


def _motion(given: object, held: str, what: str) -> Vector | float:
    if held == "normal":
        if components(given) is not None:
            raise XVoxelError(f'{what} is a vector. With fix="normal" give one number, outward positive.')
        return quantity(given, "length", what)
    if len(held) == 1 and components(given) is None:
        given = [given if axis == held else 0.0 for axis in "xyz"]
    motion = vector(given, "length", what)
    for axis, value in zip("xyz", motion, strict=True):
        if value and held != "pin" and axis not in held:
            raise XVoxelError(f'{what} moves along {axis}, which fix="{held}" leaves free. Hold {axis}, or make it 0.')
    return motion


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
    remarks = (*check_load(kind, given[kind], label), *_pick_remarks(name, selection))
    return Condition(name, label, selection, lambda region: replace(load, region=region), bore, remarks)


def _pick_remarks(name: str, selection: Selection | None) -> tuple[str, ...]:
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
    return vector(given, _MEASURES.get(kind, kind), what)
