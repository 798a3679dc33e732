"""What a topology optimisation found, and its figures and picture."""

import os
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..analyses.static.result import Result, evaluation_of, summary_of
from ..cad.faceted.manifolds import manifold_of, mesh_of
from ..cad.files.writing import write_stl
from ..errors import XVoxelError
from ..model.model import Model
from ..paths import path_of
from ..report.saving import write, write_json
from ..report.stress_text import singular_text, stress_unit
from ..report.style import number
from ..report.surface import Surface
from ..report.units import amount, figure, unit_of
from ..voxels.facets.mesh import Mesh
from .passive_region import PassiveRegion
from .settings import Settings

_SUMMARY_KEYS = (
    "compliance",
    "volume_fraction",
    "gray_fraction",
    "solids",
    "cells",
    "converged",
    "iterations",
    "warnings",
)


class FinalDesign(NamedTuple):
    """What the files need of an optimised shape, and users do not."""

    settings: Settings
    mesh: Mesh
    passive: PassiveRegion


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """An optimised shape. Size a part by `result`, which solves the surface itself."""

    model: Model  # a copy of the model, cut down to the shape
    result: Result | None  # None if the shape cannot be solved; `warnings` then says why
    compliance: float  # of the densities, N mm
    volume_fraction: float  # of the surface
    gray_fraction: float  # the share of the design cells with a density between 0.1 and 0.9
    solids: int
    converged: bool
    history: tuple[dict[str, float], ...]
    warnings: tuple[str, ...]
    _design: FinalDesign

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def cells(self) -> int:
        return len(self._design.passive.grid.places)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the surface as .stl, its picture as .png, or the figures as .json."""
        match path_of(path).suffix.lower():
            case ".stl":
                write_stl(manifold_of(self._design.mesh), path_of(path))
            case ".png":
                write(path, _png(self))
            case ".json":
                write_json(path, topology_summary(self))
            case _:
                raise XVoxelError(f"Cannot save a topology as {path}. End the name with .stl, .png or .json.")

    def __repr__(self) -> str:
        solved = "not solved" if self.result is None else f"compliance {self.result.compliance:.6g} N mm"
        return f"<Topology: volume_fraction {self.volume_fraction:.3g}, {solved}>"


def final_design_of(best: Topology) -> FinalDesign:
    return best._design  # noqa: SLF001


def topology_summary(best: Topology) -> dict[str, Any]:
    """The JSON of `xvoxel topology`."""
    figures = {name: getattr(best, name) for name in _SUMMARY_KEYS}
    result = None if best.result is None else summary_of(best.result)
    return {"format": 1} | figures | {"settings": asdict(final_design_of(best).settings), "result": result}


def figure_rows(best: Topology) -> list[tuple[str, str, str]]:
    """The label, value and unit of each figure that is shown to a person."""
    rows = [("Volume fraction", number(100 * best.volume_fraction, 3), "%")]
    if (result := best.result) is not None:
        rows.insert(0, ("Design stress", figure(result.design_stress, "stress"), stress_unit(result.stress_error)))
        if result.mass is not None:
            rows.append(("Mass", figure(result.mass, "mass"), unit_of("mass")))
        rows.append(("Compliance of the surface", figure(result.compliance, "moment"), unit_of("moment")))
    rows.append(("Compliance of the densities", figure(best.compliance, "moment"), unit_of("moment")))
    rows.append(("Grey cells", number(100 * best.gray_fraction, 2), "%"))
    rows.append(("Solids", str(best.solids), ""))
    return rows


def _png(best: Topology) -> bytes:
    from ..report.pictures.result import shape_png

    design = final_design_of(best)
    frame = design.passive.grid.frame
    mesh = mesh_of(manifold_of(design.mesh).refine_to_length(frame.size))
    points = mesh.points[mesh.triangles].reshape(-1, 3)
    heights = ndimage.map_coordinates(design.passive.heights, frame.to_grid(points).T, order=1)
    triangles = np.arange(len(points)).reshape(-1, 3)
    none = np.empty(0)
    surface = Surface(points, triangles, mesh.normals.reshape(-1, 3), mesh.faces, none, none, none)
    note = f"Blue stays solid. {best.cells:,} design cells of {amount(frame.size, 'length', 6)}."
    if (result := best.result) is not None:
        surface = surface._replace(markings=lambda: evaluation_of(result).markings)
        if result.peak.singular:
            note += f" Highest hot spot: {singular_text(result.averaging_radius)}."
    return shape_png(surface, 1.0 + 3 * heights, figure_rows(best), note, len(best.warnings))
