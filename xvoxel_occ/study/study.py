"""Study files: a part with its material, supports, loads and settings."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from ..cad.files.reading import PART_FORMATS
from ..errors import XVoxelError
from ..formats import STUDY, check_format
from ..model.faces.selection import Selection
from ..model.handles import SelectionHandle
from ..model.material import Material, as_material
from ..model.model import Model, state_of
from ..model.reading import read_model
from ..model.tables import table
from ..model.units import Vector, vector
from ..model.wording import suggestion
from ..paths import path_of
from .document import find_file, read_document, tables
from .features import KEYS, add_features

if TYPE_CHECKING:
    from ..analyses.simulation import Simulation

Noun = Literal["faces", "edges"]
_Read = TypeVar("_Read")

# The keys that each table of a study may have.
_CONDITIONS = ("support", "load", "mass")
_TABLES = ("materials", "feature", "simulation", *_CONDITIONS, "probe", "parameters", "optimize", "topology")
_READING = ("bodies", "unit")
_TOP = ("format", "part", "material", *_READING, *_TABLES)
_MATERIAL = ("youngs_modulus", "poisson_ratio", "density", "yield_strength")
_GRID = ("accuracy", "cell_size", "order", "method", "integration", "memory_limit")
_SIMULATION = (*_GRID, "averaging_radius", "inertia_relief")
_SUPPORT = ("faces", "edges", "fix", "displacement", "mean", "stiffness", "within", "name")
_KINDS_OF_LOAD = ("force", "traction", "pressure", "bearing", "moment", "acceleration", "spin")
_LOAD = ("faces", "edges", *_KINDS_OF_LOAD, "axis", "at", "within", "case", "name")
_MASS = ("faces", "edges", "mass", "at", "name")
_OPTIMIZE = ("minimize", "maximize", "subject_to", "variables", "max_iterations", "out")
_TOPOLOGY = ("volume_fraction", "keep", "cell_size", "wall", "member_size", "max_iterations")
_PROBE = ("at",)
_FACES = ("at", "feature", "alone")
_PARAMETER = ("value", "min", "max")
# The words that join CadQuery selectors. They are written in lower case, and the rest in upper case.
_OPERATORS = ("and", "or", "not", "exc", "except")


@dataclass(eq=False)
class StudySettings:
    """What a study file states besides the model."""

    files: list[Path]  # the study file, and then the part's file if that is another
    options: dict[str, Any] = field(default_factory=dict)  # the arguments of `Simulation`
    probes: list[Vector] = field(default_factory=list)
    optimize: dict[str, Any] = field(default_factory=dict)
    topology: dict[str, Any] = field(default_factory=dict)
    features: list[dict[str, Any]] = field(default_factory=list)  # the tables of the features that it adds
    reading: dict[str, Any] = field(default_factory=dict)  # the arguments of `read_model` that say what the part is


@dataclass(eq=False, repr=False)
class Study:
    """A model, and the simulation of it that the study describes."""

    model: Model
    _settings: StudySettings

    @cached_property
    def simulation(self) -> "Simulation":
        from ..analyses.simulation import Simulation

        return Simulation(self.model, **self._settings.options)

    def __repr__(self) -> str:
        return f"<Study: {self._settings.files[0]}>"


def settings_of(study: Study) -> StudySettings:
    """The interface for the other packages. Users see only the `Study`."""
    return study._settings  # noqa: SLF001


def is_study_file(path: Path) -> bool:
    return path.suffix.lower() in (".toml", ".txt")


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, or run a script that defines `model`."""
    file = path_of(path)
    if file.suffix.lower() == ".py":
        return Study(read_model(file), StudySettings([file]))
    if not is_study_file(file):
        is_cad_file = file.suffix.lower() in PART_FORMATS
        start = f" `xvoxel inspect {file} --out DIR` writes one to start from." if is_cad_file else ""
        raise XVoxelError(
            f'{file} is not a study. Give a .toml file that names the part (part = "bracket.step"), its material, '
            f"supports and loads; or a .py script that defines `model`.{start}"
        )
    return _read(file, _study)


