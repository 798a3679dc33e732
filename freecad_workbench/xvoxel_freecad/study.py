"""The study as a document saves it: material, supports, loads and the set-up of an optimisation.

It is JSON in a property of an object that has no Python proxy. So FreeCAD undoes and saves it like any other property,
and opens the document without this add-on.
"""

from __future__ import annotations

import copy
import itertools
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from . import units
from .document import remote_points
from .document.transactions import transaction
from .document.upgrade import upgrade
from .entries import GROUPS, LOADS, check_keys, entries_of, with_plain_numbers
from .errors import XVoxelError
from .faces import anchors
from .parameters import dimensions
from .tree.mapping import mapping_of

FORMAT = 1
# The name of the study's object, and of the property that holds its JSON.
DATA = "XVoxelStudy"
# The properties of a material, and their kinds of quantity.
MATERIAL = {"youngs_modulus": "modulus", "poisson_ratio": "number", "density": "density", "yield_strength": "stress"}
_EMPTY = {"material": "steel", "simulation": {}, "supports": [], "loads": [], "parameters": {}, "optimize": {}}
# FreeCAD's flags for a property. The first hides it from the property editor.
_HIDDEN = 4
# With the second, a change of the property does not call for a recompute.
_OUTPUT = 8


def is_study(obj: Any) -> bool:
    return obj.TypeId == "App::FeaturePython" and hasattr(obj, DATA)


def studies(document: Any) -> list[Study]:
    return [Study(obj) for obj in document.Objects if is_study(obj)]


