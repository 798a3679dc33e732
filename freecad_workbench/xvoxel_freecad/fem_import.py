"""A study from an analysis of FreeCAD's FEM workbench.

Whatever would change the answer and has no counterpart here is refused, because a study that lacks a load
still gives a plausible result.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from . import units
from .document.transactions import transaction
from .errors import XVoxelError
from .study import MATERIAL, Study
from .tree.steps import global_shape, is_suppressed, outer_placement

# The acceleration of self weight in mm/s², as FreeCAD 0.20 hands it to CalculiX.
_GRAVITY = 9810.0
# The names in FreeCAD's material cards, in the order of `MATERIAL`.
_CARD_NAMES = ("YoungsModulus", "PoissonRatio", "Density", "YieldStrength")
# Objects of the kinds with these prefixes change the answer.
_PHYSICAL_KINDS = ("Fem::Constraint", "Fem::Element", "Fem::MaterialMechanicalNonlinear", "Fem::MaterialReinforced")
# These have such a prefix, but only ask for output.
_OUTPUT_KINDS = ("Fem::ConstraintSectionPrint",)
# Faces that are closer than this, in mm, may overlap.
_TOUCHING = 1e-5
# An overlap of less than this fraction of a face's area, or a gap of less, is round-off.
_AREA_TOLERANCE = 1e-4
# A direction of gravity may miss unit length by this much, as when it is typed with few digits.
_UNIT_LENGTH_TOLERANCE = 0.01


def analyses(document: Any) -> list[Any]:
    return [obj for obj in document.Objects if obj.isDerivedFrom("Fem::FemAnalysis")]


def import_analysis(analysis: Any) -> tuple[Study, list[str]]:
    """A new study, which is added in one undo step, and warnings. The analysis is left as it is."""
    members = [obj for obj in analysis.Group if not is_suppressed(obj)]
    part = _part(analysis, members)
    entries = _entries(analysis, members, part)
    warnings = [*_warnings_of_members(members), *_warnings_of_rotation(part)]
    material = _material(analysis, members)
    if material is None:
        warnings.append(f"{analysis.Label} has no material. The study starts with steel.")
    with transaction(analysis.Document, f"Import {analysis.Label}"):
        study = Study.create(part, material or "steel")
        for entry in entries:
            if "fix" not in entry:
                study.load(**entry)
            elif entry["fix"]:
                study.support(**entry)
            else:
                warnings.append(f"{entry['name']} holds nothing, and is left out.")
    return study, warnings


def _entries(analysis: Any, members: list[Any], part: Any) -> list[dict[str, Any]]:
    """The keywords of each support and load. One error names all members that cannot be imported."""
    entries = []
    refusals = []
    for obj in members:
        kind = _kind(obj)
        try:
            if kind in _READERS:
                keys = _READERS[kind](obj)
                faces = [] if "acceleration" in keys else _faces(obj, part)
                entries.append({"name": obj.Label, "faces": faces, **keys})
            elif kind.startswith(_PHYSICAL_KINDS) and kind not in (*_OUTPUT_KINDS, "Fem::ConstraintBearing"):
                raise XVoxelError(f"is a {kind[len('Fem::') :]}, which has no counterpart here")
        except XVoxelError as error:
            refusals.append(f"{obj.Label} {error}")
    if refusals:
        cure = "Take these out of the analysis and import it again, or start a new study"
        raise XVoxelError(f"{analysis.Label} cannot be imported: {'; '.join(refusals)}. {cure}.")
    return entries


def _warnings_of_members(members: list[Any]) -> Iterator[str]:
    for obj in members:
        if _kind(obj) == "Fem::ConstraintBearing":
            yield f"{obj.Label} is left out, as CalculiX leaves it out. Add a Pin support if you mean one."
        is_static = getattr(obj, "AnalysisType", "static") == "static"
        is_nonlinear = getattr(obj, "GeometricalNonlinearity", "") in ("nonlinear", True)
        if is_nonlinear or not is_static:
            yield f"{obj.Label} is not set to a linear static analysis, but the study is one."


def _warnings_of_rotation(part: Any) -> Iterator[str]:
    placements = [outer_placement(part)]
    if part.isDerivedFrom("PartDesign::Body"):
        placements.append(part.Placement)
    if not all(placement.Rotation.isIdentity() for placement in placements):
        yield f"{part.Label} is rotated, and a study's directions are global. Check the arrows of the loads."


def _kind(obj: Any) -> str:
    return getattr(getattr(obj, "Proxy", None), "Type", obj.TypeId)


def _part(analysis: Any, members: list[Any]) -> Any:
    """The object that is meshed, or else the one that the constraints refer to."""
    meshes = [obj for obj in members if obj.isDerivedFrom("Fem::FemMeshObject")]
    objects = [getattr(mesh, name, None) for mesh in meshes for name in ("Part", "Shape")]
    objects = [obj for obj in objects if hasattr(obj, "Shape")]
    objects = objects or [owner for obj in members for owner, _ in getattr(obj, "References", [])]
    parts = {part.Name: part for part in map(_body_if_tip, objects)}
    if len(parts) != 1:
        raise XVoxelError(f"{analysis.Label} is not of one part. Give it one mesh, or start a new study.")
    return parts.popitem()[1]


def _body_if_tip(obj: Any) -> Any:
    parent = obj.getParentGeoFeatureGroup()
    return parent if getattr(parent, "Tip", None) == obj else obj


def _faces(obj: Any, part: Any) -> list[str]:
    names: list[str] = []
    for owner, elements in obj.References:
        for element in elements:
            if not element.startswith("Face"):
                raise XVoxelError(f"acts on {element or owner.Label}, and only faces carry over")
            if int(element[4:]) > len(owner.Shape.Faces):
                raise XVoxelError(f"acts on {element} of {owner.Label}, which no longer exists")
            names += [element] if _body_if_tip(owner) == part else _faces_within(owner, element, part)
    if not names:
        raise XVoxelError("has no faces")
    return list(dict.fromkeys(names))


def _faces_within(owner: Any, element: str, part: Any) -> list[str]:
    """The faces of the part that lie within a face of another object, such as an earlier feature."""
    given = global_shape(owner).getElement(element).copy()
    part_faces = global_shape(part).copy().Faces
    overlaps = {
        f"Face{number}": face.common(given).Area / face.Area
        for number, face in enumerate(part_faces, 1)
        if face.distToShape(given)[0] < _TOUCHING
    }
    names = [name for name, fraction in overlaps.items() if fraction > _AREA_TOLERANCE]
    if not names or any(overlaps[name] < 1 - _AREA_TOLERANCE for name in names):
        raise XVoxelError(f"acts on {element} of {owner.Label}, which is not a whole face of {part.Label}")
    return names


def _material(analysis: Any, members: list[Any]) -> dict[str, float] | None:
    solids = [obj for obj in members if _kind(obj) == "Fem::MaterialCommon" and obj.Category == "Solid"]
    materials = [_material_properties(obj) for obj in solids]
    if any(other != materials[0] for other in materials):
        raise XVoxelError(f"{analysis.Label} has several materials, and a study has one. Keep one of them.")
    return materials[0] if materials else None


def _material_properties(obj: Any) -> dict[str, float]:
    card = {key: obj.Material.get(name, "").strip() for key, name in zip(MATERIAL, _CARD_NAMES)}
    if not card["youngs_modulus"] or not card["poisson_ratio"]:
        raise XVoxelError(f"{obj.Label} lacks its Young's modulus or its Poisson's ratio. Give it both.")
    # In a card, a comma is a decimal sign, and zero stands for a value that is not known.
    values = {key: units.plain(text.replace(",", "."), MATERIAL[key]) for key, text in card.items() if text}
    return {key: value for key, value in values.items() if value or key == "poisson_ratio"}


def _displacement(obj: Any) -> dict[str, Any]:
    if any(getattr(obj, f"has{axis}Formula", False) for axis in "XYZ"):
        raise XVoxelError("is given by a formula")
    fixed = [axis for axis in "xyz" if getattr(obj, f"{axis}Fix", False)]
    moved = [axis for axis in "xyz" if axis not in fixed and not getattr(obj, f"{axis}Free")]
    motion = [units.plain(getattr(obj, f"{axis}Displacement"), "length") if axis in moved else 0.0 for axis in "xyz"]
    return {"fix": "".join(sorted(fixed + moved)), "displacement": motion if any(motion) else None}


def _force(obj: Any) -> dict[str, Any]:
    return {"force": list(obj.DirectionVector * units.plain(obj.Force, "force"))}


def _pressure(obj: Any) -> dict[str, Any]:
    pressure = units.plain(obj.Pressure, "stress")
    return {"pressure": -pressure if obj.Reversed else pressure}


def _weight(obj: Any) -> dict[str, Any]:
    if hasattr(obj, "GravityDirection"):
        size = units.plain(obj.GravityAcceleration, "acceleration")
        along = list(obj.GravityDirection)
    else:
        size = _GRAVITY
        along = [obj.Gravity_x, obj.Gravity_y, obj.Gravity_z]
    length = sum(value**2 for value in along) ** 0.5
    if not length:
        raise XVoxelError("has no direction")
    if abs(length - 1) > _UNIT_LENGTH_TOLERANCE:
        raise XVoxelError("has a direction that is not of unit length, so that its size is not clear")
    return {"acceleration": [size * value / length for value in along]}


# `units.plain` reads both the floats of FreeCAD 0.20 and the quantities of later versions.
_READERS = {
    "Fem::ConstraintFixed": lambda obj: {"fix": "xyz"},
    "Fem::ConstraintDisplacement": _displacement,
    "Fem::ConstraintForce": _force,
    "Fem::ConstraintPressure": _pressure,
    "Fem::ConstraintSelfWeight": _weight,
}
