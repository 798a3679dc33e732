"""The arguments of `Model.support`, checked."""

import re

from ..errors import XVoxelError
from .conditions import Condition, Support, wide_pick_notes
from .faces.selection import Selection
from .units import Vector, components, flag, quantity, vector

_ALONG_NORMAL = ("normal", "contact")
_BY_NAME = (*_ALONG_NORMAL, "pin")


def make_support(
    name: str, selection: Selection, fix: object, displacement: object, mean: object, stiffness: object
) -> Condition:
    label = f"{name} on {selection.label}"
    fixed = _fixed(fix, selection, label)
    is_mean = flag(mean, f"mean of {label}")
    springs = None if stiffness is None else _stiffness(stiffness, fixed, f"The stiffness of {label}")
    if is_mean and fixed == "contact":
        raise XVoxelError(f'{label} has mean and fix="contact". A contact acts point by point: leave out mean.')
    if is_mean and springs is not None:
        raise XVoxelError(f"{label} has mean and a stiffness. Springs let the faces tilt already: leave out mean.")
    if springs is not None and fixed not in _BY_NAME:
        fixed = "".join(axis for axis, each in zip("xyz", springs, strict=True) if each)
    prescribed = None if displacement is None else _displacement(displacement, fixed, f"The displacement of {label}")
    return Condition(
        name,
        label,
        selection,
        lambda region: Support(name, label, region, fixed, prescribed, is_mean, springs),
        'fix="pin"' if fixed == "pin" else None,
        wide_pick_notes(name, selection),
    )


def _fixed(fix: object, selection: Selection, label: str) -> str:
    fixed = re.sub(r"[\s,]", "", "".join(map(str, components(fix) or [fix])).lower())
    if fixed in _BY_NAME:
        if selection.edges:
            raise XVoxelError(f'fix="{fixed}" needs faces, but {label} has edges. Hold edges by some of "xyz".')
        return fixed
    if not fixed or not set(fixed) <= set("xyz"):
        raise XVoxelError(f'fix of {label} is {fix!r}. Give some of "xyz", or "normal", or "pin", or "contact".')
    return "".join(sorted(set(fixed)))


def _stiffness(given: object, fixed: str, what: str) -> Vector:
    if components(given) is None:
        each = quantity(given, "stiffness", what)
        given = [each * (fixed in _BY_NAME or axis in fixed) for axis in "xyz"]
    elif fixed in _BY_NAME:
        raise XVoxelError(f'{what} is a vector. With fix="{fixed}" give one number, the total in N/mm.')
    springs = vector(given, "stiffness", what)
    if min(springs) < 0 or not any(springs):
        raise XVoxelError(f"{what} is negative or zero. Give a positive total in N/mm, and 0 along a free axis.")
    for axis, value in zip("xyz", springs, strict=True):
        if value and fixed not in _BY_NAME and axis not in fixed:
            raise XVoxelError(f'{what} acts along {axis}, which fix="{fixed}" leaves free. Leave out fix.')
    return springs


def _displacement(given: object, fixed: str, what: str) -> Vector | float:
    if fixed in _ALONG_NORMAL:
        if components(given) is not None:
            raise XVoxelError(f'{what} is a vector. With fix="{fixed}" give one number, outward positive.')
        return quantity(given, "length", what)
    if len(fixed) == 1 and components(given) is None:
        given = [given if axis == fixed else 0.0 for axis in "xyz"]
    prescribed = vector(given, "length", what)
    for axis, value in zip("xyz", prescribed, strict=True):
        if value and fixed != "pin" and axis not in fixed:
            raise XVoxelError(f'{what} moves along {axis}, which fix="{fixed}" leaves free. Hold {axis}, or make it 0.')
    return prescribed
