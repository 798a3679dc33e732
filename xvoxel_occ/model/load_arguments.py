"""The arguments of `Model.load` and `Model.mass`, checked."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import XVoxelError
from .cases import checked_cases
from .conditions import Condition, Kind, Load, PointMass, wide_pick_notes
from .faces.selection import Selection
from .tables import table
from .traction import Liquid, PressureField, TractionField
from .unit_mistakes import check_liquid, check_load
from .units import RPM, Vector, components, quantity, vector

# What the unit of each kind of load measures, where that is not simply the kind's own name.
_QUANTITY_KINDS = {"traction": "stress", "bearing": "force"}
_ON_WHOLE_PART = ("acceleration", "spin")
_LIQUID = ("density", "surface", "acceleration")


def make_load(
    name: str, selection: Selection | None, given: Mapping[Kind, Any], at: object, axis: object, case: object
) -> Condition:
    label = name if selection is None else f"{name} on {selection.label}"
    kind = _kind(given, selection, label)
    if at is not None and kind not in ("force", "spin"):
        raise XVoxelError(f"{label} has at=, which goes only with a force or a spin. Leave it out.")
    if axis is not None and kind != "spin":
        raise XVoxelError(f"{label} has axis=, which goes only with a spin. Leave it out.")
    cases = checked_cases(case, label)
    point = None if at is None else vector(at, "length", f"The point of {label}")
    value: Vector | float | TractionField
    if kind == "spin":
        value = _angular_velocity(given[kind], axis, label)
        notes = _assumptions_of_spin(axis, point, label)
        point = point or (0.0, 0.0, 0.0)
    elif kind == "pressure" and isinstance(given[kind], Mapping):
        value, notes = _liquid(given[kind], label)
    else:
        value = _value(kind, given[kind], label)
        notes = check_load(kind, given[kind], label)
    load = Load(name, label, None, kind, value, point, cases)
    bore = "A bearing load" if kind == "bearing" else None
    notes += wide_pick_notes(name, selection)
    return Condition(name, label, selection, lambda region: replace(load, region=region), bore, notes)


def make_mass(name: str, selection: Selection, mass: object, at: object) -> Condition:
    label = f"{name} on {selection.label}"
    if not (size := quantity(mass, "mass", f"The mass of {label}")) > 0:
        raise XVoxelError(f'The mass of {label} is {mass!r}. Give a positive one, such as "2 kg".')
    point = None if at is None else vector(at, "length", f"The point of {label}")
    notes = wide_pick_notes(name, selection)
    return Condition(name, label, selection, lambda region: PointMass(name, label, region, size, point), None, notes)


def _kind(given: Mapping[Kind, Any], selection: Selection | None, label: str) -> Kind:
    kinds = [kind for kind, value in given.items() if value is not None]
    if len(kinds) != 1:
        found = f"has {' and '.join(kinds)}" if kinds else "has no value"
        raise XVoxelError(f"{label} {found}. Give each load exactly one of: {', '.join(given)}.")
    (kind,) = kinds
    if (kind in _ON_WHOLE_PART) != (selection is None):
        cure = f"A {kind} needs faces: give them" if selection is None else "It acts on the whole part: give no faces"
        raise XVoxelError(f"{label} is given as {kind}. {cure}.")
    if selection is not None and selection.edges and kind not in ("force", "moment"):
        raise XVoxelError(f"{label} is a {kind}, which needs an area. On edges give a force or a moment.")
    return kind


def _value(kind: Kind, given: Any, label: str) -> Vector | float | TractionField:
    what = f"The {kind} of {label}"
    if kind == "pressure":
        return PressureField(given, label) if callable(given) else quantity(given, "stress", what)
    if kind == "traction" and callable(given):
        return TractionField(given, label)
    return vector(given, _QUANTITY_KINDS.get(kind, kind), what)


def _angular_velocity(spin: object, axis: object, label: str) -> Vector:
    if components(spin) is not None:
        raise XVoxelError(
            f'The spin of {label} is a vector. Give one speed, such as "3000 rpm", and its axis as axis=.'
        )
    speed = RPM * quantity(spin, "spin", f"The spin of {label}")
    if isinstance(axis, str) and axis.strip().lower() in ("x", "y", "z"):
        axis = [float(axis.strip().lower() == each) for each in "xyz"]
    x, y, z = (0.0, 0.0, 1.0) if axis is None else vector(axis, "number", f"The axis of {label}")
    if not (length := math.hypot(x, y, z)):
        raise XVoxelError(f"The axis of {label} has no direction. Give one such as (0, 0, 1).")
    return speed * x / length, speed * y / length, speed * z / length


def _assumptions_of_spin(axis: object, point: Vector | None, label: str) -> tuple[str, ...]:
    notes = [f"{label} has no axis=, so the part spins about z."] * (axis is None)
    notes += [f"{label} has no at=, so its axis runs through the origin."] * (point is None)
    return tuple(notes)


def _liquid(given: Mapping[str, Any], label: str) -> tuple[PressureField, tuple[str, ...]]:
    what = f"the liquid of {label}"
    entries = table(dict(given), _LIQUID, what)
    if missing := [key for key in _LIQUID if key not in entries]:
        raise XVoxelError(
            f"The liquid of {label} has no {' and no '.join(missing)}. Write "
            '{ density = "1000 kg/m3", surface = [0, 0, 80], acceleration = [0, 0, "-1 g"] }.'
        )
    liquid = Liquid(
        quantity(entries["density"], "density", f"The density of {what}"),
        vector(entries["surface"], "length", f"The point on the surface of {what}"),
        vector(entries["acceleration"], "acceleration", f"The acceleration of {what}"),
    )
    check_liquid(liquid.density, what)
    if not any(liquid.acceleration):
        raise XVoxelError(f'The acceleration of {what} is zero. Give gravity, such as [0, 0, "-1 g"].')
    return PressureField(liquid.pressure, label), check_load("acceleration", entries["acceleration"], what)
