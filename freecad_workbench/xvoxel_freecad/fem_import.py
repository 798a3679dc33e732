"""A study from an analysis of FreeCAD's FEM workbench.

Whatever would change the answer and has no counterpart here is refused: a study that lacks a load looks sound.
"""

from __future__ import annotations

from typing import Any

from . import units
from .errors import XVoxelError
from .study import MATERIAL, Study, transaction
from .tree.steps import global_shape, outer_placement

_GRAVITY = 9810.0  # mm/s², as FreeCAD 0.20 hands it to CalculiX
_CARD = ("YoungsModulus", "PoissonRatio", "Density", "YieldStrength")
_OUTPUTS = ("Fem::ConstraintSectionPrint",)
_PHYSICS = ("Fem::Constraint", "Fem::Element", "Fem::MaterialMechanicalNonlinear", "Fem::MaterialReinforced")


def analyses(document: Any) -> list[Any]:
    return [obj for obj in document.Objects if obj.isDerivedFrom("Fem::FemAnalysis")]


def import_analysis(analysis: Any) -> tuple[Study, list[str]]:
    """A new study, made in one undo step, and warnings. The analysis is left as it is."""
    members = [obj for obj in analysis.Group if not getattr(obj, "Suppressed", False)]
    part = _part(analysis, members)
    warnings = []
    steps = []
    refusals = []
    for obj in members:
        kind = _kind(obj)
        try:
            if kind in _READERS:
                keys = _READERS[kind](obj)
                steps.append((obj.Label, {"faces": [] if "acceleration" in keys else _faces(obj, part), **keys}))
            elif kind == "Fem::ConstraintBearing":
                warnings.append(
                    f"{obj.Label} is left out, as CalculiX leaves it out. Add a Pin support if you mean one."
                )
            elif kind.startswith(_PHYSICS) and kind not in _OUTPUTS:
                raise XVoxelError(f"is a {kind[len('Fem::') :]}, which has no counterpart here")
        except XVoxelError as error:
            refusals.append(f"{obj.Label} {error}")
        if getattr(obj, "AnalysisType", "static") != "static" or getattr(obj, "GeometricalNonlinearity", "") in (
            "nonlinear",
            True,
        ):
            warnings.append(f"{obj.Label} is not set to a linear static analysis, but the study is one.")
    if refusals:
        cure = "Take these out of the analysis and import it again, or start a new study"
        raise XVoxelError(f"{analysis.Label} cannot be imported: {'; '.join(refusals)}. {cure}.")
    turns = [outer_placement(part), *[part.Placement] * part.isDerivedFrom("PartDesign::Body")]
    if not all(turn.Rotation.isIdentity() for turn in turns):
        warnings.append(f"{part.Label} is rotated, and a study's directions are global. Check the arrows of the loads.")
    material = _material(analysis, members, warnings)
    with transaction(analysis.Document, f"Import {analysis.Label}"):
        study = Study.create(part, material)
        for name, keys in steps:
            if keys.get("fix") == "":
                warnings.append(f"{name} holds nothing, and is left out.")
            else:
                (study.support if "fix" in keys else study.load)(name=name, **keys)
    return study, warnings


def _kind(obj: Any) -> str:
    return getattr(getattr(obj, "Proxy", None), "Type", obj.TypeId)


def _part(analysis: Any, members: list[Any]) -> Any:
    """What is meshed, or else what the constraints refer to."""
    meshes = [obj for obj in members if obj.isDerivedFrom("Fem::FemMeshObject")]
    meant = [getattr(mesh, name, None) for mesh in meshes for name in ("Part", "Shape")]
    meant = [obj for obj in meant if hasattr(obj, "Shape")]
    meant = meant or [owner for obj in members for owner, _ in getattr(obj, "References", [])]
    parts = {part.Name: part for part in map(_body_if_last, meant)}
    if len(parts) != 1:
        raise XVoxelError(f"{analysis.Label} is not of one part. Give it one mesh, or start a new study.")
    return parts.popitem()[1]


def _body_if_last(obj: Any) -> Any:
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
            names += [element] if _body_if_last(owner) == part else _remains(owner, element, part)
    if not names:
        raise XVoxelError("has no faces")
    return list(dict.fromkeys(names))


def _remains(owner: Any, element: str, part: Any) -> list[str]:
    """The faces of the part that lie within a face of another object, such as an earlier feature."""
    given = global_shape(owner).getElement(element).copy()
    ours = global_shape(part).copy()
    near = [(number, face) for number, face in enumerate(ours.Faces, 1) if face.distToShape(given)[0] < 1e-5]
    shares = {f"Face{number}": face.common(given).Area / face.Area for number, face in near}
    if any(1e-4 < share < 0.9999 for share in shares.values()) or max(shares.values(), default=0) < 0.5:
        raise XVoxelError(f"acts on {element} of {owner.Label}, which is not a whole face of {part.Label}")
    return [name for name, share in shares.items() if share > 0.5]


def _material(analysis: Any, members: list[Any], warnings: list[str]) -> str | dict[str, float]:
    found = []
    for obj in (obj for obj in members if _kind(obj) == "Fem::MaterialCommon" and obj.Category == "Solid"):
        card = {key: obj.Material.get(name, "").strip() for key, name in zip(MATERIAL, _CARD)}
        if not card["youngs_modulus"] or not card["poisson_ratio"]:
            raise XVoxelError(f"{obj.Label} lacks its Young's modulus or its Poisson's ratio. Give it both.")
        # A card holds 0 for what is not known. Its commas are decimal.
        values = {key: units.plain(text.replace(",", "."), MATERIAL[key]) for key, text in card.items() if text}
        found.append({key: value for key, value in values.items() if value or key == "poisson_ratio"})
    if any(other != found[0] for other in found):
        raise XVoxelError(f"{analysis.Label} has several materials, and a study has one. Keep one of them.")
    if not found:
        warnings.append(f"{analysis.Label} has no material. The study starts with steel.")
    return found[0] if found else "steel"


def _displacement(obj: Any) -> dict[str, Any]:
    if any(getattr(obj, f"has{axis}Formula", False) for axis in "XYZ"):
        raise XVoxelError("is given by a formula")
    fixed = [axis for axis in "xyz" if getattr(obj, f"{axis}Fix", False)]
    moved = [axis for axis in "xyz" if axis not in fixed and not getattr(obj, f"{axis}Free")]
    motion = [units.plain(getattr(obj, f"{axis}Displacement"), "length") if axis in moved else 0.0 for axis in "xyz"]
    return {"fix": "".join(sorted(fixed + moved)), "displacement": motion if any(motion) else None}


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
    if abs(length - 1) > 0.01:
        raise XVoxelError("has a direction that is not of unit length, so that its size is in doubt")
    return {"acceleration": [size * value / length for value in along]}


# `plain` reads both the floats of FreeCAD 0.20 and the quantities of later versions.
_READERS = {
    "Fem::ConstraintFixed": lambda obj: {"fix": "xyz"},
    "Fem::ConstraintDisplacement": _displacement,
    "Fem::ConstraintForce": lambda obj: {"force": list(obj.DirectionVector * units.plain(obj.Force, "force"))},
    "Fem::ConstraintPressure": lambda obj: {
        "pressure": units.plain(obj.Pressure, "stress") * (-1 if obj.Reversed else 1)
    },
    "Fem::ConstraintSelfWeight": _weight,
}
