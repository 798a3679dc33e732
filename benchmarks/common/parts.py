"""A part that is solved and edited, and its export to the peers."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import cadquery as cq
import numpy as np
from peers.job import PeerJob

import xvoxel_occ as xv

from .faces import corners_of, select

SAMPLES = Path(__file__).parents[2] / "samples"
# From NGSolve on curved tetrahedra of orders 3, 4 and 5, extrapolated. That of the pump is good to 0.5 %.
COMPLIANCES = {"l_bracket": 411.394, "pump": 0.216784}
STEEL = {"youngs_modulus": 2e5, "poisson_ratio": 0.3}


class Dimension(NamedTuple):
    """A parameter of a model, and the values that it is given in turn. The last restores the first design."""

    model: Callable[[], xv.Model]
    parameter: str
    values: Sequence[float]


@dataclass
class LoadedPart:
    """`study` has one support and one force, as in a study file. `shape` is what the peers get."""

    name: str
    shape: Callable[[], cq.Shape]
    study: dict[str, Any]
    dimensions: dict[str, Dimension]  # by their kind
    compliance: float
    tolerance: float

    @cached_property
    def exported(self) -> tuple[TemporaryDirectory, PeerJob]:
        directory = TemporaryDirectory()
        (shape,) = self.shape().Solids()
        folder = Path(directory.name)
        (support,) = self.study["support"]
        (load,) = self.study["load"]
        fixed, loaded = (select(shape, each["faces"]) for each in (support, load))
        marks = [[[*face.Center().toTuple(), face.Area() ** 0.5] for face in faces] for faces in (fixed, loaded)]
        young, poisson = (self.study["material"][key] for key in STEEL)
        job = PeerJob(
            young, poisson, shape.BoundingBox().DiagonalLength, shape.Volume(), marks[0], marks[1], load["force"]
        )
        (folder / "job.json").write_text(json.dumps(asdict(job)))
        shape.exportStep(str(folder / "part.step"))
        shape.mesh(1e-3, 0.2)
        surfaces = {"whole": shape.Faces(), "fixed": fixed, "loaded": loaded}
        np.savez(folder / "surface.npz", **{name: corners_of(faces) for name, faces in surfaces.items()})
        return directory, job

    def error_of(self, compliance: float) -> float:
        return abs(compliance / self.compliance - 1)


def sample(name: str) -> xv.Model:
    return xv.read_model(SAMPLES / f"{name}.py")


def pump() -> LoadedPart:
    study = {"material": STEEL, "support": [{"faces": "<Z"}], "load": [{"faces": ">Z", "force": [0, 100, -200]}]}
    port = Dimension(partial(sample, "pump"), "port", (13, 14, 15, 13.5, 11.5, 10, 9, 10.5, 12))
    return LoadedPart("pump", lambda: port.model().shape(), study, {"hole": port}, COMPLIANCES["pump"], 0.02)