class Study:
    """A view of a study object. All of its state is in the document."""

    def __init__(self, obj: Any) -> None:
        self._object = obj
        self._document = obj.Document

    @property
    def object(self) -> Any:
        self._check_document()
        if not _is_alive(self._object):
            raise XVoxelError("The study was deleted. Undo that, or make a new one.")
        return self._object

    @property
    def document(self) -> Any:
        self._check_document()
        return self._document

    @classmethod
    def create(cls, part: Any, material: str | dict[str, Any] = "steel") -> Study:
        if not hasattr(part, "Shape") or not part.Shape.Solids:
            raise XVoxelError(f"{part.Label} is not a solid. Choose a Body, or another object with a volume.")
        data = {"format": FORMAT, **_EMPTY, "material": _stored_material(material), "points": {}}
        with transaction(part.Document, "New study"):
            obj = part.Document.addObject("App::FeaturePython", DATA)
            obj.Label = f"Study of {part.Label}"
            obj.addProperty("App::PropertyLinkHidden", "Part", "XVoxel", "The solid that is simulated", _OUTPUT)
            obj.addProperty("App::PropertyString", DATA, "XVoxel", "The study, as JSON", _OUTPUT | _HIDDEN)
            obj.Part = part
            setattr(obj, DATA, json.dumps(data))
            obj.purgeTouched()
        return cls(obj)

    @property
    def part(self) -> Any:
        part = self.object.Part
        if part is None or not _is_alive(part):
            raise XVoxelError(f"The part of {self.object.Label} was deleted. Undo that, or set its Part property.")
        return part

    def read(self) -> dict[str, Any]:
        """A copy of the stored data. Its remote points are moved with the part's placement."""
        damaged = XVoxelError(f"{self.object.Label} is damaged. Undo the last change to it, or make a new study.")
        try:
            stored = json.loads(getattr(self.object, DATA))
            newer = stored["format"] > FORMAT
        except (ValueError, KeyError, TypeError):
            raise damaged from None
        if newer:
            raise XVoxelError(
                f"{self.object.Label} was saved in format {stored['format']}, and this workbench reads up to {FORMAT}. "
                "Update xvoxel-occ and run `xvoxel freecad install` again. The study is left as it is."
            )
        data = {**copy.deepcopy(_EMPTY), **stored}
        if any(not isinstance(data[key], type(empty)) for key, empty in _EMPTY.items() if key != "material"):
            raise damaged
        if (part := self.object.Part) is not None and _is_alive(part):
            try:
                remote_points.move_with_part(data, part)
            except (AttributeError, KeyError, TypeError, ValueError):
                raise damaged from None
        return data

    @contextmanager
    def editing(self, label: str | None) -> Iterator[dict[str, Any]]:
        """Give the data to the block, and store it afterwards. With a label, that is an undo step of that name."""
        data = self.read()
        yield data
        text = json.dumps(data, allow_nan=False)
        if json.loads(text) != self.read():
            with nullcontext() if label is None else transaction(self.document, label):
                setattr(self.object, DATA, text)

    def set_material(self, material: str | dict[str, Any]) -> None:
        with self.editing("Change material") as data:
            data["material"] = _stored_material(material)

    def set_accuracy(self, accuracy: float) -> None:
        with self.editing("Change accuracy") as data:
            data["simulation"]["accuracy"] = units.plain(accuracy, "number")

    def set_averaging_radius(self, radius: Any) -> None:
        """The radius over which the stress at a singular edge is averaged. With None, the engine chooses it."""
        with self.editing("Change averaging radius") as data:
            if radius is None:
                data["simulation"].pop("averaging_radius", None)
            elif (length := units.plain(radius, "length")) > 0:
                data["simulation"]["averaging_radius"] = length
            else:
                raise XVoxelError("The averaging radius must be greater than zero. Leave it out for the default.")

    def support(self, faces: Any, fix: str = "xyz", displacement: Any = None, name: str | None = None) -> str:
        """Support faces, given by names such as "Face3". Returns the support's name."""
        return self._add("supports", "Support", name, {"faces": faces, "fix": fix, "displacement": displacement})

    def load(self, faces: Any = (), name: str | None = None, **keys: Any) -> str:
        """Load faces by one keyword such as `force`, and optionally `at` and `case`. Returns the load's name."""
        return self._add("loads", "Load", name, {"faces": faces, **keys})

    def change(self, name: str, /, **keys: Any) -> None:
        """Set keys of a support or a load. None takes a key away."""
        upgrade_if_old(self)
        with self.editing(f"Change {name}") as data:
            group, index = _position_of(data, name)
            old = data[group].pop(index)
            if any(keys.get(kind) is not None for kind in LOADS):
                old = {key: value for key, value in old.items() if key not in LOADS}
            entry = self._stored_entry(data, group, {**old, **keys})
            data[group].insert(index, entry)
            point = data["points"].pop(name, None)
            if "at" in entry and point is not None and keys.keys().isdisjoint(("at", "faces")):
                data["points"][entry["name"]] = point
            else:
                self._record_point(data, entry)

    def remove(self, name: str) -> None:
        with self.editing(f"Remove {name}") as data:
            group, index = _position_of(data, name)
            del data[group][index]
            data.get("points", {}).pop(name, None)

    def vary(self, dimension: str, min: Any, max: Any) -> str:
        """Let an optimisation choose this dimension between bounds. Returns its key."""
        found = dimensions.find(self.document, dimension)
        low = units.plain(min, found.kind)
        high = units.plain(max, found.kind)
        if low >= high:
            raise XVoxelError(f"The lower bound of {found.label} is not below its upper bound. Change one of them.")
        with self.editing(f"Vary {found.label}") as data:
            data["parameters"][found.key] = {"min": low, "max": high}
        return found.key

    def hold(self, dimension: str) -> None:
        """Stop varying a dimension, which may be one that no longer exists."""
        with self.editing("Hold a dimension") as data:
            varied = data["parameters"]
            varied.pop(dimension if dimension in varied else dimensions.find(self.document, dimension).key, None)

    def set_goal(
        self, minimize: str | None = None, maximize: str | None = None, subject_to: Iterable[str] = ()
    ) -> None:
        if (minimize is None) == (maximize is None):
            raise XVoxelError('Give exactly one of minimize and maximize, such as minimize="mass".')
        with self.editing("Change the optimisation") as data:
            kept = {key: value for key, value in data["optimize"].items() if key not in ("minimize", "maximize")}
            objective = {"maximize": maximize} if minimize is None else {"minimize": minimize}
            limits = [subject_to] if isinstance(subject_to, str) else list(subject_to)
            data["optimize"] = {**kept, **objective, "subject_to": limits}

    def _check_document(self) -> None:
        if not _is_alive(self._document):
            raise XVoxelError("The study's document was closed. Open it again, and take the study from it.")

    def _add(self, group: str, word: str, name: str | None, keys: dict[str, Any]) -> str:
        upgrade_if_old(self)
        with self.editing(f"Add a {word.lower()}") as data:
            name = name or next(free for n in itertools.count(1) if (free := f"{word} {n}") not in _names(data))
            data[group].append(self._stored_entry(data, group, {"name": name, **keys}))
            self._record_point(data, data[group][-1])
        return name

    def _record_point(self, data: dict[str, Any], entry: dict[str, Any]) -> None:
        if "at" in entry:
            faces = anchors.shapes_of(self.part, entry["faces"])
            data["points"][entry["name"]] = remote_points.record(self.part, faces)

    def _stored_entry(self, data: dict[str, Any], group: str, keys: dict[str, Any]) -> dict[str, Any]:
        """An entry as it is stored, with anchors for its faces and plain numbers for its quantities."""
        entry = {key: value for key, value in keys.items() if value is not None}
        if entry["name"] in _names(data):
            raise XVoxelError(f"There is already a support or a load named {entry['name']}. Choose another name.")
        check_keys(entry, group)
        entry["faces"] = self._anchors(entry.get("faces", []))
        return with_plain_numbers(entry)

    def _anchors(self, faces: Any) -> list[dict[str, Any]]:
        """Each face is given by its name or by its anchor."""
        faces = [faces] if isinstance(faces, (str, dict)) else faces
        found = [anchors.anchor(self.part, face) if isinstance(face, str) else face for face in faces]
        if len(found) > 1:
            with suppress(XVoxelError):  # a load's value can be changed while a feature fails
                return anchors.resolver_of(self.part).spread_over_patterns(mapping_of(self.part), found)
        return found


def upgrade_if_old(study: Study) -> None:
    """Add what an earlier workbench did not store. This is not an undo step."""
    if "points" not in study.read():
        with study.editing(None) as data:
            upgrade(data, study.part)


def _is_alive(owner: Any) -> bool:
    try:
        return owner.Name is not None
    except (ReferenceError, RuntimeError):  # it is deleted for good, or is only kept for an undo
        return False


def _names(data: dict[str, Any]) -> list[str]:
    return [entry["name"] for entry in entries_of(data)]


def _position_of(data: dict[str, Any], name: str) -> tuple[str, int]:
    for group in GROUPS:
        for index, entry in enumerate(data[group]):
            if entry["name"] == name:
                return group, index
    raise XVoxelError(f"There is no support or load named {name}. There are: {', '.join(_names(data)) or 'none'}.")


def _stored_material(given: str | dict[str, Any]) -> str | dict[str, float]:
    """The engine checks the name of a material and the values of its properties."""
    if isinstance(given, str):
        return given
    for key in given.keys() - MATERIAL.keys():
        raise XVoxelError(f"A material has no property {key}. It has: {', '.join(MATERIAL)}.")
    return {key: units.plain(value, MATERIAL[key]) for key, value in given.items() if value is not None}
