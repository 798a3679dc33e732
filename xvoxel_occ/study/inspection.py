"""What a part holds: the findings of `xvoxel inspect`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..cad.faceted import Faceted
from ..cad.files.bodies import Names, chosen
from ..cad.files.reading import FORMATS, PART_FORMATS, length_unit, read_solids
from ..cad.recognition.catalog import replayable
from ..cad.recognition.face_graph import FaceGraph
from ..cad.recognition.features import RecognisedFeature
from ..cad.solid import Solid
from ..model.conditions import Load, PointMass
from ..model.imported import Catalog
from ..model.model import Model, state_of
from ..model.reading import check_suffix, notes_on, unit_length, wanted_bodies
from ..model.scale import scale_warnings
from ..model.scripts.running import read_script
from ..report.pictures.inspection import Drawing, FaceGroup
from .study import is_study_file, part_of

_KINDS_OF_SURFACE = ("plane", "cylinder", "cone", "sphere", "torus", "free-form face")
# The version of the JSON's format.
_FORMAT = 1
# Points are written to this many significant digits of the part's size.
_DIGITS = 6
# The angle between neighbouring facets of the drawing, in radians.
_FACET_ANGLE = 0.15


@dataclass(frozen=True, eq=False)
class Inspection:
    path: Path
    part: FaceGraph
    bodies: dict[str, Solid]
    names: dict[str, Names]  # what the file itself calls its solids, those that were not chosen too
    reading: dict[str, Any]  # the arguments that it was read with
    features: dict[str, RecognisedFeature]
    patterns: dict[str, list[str]]
    parameters: dict[str, Any]
    notes: tuple[str, ...]  # what was left out, merged or assumed in reading
    stated: frozenset[str] = frozenset()  # which of "material", "support" and "load" a script already has
    kind_of: Callable[[str], str | None] = lambda parameter: "length"  # the kind of quantity, where that is known
    unit: str | None = None  # in which the file says that it was saved

    @classmethod
    def of(cls, path: Path) -> "Inspection":
        """A CAD file lists only the features whose tools give its shape back. A script lists its parameters.

        A study stands for its part, as it chooses to read that.
        """
        path, reading = part_of(path) if is_study_file(path) else (path, {})
        wanted = wanted_bodies(reading.get("bodies"))
        unit = unit_length(reading.get("unit"), path)
        if path.suffix.lower() not in PART_FORMATS:
            check_suffix(path)
            model, bodies = read_script(path, wanted)
            return cls(
                path,
                FaceGraph(state_of(model).view().solid),
                {name: Solid(bodies.shapes[name]) for name in chosen(bodies.names, wanted)},
                bodies.names,
                reading,
                {},
                {},
                dict(model.parameters),
                state_of(model).notes,
                _stated(model),
                state_of(model).tree.kind_of,
            )
        contents = read_solids(path, wanted, with_names=True, unit=unit)
        catalog = Catalog(contents.whole)
        sound = replayable(catalog.part, [each for each in catalog.features.values() if each.tool])
        features = {name: each for name, each in catalog.features.items() if not each.tool or each in sound}
        patterns = {name: holes for name, holes in catalog.patterns.items() if features.keys() >= set(holes)}
        owners = features.keys() | patterns.keys()
        values = {name: each.value for name, each in catalog.parameters.items() if name.split(".")[0] in owners}
        notes = tuple(notes_on(contents))
        saved_in = length_unit(path) if path.suffix.lower() in FORMATS else contents.unit
        found = catalog.part, contents.bodies, contents.names, reading, features, patterns, values, notes
        return cls(path, *found, unit=saved_in)

    @cached_property
    def summary(self) -> dict[str, Any]:
        solid = self.part.solid
        bodies = [
            {"name": name, "names": self.names[name], "volume": abs(body.volume), "bounding_box": body.bounds.tolist()}
            for name, body in (self.bodies.items() if len(self.names) > 1 else ())
        ]
        return {
            "format": _FORMAT,
            "unit": self.unit,
            "solids": len(self.bodies) or solid.body_count,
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
        decimals = max(_DIGITS - 1 - int(np.log10(self.part.size)), 0)
        return [round(value, decimals) + 0.0 for value in point.tolist()]

    def selector(self, group: int) -> str:
        """The text by which a study selects a face group."""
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
            is_shaped = bool(names) and self.features[names[0]].kind != "face"
            # A mesh has nothing else to name than its faces.
            name = names[0] if is_shaped or (isinstance(part.solid, Faceted) and names) else ""
            kind = self.features[name].kind if is_shaped else _KINDS_OF_SURFACE[part.kind(group)]
            groups.append(FaceGroup(name, kind, self.selector(group), values))
        mesh = part.solid.mesh(_FACET_ANGLE)
        return Drawing(mesh.points[mesh.triangles], mesh.normals, part.group_of[mesh.faces], groups)


def _stated(model: Model) -> frozenset[str]:
    placed = [condition.placed(state_of(model).tree) for condition in state_of(model).conditions]
    has_material = all(tool.material for tool in state_of(model).tree.tools if tool.nature == "add")
    stated = {"load" if isinstance(each, Load) else "support" for each in placed if not isinstance(each, PointMass)}
    return frozenset({"material", *stated} if has_material else stated)