def part_of(file: Path) -> tuple[Path, dict[str, Any]]:
    """The part that a study file names, and the arguments that it is read with. The rest may be unfinished."""
    return _read(file, _part)


def _read(file: Path, reader: Callable[[dict[str, Any], Path], _Read]) -> _Read:
    document = read_document(file)
    # First, since a newer format may have keys that are unknown here.
    check_format(next((value for key, value in document.items() if key.lower() == "format"), 1), STUDY, file)
    try:
        return reader(table(document, _TOP, "the study"), file)
    except XVoxelError as error:
        raise XVoxelError(f"{file}: {error}") from error


def _part(document: dict[str, Any], file: Path) -> tuple[Path, dict[str, Any]]:
    if "part" not in document:
        raise XVoxelError('It names no part. Begin it with a line such as: part = "bracket.step".')
    return find_file(file.parent, document["part"]), {key: document[key] for key in _READING if key in document}


def _study(document: dict[str, Any], file: Path) -> Study:
    # Everything that can be checked without the part is, since reading that takes a while.
    options = table(document.get("simulation", {}), _SIMULATION, "[simulation]")
    optimize = _optimize(table(document.get("optimize", {}), _OPTIMIZE, "[optimize]"), file.parent)
    topology = table(document.get("topology", {}), _TOPOLOGY, "[topology]")
    kinds = zip(_CONDITIONS, (_SUPPORT, _LOAD, _MASS), strict=True)
    conditions = {noun: tables(document.get(noun, []), keys, noun) for noun, keys in kinds}
    probes = [
        vector(probe.get("at"), "length", f"The point of probe {number}")
        for number, probe in enumerate(tables(document.get("probe", []), _PROBE, "probe"), 1)
    ]
    features = tables(document.get("feature", []), KEYS, "feature")
    material = _material(document["material"]) if "material" in document else None
    if isinstance(materials := document.get("materials"), dict):
        materials = {name: _material(each) for name, each in materials.items()}
    part, reading = _part(document, file)
    model = read_model(part, material=material, materials=materials, **reading)
    if any(tool.nature == "add" and tool.material is None for tool in state_of(model).tree.tools):
        raise XVoxelError('It names no material. Add a line such as material = "steel", above the first [table].')
    _add_conditions_and_features(model, conditions, features)
    # After the selections, whose points lie on the part as it is in its file.
    _set_parameters(model, document.get("parameters", {}))
    return Study(model, StudySettings([file, part], options, probes, optimize, topology, features, reading))


def _add_conditions_and_features(
    model: Model, given_conditions: dict[str, list[dict[str, Any]]], features: list[dict[str, Any]]
) -> None:
    """Faces are selected before the new features are added, unless they name one of those features."""
    methods: dict[str, Callable[..., object]] = {"support": model.support, "load": model.load, "mass": model.mass}
    conditions = [
        (f"{noun} {number}", methods[noun], item)
        for noun, items in given_conditions.items()
        for number, item in enumerate(items, 1)
    ]
    new = {feature_in(feature.get("name")) for feature in features}
    wanted = [_wanted(item) for _, _, item in conditions]
    # A new feature must not take the place of the face that a point or a selector meant.
    selected_early = [
        [None if feature_in(given) in new else _selected(model, noun, given, what) for noun, given in each]
        for (what, _, _), each in zip(conditions, wanted, strict=True)
    ]
    add_features(model, features)
    for (what, apply, item), each, selected in zip(conditions, wanted, selected_early, strict=True):
        place = [selection or _selected(model, *pair, what) for selection, pair in zip(selected, each, strict=True)]
        if not place and not what.startswith("load"):
            raise XVoxelError(f'{what} has no faces. Add a line such as: faces = "<X".')
        if what.startswith("mass") and "mass" not in item:
            raise XVoxelError(f'{what} has no mass. Add a line such as: mass = "2 kg".')
        apply([SelectionHandle(selection) for selection in place] or None, **item)


