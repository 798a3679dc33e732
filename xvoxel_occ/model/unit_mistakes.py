"""Plain numbers in loads that were probably meant in other units. Sure cases are errors, others warnings."""

import math
from typing import Any

from ..errors import XVoxelError
from .units import components, measured

# Standard gravity, in mm/s².
_GRAVITY = 9806.65
# Gravity as people round it in other units: the least and the greatest value.
_GRAVITY_IN = {"m/s^2": (9.79, 9.82), "ft/s^2": (32.15, 32.21), "in/s^2": (385.95, 386.45)}
# Load factors are usually whole numbers, up to about this one.
_MOST_G = 10
# A part is hardly ever sized for less than this, in g. Up to 50 g, a value in m/s² falls below it.
_LEAST_G = 0.05
# No structural material bears this on its surface, in MPa.
_MOST_PRESSURE = 2500
# In t/mm³. No liquid is denser than mercury, which has 1.35e-8.
_DENSEST_LIQUID = 2.5e-8


def check_liquid(density: float, what: str) -> None:
    if not 0 < density <= _DENSEST_LIQUID:
        raise XVoxelError(
            f'The density of {what} is {density:g} t/mm³, which no liquid has. Write the unit, as in "1000 kg/m3".'
        )


def check_load(kind: str, given: Any, label: str) -> tuple[str, ...]:
    """The warnings about a load's value, which is known to be well formed."""
    what = f"The {kind} of {label}"
    if kind == "acceleration":
        return _check_acceleration(_plain(given, "acceleration"), what)
    if kind in ("pressure", "traction") and not callable(given):
        size = math.hypot(*_plain(given, "stress"))
        if size > _MOST_PRESSURE:
            return (f"{what} is {size:g} MPa, which no part bears. If you mean psi or Pa, write the unit.",)
    return ()


def _plain(given: Any, kind: str) -> list[float]:
    """The magnitudes of the components that were given without a unit."""
    readings = [measured(item, "A load", kind) for item in components(given) or [given]]
    return [abs(number) for number, unit in readings if unit is None]


def _check_acceleration(plain: list[float], what: str) -> tuple[str, ...]:
    size = math.hypot(*plain)
    for unit, (low, high) in _GRAVITY_IN.items():
        # Among smaller components, gravity is the largest; on a tilted part it is the length.
        for number in (size, max(plain, default=0.0)):
            if low < number < high:
                raise XVoxelError(f'{what} is in mm/s², where gravity is 9810. Write that, or "{number:.4g} {unit}".')
    low, high = _GRAVITY_IN["in/s^2"]
    is_in_inches = any(low < size / factor < high for factor in range(2, _MOST_G + 1))
    if is_in_inches or 0 < size < _LEAST_G * _GRAVITY:
        likely = "in/s^2" if is_in_inches else "m/s^2 or g"
        return (f"{what} is {size:.5g} mm/s², which is {size / _GRAVITY:.2g} g. If you mean {likely}, write the unit.",)
    return ()
