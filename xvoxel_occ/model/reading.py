"""Models from files."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from ..cad.files.contents import Contents, fused, listed
from ..cad.files.reading import FORMATS, read_solids
from ..cad.overlaps import overlaps
from ..cad.solid import Solid
from ..cad.topology import Shape
from ..errors import XVoxelError
from ..paths import path_of
from .imported import Catalog, Imported
from .material import Material, as_material
from .model import Model, state_of
from .scripts.running import read_script


def read_model(
    path: str | os.PathLike[str],
    *,
    material: Material | str | None = None,
    materials: Mapping[str, Material | str] | None = None,
) -> Model:
    """Read STEP, IGES or BREP as a model whose recognised dimensions can be set; or run a Python script.

    A CAD file says nothing of its material: give it here, or set `model.material`. `materials` gives solids of an
    assembly their own, by the names that `xvoxel inspect` prints: `{"solid2": "aluminium"}`.
    """
    file = path_of(path)
    chosen = None if material is None else as_material(material)
    if not isinstance(materials, Mapping | None):
        raise XVoxelError(f'materials is {materials!r}. Give a material for each solid, as in solid2 = "aluminium".')
    if file.suffix.lower() == ".py":
        if materials:
            raise XVoxelError("A script has no numbered solids. Give materials in it, with model.add(material=...).")
        model = read_script(file)
    elif file.suffix.lower() in FORMATS:
        contents = read_solids(file)
        chosen_by_name = _by_solid(materials or {}, contents.bodies)
        model = _assembly(contents.bodies, chosen_by_name) if chosen_by_name else imported_model(contents.whole)
        state_of(model).note(*notes_on(contents, chosen_by_name))
    else:
        raise XVoxelError(f"Cannot read {file} as a part. Give a file that ends in {', '.join(FORMATS)} or .py.")
    if chosen is not None:
        model.material = chosen
    state_of(model).file = file.resolve()
    return model


def notes_on(contents: Contents, with_material: Collection[str] = ()) -> list[str]:
    """Warnings about what was left out of a file, or fused. A solid with its own material may fill a hole."""
    found = [
        str(each)
        for each in overlaps(contents.bodies)
        if each.kind != "fills" or not (each.solid in with_material or each.host in with_material)
    ]
    if not found:
        return list(contents.notes)
    ranking = " Where they overlap, the last one with a material of its own counts." if with_material else ""
    note = (
        f"In the file, {listed(found)}. They were fused into one body.{ranking} "
        "If one of them is a cutter, a blank or a copy, export the part without it."
    )
    return [*contents.notes, note]


def imported_model(solid: Solid) -> Model:
    """A model whose one feature is this solid, and whose parameters are the dimensions recognised on it."""
    model = Model()
    model.add(lambda: solid, name="base")
    state = state_of(model)
    state.adopt(replace(state.tree, imported=Imported(Catalog(solid), state.tree.tools[0].face_ids)))
    return model


def _by_solid(materials: Mapping[str, Material | str], bodies: dict[str, Shape]) -> dict[str, Material]:
    chosen = {str(name).strip().lower(): as_material(material) for name, material in materials.items()}
    for name in sorted(chosen.keys() - bodies.keys()):
        raise XVoxelError(f"The file has no solid {name!r}. Its solids are solid1 to solid{len(bodies)}.")
    return chosen


def _assembly(bodies: dict[str, Shape], chosen: dict[str, Material]) -> Model:
    """Each solid that has its own material is a feature. Where solids overlap, the later one's material counts."""
    model = Model()
    if rest := [body for name, body in bodies.items() if name not in chosen]:
        model.add(_constant(fused(rest)), name="base")
    for name, body in bodies.items():
        if name in chosen:
            model.add(_constant(Solid(body)), name=name, material=chosen[name])
    return model


def _constant(solid: Solid) -> Callable[[], Solid]:
    return lambda: solid
