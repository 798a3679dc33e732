"""Isotropic linear-elastic materials."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple

from ..errors import XVoxelError
from .units import measured, quantity
from .wording import suggestion


class _Limit(NamedTuple):
    """The range between the two is for the stand-ins that people use for rigid parts and lumped masses."""

    real: float  # the most that any solid has
    accepted: float  # the most that is accepted when the unit is written


_LIMITS = {
    "youngs_modulus": _Limit(1.25e6, 2e7),  # diamond
    "yield_strength": _Limit(7e3, 1e5),  # carbon fibre; the weakest metals have more than this in psi
    "density": _Limit(2.3e-8, 1e-6),  # osmium
}
# Aluminium is a little denser than this, in t/mm³.
_METAL_DENSITY = 2.5e-9
# Titanium is a little denser than this.
_HEAVY_METAL_DENSITY = 4.4e-9
# The moduli of metals lie between these when they are written in GPa.
_METAL_MODULI_IN_GPA = (10, 500)
# Modulus over density is the square of the speed of sound, in mm²/s². Of solids that are denser than water, only
# diamond and pitch fibre exceed this. A modulus in psi is 145 times too large.
_FASTEST_SOUND = 2.5e14
# Of the heavy metals, only soft ones such as lead fall below this. A modulus in ksi is 7 times too small.
_SLOWEST_SOUND = 5e12
# This lies between aluminium's modulus in ksi (10,000) and magnesium's in MPa (45,000).
_SOFTEST_LIGHT_METAL = 12e3
# Without a density, only steel in ksi can be recognised: by both its modulus and its Poisson's ratio. Concrete has such
# a modulus in MPa but a lower ratio, and filled plastics have a higher one. Aluminium in ksi cannot be told from
# glass-filled nylon in MPa.
_STEEL_MODULI_IN_KSI = (27_500, 30_500)
_STEEL_POISSON_RATIOS = (0.26, 0.31)
# Engineering materials yield at strains between these. A strength in ksi is 7 times too small, and one in psi is 145
# times too large.
_YIELD_STRAINS = (4e-4, 0.1)
# Only rubbers stretch further, and their moduli are below this, in MPa.
_STIFFEST_RUBBER = 500


@dataclass(frozen=True, init=False)
class Material:
    """Plain numbers are MPa and t/mm³; strings may carry any unit."""

    youngs_modulus: float
    poisson_ratio: float
    density: float | None
    yield_strength: float | None
    if TYPE_CHECKING:  # It is not a field, so that materials with equal values are equal.
        _notes: tuple[str, ...]

    def __init__(
        self,
        *,
        youngs_modulus: float | str,
        poisson_ratio: float | str,
        density: float | str | None = None,
        yield_strength: float | str | None = None,
    ) -> None:
        modulus = _positive(youngs_modulus, "stress", "youngs_modulus")
        ratio = quantity(poisson_ratio, "number", "poisson_ratio")
        if not -1 < ratio < 0.5:
            raise XVoxelError(f"poisson_ratio is {ratio:g}. It must be above -1 and below 0.5; metals have about 0.3.")
        mass_density = None if density is None else _positive(density, "density", "density")
        strength = None if yield_strength is None else _positive(yield_strength, "stress", "yield_strength")
        if strength is not None and strength > modulus:
            raise XVoxelError(
                f"yield_strength ({strength:g} MPa) is above youngs_modulus ({modulus:g} MPa). "
                f'Plain numbers are MPa: if the modulus is in GPa, write "{modulus:g} GPa".'
            )
        is_metal = mass_density is not None and mass_density > _METAL_DENSITY
        if is_metal and _METAL_MODULI_IN_GPA[0] < modulus < _METAL_MODULI_IN_GPA[1] and _is_plain(youngs_modulus):
            raise XVoxelError(
                f"youngs_modulus is {modulus:g}, and plain numbers are MPa: nothing so dense is so soft. "
                f'Write "{modulus:g} GPa", or "{modulus:g} MPa" if you mean that.'
            )
        for field, value in zip(fields(self), (modulus, ratio, mass_density, strength), strict=True):
            object.__setattr__(self, field.name, value)
        given = {"youngs_modulus": youngs_modulus, "yield_strength": yield_strength, "density": density}
        notes = [
            f"{name} is {getattr(self, name):g} {_base_unit(name)}, which is {reason}. "
            f"If you mean {unit}, write the unit."
            for name, reason, unit in _unlikely_properties(self)
            if _is_plain(given[name])
        ]
        object.__setattr__(self, "_notes", tuple(notes))


def notes_on_material(material: Material) -> tuple[str, ...]:
    """The warnings about plain numbers that were probably meant in other units."""
    return material._notes  # noqa: SLF001


def _unlikely_properties(material: Material) -> Iterator[tuple[str, str, str]]:
    """Properties that are possible but unlikely: each with the reason, and the unit in which it would be usual."""
    modulus = material.youngs_modulus
    if density := material.density:
        if density > _LIMITS["density"].real:
            yield "density", "denser than any solid", "kg/mm^3"
        elif modulus / density > _FASTEST_SOUND:
            yield "youngs_modulus", "very stiff for its density", "psi"
        elif (density > _HEAVY_METAL_DENSITY and modulus / density < _SLOWEST_SOUND) or (
            density > _METAL_DENSITY and modulus < _SOFTEST_LIGHT_METAL
        ):
            yield "youngs_modulus", "very soft for its density", "ksi"
    elif _looks_like_steel_in_ksi(material):
        yield "youngs_modulus", "a seventh of steel's, at the Poisson's ratio of steel", "ksi"
    if strength := material.yield_strength:
        if strength < _YIELD_STRAINS[0] * modulus:
            yield "yield_strength", "very weak for its modulus", "ksi"
        elif strength > _YIELD_STRAINS[1] * modulus and modulus > _STIFFEST_RUBBER:
            yield "yield_strength", "very strong for its modulus", "psi"


def _looks_like_steel_in_ksi(material: Material) -> bool:
    has_modulus = _STEEL_MODULI_IN_KSI[0] <= material.youngs_modulus <= _STEEL_MODULI_IN_KSI[1]
    return has_modulus and _STEEL_POISSON_RATIOS[0] <= material.poisson_ratio <= _STEEL_POISSON_RATIOS[1]


def _is_plain(value: object) -> bool:
    """Whether it was given without a unit."""
    return measured(value, "A material's property")[1] is None


def _base_unit(name: str) -> str:
    return "t/mm^3" if name == "density" else "MPa"


def _positive(value: object, kind: str, what: str) -> float:
    number = quantity(value, kind, what)
    if number <= 0:
        raise XVoxelError(f"{what} is {value!r}. It must be above zero.")
    real, most = _LIMITS[what]
    # A plain density between the two may well be a lumped mass, and only gets a warning.
    if number <= (real if _is_plain(value) and kind == "stress" else most):
        return number
    if not _is_plain(value):
        raise XVoxelError(f"{what} is {value!r}, which is beyond any material. Check the number and its unit.")
    likely = " or ".join(f'"{number:g} {unit}"' for unit in _likely_units(number, what))
    raise XVoxelError(
        f"{what} is {number:g}, and plain numbers are {_base_unit(what)}: no material has that. Write {likely}, "
        "or whichever unit you mean."
    )


def _likely_units(number: float, what: str) -> list[str]:
    """The usual units in which some solid has this number."""
    kind = "density" if what == "density" else "stress"
    usual = (
        ("kg/mm^3", "lbf*s^2/in^4", "lb/in^3", "g/cm^3", "lb/ft^3", "kg/m^3") if what == "density" else ("psi", "Pa")
    )
    possible = [unit for unit in usual if quantity(f"{number!r} {unit}", kind, what) <= _LIMITS[what].real]
    return possible[:2] or [usual[-1]]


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
