"""3MF: a zip archive of XML files, with a unit, named objects, and the places at which those are built."""

import io
import re
import zipfile
import zlib
from array import array
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

import numpy as np

from ....arrays import Floats
from ....errors import XVoxelError
from ..bodies import Names, listed
from .triangles import Triangles, check_count, check_vertices, rounding_of

_MOST_UNPACKED_BYTES = 200 * 10**6  # of all that is read; the most triangles take half of that
_MOST_PLACED = 10_000  # objects, with every copy. A few nested components could stand for billions
_DEEPEST = 32  # components within components
_UNITS = {"micron": "um", "millimeter": "mm", "centimeter": "cm", "inch": "inch", "foot": "foot", "meter": "m"}
# The extensions that change the shape, by a word in their addresses.
_SHAPING = re.compile(r"beamlattice|booleanoperations|displacement|volumetric|implicit|securecontent")
# How slicers mark the volumes that are not material, in their own files within the archive.
_SLICER_VOLUME = re.compile(rb"NegativeVolume|ParameterModifier|Support(Blocker|Enforcer)|negative_part|modifier_part")
_DAMAGED = "the file is damaged, or is not in the 3MF format"


class _Use(NamedTuple):
    """An object at a place."""

    part: str  # the file in the archive that defines it
    id: str
    placement: Floats  # (4, 3): rows for x, y and z, and the shift


@dataclass
class _Object:
    name: str
    kind: str
    coordinates: array = field(default_factory=lambda: array("d"))
    corners: array = field(default_factory=lambda: array("q"))
    components: list[_Use] = field(default_factory=list)


class _ModelPart:
    """One XML file of the archive. It is read as a stream, so that a limit stops it early."""

    def __init__(self, name: str, content: bytes) -> None:
        self.unit = "millimeter"
        self.objects: dict[str, _Object] = {}
        self.items: list[_Use] = []
        self._name = name
        self._object = _Object("", "")
        self._namespaces: dict[str, str] = {}
        check_count(content.count(b"<triangle "))
        check_vertices(content.count(b"<vertex "))
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.StartNamespaceDeclHandler = self._namespaces.__setitem__
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.Parse(content, True)

    def _refuse_doctype(self, *_: object) -> None:
        raise XVoxelError("its XML declares a document type, which 3MF forbids. Export it again")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(" ")[2]:
            case "vertex":
                self._object.coordinates.extend(float(attributes[axis].replace(",", ".")) for axis in "xyz")
            case "triangle":
                self._object.corners.extend(int(attributes[key]) for key in ("v1", "v2", "v3"))
                check_count(len(self._object.corners) // 3)
            case "object":
                self._object = _Object(attributes.get("name", ""), attributes.get("type", "model"))
                self.objects[attributes["id"]] = self._object
            case "component":
                self._object.components.append(self._use(attributes))
            case "item":
                self.items.append(self._use(attributes))
            case "model":
                self.unit = attributes.get("unit", self.unit).strip().lower()
                for prefix in attributes.get("requiredextensions", "").split():
                    if extension := _SHAPING.search(self._namespaces.get(prefix, "")):
                        raise XVoxelError(f"it needs 3MF's extension {extension[0]!r}. Export it as a plain mesh")

    def _use(self, attributes: dict[str, str]) -> _Use:
        if len(self.items) + len(self._object.components) > _MOST_PLACED:
            raise _too_many()
        part = next((value for key, value in attributes.items() if key.endswith(" path")), self._name)
        numbers = attributes.get("transform", "").replace(",", ".").split()
        return _Use(part, attributes["objectid"], np.array(numbers, float).reshape(4, 3) if numbers else np.eye(4, 3))


class _Archive:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {_normalised(each.filename): each for each in archive.infolist()}
        self._unpacked = 0
        self._parts: dict[str, _ModelPart] = {}
        self._visits = 0
        self._count = 0
        self.placed: list[tuple[_Object, Floats, Names]] = []
        self.skipped: list[str] = []

    def read(self, name: str) -> bytes:
        """No more is unpacked than the archive's own list states, so that list can be trusted."""
        member = self._members[_normalised(name)]
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without a limit
            raise XVoxelError("it is compressed by a method that 3MF does not allow. Export it again")
        self._unpacked += member.file_size
        if self._unpacked > _MOST_UNPACKED_BYTES:
            raise XVoxelError(f"it unpacks to more than {_MOST_UNPACKED_BYTES // 10**6} MB. Export it more coarsely")
        with self._archive.open(member) as stream:
            return stream.read(member.file_size)

    def part(self, name: str) -> _ModelPart:
        if (key := _normalised(name)) not in self._parts:
            self._parts[key] = _ModelPart(key, self.read(key))
        return self._parts[key]

    def root(self) -> _ModelPart:
        links = self.read("_rels/.rels") if "_rels/.rels" in self._members else b""
        target = re.search(rb"""Target\s*=\s*["']([^"']*\.model)["']""", links, re.IGNORECASE)
        return self.part(target[1].decode() if target else "3d/3dmodel.model")

    def has_slicer_volumes(self) -> bool:
        names = [name for name in self._members if name.endswith(("_model.config", "model_settings.config"))]
        return any(_SLICER_VOLUME.search(self.read(name)) for name in names)

    def place(self, use: _Use, outer: Floats, names: Names) -> None:
        self._visits += 1
        if self._visits > _MOST_PLACED or len(names) > _DEEPEST:
            raise _too_many()
        found = self.part(use.part).objects[use.id]
        placement = use.placement @ outer[:3]
        placement[3] += outer[3]
        if found.kind != "model" and found.corners:
            self.skipped.append(f"{found.name or use.id!r} of the type {found.kind!r}")
        elif found.corners:
            self._count += len(found.corners) // 3
            check_count(self._count)
            self.placed.append((found, placement, (found.name, *names)))
        for component in found.components:
            self.place(component, placement, (found.name, *names))


def read_3mf(content: bytes) -> Triangles:
    try:
        archive = _Archive(zipfile.ZipFile(io.BytesIO(content)))
        root = archive.root()
        for item in root.items:
            archive.place(item, np.eye(4, 3), ())
        notes = _notes(archive)
    except XVoxelError:
        raise
    except KeyError as error:
        raise XVoxelError(f"{_DAMAGED}: it lacks {error}. Export it again") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        expat.ExpatError,
        ValueError,
        OverflowError,
        RuntimeError,
        EOFError,
    ) as error:
        raise XVoxelError(f"{_DAMAGED} ({error!s:.80}). Copy or export it again") from error
    if root.unit not in _UNITS:
        raise XVoxelError(f"its unit is {root.unit!r}, which 3MF does not have. Export it in millimetres")
    return _joined(archive.placed)._replace(unit=_UNITS[root.unit], notes=notes)


