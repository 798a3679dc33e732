"""Models from files."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..cad.files.bodies import called, listed
from ..cad.files.contents import Contents, fused
from ..cad.files.reading import MESH_FORMATS, PART_FORMATS, read_solids
from ..cad.overlaps import overlaps_among
from ..cad.solid import Solid
from ..errors import XVoxelError
from ..paths import path_of
from .imported import Catalog, Imported
from .material import Material, as_material
from .model import Model, state_of
from .scripts.running import read_script
from .units import quantity


def read_model(
    path: str | os.PathLike[str],
    *,
    material: Material | str | None = None,
    materials: Mapping[str, Material | str] | None = None,
    bodies: str | Sequence[str] | None = None,
    unit: str | None = None,
) -> Model:
    """Read STEP, IGES or BREP as a model whose recognised dimensions can be set; STL, 3MF or OBJ; or run a script.

    A CAD file says nothing of its material: give it here, or set `model.material`. `materials` gives solids of an
    assembly their own, by the names that `xvoxel inspect` prints: `{"solid2": "aluminium"}`. `bodies` reads only the
    solids with these names. The names that the file itself gives them can be used too. `unit` is that of
    an STL or OBJ file. Without it mm is assumed, and every result says so.
    """
    file = path_of(path)
    chosen = None if material is None else as_material(material)
    if not isinstance(materials, Mapping | None):
        raise XVoxelError(f'materials is {materials!r}. Give a material for each solid, as in solid2 = "aluminium".')
    wanted = wanted_bodies(bodies)
    scale = unit_length(unit, file)
    if file.suffix.lower() == ".py":
        if materials:
            raise XVoxelError(
                "The solids of a script have one material. Give others in it, with model.add(material=...)."
            )
        model = read_script(file, wanted)[0]
    else:
        check_suffix(file)
        contents = read_solids(file, wanted, with_names=bool(materials), unit=scale)
        chosen_by_name = _by_solid(materials or {}, contents)
        model = _assembly(contents.bodies, chosen_by_name) if chosen_by_name else imported_model(contents.whole)
        state_of(model).note(*notes_on(contents, chosen_by_name))
    if chosen is not None:
        model.material = chosen
    state_of(model).file = file.resolve()
    return model


def check_suffix(file: Path) -> None:
    if file.suffix.lower() not in (*PART_FORMATS, ".py"):
        raise XVoxelError(f"Cannot read {file} as a part. Give a file that ends in {', '.join(PART_FORMATS)} or .py.")


def unit_length(given: object, file: Path) -> float | None:
    """The argument `unit` in mm."""
    if given is None:
        return None
    if file.suffix.lower() not in MESH_FORMATS:
        raise XVoxelError(f"unit is for STL and OBJ files, which have none of their own. Leave it out for {file.name}.")
    try:
        if isinstance(given, str) and re.fullmatch(r"\D+", name := given.strip()):
            return quantity(f"1 {name}", "length", "unit")
    except XVoxelError:
        pass
    raise XVoxelError(f'unit is {given!r:.60}. Give a unit of length, such as "mm", "cm", "m" or "in".')


def wanted_bodies(given: object) -> list[str] | None:
    """The argument `bodies` as a list."""
    if given is None:
        return None
    names: list[Any] = list(given) if isinstance(given, list | tuple | set | frozenset) else [given]
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise XVoxelError(f'bodies is {given!r:.60}. Give the names of solids, as in bodies = ["solid1", "solid3"].')
    return names


def notes_on(contents: Contents, with_material: Collection[str] = ()) -> list[str]:
    """Warnings about what was left out of a file, or fused. A solid with its own material may fill a hole."""
    found = [
        str(each)
        for each in overlaps_among(contents.bodies)
        if each.kind != "fills" or not (each.solid in with_material or each.host in with_material)
    ]
    if not found:
        return list(contents.notes)
    ranking = " Where they overlap, the last one with a material of its own counts." if with_material else ""
    note = (
        f"In the file, {listed(found)}. They were fused into one body.{ranking} "
        "If one of them is a cutter, a blank or a copy, choose the others with bodies."
    )
    return [*contents.notes, note]


def imported_model(solid: Solid) -> Model:
    """A model whose one feature is this solid, and whose parameters are the dimensions recognised on it."""
    model = Model()
    model.add(lambda: solid, name="base")
    state = state_of(model)
    state.adopt(replace(state.tree, imported=Imported(Catalog(solid), state.tree.tools[0].face_ids)))
    return model


def _by_solid(materials: Mapping[str, Material | str], contents: Contents) -> dict[str, Material]:
    """Of two names for one solid, the one that stands for fewer solids counts: that of a part before its assembly's."""
    try:
        named = [(called(contents.names, str(name)), name) for name in materials]
    except XVoxelError as error:
        raise XVoxelError(f"Cannot give the file these materials: {error}.") from error
    chosen: dict[str, Material] = {}
    for solids, name in sorted(named, key=lambda each: -len(each[0])):
        if contents.bodies.keys().isdisjoint(solids):
            raise XVoxelError(f"{name!r} has a material, but is not among the bodies. Add it there, or leave it out.")
        chosen |= {solid: as_material(materials[name]) for solid in solids if solid in contents.bodies}
    return chosen


def _assembly(bodies: dict[str, Solid], chosen: dict[str, Material]) -> Model:
    """Each solid that has its own material is a feature. Where solids overlap, the later one's material counts."""
    model = Model()
    if rest := [body for name, body in bodies.items() if name not in chosen]:
        model.add(_constant(fused(rest)), name="base")
    for name, body in bodies.items():
        if name in chosen:
            model.add(_constant(body), name=name, material=chosen[name])
    return model


def _constant(solid: Solid) -> Callable[[], Solid]:
    return lambda: solid