def _optimize(arguments: dict[str, Any], folder: Path) -> dict[str, Any]:
    for key in ("subject_to", "variables"):
        if isinstance(arguments.get(key), str):
            arguments[key] = [arguments[key]]
    if "out" in arguments:
        arguments["out"] = folder / str(arguments["out"]).replace("\\", "/")
    return arguments


def _material(given: object) -> Material:
    return as_material(table(given, _MATERIAL, "material") if isinstance(given, dict) else given)


def _wanted(item: dict[str, Any]) -> list[tuple[Noun, Any]]:
    """Takes `faces` or `edges` out of a support's or a load's table."""
    nouns: list[Noun] = ["faces", "edges"]
    given = [(noun, item.pop(noun)) for noun in nouns if noun in item]
    return [(noun, each) for noun, value in given for each in (value if isinstance(value, list) else [value])]


def feature_in(given: object) -> str:
    """The feature that a value of `faces` may name, in lower case and with single spaces."""
    if isinstance(given, dict):
        given = {key.lower(): value for key, value in given.items()}.get("feature", "")
    return " ".join(str(given).split()).lower()


def _selected(model: Model, noun: Noun, given: object, what: str) -> Selection:
    try:
        return selection_in(model, noun, given)
    except XVoxelError as error:
        raise XVoxelError(f"In {what}: {error}") from error


def selection_in(model: Model, noun: Noun, given: object) -> Selection:
    """What one value of `faces` or `edges` selects: it is a point, a feature or a CadQuery selector."""
    state = state_of(model)
    if isinstance(given, dict) and given:
        entry = table(given, _FACES, noun)
        alone = entry.get("alone", False)
        if "at" in entry:
            feature = str(entry["feature"]) if "feature" in entry else None
            return state.select(feature, noun, None, entry["at"], alone)
        if alone or "feature" not in entry:
            raise XVoxelError("alone goes only with a point. Write { at = [x, y, z], alone = true }.")
        return selection_in(model, noun, str(entry["feature"]))
    if not isinstance(given, str):
        raise XVoxelError(f'{noun} holds {given!r}. Give a selector such as "<X", a feature, or {{ at = [x, y, z] }}.')
    text = given.strip()
    features = state.tree.built
    alike = [text] if text in features else [name for name in features if feature_in(name) == feature_in(text)]
    if len(alike) == 1:
        return state.select(alike[0], noun, None, None)
    if noun == "faces" and (named := state.recognised(text.lower())):
        return named
    is_name = re.fullmatch(r"\w[\w .-]*", text) and set(_OPERATORS).isdisjoint(text.lower().split())
    if is_name and text.upper() not in ("X", "Y", "Z"):
        # CadQuery would read "top" as >Y, which is not the top of most parts.
        known = [
            *features,
            *(name.partition(".")[0] for name in state.tree.recognised_parameters() if noun == "faces"),
        ]
        raise XVoxelError(f'{text!r} is neither a selector, such as ">Z", nor a feature. {suggestion(text, known)}')
    selector = " ".join(word.lower() if word.lower() in _OPERATORS else word.upper() for word in text.split())
    return state.select(None, noun, selector, None)


def _set_parameters(model: Model, given: object) -> None:
    if not isinstance(given, dict):
        raise XVoxelError(f"parameters is {given!r}. Give a table: [parameters], and a line for each.")
    state = state_of(model)
    changed = {}
    for written, settings in _flattened(given, ""):
        known = {**state.tree.recognised_parameters(written), **state.tree.parameters}
        alike = [name for name in known if feature_in(name) == feature_in(written)]
        old = state.tree.parameter(alike[0] if written not in known and len(alike) == 1 else written)
        entry = table(settings, _PARAMETER, f"parameter {written!r}")
        changed[old.name] = old.at(entry.get("value", old.value)).between(
            entry.get("min", old.low), entry.get("max", old.high)
        )
    state.change(changed)


def _flattened(entries: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted hole1.diameter as a table within a table."""
    for key, value in entries.items():
        if not isinstance(value, dict):
            yield prefix + key, {"value": value}
        elif any(inner.lower() in _PARAMETER for inner in value):
            yield prefix + key, value
        else:
            yield from _flattened(value, f"{prefix}{key}.")