def _joined(placed: list[tuple[_Object, Floats, Names]]) -> Triangles:
    points = [np.zeros((0, 3))]
    triangles = [np.zeros((0, 3), np.int64)]
    rounding = 0.0
    count = 0
    for found, placement, _ in placed:
        own = np.array(found.coordinates).reshape(-1, 3)
        corners = np.array(found.corners, np.int64).reshape(-1, 3)
        if corners.min() < 0 or corners.max() >= len(own):
            raise XVoxelError(f"{_DAMAGED}: a triangle names a vertex that is not there. Export it again")
        check_vertices(count + len(own))
        # A mirrored object keeps its inside.
        triangles.append(count + (corners[:, ::-1] if np.linalg.det(placement[:3]) < 0 else corners))
        points.append(own @ placement[:3] + placement[3])
        rounding = max(rounding, rounding_of(own) * float(np.abs(placement[:3]).max()))
        count += len(own)
    groups = np.repeat(np.arange(len(placed)), [len(each) for each in triangles[1:]])
    return Triangles(np.vstack(points), np.vstack(triangles), groups, [names for *_, names in placed], rounding)


def _notes(archive: _Archive) -> tuple[str, ...]:
    notes = []
    if archive.skipped:
        notes.append(f"Objects that the file does not mark as parts were left out: {listed(archive.skipped)}.")
    if archive.has_slicer_volumes():
        notes.append(
            "The file is a slicer's project with modifiers or negative volumes, and those may have been read as "
            "material. Choose the true solids with bodies, or export the part alone."
        )
    return tuple(notes)


def _normalised(name: str) -> str:
    return unquote(name).replace("\\", "/").lstrip("/").lower()


def _too_many() -> XVoxelError:
    return XVoxelError(f"it places more than {_MOST_PLACED:,} objects, or one within itself. Export the part alone")
