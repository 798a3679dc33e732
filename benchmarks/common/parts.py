"""The parts that are solved and edited, and their export to the peers."""

import json
import os
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cadquery as cq
import numpy as np
from OCP.BRep import BRep_Tool
from OCP.gp import gp_Pnt
from OCP.ShapeAnalysis import ShapeAnalysis_Surface
from peers.job import PeerJob

import xvoxel_occ as xv

SAMPLES = Path(__file__).parents[2] / "samples"
# From NGSolve on curved tetrahedra of orders 3, 4 and 5, extrapolated. That of the pump is good to 0.5 %.
COMPLIANCES = {"l_bracket": 411.394, "pump": 0.216784}
STEEL = {"youngs_modulus": 2e5, "poisson_ratio": 0.3}

# Of the part's volume. So small a hole changes the compliance by less than the uncertainty of its reference.
_HOLE_SHARE = 3e-4
# In radii of the hole.
_HOLE_DEPTH = 4.0


@dataclass
class LoadedPart:
    """`study` has one support and one force, as in a study file. The last of the `edits` restores the first design."""

    name: str
    model: Callable[[], xv.Model]
    study: dict[str, Any]
    edits: Sequence[dict[str, float]]
    compliance: float
    tolerance: float

    @cached_property
    def exported(self) -> tuple[TemporaryDirectory, PeerJob]:
        directory = TemporaryDirectory()
        (shape,) = self.model().shape().Solids()
        folder = Path(directory.name)
        (support,) = self.study["support"]
        (load,) = self.study["load"]
        fixed, loaded = (_select(shape, each["faces"]) for each in (support, load))
        marks = [[[*face.Center().toTuple(), face.Area() ** 0.5] for face in faces] for faces in (fixed, loaded)]
        young, poisson = (self.study["material"][key] for key in STEEL)
        job = PeerJob(
            young, poisson, shape.BoundingBox().DiagonalLength, shape.Volume(), marks[0], marks[1], load["force"]
        )
        (folder / "job.json").write_text(json.dumps(asdict(job)))
        shape.exportStep(str(folder / "part.step"))
        shape.mesh(1e-3, 0.2)
        np.savez(folder / "surface.npz", whole=_corners(shape.Faces()), fixed=_corners(fixed), loaded=_corners(loaded))
        return directory, job

    def error_of(self, compliance: float) -> float:
        return abs(compliance / self.compliance - 1)


def sample(name: str) -> xv.Model:
    return xv.read_model(SAMPLES / f"{name}.py")


def pump() -> LoadedPart:
    study = {"material": STEEL, "support": [{"faces": "<Z"}], "load": [{"faces": ">Z", "force": [0, 100, -200]}]}
    edits = [{"port": port} for port in (13, 14, 15, 13.5, 11.5, 10, 9, 10.5, 12)]
    return LoadedPart("pump", partial(sample, "pump"), study, edits, COMPLIANCES["pump"], 0.02)


def real_parts() -> list[LoadedPart]:
    """Those of the folder XVOXEL_PARTS that have an expected compliance, each with a small hole added."""
    if "XVOXEL_PARTS" not in os.environ:
        return []
    folder = Path(os.environ["XVOXEL_PARTS"])
    found = []
    edits = [{"hole_scale": scale} for scale in (1.15, 1.3, 0.9, 0.75, 1.0)]
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        path = folder / "step" / f"{name}.toml"
        study = tomllib.loads(path.read_text())
        found.append(LoadedPart(name, partial(_drilled, path, study), study, edits, expected["compliance"], 0.03))
    return found


def _drilled(path: Path, study: dict[str, Any]) -> xv.Model:
    model = xv.read_study(path).model
    shape = model.shape()
    taken = [face for each in study["support"] + study["load"] for face in _select(shape, each["faces"])]
    mouth, inward, radius = _hole_in(shape, taken)
    model.parameter("hole_scale", 1.0)

    @model.cut
    def added_hole(hole_scale: float) -> cq.Solid:
        return cq.Solid.makeCylinder(hole_scale * radius, _HOLE_DEPTH * radius, mouth, inward)

    return model


def _hole_in(shape: cq.Shape, taken: list[cq.Face]) -> tuple[cq.Vector, cq.Vector, float]:
    """The mouth, direction and radius of a hole in the largest flat face that has room, clear of the `taken` faces."""
    radius = (_HOLE_SHARE * shape.Volume() / (np.pi * _HOLE_DEPTH)) ** (1 / 3)
    flat = [face for face in shape.Faces() if face.geomType() == "PLANE" and face not in taken]
    for face in sorted(flat, key=lambda face: -round(face.Area(), 3)):
        corners = _corners([face.copy()])
        weights = np.random.default_rng(0).dirichlet(np.ones(3), 400)
        areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
        chosen = np.searchsorted(np.cumsum(areas), np.linspace(0, 0.999 * areas.sum(), len(weights)))
        points = np.einsum("pc,pca->pa", weights, corners[chosen])
        rim = np.array([at.toTuple() for edge in face.Edges() for at in edge.positions(np.linspace(0, 1, 40))])
        room = np.linalg.norm(points[:, None] - rim, axis=-1).min(axis=1)
        mouth = cq.Vector(*points[room.argmax()])
        clear = min(cq.Vertex.makeVertex(*mouth.toTuple()).distance(other) for other in taken)
        if room.max() > 2 * radius and clear > (_HOLE_DEPTH + 1) * radius:
            return mouth, -face.normalAt(mouth), radius
    raise xv.XVoxelError("No flat face has room for a hole.")


def _select(shape: cq.Shape, selector: str | dict[str, list[float]]) -> list[Any]:
    """The faces of a selector; or the face at a point, with the connected ones on the same surface."""
    if isinstance(selector, str):
        return cq.Workplane(obj=shape).faces(selector).vals()
    found = [min(shape.Faces(), key=cq.Vertex.makeVertex(*selector["at"]).distance)]
    for face in found:
        others = face.siblings(shape, "Edge").Faces()
        found += [other for other in others if other not in found and _on_same_surface(found[0], other)]
    return found


def _on_same_surface(face: cq.Face, other: cq.Face) -> bool:
    surface = ShapeAnalysis_Surface(BRep_Tool.Surface_s(face.wrapped))
    for point in (edge.positionAt(t) for edge in other.Edges() if edge.Length() > 0 for t in (0.2, 0.7)):
        surface.ValueOfUV(gp_Pnt(*point.toTuple()), 1e-7)
        if surface.Gap() > 1e-4:
            return False
    return face.geomType() == other.geomType()


def _corners(faces: Sequence[cq.Face]) -> np.ndarray:
    """(triangles, 3, 3)."""
    meshes = [face.tessellate(1.0) for face in faces]
    return np.concatenate(
        [np.array([p.toTuple() for p in points])[np.array(cells)] for points, cells in meshes if cells]
    )
