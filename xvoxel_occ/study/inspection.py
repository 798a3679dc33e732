"""What a part holds, and a first study of it."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..cad.files.reading import FORMATS, length_unit, read_solids
from ..cad.recognition.catalog import replayable
from ..cad.recognition.face_graph import FaceGraph
from ..cad.recognition.features import RecognisedFeature
from ..cad.topology import Shape, area_of, solids_of, tight_box, volume_of
from ..formats import STUDY
from ..model.conditions import Load
from ..model.imported import Catalog
from ..model.model import Model, state_of
from ..model.reading import notes_on, read_model
from ..model.scale import scale_warnings
from ..report.pictures.inspection import Drawing, FaceGroup

_KINDS_OF_SURFACE = ("plane", "cylinder", "cone", "sphere", "torus", "free-form face")


@dataclass(frozen=True, eq=False)
class Inspection:
    path: Path
    part: FaceGraph
    bodies: dict[str, Shape]
    features: dict[str, RecognisedFeature]
    patterns: dict[str, list[str]]
    parameters: dict[str, Any]
    notes: tuple[str, ...]  # what was left out, merged or assumed in reading
    stated: frozenset[str] = frozenset()  # the keys of _PLACEHOLDERS for what a script has of its own

    @classmethod
    def of(cls, path: Path) -> "Inspection":
        """Of a CAD file, only the features that give its shape back; of a script, its own parameters."""
        if path.suffix.lower() not in FORMATS:
            model = read_model(path)
            return cls(
                path,
                FaceGraph(state_of(model).view().solid),
                {},
                {},
                {},
                dict(model.parameters),
                state_of(model).notes,
                _stated(model),
            )
        contents = read_solids(path)
        catalog = Catalog(contents.whole)
        sound = replayable(catalog.part, [each for each in catalog.features.values() if each.tool])
        features = {name: each for name, each in catalog.features.items() if not each.tool or each in sound}
        patterns = {name: holes for name, holes in catalog.patterns.items() if features.keys() >= set(holes)}
        owners = features.keys() | patterns.keys()
        values = {name: each.value for name, each in catalog.parameters.items() if name.split(".")[0] in owners}
        return cls(path, catalog.part, contents.bodies, features, patterns, values, tuple(notes_on(contents)))

    @cached_property
    def summary(self) -> dict[str, Any]:
        solid = self.part.solid
        bodies = [
            {"name": name, "volume": abs(volume_of(body, careful=True)), "bounding_box": tight_box(body).tolist()}
            for name, body in (self.bodies.items() if len(self.bodies) > 1 else ())
        ]
        return {
            "format": 1,
            "unit": length_unit(self.path) if self.bodies else None,
            "solids": len(self.bodies) or len(solids_of(solid.shape)),
            "faces": len(solid.surfaces.faces),
            "volume": solid.volume,
            "bounding_box": solid.bounds.tolist(),
            "parameters": self.parameters,
            "features": [
                {"name": n, "kind": each.kind, "at": self._short(each.at)} for n, each in self.features.items()
            ],
            "patterns": self.patterns,
            "bodies": bodies,
            "warnings": [*self.notes, *scale_warnings(solid.bounds)],
        }

    def _short(self, point: Floats) -> list[float]:
        return [round(value, max(6 - int(np.log10(self.part.size)) - 1, 0)) + 0.0 for value in point.tolist()]

    def _selector(self, group: int) -> str:
        return f"{{ at = {self._short(self.part.point_on(group))} }}"

    def drawing(self) -> Drawing:
        part = self.part
        owners = dict[int, list[str]]()
        for name, feature in self.features.items():
            for group in {int(part.group_of[face]) for face in feature.faces}:
                owners.setdefault(group, []).append(name)
        groups = []
        for group in range(len(part.groups)):
            names = owners.get(group, [])
            values = {f"{name}.{key}": value for name in names for key, value in self.features[name].values.items()}
            name = names[0] if names and self.features[names[0]].kind != "face" else ""
            kind = self.features[name].kind if name else _KINDS_OF_SURFACE[part.kind(group)]
            groups.append(FaceGroup(name, kind, self._selector(group), values))
        mesh = part.solid.mesh(0.15)
        return Drawing(mesh.points[mesh.triangles], mesh.normals, part.group_of[mesh.faces], groups)

    def starter(self, folder: Path) -> str:
        """A study that solves as it is: held at one end of the part's longest side, and loaded at the other."""
        part = self.part
        (low, high) = self.part.solid.bounds
        longest, *_, shortest = np.argsort(low - high)
        areas = np.array([sum(area_of(part.surfaces.faces[face]) for face in faces) for faces in part.groups])
        ends = np.array([part.surfaces.boxes[list(faces), :, longest].mean() for faces in part.groups])
        large = np.flatnonzero(areas >= min(2e-3 * areas.sum(), np.sort(areas)[-2:][0]))
        held, loaded = large[np.argsort(ends[large])[[0, -1]]]
        force = [-100 * int(axis == shortest) for axis in range(3)]
        try:
            place = Path(os.path.relpath(self.path.resolve(), folder.resolve()))
        except ValueError:  # on another drive
            place = self.path.resolve()
        sizes = [(n, v) for n, v in self.parameters.items() if isinstance(v, int | float) and v > 0 and n[-2:-1] != "."]
        bounds = [f'# "{name}" = {{ min = {0.8 * value:.4g}, max = {1.2 * value:.4g} }}' for name, value in sizes[:8]]
        missing = "".join(text for key, text in _PLACEHOLDERS.items() if key not in self.stated)
        placeholders = missing.format(held=self._selector(held), loaded=self._selector(loaded), force=force)
        return _STARTER.format(
            format=STUDY,
            part=json.dumps(place.as_posix(), ensure_ascii=False),
            placeholders=placeholders,
            bounds="".join(f"{line}\n" for line in bounds),
        )


def _stated(model: Model) -> frozenset[str]:
    placed = [condition.placed(state_of(model).tree) for condition in state_of(model).conditions]
    has_material = all(tool.material for tool in state_of(model).tree.tools if tool.nature == "add")
    return frozenset(["material"] * has_material + ["load" if isinstance(each, Load) else "support" for each in placed])


_PLACEHOLDERS = {
    "material": 'material = "steel"\n',
    "support": "\n[[support]]\nfaces = {held}\n",
    "load": "\n[[load]]\nfaces = {loaded}\nforce = {force}\n",
}
_STARTER = """\
# Any material, support or load below is a placeholder. Put in your own before you trust a result.
# To get a face's selector, click it in part.html. Lengths are in mm, and forces in N.
format = {format}
part = {part}
{placeholders}
# To optimise, give some dimensions bounds and state the goal.
# [parameters]
{bounds}
# [optimize]
# minimize = "mass"
# subject_to = ["compliance <= 1.1 * initial.compliance"]
"""
