"""Isotropic linear-elastic materials."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields

from ..errors import XVoxelError
from .units import measured, quantity
from .wording import suggestion

# No solid is stiffer than diamond (1.2e6 MPa) or denser than osmium (2.3e-8 t/mm³). The room above them is for
# the stand-ins that people use for rigid parts and lumped masses; SI numbers lie far beyond it.
_STIFFEST, _DENSEST, _STRONGEST = 2e7, 1e-6, 1e5
_METAL, _IN_GPA = 2.5e-9, (10, 500)  # a metal's least density, and the range of metals' moduli in GPa


@dataclass(frozen=True, init=False)
class Material:
    """Plain numbers are MPa and t/mm³; strings may carry any unit."""

    youngs_modulus: float
    poisson_ratio: float
    density: float | None
    yield_strength: float | None

    def __init__(
        self,
        *,
        youngs_modulus: float | str,
        poisson_ratio: float | str,
        density: float | str | None = None,
        yield_strength: float | str | None = None,
    ) -> None:
        modulus = _positive(youngs_modulus, "stress", "youngs_modulus", _STIFFEST)
        ratio = quantity(poisson_ratio, "number", "poisson_ratio")
        if not -1 < ratio < 0.5:
            raise XVoxelError(f"poisson_ratio is {ratio:g}. It must be above -1 and below 0.5; metals have about 0.3.")
        mass = None if density is None else _positive(density, "density", "density", _DENSEST)
        strength = None if yield_strength is None else _positive(yield_strength, "stress", "yield_strength", _STRONGEST)
        if strength is not None and strength > modulus:
            raise XVoxelError(
                f"yield_strength ({strength:g} MPa) is above youngs_modulus ({modulus:g} MPa). "
                f'Plain numbers are MPa: if the modulus is in GPa, write "{modulus:g} GPa".'
            )
        if (mass or 0) > _METAL and _IN_GPA[0] < modulus < _IN_GPA[1] and not isinstance(youngs_modulus, str):
            raise XVoxelError(
                f"youngs_modulus is {modulus:g}, and plain numbers are MPa: nothing so dense is so soft. "
                f'Write "{modulus:g} GPa", or "{modulus:g} MPa" if you mean that.'
            )
        for field, value in zip(fields(self), (modulus, ratio, mass, strength), strict=True):
            object.__setattr__(self, field.name, value)


def _positive(value: object, kind: str, what: str, limit: float) -> float:
    number, base = quantity(value, kind, what), "MPa" if kind == "stress" else "t/mm^3"
    if number <= 0:
        raise XVoxelError(f"{what} is {value!r}. It must be above zero.")
    if number <= limit:
        return number
    if measured(value, what, kind)[1] is not None:
        raise XVoxelError(f"{what} is {value!r}, which is beyond any material. Check the number and its unit.")
    likely = "Pa" if kind == "stress" else "kg/m^3" if number > 30 else "g/cm^3" if number > 1e-3 else "kg/mm^3"
    raise XVoxelError(
        f'{what} is {number:g}, and plain numbers are {base}: no material has that. Write "{number:g} {likely}", '
        "or whichever unit you mean."
    )


# Typical values at room temperature; docs/models.md gives the grades and the source.
_TABLE = {
    "steel": (210e3, 0.3, 7.85e-9, 235.0),
    "stainless steel": (200e3, 0.3, 7.9e-9, 210.0),
    "aluminium": (68.9e3, 0.33, 2.7e-9, 276.0),
    "titanium": (114e3, 0.33, 4.43e-9, 910.0),
    "abs": (2300.0, 0.37, 1.06e-9, 44.1),
    "pla": (3640.0, 0.36, 1.24e-9, 35.9),
}


def as_material(given: object) -> Material:
    """A Material, from itself, from its arguments or from a name in the table."""
    if isinstance(given, Material):
        return given
    keys = [field.name for field in fields(Material)]
    if isinstance(given, Mapping):
        for key in given.keys() - set(keys):
            raise XVoxelError(f"A material has no property {key!r}. {suggestion(key, keys)}")
        for key in sorted(set(keys[:2]) - given.keys()):
            raise XVoxelError(f"The material has no {key}. Give both youngs_modulus and poisson_ratio.")
        return Material(**given)
    name = re.sub(r"[\s_-]+", " ", str(given).strip().lower()).replace("aluminum", "aluminium")
    if name not in _TABLE:
        raise XVoxelError(f"There is no material {given!r}. {suggestion(name, _TABLE)} Or give its properties.")
    return Material(**dict(zip(keys, _TABLE[name], strict=True)))
